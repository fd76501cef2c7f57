//! Which stuck-at faults a set of patterns shows, with the flip-flops cut.

mod generate;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use generate::{Finding, Generator, Pattern};

use crate::error::{Error, Result, Warning};
use crate::fault::{Effect, FaultModel, FaultSite, Pin, Reader, Selection, Site, StuckAt, representatives};
use crate::harness::Harness;

use crate::keyword::keywords;
use crate::netlist::{Logic, Netlist};
use crate::progress::Progress;
use crate::sim::Run;
use crate::sim::lanes::{Defect, Equivalents, first_detections};
use crate::solve::{Effort, check_vectors};
use crate::stats::{Assumption, Notes};
use crate::workload::{Conditions, Observer, Patterns, Workload};

/// The settings of [`coverage`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoverageOptions {
    /// The patterns to grade. Without any, random ones are.
    pub patterns: Option<Patterns>,
    /// The number of random patterns; 65,536 by default.
    pub vectors: u64,
    /// The probability of a 1 at the named inputs and flip-flops of random patterns.
    pub input_probabilities: Vec<(String, f64)>,
    /// The kinds of site that can be stuck. By default, all.
    pub sites: Vec<Site>,
    /// Whether to list one fault of each structural equivalence class.
    pub collapse: bool,
    /// Whether to generate patterns for the faults that these miss.
    pub top_up: bool,
    /// Bounds the search for proofs of redundancy: for all faults together, or with `top_up` for each.
    /// It is 4,194,304 by default, and 0 proves only that a site has no path to an output.
    pub budget: u64,
    /// The same seed gives the same results on any CPU and any number of threads.
    pub seed: u64,
    /// What is observed, and which sites can fail.
    pub conditions: Conditions,
    /// Follows and cancels the run.
    pub progress: Progress,
}

impl Default for CoverageOptions {
    fn default() -> Self {
        let Effort { vectors, budget, seed, progress, .. } = Effort::default();
        CoverageOptions {
            patterns: None,
            vectors,
            input_probabilities: Vec::new(),
            sites: vec![Site::Inputs, Site::FlipFlops, Site::Gates, Site::Pins],
            collapse: false,
            top_up: false,
            budget,
            seed,
            conditions: Conditions::default(),
            progress,
        }
    }
}

keywords! {
    /// What [`coverage`] found of a fault.
    pub enum CoverageClass("class") {
        /// A pattern shows it.
        Detected = "detected",
        /// Proved: no pattern can.
        Redundant = "redundant",
        /// Neither.
        Undetected = "undetected",
    }
}

/// One stuck-at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoverageRow<'a> {
    /// The net or pin.
    pub site: Cow<'a, str>,
    /// `StuckAt0` or `StuckAt1`.
    pub fault: FaultModel,
    /// What was found.
    pub class: CoverageClass,
    /// The first pattern that shows it: by the number that it has in its file, or else counted from 0.
    pub first_pattern: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Detected(u64),
    Redundant,
    /// Another pattern shows it.
    Testable,
    /// It reaches only clock pins, which the cut leaves out.
    OnClock,
    /// The budget did not last.
    Open,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Graded {
    pub site: FaultSite,
    pub value: bool,
    pub status: Status,
}

impl Graded {
    pub fn class(&self) -> CoverageClass {
        match self.status {
            Status::Detected(_) => CoverageClass::Detected,
            Status::Redundant => CoverageClass::Redundant,
            Status::Testable | Status::OnClock | Status::Open => CoverageClass::Undetected,
        }
    }

    pub fn first_pattern(&self) -> Option<u64> {
        if let Status::Detected(pattern) = self.status { Some(pattern) } else { None }
    }
}

/// The result of [`coverage`].
#[derive(Clone, Debug)]
pub struct Coverage<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: Vec<Graded>,
    /// The numbers of the patterns that were graded.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the front ends show it"))]
    pub(crate) patterns: std::ops::Range<u64>,
    /// The number that the patterns' file gives each, if no two have the same.
    numbers: Option<Vec<u64>>,
    top_up: Option<Patterns>,
    pub(crate) notes: Notes,
}

