//! The second half of the method `auto`: bounded effort on the rows that the sample hit too rarely.
//!
//! In turn: exact values in batches, exact values cone by cone, [rare-event estimates](super::rare),
//! and [SAT](super::witness) for what has still never shown. Each stage has a share of one allowance of steps, and
//! leaves what it does not use to the next. A row that none of them gets to stays as it was sampled.

use std::collections::BTreeMap;

use super::exact::{BATCH_NODES, DEFAULT_BUDGET, Groups, Prover, VECTORS_PER_STEP, budget_of};
use super::{Answers, Solver, rare, witness};
use crate::boolean::bdd::Budget;
use crate::error::Result;
use crate::index::LutId;
use crate::netlist::{Cones, Lists, Logic, NodeId};
use crate::progress::Progress;
use crate::stats::{Basis, Estimate};

/// A row is known well enough if its interval's half-width is at most this share of its value.
pub(crate) const PRECISION: f64 = 0.1;
/// The allowance at the default budget. It grows with the size of the circuit and of the sample.
const STEPS: u64 = 6 << 20;
const STEPS_PER_NODE: u64 = 256;
/// After a lean sample it is only this, or rare faults would take longer than the sample did.
const LEAN_STEPS_PER_NODE: u64 = 32;

/// The steps of finding and copying a cone, and of setting an engine up for it.
pub(crate) fn cone_steps(cone: &Logic) -> u64 {
    300 + 6 * cone.len() as u64
}

fn is_vague(epp: &Estimate) -> bool {
    epp.basis() == Basis::MonteCarlo
        && epp.interval().is_some_and(|(lower, upper)| upper - lower > 2.0 * PRECISION * epp.value())
}

pub(crate) fn refine(solver: &Solver, faults: &Lists<NodeId>, answers: &mut Answers, is_lean: bool) -> Result<()> {
    let Answers { faults: answers, vectors } = answers;
    if !answers.iter().any(|answer| is_vague(&answer.any) || answer.outputs.iter().any(|(_, epp)| is_vague(epp))) {
        return Ok(());
    }
    let logic = Logic::whole(solver.netlist);
    let node_of = logic.node_map(solver.netlist.node_count());
    let sites = |fault: usize| faults[fault].iter().filter_map(|site| node_of[site.index()]).collect::<Vec<LutId>>();
    let sample_steps = logic.len() as f64 * *vectors as f64 / VECTORS_PER_STEP;
    let for_size = (STEPS_PER_NODE * logic.len() as u64).min(2 * STEPS) as f64;
    let usual = match is_lean {
        true => (LEAN_STEPS_PER_NODE * logic.len() as u64) as f64,
        false => STEPS as f64 + for_size + sample_steps,
    };
    let steps = (usual * solver.effort.budget as f64 / DEFAULT_BUDGET as f64) as u64;

    // The engines plan as they go, which would say little: progress is the share of the allowance that is spent.
    let progress = &solver.effort.progress;
    progress.plan(steps.saturating_mul(1 + u64::from(solver.per_output)));
    let solver = &Solver { effort: &solver.effort.portion(0), ..*solver };

    let vague: Vec<usize> = (0..answers.len()).filter(|&fault| is_vague(&answers[fault].any)).collect();
    let mut rows =
        VagueRows::new(solver, &logic, *vectors, vague.iter().map(|&fault| (sites(fault), answers[fault].any)));
    rows.improve(steps, &progress.portion(steps))?;
    witness::sample_exposed(&mut rows, steps)?;
    for (fault, epp) in vague.into_iter().zip(rows.epps) {
        answers[fault].any = epp;
        if epp == Estimate::exact(0.0) {
            answers[fault].outputs.iter_mut().for_each(|(_, at_output)| *at_output = epp);
        }
    }

    // The rows of single outputs have an allowance of their own, so that asking for them does not change `*`.
    let mut top_of = vec![LutId::NONE; solver.netlist.scan_outputs().len()];
    logic.outputs().iter().for_each(|&(position, node)| top_of[position] = node);
    let mut by_top = BTreeMap::<LutId, Vec<(usize, usize)>>::new();
    for (fault, answer) in answers.iter_mut().enumerate() {
        match &mut answer.outputs[..] {
            [(_, only)] => *only = answer.any,
            outputs => (outputs.iter().enumerate().filter(|(_, (_, epp))| is_vague(epp)))
                .for_each(|(row, &(output, _))| by_top.entry(top_of[output]).or_default().push((fault, row))),
        }
    }
    let (mut left, cones) = (steps, Cones::new(&logic));
    for (to_come, (&top, places)) in (1..=by_top.len() as u64).rev().zip(&by_top) {
        if left == 0 {
            break;
        }
        let cone = cones.of(&[top]);
        let row = |&(fault, row): &(usize, usize)| (cone.nodes_of(&sites(fault)), answers[fault].outputs[row].1);
        let mut rows = VagueRows::new(solver, &cone.logic, *vectors, places.iter().map(row));
        let used = rows.improve(left / to_come.min(8), &progress.portion(0))?;
        let used = used + cone_steps(&cone.logic) + places.len() as u64;
        progress.advance(used.min(left))?;
        left = left.saturating_sub(used);
        places.iter().zip(rows.epps).for_each(|(&(fault, row), epp)| answers[fault].outputs[row].1 = epp);
    }
    Ok(())
}

