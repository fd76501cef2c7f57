//! The values of an SDF file so far. A later entry for the same thing replaces the earlier one, or adds to it.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::design::record::LeafId;
use crate::formats::timing::condition;
use crate::index::OutputId;
use crate::timing::{Annotator, CellArc, CellCheck, CellCondition, Edges, Femtoseconds, Window};

/// Of a fall and of a rise, where the entry gives them.
#[derive(Clone, Copy, Default)]
pub(super) struct Values {
    pub delays: [Option<Femtoseconds>; 2],
    pub is_increment: bool,
}

impl Values {
    fn update(self, known: &mut [Option<Femtoseconds>; 2]) {
        for (known, given) in known.iter_mut().zip(self.delays) {
            let before = known.filter(|_| self.is_increment).unwrap_or(0);
            *known = given.map(|given| before.saturating_add(given)).or(*known);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Path<'n> {
    pub input: &'n str,
    pub output: &'n str,
    pub edge: Option<bool>,
    /// A position in `Sheet::conditions`.
    pub when: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum WireEnd<'n> {
    Pin(LeafId, &'n str),
    Output(OutputId),
}

#[derive(Default)]
struct Instance<'n> {
    paths: BTreeMap<Path<'n>, [Option<Femtoseconds>; 2]>,
    /// By pin: the longest setup and hold times, over its edges and conditions.
    checks: BTreeMap<&'n str, [Option<Femtoseconds>; 2]>,
}

#[derive(Default)]
pub(super) struct Sheet<'n> {
    instances: BTreeMap<usize, Instance<'n>>,
    wires: HashMap<WireEnd<'n>, [Option<Femtoseconds>; 2]>,
    conditions: Vec<CellCondition>,
    by_text: HashMap<String, usize>,
}

impl<'n> Sheet<'n> {
    pub fn condition(&mut self, text: &str) -> Result<usize, String> {
        if !self.by_text.contains_key(text) {
            self.conditions.push(condition::parse(text, condition::SDF)?);
            self.by_text.insert(text.to_owned(), self.conditions.len() - 1);
        }
        Ok(self.by_text[text])
    }

    pub fn path(&mut self, leaf: LeafId, path: Path<'n>, values: Values) {
        values.update(self.instances.entry(leaf.index()).or_default().paths.entry(path).or_default());
    }

    pub fn wire(&mut self, end: WireEnd<'n>, values: Values) {
        values.update(self.wires.entry(end).or_default());
    }

    pub fn check(&mut self, leaf: LeafId, pin: &'n str, setup_and_hold: [Option<Femtoseconds>; 2]) {
        let known = self.instances.entry(leaf.index()).or_default().checks.entry(pin).or_default();
        *known = [0, 1].map(|at| known[at].max(setup_and_hold[at]));
    }

    pub fn annotate(&self, annotator: &mut Annotator) {
        let bounded = |delay: Femtoseconds| delay.clamp(0, crate::timing::LONGEST);
        for (&leaf, Instance { paths, checks }) in &self.instances {
            let mut arcs = Vec::new();
            for (&Path { input, output, edge, when }, delays) in paths {
                let when = when.map(|at| &self.conditions[at]);
                let arc = |(to, delay): (bool, &Option<_>)| {
                    Some(CellArc { input, output, to, edge, when, delay: bounded((*delay)?) })
                };
                arcs.extend([false, true].into_iter().zip(delays).filter_map(arc));
            }
            annotator.time_instance(LeafId::new(leaf), &arcs);
            let check = |(&pin, times): (&&'n str, &[Option<Femtoseconds>; 2])| {
                let [setup, hold] = times.map(Option::unwrap_or_default);
                CellCheck { pin, window: Window { setup, hold } }
            };
            annotator.check_instance(LeafId::new(leaf), &Vec::from_iter(checks.iter().map(check)));
        }
        for (&end, delays) in &self.wires {
            let delays: Edges = delays.map(|delay| delay.map_or(0, bounded));
            match end {
                WireEnd::Pin(leaf, pin) => annotator.time_wire(leaf, pin, delays),
                WireEnd::Output(output) => annotator.time_output(output, delays),
            }
        }
    }
}
