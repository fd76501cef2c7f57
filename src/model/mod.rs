//! Estimate: the three analytic models of Gupta and van Gemund, "Probabilistic Error Propagation
//! Modeling of Logic Circuits", and Brglez's COP. They treat a gate's pins as independent, so they are
//! neither exact nor bounds where paths reconverge. `docs/models.md` has the formulas.

mod cop;
mod diagram;
mod rules;
mod signal;
mod sweep;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub(crate) use rules::Rules;
use sweep::{LANES, Planted, Sweep};

use crate::error::Result;
use crate::fault::{Activation, Effect};
use crate::index::{Id, OutputId, ids, index_type};
use crate::keyword::keywords;
use crate::netlist::{Lists, NodeId};
use crate::progress::Progress;
use crate::stats::either;

keywords! {
    /// An analytic model: one pass over the circuit, without vectors.
    pub enum Model("model") {
        /// Knows each gate's function and each net's probability of a 1.
        Deterministic = "deterministic",
        /// Knows only the share of ones in each gate's truth table.
        TruthTable = "truth-table",
        /// Knows only each gate's fan-in.
        Topological = "topological",
        /// Knows what `Deterministic` does, and goes from the outputs back.
        Cop = "cop",
    }
}

keywords! {
    /// The probability of a 1 that the analytic models assume on each net.
    #[derive(Default)]
    pub enum Signals("signals") {
        /// Propagated from the inputs.
        #[default]
        Propagated = "propagated",
        /// One half everywhere.
        Half = "half",
    }
}

index_type! {
    /// A node in the depth-first order of the [`Rules`].
    Rank
}

/// Passes that one task runs.
const SWEEPS_PER_TASK: usize = 128;

/// A model's error probabilities for one set of faults.
#[derive(Clone, Debug, Default)]
pub(crate) struct Errors {
    pub any: f64,
    /// At each output that the faults have a path to, by position and in that order.
    pub outputs: Vec<(OutputId, f64)>,
}

/// The outputs at which errors are wanted, besides `*`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outputs {
    None,
    /// In any order, and perhaps without those whose errors are below 1e-24. Down a carry chain that is nearly all.
    Notable,
    All,
}

impl Rules {
    /// The errors of each set of faults. Progress advances by one for each.
    pub fn errors(
        &self,
        sets: &Lists<NodeId>,
        effect: Effect,
        per_output: bool,
        progress: &Progress,
    ) -> Result<Vec<Errors>> {
        self.errors_at(sets, effect, if per_output { Outputs::All } else { Outputs::None }, progress)
    }

    /// As `errors`, at a choice of the outputs.
    pub fn errors_at(
        &self,
        sets: &Lists<NodeId>,
        effect: Effect,
        outputs: Outputs,
        progress: &Progress,
    ) -> Result<Vec<Errors>> {
        if self.model == Model::Cop {
            return self.by_observability(sets, effect, outputs != Outputs::None, progress);
        }
        // A single fault starts at its stem, so that a chain is not walked once per gate.
        let Gains { to_stem, amplification } = self.gains();
        let start = |set: usize| match sets[set] {
            [site] => {
                let (stem, gain) = to_stem[self.place(site)];
                (stem, Some(gain * self.activity(site, effect)))
            }
            _ => (sets[set].iter().map(|&site| self.place(site)).min().unwrap_or_default(), None),
        };
        let active = |set: usize| sets[set].iter().fold(0.0, |any, &site| either(any, self.activity(site, effect)));
        let mut order: Vec<(Rank, u32)> = (0..sets.len()).map(|set| (start(set).0, set as u32)).collect();
        order.sort();
        let alike = |&(_, one): &(Rank, u32), &(_, other): &(Rank, u32)| {
            let (one, other) = (one as usize, other as usize);
            start(one).1.is_some() && start(one) == start(other) && active(one) == active(other)
        };
        let groups: Vec<&[(Rank, u32)]> = order.chunk_by(alike).collect();

        let run = |sweep: &mut Sweep, groups: &[&[(Rank, u32)]]| {
            let (mut planted, mut actives) = (Vec::new(), Vec::new());
            for (lane, set) in groups.iter().map(|group| group[0].1 as usize).enumerate() {
                actives.push(active(set));
                match start(set) {
                    (place, error @ Some(_)) => planted.push(Planted { place, lane, error }),
                    _ => planted.extend(sets[set].iter().map(|&site| {
                        let error = (!effect.reads_healthy()).then(|| self.activity(site, effect));
                        Planted { place: self.place(site), lane, error }
                    })),
                }
            }
            progress.advance(groups.iter().map(|group| group.len() as u64).sum())?;
            Ok(sweep.run(&mut planted, &actives, outputs))
        };
        let sweeps =
            groups.par_chunks(LANES).with_min_len(SWEEPS_PER_TASK).map_init(|| Sweep::new(self, &amplification), run);
        let mut results = vec![Errors::default(); sets.len()];
        for (group, errors) in groups.iter().zip(sweeps.collect::<Result<Vec<_>>>()?.into_iter().flatten()) {
            group[1..].iter().for_each(|&(_, set)| results[set as usize] = errors.clone());
            results[group[0].1 as usize] = errors;
        }
        Ok(results)
    }