/// The first pattern that shows each stuck-at fault, or else, where the budget allows, the proof that none can.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use errprop::{CoverageClass, CoverageOptions};
///
/// let netlist = errprop::parse("a.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)")?;
/// let coverage = errprop::coverage(&netlist, &CoverageOptions::default())?;
/// assert_eq!((coverage.count(CoverageClass::Redundant), coverage.test_coverage()), (4, Some(1.0)));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn coverage<'a>(netlist: &'a Netlist, options: &CoverageOptions) -> Result<Coverage<'a>> {
    let CoverageOptions { ref conditions, ref progress, seed, .. } = *options;
    check_vectors(options.vectors)?;
    let mut notes = Notes::assuming(netlist.assumptions());
    let workload =
        Workload { probabilities: &options.input_probabilities, patterns: options.patterns.as_ref(), conditions, seed };
    let uncut = |error: Error| error.instead_of("cycles", "a campaign runs a trace");
    let cut = workload.cut(netlist, &mut notes).map_err(uncut)?;
    let stimulus = cut.stimulus(netlist).map_err(uncut)?;
    let patterns = match &options.patterns {
        Some(patterns) => patterns.window(conditions.start, conditions.stop)?,
        None => 0..options.vectors,
    };

    let selection = Selection::new(netlist, &conditions.only, &conditions.exclude)?;
    let sites: Vec<FaultSite> = FaultSite::all(netlist, &options.sites).filter(|&site| selection.has(site)).collect();
    let observer = Observer::new(netlist, conditions, true)?;
    observer.note_macros(netlist, &mut notes);
    let harness = Harness::observed(netlist, &sites, &observer);
    let (mut faults, stuck) = list(&harness, &sites, options.collapse);
    let logic = Logic::whole(&harness.netlist);
    let node_of = logic.node_map(harness.netlist.node_count());
    let on_clock = clock_network(netlist);
    let mut live = Vec::new();
    for (index, (fault, (node, value))) in faults.iter_mut().zip(stuck).enumerate() {
        // A proof under the cut says nothing of what a fault does to a clock.
        fault.status = if on_clock(fault.site) { Status::OnClock } else { Status::Redundant };
        live.extend(node_of[node.index()].map(|node| (index, (node, Effect::Stuck(value)))));
    }

    let run = Run::new(stimulus.vectors(seed), 0..patterns.end - patterns.start, progress);
    let firsts = first_detections(&logic, &Vec::from_iter(live.iter().map(|&(_, defect)| defect)), &run)?;
    let mut missed = Vec::new();
    for ((fault, defect), first) in live.into_iter().zip(firsts) {
        match first {
            Some(pattern) => faults[fault].status = Status::Detected(patterns.start + pattern),
            None => missed.push((fault, defect)),
        }
    }
    let generator = Generator { logic: &logic, budget: options.budget, tops_up: options.top_up, seed, progress };
    let generated = settle(&generator, &missed, &mut faults)?;
    let top_up = options.top_up.then(|| as_patterns(netlist, &logic, &generated)).transpose()?;
    let numbers = options.patterns.as_ref().and_then(Patterns::distinct_numbers).map(Vec::from);
    Ok(Coverage { netlist, faults, patterns, numbers, top_up, notes })
}

/// Both faults of each site, or one of each class, and where they are in the harness.
fn list(harness: &Harness, sites: &[FaultSite], collapse: bool) -> (Vec<Graded>, Vec<StuckAt>) {
    let faults = sites.iter().flat_map(|&site| [false, true].map(|value| Graded { site, value, status: Status::Open }));
    let stuck: Vec<StuckAt> =
        sites.iter().map(|&site| harness.node(site)).flat_map(|node| [(node, false), (node, true)]).collect();
    let is_listed = if collapse { representatives(&harness.netlist, &stuck) } else { vec![true; stuck.len()] };
    faults.zip(stuck).zip(is_listed).filter_map(|(fault, is_listed)| is_listed.then_some(fault)).unzip()
}

