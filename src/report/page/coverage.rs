//! The page of a `coverage`.

use serde_json::{Value, json};

use super::Page;
use super::faults::{Fault, FaultList};
use super::figures::Plot;
use super::metrics::{Breakdown, Part, tile};
use crate::analysis::{Coverage, CoverageClass, percent};
use crate::report::plots;
use crate::table::Tabular;
use crate::table::text::counted;

const CLASSES: [(CoverageClass, &str); 3] = [
    (CoverageClass::Undetected, "No pattern shows it, and it is not proved redundant"),
    (CoverageClass::Redundant, "It is proved that no pattern can show it"),
    (CoverageClass::Detected, "A pattern shows it"),
];

impl Page {
    /// The classes of a coverage, its curve, and its faults by module, bus and cell.
    pub fn of_coverage(coverage: &Coverage) -> Page {
        let (netlist, all) = (coverage.netlist, coverage.faults.len());
        let mut page = Page::new(netlist, "coverage", &coverage.summary(), coverage.notes.clone(), false);
        page.set(
            "outputs",
            Value::from_iter(netlist.scan_outputs().iter().map(|own| json!([own.name, own.node.index()]))),
        );
        page.set("cycles", 0);
        page.set("failing", "undetected");
        let test_coverage = match (coverage.test_coverage(), coverage.test_coverage_upper()) {
            (Some(lower), Some(upper)) if lower < upper => Some(format!("{} to {}", percent(lower), percent(upper))),
            (share, _) => share.map(percent),
        };
        let tiles = [
            tile("Fault coverage", coverage.fault_coverage().map(percent), "The detected share of all faults"),
            tile("Test coverage", test_coverage, "The detected share of the faults that are not redundant"),
        ];
        page.set("metrics", tiles.to_vec());
        let part = |(class, meaning): (CoverageClass, &'static str)| {
            Part::counted(class.name(), meaning, coverage.count(class), all)
        };
        page.set("breakdowns", json!([Breakdown::new("Classes", "class", "", CLASSES.map(part))]));

        let faults = || {
            let rows = coverage.faults.iter().zip(coverage.cells());
            rows.map(|(fault, mut cells)| Fault {
                sites: (fault.site, Vec::new()),
                cells: cells.split_off(1),
                rate: 1.0,
            })
        };
        let counts = ["faults"].into_iter().chain(CLASSES.map(|(class, _)| class.name())).map(|title| (title, "count"));
        let columns = Vec::from_iter(
            counts.chain([("fault coverage", "percent")]).map(|(title, format)| (title.to_owned(), format)),
        );
        let list = FaultList::new(&coverage.schema().columns[1..], all, faults);
        page.add_faults(netlist, list, None, &columns, |groups, site_of| {
            let mut counts = vec![[0_usize; 3]; groups.names.len()];
            for (fault, &site) in coverage.faults.iter().zip(site_of) {
                groups.holding(site as usize).for_each(|group| counts[group][fault.class() as usize] += 1);
            }
            let figures = |own: [usize; 3]| {
                let (all, [undetected, redundant, detected]) =
                    (own.iter().sum::<usize>(), CLASSES.map(|(class, _)| own[class as usize]));
                json!([all, undetected, redundant, detected, detected as f64 / all as f64])
            };
            counts.into_iter().map(figures).collect()
        });
        page.add_figures(include_str!("assets/sections/curves.html"), vec![growth(coverage)]);
        page.add_summary();
        page
    }
}

fn growth(coverage: &Coverage) -> Plot {
    let (patterns, all) = (&coverage.patterns, coverage.faults.len());
    let needed = coverage.faults.iter().filter_map(|fault| Some(fault.first_pattern()? - patterns.start + 1));
    let reading = |patterns: u64, detected: usize| {
        let share = percent(detected as f64 / all.max(1) as f64);
        format!("After {}: {share}, which is {}", counted(patterns, "pattern"), counted(detected, "fault"))
    };
    let scale = (all, patterns.end - patterns.start);
    let drawing = plots::cumulative(["patterns", "fault coverage, %"], needed.collect(), scale, reading);
    Plot::new("coverage", "How the coverage grows with the patterns, on a logarithmic axis.", drawing)
}
