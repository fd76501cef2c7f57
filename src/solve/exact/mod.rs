//! The method `exact`: every value proved, or an error that names the cones that were too hard.
//!
//! Faults are first tried in batches that share one set of BDDs, and those that are left in their own
//! cones. A row for one output is the row `*` of that output's cone. Each cone has the whole budget,
//! and the first that it does not suffice for ends the run.

mod groups;
mod prover;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) use groups::{Group, Groups};
pub(crate) use prover::{COMPILING_STEPS, Prover, VECTORS_PER_STEP, passes};
use rayon::prelude::*;

use super::{Answer, Answers, Solver};
use crate::boolean::bdd::Budget;
use crate::error::{Error, Remedy, Result};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Cones, Lists, Logic};
use crate::stats::Estimate;

pub(crate) const DEFAULT_BUDGET: u64 = 1 << 22;
/// Small cones are joined up to this many nodes, as they share most of their functions.
pub(crate) const BATCH_NODES: usize = 6000;
const STEPS_PER_NODE: u64 = 64;
const NAMES_SHOWN: usize = 8;

/// What a user's budget in nodes allows.
pub(crate) fn budget_of(nodes: u64) -> Budget {
    Budget { nodes: usize::try_from(nodes).unwrap_or(usize::MAX), steps: nodes.saturating_mul(STEPS_PER_NODE) }
}

/// Maps items in parallel. Once one fails no later one starts, and the error is that of the first.
pub(crate) fn try_each<T: Sync, U: Send>(items: &[T], work: impl Fn(&T) -> Result<U> + Sync) -> Result<Vec<U>> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let attempt = |(index, item)| {
        let note = |_: &Error| _ = first_failure.fetch_min(index, Relaxed);
        (index < first_failure.load(Relaxed)).then(|| work(item).inspect_err(note))
    };
    items.par_iter().enumerate().filter_map(attempt).collect::<Vec<_>>().into_iter().collect()
}

/// The answers for faults in one part, or `None` if it is better to run all its vectors, which `can_enumerate`.
pub(crate) fn answers(
    solver: &Solver,
    logic: &Logic,
    faults: &[Vec<LutId>],
    can_enumerate: bool,
) -> Result<Option<Answers>> {
    // One run of all vectors serves all outputs, which the cones would run one by one.
    if solver.per_output && can_enumerate {
        let weights = solver.weights(logic);
        let cost = solver.enumeration_steps(logic, &weights, faults);
        let faults: Vec<Vec<LutId>> = faults.iter().filter(|sites| !sites.is_empty()).cloned().collect();
        if patient_prover(solver).by_diagrams(logic, &weights, &faults, Some(cost))?.0.contains(&None) {
            return Ok(None);
        }
    }

    let top_count = if solver.per_output { logic.nodes().filter(|&node| logic.is_output(node)).count() } else { 0 };
    let for_any = top_count.max(1) as u64;
    solver.effort.progress.plan(1000 * (for_any + top_count as u64));
    let any = at_any_output(&Solver { effort: &solver.effort.portion(1000 * for_any), ..*solver }, logic, faults)?;
    let mut answers: Vec<Answer> = any.into_iter().map(|epp| Answer::any(Estimate::exact(epp))).collect();
    if solver.per_output {
        let at_node = Lists::grouped(
            logic.len(),
            faults.iter().enumerate().flat_map(|(fault, sites)| sites.iter().map(move |&site| (site.index(), fault))),
        );
        let (outputs_at, cones) = (logic.outputs_by_node(), Cones::new(logic));
        let tops: Vec<LutId> = logic.nodes().filter(|&node| logic.is_output(node)).collect();
        let columns = try_each(&tops, |&top| {
            let solver = &Solver { effort: &solver.effort.portion(1000), ..*solver };
            let cone = cones.of(&[top]);
            let mut members: Vec<usize> = cone.nodes.iter().flat_map(|&node| &at_node[node]).copied().collect();
            members.sort_unstable();
            members.dedup();
            let faults = members.iter().map(|&fault| cone.nodes_of(&faults[fault])).collect();
            let group = Group { tops: vec![top], cone, members, faults };
            Ok((in_own_cone(patient_prover(solver), logic, &group)?, group.members))
        })?;
        let mut rows = vec![Vec::new(); faults.len()];
        for (&top, (values, members)) in tops.iter().zip(columns) {
            for (epp, fault) in values.into_iter().zip(members) {
                rows[fault].extend(outputs_at[top].iter().map(|&output| (output, Estimate::exact(epp))));
            }
        }
        for (answer, mut rows) in answers.iter_mut().zip(rows) {
            rows.sort_unstable_by_key(|&(output, _)| output);
            answer.outputs = rows.into();
        }
    }
    Ok(Some(Answers { faults: answers, vectors: 0 }))
}