/// Faults in one logic, and what is known of each at `*`.
pub(crate) struct VagueRows<'a> {
    pub solver: &'a Solver<'a>,
    pub logic: &'a Logic,
    /// The size of the sample that the estimates come from.
    pub vectors: u64,
    pub faults: Vec<Vec<LutId>>,
    pub epps: Vec<Estimate>,
    /// The rows that no sample has hit, but that SAT has found a vector for.
    pub exposed: Vec<usize>,
}

impl<'a> VagueRows<'a> {
    pub fn new(
        solver: &'a Solver,
        logic: &'a Logic,
        vectors: u64,
        rows: impl Iterator<Item = (Vec<LutId>, Estimate)>,
    ) -> Self {
        let known =
            |(sites, epp): (Vec<LutId>, _)| if sites.is_empty() { (sites, Estimate::exact(0.0)) } else { (sites, epp) };
        let (faults, epps) = rows.map(known).unzip();
        VagueRows { solver, logic, vectors, faults, epps, exposed: Vec::new() }
    }

    /// Returns the steps used.
    fn improve(&mut self, steps: u64, progress: &Progress) -> Result<u64> {
        // Each stage is given the share that it has if all before it use theirs up.
        progress.plan(240);
        let mut used = self.prove(BATCH_NODES, steps / 8 * 5, 1, &progress.portion(150))?;
        used += self.prove(0, steps.saturating_sub(used) / 3, 4, &progress.portion(30))?;
        used += rare::estimate(self, steps.saturating_sub(used) / 3 * 2, &progress.portion(40))?;
        Ok(used + witness::settle_unseen(self, steps.saturating_sub(used), &progress.portion(20))?)
    }

    pub fn those(&self, is_wanted: impl Fn(&Estimate) -> bool) -> Vec<usize> {
        (0..self.epps.len()).filter(|&row| is_wanted(&self.epps[row])).collect()
    }

    /// Finds exact values in cones of at least so many nodes, none of which gets more than a `share`-th of the steps.
    fn prove(&mut self, least_nodes: usize, steps: u64, share: u64, progress: &Progress) -> Result<u64> {
        let (open, mut left) = (self.those(|epp| epp.basis() != Basis::Exact), steps);
        if open.is_empty() {
            return Ok(0);
        }
        progress.plan(steps);
        let nodes = budget_of(self.solver.effort.budget).nodes;
        for group in Groups::new(self.logic, &self.faults, open, least_nodes) {
            let granted = left.min(steps / share);
            let budget = Budget { nodes, steps: granted };
            let mut prover = Prover { solver: self.solver, budget, is_patient: false, may_split: false };
            for (&row, value) in group.members.iter().zip(prover.solve(&group.cone.logic, &group.faults)?) {
                self.epps[row] = value.map_or(self.epps[row], Estimate::exact);
            }
            let used = granted - prover.budget.steps + cone_steps(&group.cone.logic);
            progress.advance(used)?;
            left = left.saturating_sub(used);
            if left == 0 {
                break;
            }
        }
        Ok(steps - left)
    }
}
