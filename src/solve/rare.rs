//! Rare-event estimates: sampling given a necessary condition.
//!
//! A fault shows only where a [condition](crate::boolean::Necessary) C holds, whose BDD gives P(C) exactly
//! and draws vectors given C. So EPP = P(C) · P(shows | C), and the second factor is a plain share of
//! independent vectors. This is importance sampling with equal weights: the interval is a binomial
//! one, and rests on no estimate of a variance.
//!
//! Neighbouring faults share a condition and its sample. Those that show too rarely in it are halved,
//! and get narrower conditions. A pilot run picks the faults and the size of a sample, and is then
//! thrown away.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Solver;
use super::exact::{BATCH_NODES, COMPILING_STEPS, Groups, budget_of, passes};
use super::refine::{PRECISION, VagueRows, cone_steps};
use crate::boolean::bdd::{Bdd, Budget, LEAST_POSSIBLE, with_stack_for};
use crate::boolean::{Necessary, Symbolic};
use crate::error::Result;
use crate::fault::Activation;
use crate::index::{Id, LutId};
use crate::netlist::lut::Lut;
use crate::progress::Progress;
use crate::sim::Polarities;
use crate::stats::{Basis, Estimate, Intervals};
use crate::workload::{Vectors, substream};

/// The vectors of a pilot run for each of its first few faults.
const PILOT: u64 = 2048;
/// A fault that shares a condition must show so often in the pilot run.
const PILOT_HITS: u64 = 32;
/// A condition that is likelier gains too little over plain sampling.
pub(super) const MAX_CHANCE: f64 = 0.25;
/// Rare faults travel far before they are masked, which makes the injector slower than usual.
const VECTORS_PER_STEP: f64 = super::exact::VECTORS_PER_STEP / 4.0;
/// With fewer hits a value can be off by a factor of 3, and is labelled as a plain count with few hits is.
const TRUSTED_HITS: u64 = 20;
const MAX_SAMPLE: u64 = 1 << 18;
/// The most bits that the vectors of one sample may have.
const MAX_BITS: u64 = 1 << 30;

/// Replaces the rows that it can improve within that many steps, and returns the steps used.
pub(crate) fn estimate(rows: &mut VagueRows, steps: u64, progress: &Progress) -> Result<u64> {
    let open = rows.those(|epp| epp.basis() != Basis::Exact);
    if open.is_empty() {
        return Ok(0);
    }
    let (solver, mut left) = (rows.solver, steps);
    progress.plan(steps);
    for group in Groups::new(rows.logic, &rows.faults, open, BATCH_NODES) {
        let logic = &group.cone.logic;
        let budget = Budget { steps: left, ..budget_of(solver.effort.budget) };
        let (epps, steps_left) = with_stack_for(logic.inputs().len(), || {
            let circuit = Symbolic::new(logic, &solver.weights(logic), 0, budget, &solver.effort.progress);
            let mut sampler = Sampler::new(solver, circuit, rows.vectors);
            sampler.estimate(&group.faults).map(|epps| (epps, sampler.necessary.circuit.manager.steps_left()))
        })??;
        for (&row, epp) in group.members.iter().zip(epps) {
            let is_tolerated = |epp: &Estimate| {
                epp.interval()
                    .zip(solver.effort.tolerance)
                    .is_none_or(|((lower, upper), most)| upper - lower <= 2.0 * most)
            };
            rows.epps[row] = epp.filter(is_tolerated).unwrap_or(rows.epps[row]);
        }
        let steps_left = steps_left.saturating_sub(cone_steps(logic));
        progress.advance(left.saturating_sub(steps_left))?;
        left = steps_left;
        if left == 0 {
            break;
        }
    }
    Ok(steps - left)
}

/// A row that only just failed the plain sample has had one chance of a miss already.
pub(super) fn second_intervals(solver: &Solver) -> Intervals {
    Intervals::new(0.5 + solver.effort.confidence / 2.0)
}

/// The EPP of a fault with that many hits among vectors that meet a condition of probability `scale`.
pub(super) fn conditional(hits: u64, vectors: u64, scale: f64, intervals: &Intervals) -> Estimate {
    let basis = if (1..TRUSTED_HITS).contains(&hits) { Basis::MonteCarlo } else { Basis::RareEvent };
    if scale < f64::MIN_POSITIVE {
        // At the end of the floats, only this much is known.
        return Estimate::between(if hits == 0 { 0.0 } else { LEAST_POSSIBLE }, (0.0, f64::MIN_POSITIVE), basis);
    }
    let (hits, vectors) = (hits as f64, vectors as f64);
    Estimate::between(hits / vectors, intervals.around(hits, vectors), basis).scaled(scale)
}

struct Sampler<'a> {
    solver: &'a Solver<'a>,
    necessary: Necessary<'a>,
    intervals: Intervals,
    rng: Xoshiro256PlusPlus,
    /// The size of the plain sample that is to be improved on.
    vectors: u64,
}

