//! An input that exposes a set of faults, or the proof that there is none, by SAT.
//!
//! The clauses hold the faults' cone twice, and what it reads once. Further clauses ask for an
//! unbroken path of wrong nodes from a fault to an output (Larrabee), which refutes most redundant
//! faults close to the site.

use foldhash::HashMap;

use super::spread::Spread;
use crate::boolean::sat::{Literal, Sat};
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Exposure {
    Never,
    /// These values of some of the logic's inputs, by index, show the faults whatever the others are.
    /// With stuck gates, they do so for at least one choice of polarities.
    By(Vec<(usize, bool)>),
    Unknown,
}

/// Clauses that hold exactly where the faults show.
struct Miter {
    sat: Sat,
    /// The inputs that they read, by index and in that order.
    inputs: Vec<(usize, Literal)>,
    /// That of writing them.
    work: u64,
}

pub(crate) struct Exposer<'a> {
    logic: &'a Logic,
    weights: &'a [f64],
    input_at: HashMap<LutId, usize>,
    spread: Spread<'a>,
}

impl<'a> Exposer<'a> {
    /// `weights` has the probability of each of the logic's inputs. Those of 0 and 1 are constants.
    pub fn new(logic: &'a Logic, weights: &'a [f64]) -> Self {
        let input_at = logic.inputs().iter().map(|&(_, node)| node).zip(0..).collect();
        Exposer { logic, weights, input_at, spread: Spread::new(logic) }
    }

    /// The answer within that many conflicts, and the solver's [work](Sat::work).
    pub fn expose(&mut self, sites: &[LutId], effect: Effect, conflicts: u64) -> (Exposure, u64) {
        let Miter { mut sat, inputs, work } = self.miter(sites, effect);
        let exposure = match sat.solve(&[], conflicts) {
            None => Exposure::Unknown,
            Some(false) => Exposure::Never,
            Some(true) => Exposure::By(inputs.iter().map(|&(input, literal)| (input, sat.value(literal))).collect()),
        };
        (exposure, sat.work() + work)
    }

    /// Values of inputs that every exposing vector has, as far as that much work proves them, and the work done.
    pub fn forced_inputs(
        &mut self,
        sites: &[LutId],
        effect: Effect,
        conflicts_each: u64,
        most_work: u64,
    ) -> (Vec<(usize, bool)>, u64) {
        let Miter { mut sat, inputs, work } = self.miter(sites, effect);
        let (mut forced, mut candidates) = (Vec::new(), Vec::new());
        if sat.solve(&[], most_work / 1000 + 1) == Some(true) {
            candidates.extend(inputs.into_iter().map(|(input, literal)| (input, literal, sat.value(literal))));
        }
        while let Some((input, literal, value)) = candidates.pop().filter(|_| sat.work() + work < most_work) {
            let otherwise = if value { !literal } else { literal };
            match sat.solve(&[otherwise], conflicts_each) {
                Some(true) => candidates.retain(|&(_, literal, value)| sat.value(literal) == value),
                Some(false) => {
                    sat.require([!otherwise]);
                    forced.push((input, value));
                }
                None => {}
            }
        }
        (forced, sat.work() + work)
    }

    fn miter(&mut self, sites: &[LutId], effect: Effect) -> Miter {
        let (logic, mut sat) = (self.logic, Sat::new());
        let visits = self.spread.up_to_outputs(sites);
        let (mut good, mut faulty, mut on_path) = (HashMap::default(), HashMap::default(), HashMap::default());
        for node in visits.iter().map(|visit| visit.node) {
            let right = self.encode(&mut sat, &mut good, node);
            let lut = logic.lut(node);
            let pins: Vec<Literal> = lut.signals().iter().map(|pin| *faulty.get(pin).unwrap_or(&good[pin])).collect();
            let computed = if pins.is_empty() { right } else { sat.gate(lut.table, &pins) };
            let value = if sites.contains(&node) {
                let coin = if effect.has_coin() { sat.variable() } else { sat.constant(false) };
                sat.gate(effect.table(), &[computed, coin])
            } else {
                computed
            };
            let (wrong, step) = (sat.gate(A ^ B, &[right, value]), sat.variable());
            sat.require([!step, wrong]);
            faulty.insert(node, value);
            on_path.insert(node, step);
        }
        for node in visits.iter().map(|visit| visit.node).filter(|&node| !logic.is_output(node)) {
            sat.require(logic.readers(node).iter().map(|reader| on_path[reader]).chain([!on_path[&node]]));
        }
        sat.require(sites.iter().map(|site| on_path[site]));

        let input = |(node, &literal)| Some((*self.input_at.get(node)?, literal));
        let mut inputs: Vec<(usize, Literal)> = good.iter().filter_map(input).collect();
        inputs.sort_unstable_by_key(|&(input, _)| input);
        Miter { sat, inputs, work: 4 * good.len() as u64 }
    }

    fn encode(&self, sat: &mut Sat, good: &mut HashMap<LutId, Literal>, top: LutId) -> Literal {
        let mut stack = vec![top];
        while let Some(&node) = stack.last() {
            let lut = self.logic.lut(node);
            if let Some(&missing) = lut.signals().iter().find(|signal| !good.contains_key(signal)) {
                stack.push(missing);
                continue;
            }
            let literal = match self.input_at.get(&node).map(|&input| self.weights[input]) {
                None => sat.gate(lut.table, &lut.signals().iter().map(|pin| good[pin]).collect::<Vec<_>>()),
                Some(weight) if weight == 0.0 || weight == 1.0 => sat.constant(weight == 1.0),
                Some(_) => sat.variable(),
            };
            good.entry(node).or_insert(literal);
            stack.pop();
        }
        good[&top]
    }
}
