//! The exact EPPs of faults in one cone: from a BDD, from all its vectors, or from its halves.

use crate::boolean::Symbolic;
use crate::boolean::bdd::{Budget, Spent, product, with_stack_for};
use crate::boolean::circuit::observe;
use crate::error::Result;
use crate::index::{Id, InputId, LutId};
use crate::netlist::Logic;
use crate::sim::Polarities;
use crate::solve::{MAX_VECTORS, Solver};
use crate::workload::Vectors;

/// The injector runs a node on this many vectors in the time of one step of a BDD.
pub(crate) const VECTORS_PER_STEP: f64 = 4096.0;
/// The steps per node that it takes to set the injector up.
pub(crate) const COMPILING_STEPS: f64 = 32.0;
/// No BDD beats a run of all vectors that takes fewer steps per node.
const QUICK_STEPS: f64 = 128.0;
/// With more, `exact` takes logic to be wide. The short efforts of `auto` gain nothing by that.
const FEW_INPUTS: usize = 256;
const MAX_SPLITS: usize = 6;

/// The EPP of each fault, where it was found.
pub(crate) type Values = Vec<Option<f64>>;

pub(crate) struct Prover<'a> {
    pub solver: &'a Solver<'a>,
    /// Its steps fall as the work is done.
    pub budget: Budget,
    /// Whether each set of several faults gets the steps anew.
    pub is_patient: bool,
    /// Whether to split a cone whose diagram has too many nodes.
    pub may_split: bool,
}

impl Solver<'_> {
    /// The probability of a 1 at each of the logic's inputs.
    pub(crate) fn weights(&self, logic: &Logic) -> Vec<f64> {
        let weight = |&(position, _): &(InputId, LutId)| {
            self.stimulus.probabilities().get(position.index()).copied().unwrap_or(0.5)
        };
        logic.inputs().iter().map(weight).collect()
    }

    /// The polarities of the largest set that have to be averaged.
    fn coins(&self, faults: &[Vec<LutId>]) -> usize {
        let largest = faults.iter().map(Vec::len).filter(|&size| size > 1).max();
        largest.map_or(0, |size| self.effect.coins(size))
    }

    /// The steps that a run of all vectors takes. Each value of the unfair inputs is a run of its own.
    pub(super) fn enumeration_steps(&self, logic: &Logic, weights: &[f64], faults: &[Vec<LutId>]) -> f64 {
        let cases =
            |is_free: fn(f64) -> bool| (weights.iter().filter(|&&weight| is_free(weight)).count() as f64).exp2();
        let (vectors, runs) = (cases(|weight| weight == 0.5), cases(is_unfair));
        let trials = (self.coins(faults) as f64).exp2();
        if vectors * trials > MAX_VECTORS as f64 {
            return f64::INFINITY;
        }
        let run = COMPILING_STEPS + vectors.max(VECTORS_PER_STEP) / VECTORS_PER_STEP * trials;
        runs * (1000.0 + logic.len() as f64 * passes(faults) * run)
    }
}

/// The injector's work in passes over the logic: all single faults share one, and a set takes part of one.
pub(crate) fn passes(faults: &[impl AsRef<[LutId]>]) -> f64 {
    1.0 + faults.iter().filter(|sites| sites.as_ref().len() > 1).count() as f64 / 16.0
}

fn is_unfair(weight: f64) -> bool {
    ![0.0, 0.5, 1.0].contains(&weight)
}