fn patient_prover<'a>(solver: &'a Solver) -> Prover<'a> {
    Prover { solver, budget: budget_of(solver.effort.budget), is_patient: true, may_split: false }
}

fn at_any_output(solver: &Solver, logic: &Logic, faults: &[Vec<LutId>]) -> Result<Vec<f64>> {
    let mut values = vec![0.0; faults.len()];
    let wanted = (0..faults.len()).filter(|&fault| !faults[fault].is_empty()).collect();
    solver.effort.progress.plan(faults.len() as u64);
    for batch in Groups::new(logic, faults, wanted, BATCH_NODES).joining_large_cones() {
        let solver = &Solver { effort: &solver.effort.portion(batch.members.len() as u64), ..*solver };
        let (mut open, mut prover) = (Vec::new(), patient_prover(solver));
        for (&fault, value) in batch.members.iter().zip(prover.solve(&batch.cone.logic, &batch.faults)?) {
            value.map_or_else(|| open.push(fault), |value| values[fault] = value);
        }
        let groups = || (!open.is_empty()).then(|| Groups::new(logic, faults, open.clone(), 0)).into_iter().flatten();
        // The largest cone is the likeliest to fail, which should happen soon.
        let largest = groups().max_by_key(|group| group.cone.logic.len());
        let first = largest.as_ref().map(|group| group.members[0]);
        for group in largest.into_iter().chain(groups().filter(|group| Some(group.members[0]) != first)) {
            let (cone, fresh) = (&group.cone.logic, patient_prover(solver));
            // A cone that is nearly the whole batch has had its turn, and gets only what is left.
            let is_new = cone.len() * 10 < batch.cone.logic.len() * 9
                || solver.enumeration_steps(cone, &solver.weights(cone), &group.faults) <= fresh.budget.steps as f64;
            let budget = if is_new { fresh.budget } else { prover.budget };
            let epps = in_own_cone(Prover { budget, ..fresh }, logic, &group)?;
            group.members.iter().zip(epps).for_each(|(&fault, epp)| values[fault] = epp);
        }
    }
    Ok(values)
}

fn in_own_cone(prover: Prover, whole: &Logic, group: &Group) -> Result<Vec<f64>> {
    let (solver, logic) = (prover.solver, &group.cone.logic);
    let values = Prover { may_split: true, ..prover }.solve(logic, &group.faults)?;
    values.into_iter().collect::<Option<_>>().ok_or_else(|| {
        let positions = whole.outputs().iter().filter(|(_, node)| group.tops.binary_search(node).is_ok());
        let name = |&(position, _): &(OutputId, LutId)| format!("`{}`", solver.netlist.scan_outputs()[position].name);
        let mut names: Vec<String> = positions.map(name).collect();
        let outputs = if names.len() == 1 { "output" } else { "outputs" };
        if names.len() > NAMES_SHOWN {
            let more = names.split_off(NAMES_SHOWN).len();
            names[NAMES_SHOWN - 1] += &format!(" and {more} more");
        }
        let sure = solver.enumeration_steps(logic, &solver.weights(logic), &group.faults) / STEPS_PER_NODE as f64;
        let hint = match sure.log2().ceil() {
            bits @ ..=36.0 => format!(" (2^{bits} is enough to run all its vectors)"),
            _ => String::new(),
        };
        Error::limit(format!(
            "the cone of {outputs} {}, with {} inputs, is too hard for a budget of {} nodes{hint}",
            names.join(", "),
            logic.inputs().len(),
            solver.effort.budget,
        ))
        .or(Remedy::Use("method", "auto"))
        .or(Remedy::Raise("budget"))
    })
}
