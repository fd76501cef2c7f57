//! What the pages of a campaign and of a coverage share: a list of faults, and figures for each group of their sites.

use std::borrow::Cow;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::Page;
use super::circuit::site_record;
use super::column::{Numbering, largest_fitting, packed, packed_words};
use super::groups::{Groups, all_groups, groups_data};
use crate::analysis::GroupBy;
use crate::fault::FaultSite;
use crate::netlist::Netlist;
use crate::table::{Cell, Row};

/// More would make the page slow to open.
const MAX_ROWS: usize = 200_000;

const SCRIPT: &str = concat!(
    include_str!("assets/faults.js"),
    include_str!("assets/replay.js"),
    include_str!("assets/metrics.js"),
    include_str!("assets/memories.js"),
    include_str!("assets/campaign.js"),
);

/// The sites that fail together. Most faults have only a first, by which they are grouped.
pub(super) type SiteSet = (FaultSite, Vec<FaultSite>);

pub(super) struct Fault<'a> {
    pub sites: SiteSet,
    /// Its cells after that of the site, each a word, a count or empty.
    pub cells: Row<'a>,
    /// What it adds to the failures if it is one.
    pub rate: f64,
}

/// The faults in columns. Faults are *alike* if they differ only in their cycles. Beyond the limit, only the first few of
/// those that are alike get a row, and the last of these counts the others. So every count on the page stays true.
pub(super) struct FaultList {
    pub sites: Numbering<SiteSet>,
    /// The number of each fault's sites, whether it has a row or not.
    pub site_of: Vec<u32>,
    data: Value,
}

/// The cells of faults as numbers: a count stands for itself, and a word for its position among the words of its column.
struct Codes<'a> {
    sites: Numbering<SiteSet>,
    words: Vec<Numbering<Cow<'a, str>>>,
    is_cycle: Vec<bool>,
}

type Alike = (usize, Vec<Option<u64>>);

impl<'a> Codes<'a> {
    fn of(&mut self, fault: Fault<'a>) -> (usize, Vec<Option<u64>>) {
        let code = |(cell, words): (Cell<'a>, &mut Numbering<_>)| match cell {
            Cell::Text(word) => Some(words.of(word) as u64),
            Cell::Count(count) => Some(count),
            _ => None,
        };
        (self.sites.of(fault.sites), fault.cells.into_iter().zip(&mut self.words).map(code).collect())
    }

    fn alike(&self, site: usize, codes: &[Option<u64>]) -> Alike {
        (site, codes.iter().zip(&self.is_cycle).map(|(&code, is_cycle)| code.filter(|_| !is_cycle)).collect())
    }
}

impl FaultList {
    /// `faults` lists all `count` of them, and may be called twice.
    pub fn new<'a, All: Iterator<Item = Fault<'a>>>(columns: &[&str], count: usize, faults: impl Fn() -> All) -> Self {
        let is_cycle = columns.iter().map(|name| name.contains("cycle") || name.starts_with("first_")).collect();
        let words = columns.iter().map(|_| Numbering::default()).collect();
        let mut codes = Codes { sites: Numbering::default(), words, is_cycle };
        // How many of those that are alike have had a row, and how many there are.
        let mut tallies: HashMap<Alike, (usize, usize)> = HashMap::default();
        for fault in faults().take(if count > MAX_ROWS { count } else { 0 }) {
            let (site, own) = codes.of(fault);
            tallies.entry(codes.alike(site, &own)).or_default().1 += 1;
        }
        let most = largest_fitting(&Vec::from_iter(tallies.values().map(|&(_, all)| all)), MAX_ROWS).max(1);

        let (mut cells, mut sites, mut rates, mut counts) =
            (vec![Vec::new(); columns.len()], Vec::new(), Vec::new(), Vec::new());
        let mut site_of = Vec::with_capacity(count);
        for fault in faults() {
            let (rate, (site, own)) = (fault.rate, codes.of(fault));
            site_of.push(site as u32);
            let tally = (!tallies.is_empty()).then(|| tallies.get_mut(&codes.alike(site, &own))).flatten();
            counts.push(match tally {
                Some((listed, _)) if *listed == most => continue,
                Some((listed, all)) => {
                    *listed += 1;
                    if *listed == most { *all - most + 1 } else { 1 }
                }
                None => 1,
            });
            cells.iter_mut().zip(own).for_each(|(column, code)| column.push(code));
            sites.push(site);
            rates.push(rate);
        }
        let columns = Vec::from_iter(columns.iter().zip(&cells).zip(&codes.words).map(|((name, cells), words)| {
            let mut column = packed(cells);
            column["words"] = if words.things.is_empty() { Value::Null } else { json!(words.things) };
            (name.to_string(), column)
        }));
        let data = [
            ("columns", Value::from_iter(columns)),
            ("sites", packed(&sites)),
            ("rates", packed(&rates)),
            ("counts", packed(&counts)),
        ];
        FaultList { sites: codes.sites, site_of, data: Value::from_iter(data) }
    }
}

impl Page {
    /// `figures` gives a list for each of some groups, from the `site_of` each fault. It has a value for each of the `columns`, which are a title and
    /// the name of a format in `campaign.js`.
    pub(super) fn add_faults(
        &mut self,
        netlist: &Netlist,
        list: FaultList,
        group_by: Option<GroupBy>,
        columns: &[(String, &str)],
        figures: impl Fn(&Groups, &[u32]) -> Vec<Value>,
    ) {
        let FaultList { sites, site_of, data } = list;
        let all = all_groups(netlist, &Vec::from_iter(sites.things.iter().map(|own| own.0)), group_by);
        self.data.extend(groups_data(netlist, &all, group_by));
        for groups in &all {
            self.data["groups"][groups.by.name()]["figures"] = packed_words(figures(groups, &site_of));
        }
        self.set("groupColumns", json!(columns));
        let record = |(first, others): &SiteSet| match others[..] {
            [] => site_record(netlist, *first),
            _ => {
                json!({"parts": Value::from_iter([first].into_iter().chain(others).map(|&site| site_record(netlist, site)))})
            }
        };
        self.set("sites", Value::from_iter(sites.things.iter().map(record)));
        self.set("faults", data);
        self.script = SCRIPT;
        self.sections += concat!(
            include_str!("assets/sections/metrics.html"),
            include_str!("assets/sections/notes.html"),
            include_str!("assets/sections/groups.html"),
            include_str!("assets/sections/faults.html"),
            include_str!("assets/sections/schematic.html"),
            include_str!("assets/sections/memories.html"),
            include_str!("assets/sections/source.html"),
            include_str!("assets/sections/closure.html"),
        );
    }

    /// Shows the first line of the command's summary under the title, and all of it at the end.
    pub(super) fn add_summary(&mut self) {
        let summary = self.data["summary"].as_str().unwrap_or_default().to_owned();
        self.set("summary", summary.lines().next().unwrap_or_default());
        self.set("fullSummary", summary);
        self.sections += include_str!("assets/sections/summary.html");
    }
}
