//! SAT for the faults that no vector has shown: a proof that none can, or a sample around one that does.
//!
//! The input values that every exposing vector has are a necessary condition, as in [`rare`](super::rare). It
//! takes no BDD, and its probability is a product. Where it does not explain why the fault is rare, the sample has
//! no hit either, and the row says so.

use super::Solver;
use super::exact::{COMPILING_STEPS, Group, Groups, VECTORS_PER_STEP};
use super::rare::{MAX_CHANCE, conditional, second_intervals};
use super::refine::{VagueRows, cone_steps};
use crate::boolean::bdd::LEAST_POSSIBLE;
use crate::boolean::{Exposer, Exposure};
use crate::error::Result;
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::Polarities;
use crate::stats::{Basis, Estimate};
use crate::workload::{Vectors, substream};

const STEPS_PER_SAT_WORK: u64 = 3;
const CONFLICTS: u64 = 1000;
/// The conflicts in which an input's value must be proved necessary.
const CONFLICTS_PER_INPUT: u64 = 50;
const VECTORS: u64 = 1 << 14;
/// Even the least budget has these steps for the faults that are known to show: a few milliseconds.
const LEAST_STEPS: u64 = 100_000;
const ALLOWANCE_PER_STEP: u64 = 64;
/// Sets the vectors apart from those of the first sample.
const STREAM: u64 = u64::MAX - 7;

/// Proves rows redundant or notes them as exposed, within about that many steps, and returns the steps used.
pub(super) fn settle_unseen(rows: &mut VagueRows, steps: u64, progress: &Progress) -> Result<u64> {
    // A corrected approximation can be above 0 without a hit.
    let is_unseen = |row: &usize| match (rows.epps[*row], &rows.faults[*row][..]) {
        (epp, _) if epp.basis() == Basis::Exact => false,
        (epp, [_]) => epp.interval().is_some_and(|(lower, _)| lower == 0.0) && epp.value() != LEAST_POSSIBLE,
        (epp, _) => epp.value() == 0.0,
    };
    let unseen: Vec<usize> = (0..rows.epps.len()).filter(is_unseen).collect();
    if unseen.is_empty() {
        return Ok(0);
    }
    progress.plan(steps);
    let (weights, mut left) = (rows.solver.weights(rows.logic), steps);
    let mut exposer = Exposer::new(rows.logic, &weights);
    for row in unseen {
        if left == 0 {
            break;
        }
        let (exposure, work) = exposer.expose(&rows.faults[row], rows.solver.effect, CONFLICTS.min(left / 1000 + 1));
        left = left.saturating_sub(STEPS_PER_SAT_WORK * work);
        progress.advance(STEPS_PER_SAT_WORK * work)?;
        match exposure {
            Exposure::Never => rows.epps[row] = Estimate::exact(0.0),
            Exposure::By(_) => rows.exposed.push(row),
            Exposure::Unknown => {}
        }
    }

    Ok(steps - left)
}

/// Estimates the exposed rows, in a small share of that allowance beyond it.
pub(super) fn sample_exposed(rows: &mut VagueRows, allowance: u64) -> Result<()> {
    let (exposed, mut left) = (std::mem::take(&mut rows.exposed), (allowance / ALLOWANCE_PER_STEP).max(LEAST_STEPS));
    if exposed.is_empty() {
        return Ok(());
    }
    for Group { cone, members, faults, .. } in Groups::new(rows.logic, &rows.faults, exposed, 0) {
        let (logic, weights) = (&cone.logic, rows.solver.weights(&cone.logic));
        let mut exposer = Exposer::new(logic, &weights);
        left = left.saturating_sub(cone_steps(logic));
        for (row, sites) in members.into_iter().zip(&faults) {
            let per_node = COMPILING_STEPS / 4.0 + VECTORS as f64 / VECTORS_PER_STEP;
            let Some(for_sat) = left.checked_sub((per_node * logic.len() as f64) as u64) else { return Ok(()) };
            let (forced, work) =
                exposer.forced_inputs(sites, rows.solver.effect, CONFLICTS_PER_INPUT, for_sat / STEPS_PER_SAT_WORK);
            left = for_sat.saturating_sub(STEPS_PER_SAT_WORK * work);

            let chance_of = |&(input, one): &(usize, bool)| if one { weights[input] } else { 1.0 - weights[input] };
            let chance: f64 = forced.iter().map(chance_of).product();
            if chance > MAX_CHANCE {
                continue;
            }
            let epp = sample_given(rows.solver, logic, sites, &forced, chance)?;
            let upper = |epp: Estimate| epp.interval().map_or(1.0, |(_, upper)| upper);
            if upper(epp) < upper(rows.epps[row]) {
                rows.epps[row] = epp;
            }
        }
    }
    Ok(())
}

/// The estimate from vectors that have the `forced` values, which is that likely.
fn sample_given(
    solver: &Solver,
    logic: &Logic,
    sites: &[LutId],
    forced: &[(usize, bool)],
    chance: f64,
) -> Result<Estimate> {
    let mut probabilities = solver.stimulus.probabilities().to_vec();
    probabilities.resize(solver.netlist.scan_inputs().len(), 0.5);
    forced.iter().for_each(|&(input, one)| probabilities[logic.inputs()[input].0.index()] = f64::from(one));
    let seed = substream(solver.effort.seed, STREAM);
    let vectors = Vectors::Random { seed, probabilities: &probabilities };
    let hits = solver.count_at_any_output(logic, &[sites], Polarities::Random { seed }, vectors, VECTORS)?[0];
    let ceiling = if sites.len() == 1 { solver.scale(1).ceiling } else { 1.0 };
    Ok(conditional(hits, VECTORS, chance * ceiling, &second_intervals(solver)))
}