impl<'a> Sampler<'a> {
    fn new(solver: &'a Solver, circuit: Symbolic<'a>, vectors: u64) -> Self {
        let intervals = second_intervals(solver);
        let rng = Xoshiro256PlusPlus::seed_from_u64(substream(!solver.effort.seed, circuit.logic.len() as u64));
        Sampler { solver, necessary: Necessary::new(circuit), intervals, rng, vectors }
    }

    fn estimate(&mut self, faults: &[Vec<LutId>]) -> Result<Vec<Option<Estimate>>> {
        let mut epps = vec![None; faults.len()];
        let mut queue = VecDeque::from([(0..faults.len()).collect::<Vec<usize>>()]);
        while let Some(mut open) = queue.pop_front() {
            let sharing: Vec<&[LutId]> = open.iter().map(|&fault| &faults[fault][..]).collect();
            let sites = sharing.concat();
            let active = match (&sites[..], self.solver.effect.activation()) {
                (&[site], Activation::When(value)) => Lut::of(site).inverted_if(!value),
                _ => Lut::TRUE,
            };
            let Ok(condition) = self.necessary.condition(&sites, active) else { break };
            self.given(&condition, &sharing)?.into_iter().for_each(|(index, epp)| epps[open[index]] = Some(epp));
            open.retain(|&fault| epps[fault].is_none());
            if sharing.len() > 1 {
                queue.extend(open.chunks(open.len().div_ceil(2).max(1)).map(<[usize]>::to_vec));
            }
        }
        self.solver.effort.progress.check().map(|()| epps)
    }

    /// Estimates for those of the faults, by index, that the condition serves well.
    fn given(&mut self, condition: &Bdd, faults: &[&[LutId]]) -> Result<Vec<(usize, Estimate)>> {
        if condition.is(false) {
            return Ok((0..faults.len()).map(|fault| (fault, Estimate::exact(0.0))).collect());
        }
        let chance = self.necessary.circuit.manager.probability(condition);
        let inputs = self.necessary.circuit.logic.inputs().len() as u64;
        let most = MAX_SAMPLE.min(MAX_BITS / inputs.max(1)).max(PILOT);
        // Unless it is worth twice the plain sample, that one is as good.
        let least = ((2.0 * self.vectors as f64 * chance) as u64).max(PILOT);
        if least > most || chance > MAX_CHANCE {
            return Ok(Vec::new());
        }

        let pilot = most.min(PILOT * faults.len().min(8) as u64).next_multiple_of(64);
        let hits = self.count(condition, faults, pilot)?;
        let served: Vec<usize> =
            (0..faults.len()).filter(|&fault| faults.len() == 1 || hits[fault] >= PILOT_HITS).collect();
        let Some(fewest) = served.iter().map(|&fault| hits[fault] as f64).min_by(f64::total_cmp) else {
            return Ok(Vec::new());
        };
        let hits_wanted = (self.intervals.z() / PRECISION).powi(2).max(PRECISION.powi(-2) * 4.0);
        let needed = hits_wanted * pilot as f64 / (fewest - fewest.sqrt()).max(0.5);
        let size = (needed as u64).clamp(least, most).next_multiple_of(64);

        let hits = self.count(condition, &served.iter().map(|&fault| faults[fault]).collect::<Vec<_>>(), size)?;
        let estimate = |(fault, hits): (usize, u64)| {
            let scale = chance * if faults[fault].len() == 1 { self.solver.scale(1).ceiling } else { 1.0 };
            (fault, conditional(hits, size, scale, &self.intervals))
        };
        Ok(served.into_iter().zip(hits).map(estimate).collect())
    }

    /// How often each fault shows in fresh vectors that meet the condition.
    fn count(&mut self, condition: &Bdd, faults: &[&[LutId]], vectors: u64) -> Result<Vec<u64>> {
        let (circuit, solver) = (&mut self.necessary.circuit, self.solver);
        let drawn = circuit.manager.draw(condition, vectors as usize / 64, &mut self.rng);
        let inputs = circuit.logic.inputs();
        let mut columns = vec![None; inputs.last().map_or(0, |&(position, _)| position.index() + 1)];
        inputs.iter().zip(&drawn).for_each(|(&(position, _), words)| columns[position] = Some(&words[..]));
        let per_node = (COMPILING_STEPS / 4.0 + vectors as f64 / VECTORS_PER_STEP) * passes(faults);
        _ = circuit.manager.charge((per_node * circuit.logic.len() as f64) as u64 + columns.len() as u64 / 8);
        let polarities = Polarities::Random { seed: self.rng.next_u64() };
        solver.count_at_any_output(circuit.logic, faults, polarities, Vectors::Given(&columns), vectors)
    }
}
