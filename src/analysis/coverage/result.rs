//! What `coverage` found of each fault.

use std::borrow::Cow;

use super::CoverageOptions;
use crate::error::{Remedy, Warning};
use crate::fault::{FaultModel, FaultSite};
use crate::keyword::keywords;
use crate::netlist::Netlist;
use crate::stats::{Assumption, Notes};
use crate::table::text::counted;
use crate::workload::Patterns;

keywords! {
    /// What [`coverage`](crate::coverage) found of a fault.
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
    /// Only a pattern that breaks the top-up's constraints shows it.
    Constrained,
    /// It can act only through clock pins, which the cut leaves out, through state that is not observed, or
    /// with another value for a constant at X.
    Unseen,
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
            Status::Testable | Status::Constrained | Status::Unseen | Status::Open => CoverageClass::Undetected,
        }
    }

    pub fn first_pattern(&self) -> Option<u64> {
        if let Status::Detected(pattern) = self.status { Some(pattern) } else { None }
    }
}

/// The result of [`coverage`](crate::coverage).
#[derive(Clone, Debug)]
pub struct Coverage<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: Vec<Graded>,
    /// The numbers of the patterns that were graded.
    pub(crate) patterns: std::ops::Range<u64>,
    /// The number that the patterns' file gives each, if no two have the same.
    pub(super) numbers: Option<Vec<u64>>,
    pub(super) top_up: Option<Patterns>,
    pub(crate) notes: Notes,
    pub(crate) asked: Asked,
}

/// What the summary says of the options.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub has_patterns: bool,
    pub is_scan: bool,
    pub collapse: bool,
    pub with_random: bool,
}

impl Asked {
    pub(super) fn of(options: &CoverageOptions) -> Self {
        let CoverageOptions { collapse, with_random, ref patterns, .. } = *options;
        let is_scan = patterns.as_ref().is_some_and(|patterns| patterns.scan().is_some());
        Asked { has_patterns: patterns.is_some(), is_scan, collapse, with_random }
    }
}

impl<'a> Coverage<'a> {
    /// Says so if the search for proofs gave up on faults, since `undetected` may then hide redundant ones.
    pub(super) fn warn_of_open_proofs(&mut self, options: &CoverageOptions) {
        if let (open @ 1.., 1..) = (self.unresolved(), options.budget) {
            let warning = Warning::new(format!("{} may be redundant", counted(open, "undetected fault")))
                .or(Remedy::Raise("budget"));
            self.notes.warn(if options.top_up {
                warning
            } else {
                warning.or(Remedy::With("top_up", "search for each"))
            });
        }
    }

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

    /// What the test coverage would be if all [unresolved](Self::unresolved) faults were redundant.
    pub fn test_coverage_upper(&self) -> Option<f64> {
        self.detected_out_of(self.faults.len() - self.count(CoverageClass::Redundant) - self.unresolved())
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
    /// [unresolved](Self::unresolved), act on clocks or unobserved state alone, or need a reset or a held input changed.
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