impl Prover<'_> {
    /// Finds what the budget allows. No fault may be empty.
    pub fn solve(&mut self, logic: &Logic, faults: &[Vec<LutId>]) -> Result<Values> {
        let splits = if self.may_split { MAX_SPLITS } else { 0 };
        self.solve_given(logic, &self.solver.weights(logic), faults, splits)
    }

    fn solve_given(&mut self, logic: &Logic, weights: &[f64], faults: &[Vec<LutId>], splits: usize) -> Result<Values> {
        let cost = self.solver.enumeration_steps(logic, weights, faults);
        let sets = if self.is_patient { faults.iter().filter(|sites| sites.len() > 1).count().max(1) } else { 1 };
        let can_enumerate = cost <= self.budget.steps as f64 * sets as f64;
        let (mut values, mut crowded_top) = (vec![None; faults.len()], None);
        if !can_enumerate || cost > QUICK_STEPS * logic.len() as f64 {
            (values, crowded_top) = self.by_diagrams(logic, weights, faults, can_enumerate.then_some(cost))?;
        }

        let open: Vec<usize> = (0..faults.len()).filter(|&fault| values[fault].is_none()).collect();
        let faults: Vec<Vec<LutId>> = open.iter().map(|&fault| faults[fault].clone()).collect();
        let rest = match crowded_top {
            _ if open.is_empty() => Vec::new(),
            _ if can_enumerate => {
                self.budget.steps = self.budget.steps.saturating_sub(cost as u64);
                self.by_vectors(logic, weights, &faults)?
            }
            Some(input) if splits > 0 => self
                .by_halves(weights, input, |prover, weights| prover.solve_given(logic, weights, &faults, splits - 1))?,
            _ => Vec::new(),
        };
        open.into_iter().zip(rest).for_each(|(fault, value)| values[fault] = value);
        Ok(values)
    }

    /// Also returns the input at the top of the order, if it was the nodes that ran out.
    /// Where all vectors could be run in `alternative` steps, only a fraction of those is risked.
    pub(super) fn by_diagrams(
        &mut self,
        logic: &Logic,
        weights: &[f64],
        faults: &[Vec<LutId>],
        alternative: Option<f64>,
    ) -> Result<(Values, Option<usize>)> {
        let (effort, coins) = (self.solver.effort, self.solver.coins(faults));
        let (singles, sets): (Vec<usize>, Vec<usize>) = (0..faults.len()).partition(|&fault| faults[fault].len() == 1);
        let mut budget = self.budget;
        if self.is_patient {
            budget.steps = budget.steps.saturating_mul(1 + sets.len() as u64);
        }
        if let Some(steps) = alternative {
            let usual = super::budget_of(super::DEFAULT_BUDGET);
            budget.nodes = budget.nodes.min(usual.nodes);
            budget.steps = budget.steps.min(steps as u64 / 4).min(usual.steps.saturating_mul(1 + sets.len() as u64));
        }
        let (steps_each, progress) = (self.budget.steps, &effort.progress);
        progress.plan(faults.len() as u64);
        // A cancelled run is noticed by the manager, and reported below.
        let note = |value: &mut Option<f64>, epp: f64| (*value, _) = (Some(epp), progress.advance(1));
        let (values, top, steps_left) = with_stack_for(weights.len() + coins, || {
            let mut circuit = match sets.len() {
                0 => Symbolic::modular(logic, weights, self.is_patient && weights.len() > FEW_INPUTS, budget, progress),
                _ => Symbolic::new(logic, weights, coins, budget, progress),
            };
            let (mut values, mut of_node) = (vec![None; faults.len()], vec![None; logic.len()]);
            let sites: Vec<LutId> = singles.iter().map(|&fault| faults[fault][0]).collect();
            let mut outcome = circuit.limited(steps_each, |circuit| {
                observe::single_faults(circuit, &sites, self.solver.effect, |site, epp| note(&mut of_node[site], epp))
            });
            singles.iter().zip(sites).for_each(|(&fault, site)| values[fault] = of_node[site]);
            if outcome.is_ok() {
                let listed: Vec<&[LutId]> = sets.iter().map(|&fault| &faults[fault][..]).collect();
                let found = |index: usize, epp| note(&mut values[sets[index]], epp);
                outcome = observe::fault_sets(&mut circuit, &listed, self.solver.effect, steps_each, found);
            }
            let top = circuit.manager.top_variables().find(|&variable| variable < weights.len());
            (values, top.filter(|_| outcome == Err(Spent::Nodes)), circuit.manager.steps_left())
        })?;
        self.budget.steps = self.budget.steps.saturating_sub(budget.steps - steps_left);
        progress.advance(values.iter().filter(|value| value.is_none()).count() as u64)?;
        Ok((values, top))
    }

    /// Solves for both values of an input, and weighs the results.
    fn by_halves(
        &mut self,
        weights: &[f64],
        input: usize,
        solve: impl Fn(&mut Self, &[f64]) -> Result<Values>,
    ) -> Result<Values> {
        let given = |value: f64| [&weights[..input], &[value], &weights[input + 1..]].concat();
        let low = solve(self, &given(0.0))?;
        if low.contains(&None) {
            return Ok(vec![None; low.len()]);
        }
        let high = solve(self, &given(1.0))?;
        let (zero, one) = (1.0 - weights[input], weights[input]);
        Ok(low
            .into_iter()
            .zip(high)
            .map(|(low, high)| Some((product(zero, low?) + product(one, high?)).min(1.0)))
            .collect())
    }

    pub(super) fn by_vectors(&mut self, logic: &Logic, weights: &[f64], faults: &[Vec<LutId>]) -> Result<Values> {
        if let Some(input) = weights.iter().position(|&weight| is_unfair(weight)) {
            return self.by_halves(weights, input, |prover, weights| prover.by_vectors(logic, weights, faults));
        }
        let fixed: Vec<Option<bool>> = weights.iter().map(|&weight| (weight != 0.5).then_some(weight == 1.0)).collect();
        let logic = logic.with_inputs_fixed(&fixed);
        let (vectors, polarities) = (1_u64 << logic.inputs().len(), Polarities::All(self.solver.coins(faults)));
        let counts = self.solver.count_at_any_output(&logic, faults, polarities, Vectors::All, vectors)?;
        let weight = |sites: &Vec<LutId>| {
            if sites.len() == 1 { self.solver.scale(1).ceiling } else { 1.0 / polarities.trials() as f64 }
        };
        Ok(faults
            .iter()
            .zip(counts)
            .map(|(sites, count)| Some(count as f64 * weight(sites) / vectors as f64))
            .collect())
    }
}