/// Tells whether a site may have a path to the clock pin of a flip-flop.
fn clock_network(netlist: &Netlist) -> impl Fn(FaultSite) -> bool {
    let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    let cone =
        netlist.fan_in(controls.filter(|control| !control.is_latch).filter_map(|control| Some(control.clock?.net)));
    move |site| match site {
        FaultSite::Pin(Pin { reader: Reader::Gate(gate, _), .. }) => cone[gate.index()],
        FaultSite::Pin(Pin { reader: Reader::Output(_), .. }) => false,
        _ => cone[site.net().index()],
    }
}

/// Searches once for each class of the missed faults. Those that are redundant keep their status.
fn settle(generator: &Generator, missed: &[(usize, Defect)], faults: &mut [Graded]) -> Result<Vec<Pattern>> {
    if missed.is_empty() {
        return Ok(Vec::new());
    }
    let equivalents = Equivalents::new(generator.logic, generator.logic.outputs().iter().map(|&(_, node)| node));
    let classes = equivalents.distinct(missed.iter().map(|&(_, defect)| defect));
    let (findings, patterns) = generator.settle(&classes)?;
    for &(fault, defect) in missed {
        let key = Equivalents::index(equivalents.of(defect));
        match findings[classes.partition_point(|&class| Equivalents::index(class) < key)] {
            Finding::Testable => faults[fault].status = Status::Testable,
            Finding::Open => faults[fault].status = Status::Open,
            Finding::Redundant => {}
        }
    }
    Ok(patterns)
}

/// With a column for every input and flip-flop. Those that reach nothing are 0.
fn as_patterns(netlist: &Netlist, logic: &Logic, generated: &[Pattern]) -> Result<Patterns> {
    let mut patterns = Patterns::new(netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)));
    let mut vector = vec![false; netlist.scan_inputs().len()];
    for pattern in generated {
        logic.inputs().iter().zip(pattern).for_each(|(&(position, _), &value)| vector[position] = value);
        patterns.push(&vector)?;
    }
    Ok(patterns)
}

impl<'a> Coverage<'a> {
    /// The faults in the order of the netlist: the nets, then the pins.
    pub fn rows(&self) -> impl Iterator<Item = CoverageRow<'a>> {
        self.faults.iter().map(|fault| self.row(fault))
    }

    pub(crate) fn row(&self, fault: &Graded) -> CoverageRow<'a> {
        CoverageRow {
            site: fault.site.name(self.netlist),
            fault: if fault.value { FaultModel::StuckAt1 } else { FaultModel::StuckAt0 },
            class: fault.class(),
            first_pattern: fault.first_pattern().map(|at| self.numbers.as_ref().map_or(at, |own| own[at as usize])),
        }
    }

    /// How many faults are of a class.
    pub fn count(&self, class: CoverageClass) -> usize {
        self.faults.iter().filter(|fault| fault.class() == class).count()
    }

    /// The share of all faults that is detected, if there are any.
    pub fn fault_coverage(&self) -> Option<f64> {
        self.detected_out_of(self.faults.len())
    }

    /// The share that is detected of the faults that are not proved redundant, if there are any.
    pub fn test_coverage(&self) -> Option<f64> {
        self.detected_out_of(self.faults.len() - self.count(CoverageClass::Redundant))
    }

    fn detected_out_of(&self, faults: usize) -> Option<f64> {
        (faults > 0).then(|| self.count(CoverageClass::Detected) as f64 / faults as f64)
    }

    /// How many undetected faults have neither a test nor a proof, as the budget did not last.
    pub fn unresolved(&self) -> usize {
        self.with_status(Status::Open)
    }

    pub(crate) fn with_status(&self, status: Status) -> usize {
        self.faults.iter().filter(|fault| fault.status == status).count()
    }

    /// If they were asked for: patterns that show the undetected faults, but for those that are
    /// [unresolved](Self::unresolved) or act on clocks alone.
    pub fn top_up(&self) -> Option<&Patterns> {
        self.top_up.as_ref()
    }

    /// What the classes rest on, beside the netlist and the patterns.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// What the run had to remark.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes.warnings
    }
}
