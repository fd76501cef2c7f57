//! Cells with arcs from one output to another, such as a full adder whose sum is computed from its carry.
//!
//! Each output is a gate of the cell's inputs, so its delay from an input is that of a whole path through the cell. A
//! path counts in the states in which the outputs on it change, and of several paths the slowest does, as in static
//! timing analysis.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::cases::{Case, MOST_ENUMERATED_PINS, When, value_in};
use super::{CellArc, CellCondition, Condition, Femtoseconds};
use crate::netlist::Function;

/// The arcs and outputs of one instance.
pub(super) struct Chains<'a> {
    pub arcs: &'a [CellArc<'a>],
    /// Each with its function of the inputs, if that is known.
    pub outputs: HashMap<&'a str, Option<CellCondition>>,
}

/// One change of an input, and when it arrives at the outputs.
struct Change<'a> {
    /// None stands for any input and edge.
    input: Option<(&'a str, bool)>,
    /// The values after the change, of those inputs that are known.
    known: Vec<(&'a str, bool)>,
    /// By output and its new value. An entry is None while it is worked out, which cuts loops of arcs.
    arrivals: HashMap<(&'a str, bool), Option<Femtoseconds>>,
}

impl<'a> Change<'a> {
    fn new(input: Option<(&'a str, bool)>, known: Vec<(&'a str, bool)>) -> Self {
        Change { input, known, arrivals: HashMap::default() }
    }

    fn value(&self, of: &CellCondition, is_before: bool) -> Option<bool> {
        let pin = |name: &String| {
            let &(_, after) = self.known.iter().find(|(own, _)| own == name)?;
            Some(u64::from(after ^ (is_before && self.input.is_some_and(|(input, _)| input == name))))
        };
        let pins: Vec<u64> = of.pins.iter().map(pin).collect::<Option<_>>()?;
        Some(of.function.evaluate(pins, &mut Vec::new()) & 1 == 1)
    }
}

impl<'a> Chains<'a> {
    /// The slowest path from any input.
    pub fn slowest(&self, output: &'a str) -> Option<Femtoseconds> {
        let change = &mut Change::new(None, Vec::new());
        self.arrival(output, false, change).max(self.arrival(output, true, change))
    }

    /// The cases of one pin of the gate that is `output`. `names` has the input that each of its pins is.
    pub fn cases(&self, output: &'a str, function: &Function, names: &[Option<&'a str>], pin: usize) -> Vec<Case> {
        let Some(input) = names[pin] else { return Vec::new() };
        let (count, scratch) = (function.pin_count(), &mut Vec::new());
        let mut states: [BTreeMap<Femtoseconds, Vec<usize>>; 2] = Default::default();
        for state in 0..if count <= MOST_ENUMERATED_PINS { 1 << count } else { 0 } {
            let to = value_in(function, state, scratch);
            if to != value_in(function, state ^ 1 << pin, scratch) {
                let known = names.iter().zip(0..).filter_map(|(&name, at)| Some((name?, state >> at & 1 == 1)));
                let change = &mut Change::new(Some((input, state >> pin & 1 == 1)), known.collect());
                if let Some(delay) = self.arrival(output, to, change) {
                    states[usize::from(to)].entry(delay).or_default().push(state);
                }
            }
        }
        let mut cases = Vec::new();
        for (to, mut states) in [false, true].into_iter().zip(states) {
            let case = |edge, when, delay| Case { to, edge, when, delay };
            let Some((slowest, _)) = states.pop_last() else {
                for edge in [false, true] {
                    let delay = self.arrival(output, to, &mut Change::new(Some((input, edge)), Vec::new()));
                    cases.extend(delay.map(|delay| case(Some(edge), When::Always, delay)));
                }
                continue;
            };
            cases.extend(states.iter().map(|(&delay, states)| case(None, When::If(any_of(states, count)), delay)));
            cases.push(case(None, When::Always, slowest));
        }
        cases
    }

    fn arrival(&self, output: &'a str, to: bool, change: &mut Change<'a>) -> Option<Femtoseconds> {
        if let Some(&known) = change.arrivals.get(&(output, to)) {
            return known;
        }
        change.arrivals.insert((output, to), None);
        let mut arcs = Vec::from_iter(self.arcs.iter().filter(|arc| (arc.output, arc.to) == (output, to)));
        arcs.sort_by_key(|arc| arc.input);
        let mut latest = None;
        for parallel in arcs.chunk_by(|one, next| one.input == next.input) {
            for edge in [false, true] {
                let Some(own) = applying(parallel, edge, change) else { continue };
                latest = latest.max(self.start(parallel[0].input, edge, change).map(|start| start + own));
            }
        }
        change.arrivals.insert((output, to), latest.map(|latest| latest.min(super::LONGEST)));
        latest
    }

    /// When the pin changes to that value, unless it is known not to.
    fn start(&self, pin: &'a str, to: bool, change: &mut Change<'a>) -> Option<Femtoseconds> {
        let Some(function) = self.outputs.get(pin) else {
            return change.input.is_none_or(|input| input == (pin, to)).then_some(0);
        };
        let [before, after] = [true, false].map(|is_before| change.value(function.as_ref()?, is_before));
        if before == Some(to) || after == Some(!to) { None } else { self.arrival(pin, to, change) }
    }
}

/// Of arcs between the same pins, the quickest whose condition holds; else the slowest that may apply.
fn applying(parallel: &[&CellArc], edge: bool, change: &Change) -> Option<Femtoseconds> {
    let with = |holds: Option<bool>| {
        let of_edge = parallel.iter().filter(move |arc| arc.edge.is_none_or(|own| own == edge));
        of_edge.filter(move |arc| arc.when.and_then(|when| change.value(when, false)) == holds).map(|arc| arc.delay)
    };
    with(Some(true)).min().or_else(|| with(None).max())
}

/// True in just these states of the pins.
fn any_of(states: &[usize], pins: usize) -> Condition {
    let mut function = Function::new(pins);
    let literals = |state: usize| (0..pins).map(move |pin| Function::pin(pin).inverted_if(state >> pin & 1 == 0));
    let products = Vec::from_iter(states.iter().map(|&state| function.and(literals(state))));
    let result = function.or(products);
    Condition { function: function.returning(result), pins: (0..pins as u32).collect() }
}
