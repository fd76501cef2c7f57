//! The values of an SDF file so far. A later entry for the same thing replaces the earlier one, or adds to it.
//!
//! An entry without a condition or an edge is about all the conditions and both edges of its path.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::design::record::LeafId;
use crate::formats::timing::condition;
use crate::index::OutputId;
use crate::timing::{
    Annotator, Calculation, CellArc, CellCheck, CellCondition, Edges, Femtoseconds, LONGEST, Transition, Window,
};

/// The six changes of an output in the order of the file, each with whether it counts as a rise.
const CHANGES: [(Transition, bool); 6] = [
    (Transition::Driven, true),
    (Transition::Driven, false),
    (Transition::ToZ, true),
    (Transition::FromZ, true),
    (Transition::ToZ, false),
    (Transition::FromZ, false),
];

/// One for each of `CHANGES`, where it is given.
type Times = [Option<Femtoseconds>; 6];

#[derive(Clone, Copy, Default)]
pub(super) struct Values {
    pub delays: Times,
    pub is_increment: bool,
}

impl Values {
    /// An increment gives no delay to a change that had none.
    fn update(self, known: &mut Times) {
        for (known, given) in known.iter_mut().zip(self.delays) {
            let before = if self.is_increment { *known } else { Some(0) };
            *known = before.zip(given).map(|(before, given)| before.saturating_add(given)).or(*known);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Applies {
    Always,
    /// A position in `Sheet::conditions`.
    If(usize),
    /// Where no condition holds.
    Otherwise,
}

#[derive(Clone, Copy)]
pub(super) struct Path<'n> {
    pub input: &'n str,
    pub output: &'n str,
    pub edge: Option<bool>,
    pub when: Applies,
}

/// The delays between two pins under one condition, for a fall and a rise of the input.
struct Row<'n> {
    input: &'n str,
    output: &'n str,
    when: Applies,
    times: [Times; 2],
}

/// A setup time, a hold time or both, for one edge of a pin.
pub(super) struct Check {
    pub edge: bool,
    /// Its pin and edge.
    pub clock: (String, Option<bool>),
    /// Without blanks, and empty if there is none.
    pub condition: String,
    pub times: [Option<Femtoseconds>; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum WireEnd<'n> {
    Pin(LeafId, &'n str),
    Output(OutputId),
}

#[derive(Default)]
struct Instance<'n> {
    /// Sorted by their pins.
    rows: Vec<Row<'n>>,
    checks: BTreeMap<&'n str, Vec<Check>>,
    /// The pins with a recovery or removal time.
    asynchronous: Vec<&'n str>,
}

impl<'n> Instance<'n> {
    /// The positions of the rows between the pins of a path.
    fn between(&self, path: Path) -> std::ops::Range<usize> {
        let pins = (path.output, path.input);
        let first = self.rows.partition_point(|row| (row.output, row.input) < pins);
        first..first + self.rows[first..].partition_point(|row| (row.output, row.input) == pins)
    }

    /// Makes sure that the path has a row. A new one starts with the delays that held under its condition so far.
    fn rows_of(&mut self, path: Path<'n>) -> &mut [Row<'n>] {
        let range = self.between(path);
        let find = |when| self.rows[range.clone()].iter().find(|row| row.when == when);
        if find(path.when).is_some() {
            return &mut self.rows[range];
        }
        let times = find(Applies::Otherwise).or(find(Applies::Always)).filter(|_| path.when != Applies::Always);
        let times = times.map_or_else(Default::default, |row| row.times);
        self.rows.reserve_exact(1 + self.rows.len() / 4);
        self.rows.insert(range.end, Row { input: path.input, output: path.output, when: path.when, times });
        &mut self.rows[range.start..=range.end]
    }
}

#[derive(Default)]
pub(super) struct Sheet<'n> {
    instances: BTreeMap<usize, Instance<'n>>,
    wires: HashMap<WireEnd<'n>, Times>,
    conditions: Vec<CellCondition>,
    by_text: HashMap<String, usize>,
    by_meaning: HashMap<condition::Meaning, usize>,
}

impl<'n> Sheet<'n> {
    /// Conditions that mean the same are the same, however they are spelled.
    pub fn condition(&mut self, text: &str) -> Result<usize, String> {
        if !self.by_text.contains_key(text) {
            let position = self.intern(&condition::parse(text, condition::SDF)?);
            self.by_text.insert(text.to_owned(), position);
        }
        Ok(self.by_text[text])
    }

    fn intern(&mut self, condition: &CellCondition) -> usize {
        *self.by_meaning.entry(condition::Meaning::of(condition)).or_insert_with(|| {
            self.conditions.push(condition.clone());
            self.conditions.len() - 1
        })
    }

    fn instance(&mut self, leaf: LeafId) -> &mut Instance<'n> {
        self.instances.entry(leaf.index()).or_default()
    }

    /// Whether the path has a delay so far, for a fall and for a rise of its output.
    pub fn has_delays(&mut self, leaf: LeafId, path: Path) -> [bool; 2] {
        let instance = self.instance(leaf);
        let applies =
            |row: &&Row| path.when == Applies::Always || row.when == path.when || !matches!(row.when, Applies::If(_));
        let times = instance.rows[instance.between(path)].iter().filter(applies).flat_map(|row| &row.times);
        [false, true].map(|to| {
            times.clone().any(|own| own.iter().zip(CHANGES).any(|(time, change)| time.is_some() && change.1 == to))
        })
    }