    /// The error that the model gives a gate whose pins have these errors.
    pub fn gate_error(&self, gate: NodeId, pin_errors: &[f64]) -> f64 {
        let place = self.place(gate);
        let pins = &self.pins[place];
        match self.diagram(place) {
            Some(diagram) => {
                diagram.error(|pin| (self.signals[pins[pin].driver], [pin_errors[pin]]), &mut Vec::new())[0]
            }
            None => pins.iter().zip(pin_errors).fold(0.0, |error, (pin, &incoming)| pin.step(error, incoming)),
        }
    }

    /// The probability that a lone fault changes its site.
    fn activity(&self, site: NodeId, effect: Effect) -> f64 {
        let signal = self.signals[self.place(site)];
        match effect.activation() {
            Activation::Always => effect.chance(),
            Activation::When(true) => signal.one,
            Activation::When(false) => signal.zero,
        }
    }

    /// Each pin's driver, the last first, and the factor by which its error passes the gate while the other pins are right.
    fn pin_gains<'a>(&'a self, place: Rank, scratch: &'a mut Vec<[f64; 1]>) -> impl Iterator<Item = (Rank, f64)> {
        let (pins, diagram, mut kept) = (&self.pins[place], self.diagram(place), 1.0);
        pins.iter().enumerate().rev().map(move |(position, pin)| {
            let alone = |other: usize| (self.signals[pins[other].driver], [f64::from(other == position)]);
            let gain = diagram.map_or(pin.passed * kept, |diagram| diagram.error(alone, scratch)[0]);
            kept *= pin.kept;
            (pin.driver, gain)
        })
    }

    /// With one wrong pin, every rule is linear.
    fn gains(&self) -> Gains {
        let mut to_stem: Vec<(Rank, f64)> = ids(self.len()).map(|place| (place, 1.0)).collect();
        let mut amplification: Vec<f64> = self.outputs.iter().map(|outputs| 1.0 + outputs.len() as f64).collect();
        let mut scratch = Vec::new();
        for place in (0..self.len()).rev() {
            let (stem, onwards) = to_stem[place];
            for (driver, gain) in self.pin_gains(Rank::new(place), &mut scratch) {
                if self.readers[driver].len() == 1 && self.outputs[driver].is_empty() {
                    to_stem[driver] = (stem, gain * onwards);
                }
                amplification[driver] = (amplification[driver] + gain * amplification[place]).min(f64::MAX);
            }
        }
        Gains { to_stem, amplification }
    }
}

struct Gains {
    /// Each node's stem, and the factor by which its error gets there.
    to_stem: Vec<(Rank, f64)>,
    /// The sum of the errors at a node and at all behind it, over its own, while all are small.
    amplification: Vec<f64>,
}