    /// Enters a library's delays where the file gave none, for increments to add to.
    pub fn fill_from(&mut self, leaf: LeafId, arcs: impl Iterator<Item = CellArc<'n>>) {
        let mut arcs = Vec::from_iter(arcs);
        arcs.sort_by_key(|arc| (arc.when.is_none(), -arc.delay));
        for CellArc { input, output, to, transition, edge, when, delay } in arcs {
            let when = when.map_or(Applies::Otherwise, |when| Applies::If(self.intern(when)));
            let rows = self.instance(leaf).rows_of(Path { input, output, edge, when });
            for row in rows.iter_mut().filter(|row| row.when == when) {
                let times = row.times[usize::from(edge == Some(true))].iter_mut().zip(CHANGES);
                times
                    .filter(|&(_, change)| change == (transition, to))
                    .for_each(|(time, _)| *time = time.or(Some(delay)));
            }
        }
    }

    pub fn path(&mut self, leaf: LeafId, path: Path<'n>, values: Values) {
        let rows = self.instance(leaf).rows_of(path);
        for row in rows.iter_mut().filter(|row| path.when == Applies::Always || row.when == path.when) {
            for edge in [false, true].into_iter().filter(|&own| path.edge.is_none_or(|edge| edge == own)) {
                values.update(&mut row.times[usize::from(edge)]);
            }
        }
    }

    pub fn wire(&mut self, end: WireEnd<'n>, values: Values) {
        values.update(self.wires.entry(end).or_insert([Some(0); 6]));
    }

    pub fn check(&mut self, leaf: LeafId, pin: &'n str, check: Check) {
        let known = self.instance(leaf).checks.entry(pin).or_default();
        for earlier in known.iter_mut() {
            let same_clock =
                earlier.clock.0 == check.clock.0 && (check.clock.1.is_none() || earlier.clock == check.clock);
            if earlier.edge == check.edge
                && same_clock
                && (check.condition.is_empty() || earlier.condition == check.condition)
            {
                earlier.times = [0, 1].map(|at| earlier.times[at].filter(|_| check.times[at].is_none()));
            }
        }
        known.push(check);
        known.retain(|check| check.times != [None; 2]);
    }

    pub fn mark_asynchronous(&mut self, leaf: LeafId, pin: &'n str) {
        self.instance(leaf).asynchronous.push(pin);
    }

    fn arcs<'s>(&'s self, leaf: LeafId, instance: &Instance<'n>, calculation: &Calculation<'n>) -> Vec<CellArc<'s>> {
        let (mut arcs, library) =
            (Vec::new(), std::cell::LazyCell::new(|| calculation.arcs_of(leaf).unwrap_or_default()));
        for rows in instance.rows.chunk_by(|one, next| (one.input, one.output) == (next.input, next.output)) {
            let (first, input, output) = (arcs.len(), rows[0].input, rows[0].output);
            let has_else = rows.iter().any(|row| row.when == Applies::Otherwise);
            for row in rows.iter().filter(|row| !has_else || row.when != Applies::Always) {
                let when = if let Applies::If(at) = row.when { Some(&self.conditions[at]) } else { None };
                // One or two values say nothing of their own about Z.
                let is_plain = row.times.iter().all(|own| own[2..] == [own[0], own[0], own[1], own[1]]);
                for (at, (transition, to)) in CHANGES.into_iter().enumerate().take(if is_plain { 2 } else { 6 }) {
                    let arc =
                        |edge, delay| CellArc { input, output, to, transition, edge, when, delay: bounded(delay) };
                    match row.times.map(|times| times[at]) {
                        [fall, rise] if fall == rise => arcs.extend(fall.map(|delay| arc(None, delay))),
                        [fall, rise] => {
                            arcs.extend(fall.map(|delay| arc(Some(false), delay)));
                            arcs.extend(rise.map(|delay| arc(Some(true), delay)));
                        }
                    }
                }
            }
            // An empty value leaves the library's delay as it is.
            for to in [false, true] {
                if !arcs[first..].iter().any(|arc| arc.to == to) {
                    arcs.extend(library.iter().filter(|arc| (arc.input, arc.output, arc.to) == (input, output, to)));
                }
            }
        }
        arcs
    }

    pub fn annotate(&self, calculation: &Calculation<'n>, annotator: &mut Annotator) {
        let instances = || self.instances.iter().map(|(&leaf, instance)| (LeafId::new(leaf), instance));
        annotator.time_instances(instances().map(|(leaf, instance)| (leaf, self.arcs(leaf, instance, calculation))));
        for (leaf, Instance { checks, asynchronous, .. }) in instances() {
            let widest = |(&pin, checks): (&&'n str, &Vec<Check>)| {
                let [setup, hold] = [0, 1].map(|at| checks.iter().filter_map(|check| check.times[at]).max());
                // The hold time of a pin with a recovery time, and no setup time, is its removal time.
                let counts = setup.is_some() || (hold.is_some() && !asynchronous.contains(&pin));
                counts.then(|| CellCheck { pin, window: Window { setup: setup.unwrap_or(0), hold: hold.unwrap_or(0) } })
            };
            annotator.check_instance(leaf, &Vec::from_iter(checks.iter().filter_map(widest)));
        }
        for (&end, &[rise, fall, ..]) in &self.wires {
            let delays: Edges = [fall, rise].map(|delay| delay.map_or(0, bounded));
            match end {
                WireEnd::Pin(leaf, pin) => annotator.time_wire(leaf, pin, delays),
                WireEnd::Output(output) => annotator.time_output(output, delays),
            }
        }
    }
}

fn bounded(delay: Femtoseconds) -> Femtoseconds {
    delay.clamp(0, LONGEST)
}
