//! EPPs by fault injection: picks the vectors, runs the injector, and turns counts into estimates.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::job::{Faults, Job};
use super::rounds::{self, Open, STEP};
use super::{Answer, Answers, MAX_VECTORS, Method, Solver, corrected, exact};
use crate::error::{Error, Remedy, Result};
use crate::index::LutId;
use crate::netlist::{Lists, Logic, Node, NodeId};
use crate::sim::{Detections, Polarities, Work};
use crate::stats::{Basis, Estimate, Intervals};
use crate::workload::Vectors;

/// Running all vectors is cheap while vectors times nodes times faults of a set stay below this.
const CHEAP_ENUMERATION: f64 = (1_u64 << 31) as f64;
/// A sample tries all polarities of up to this many stuck gates, and a random one of more.
const POLARITIES_SAMPLED_IN_FULL: usize = 6;
const MAX_POLARITIES_IN_FULL: usize = 20;
/// Each round of a run to a tolerance compiles anew, so it multiplies the vectors by this much.
const GROWTH: u64 = 4;

/// The vectors to run, and whether they are all that there are.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub vectors: Vectors<'a>,
    pub count: u64,
    pub is_exact: bool,
}

/// A vector shows a fault at most `most` times, and that many mean a probability of `ceiling`.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub most: u64,
    pub ceiling: f64,
}

impl Scale {
    pub const PLAIN: Scale = Scale { most: 1, ceiling: 1.0 };
}

/// Turns counts into estimates.
struct Shares {
    intervals: Intervals,
    scale: Scale,
    is_exact: bool,
}

impl Shares {
    fn estimate(&self, count: u64, vectors: u64) -> Estimate {
        let Scale { most, ceiling } = self.scale;
        let (hits, trials) = (count as f64 / most as f64, vectors as f64);
        match self.is_exact {
            true => Estimate::exact(count as f64 * (ceiling / most as f64) / trials),
            false => {
                Estimate::between(hits / trials, self.intervals.around(hits, trials), Basis::MonteCarlo).scaled(ceiling)
            }
        }
    }

    /// The largest half-width among a fault's rows.
    fn widest(&self, total: &Detections, vectors: u64) -> f64 {
        let counts = total.outputs.iter().map(|&(_, count)| count).chain([total.any]);
        let intervals = counts.filter_map(|count| self.estimate(count, vectors).interval());
        intervals.map(|(lower, upper)| (upper - lower) / 2.0).fold(0.0, f64::max)
    }
}

impl Solver<'_> {
    /// The vectors for logic of that size, with `coins` stuck gates whose polarities multiply the work.
    pub(crate) fn plan(&self, inputs: usize, nodes: usize, coins: usize) -> Result<Plan<'_>> {
        let effort = self.effort;
        if let Some(count) = self.stimulus.count() {
            return Ok(Plan { vectors: self.stimulus.vectors(effort.seed), count, is_exact: true });
        }
        let all = 2_f64.powi(inputs.min(1000) as i32);
        let work = all * nodes as f64 * 2_f64.powi(coins.min(1000) as i32);
        let can_enumerate =
            self.stimulus.probabilities().is_empty() && coins <= MAX_POLARITIES_IN_FULL && all <= MAX_VECTORS as f64;
        let is_cheap =
            work <= CHEAP_ENUMERATION || (all <= effort.vectors as f64 && coins <= POLARITIES_SAMPLED_IN_FULL);
        let is_affordable = work <= exact::budget_of(effort.budget).steps as f64 * exact::VECTORS_PER_STEP;
        match effort.method {
            Method::Auto if can_enumerate && is_cheap => {}
            Method::Exact if can_enumerate && (is_cheap || is_affordable) => {}
            Method::Exact => {
                return Err(Error::limit(format!("2^{inputs} vectors are too many to run"))
                    .or(Remedy::Use("method", "auto"))
                    .or(Remedy::Raise("budget")));
            }
            _ => {
                let vectors = self.stimulus.vectors(effort.seed);
                return Ok(Plan { vectors, count: effort.tolerance.map_or(effort.vectors, |_| STEP), is_exact: false });
            }
        }
        Ok(Plan { vectors: Vectors::All, count: all as u64, is_exact: true })
    }

    /// What `exact` proves of these faults, unless the injector is to run all vectors of the logic.
    fn proved(&self, logic: &Logic, coins: usize, faults: impl Iterator<Item = Vec<LutId>>) -> Result<Option<Answers>> {
        if self.effort.method != Method::Exact || self.stimulus.count().is_some() {
            return Ok(None);
        }
        let all = self.plan(logic.inputs().len(), logic.len(), coins).ok();
        let work = all.map(|plan| plan.count as f64 * logic.len() as f64 * (coins as f64).exp2());
        if work.is_some_and(|work| work <= CHEAP_ENUMERATION) {
            return Ok(None);
        }
        exact::answers(self, logic, &faults.collect::<Vec<_>>(), all.is_some())
    }

    /// Injects the faults on the plan's vectors, and each on more until it meets the tolerance.
    pub(crate) fn sample(&self, logic: &Logic, faults: Faults, plan: Plan, scale: Scale) -> Result<Answers> {
        let Solver { effect, per_output, effort, .. } = *self;
        let shares = Shares { intervals: Intervals::new(effort.confidence), scale, is_exact: plan.is_exact };
        let tolerance = effort.tolerance.filter(|_| !plan.is_exact);
        // No fault needs more vectors than one that shows in every other.
        let most = tolerance.map_or(0.0, |most| shares.intervals.trials_for(most / scale.ceiling));
        let most = (most as u64).clamp(plan.count, MAX_VECTORS.max(plan.count));
        let progress = effort.progress.stage(plan.count.saturating_mul(faults.len() as u64));
        progress.plan(most);
        let run = |open: &[usize], range: Range<u64>| {
            let job = Job::Inject { logic: Cow::Borrowed(logic), faults: faults.subset(open), effect, per_output };
            effort.counter.count(&job, plan.vectors, range.clone(), &progress.portion(range.end - range.start))
        };

        let (mut open, mut vectors) = (Vec::from_iter(0..faults.len()), plan.count);
        let (mut totals, mut vectors_of) = (run(&open, 0..vectors)?, vec![vectors; open.len()]);
        while let Some(tolerance) = tolerance {
            let wanting = |&index: &usize| {
                let excess = shares.widest(&totals[index], vectors) / tolerance;
                (excess > 1.0).then(|| rounds::needs(vectors, excess).map(|needs| Open { index, needs }))
            };
            let wanting: Vec<Open> = open.iter().filter_map(wanting).collect::<Result<_>>()?;
            let Some(end) = rounds::next_end(vectors * GROWTH, &wanting) else { break };
            open = wanting.iter().map(|fault| fault.index).collect();
            for (&index, more) in open.iter().zip(run(&open, vectors..end)?) {
                totals[index].add(&more);
                vectors_of[index] = end;
            }
            vectors = end;
        }
        let answer = |(total, vectors): (Detections, u64)| Answer {
            any: shares.estimate(total.any, vectors),
            outputs: total.outputs.iter().map(|&(output, count)| (output, shares.estimate(count, vectors))).collect(),
        };
        Ok(Answers { faults: totals.into_iter().zip(vectors_of).map(answer).collect(), vectors })
    }

    /// How many of the first `count` vectors show each fault at `*`. The polarities apply to sets of several.
    pub(crate) fn count_at_any_output(
        &self,
        logic: &Logic,
        faults: &[impl AsRef<[LutId]>],
        polarities: Polarities,
        vectors: Vectors,
        count: u64,
    ) -> Result<Vec<u64>> {
        let (effect, progress) = (self.effect, &self.effort.progress);
        let faults = faults.iter().map(AsRef::as_ref);
        let mut sites: Vec<LutId> = faults.clone().filter(|sites| sites.len() == 1).map(|sites| sites[0]).collect();
        sites.sort_unstable();
        sites.dedup();
        let sets: Vec<Vec<LutId>> = faults.clone().filter(|sites| sites.len() != 1).map(<[LutId]>::to_vec).collect();

        let run = |faults| {
            let job = Job::Inject { logic: Cow::Borrowed(logic), faults, effect, per_output: false };
            if job.len() == 0 { Ok(Vec::new()) } else { job.count(vectors, 0..count, progress) }
        };
        let singles = run(Faults::Single(Cow::Borrowed(&sites)))?;
        let mut sets = run(Faults::Sets(sets.into(), polarities))?.into_iter();
        let of_fault = |fault: &[LutId]| match fault {
            [site] => singles[sites.partition_point(|other| other < site)].any,
            _ => sets.next().expect("each set was counted").any,
        };
        Ok(faults.map(of_fault).collect())
    }

    /// The scale when all polarities of `gates` faults are tried.
    pub(crate) fn scale(&self, gates: usize) -> Scale {
        match self.effect.has_coin() {
            // In each vector one polarity is that of the good circuit.
            true => Scale { most: (1 << gates) - 1, ceiling: 1.0 - 0.5_f64.powi(gates as i32) },
            false => Scale::PLAIN,
        }
    }

    /// The answer for a fault without a path to any output.
    pub(crate) fn unobservable(&self, vectors: u64) -> Answer {
        if self.effort.method != Method::MonteCarlo || self.stimulus.count().is_some() {
            return Answer::any(Estimate::exact(0.0));
        }
        let interval =
            Intervals::new(self.effort.confidence).around(0.0, vectors.max(STEP.min(self.effort.vectors)) as f64);
        Answer::any(Estimate::between(0.0, interval, Basis::MonteCarlo).scaled(self.scale(1).ceiling))
    }
}

/// Answers, and how much time the rare ones among them are worth.
#[derive(Default)]
pub(super) struct Sampled {
    pub answers: Answers,
    /// Whether the sample was cut to what its intervals need, which rare faults must not undo.
    pub is_lean: bool,
}

impl From<Answers> for Sampled {
    fn from(answers: Answers) -> Self {
        Sampled { answers, is_lean: false }
    }
}

/// The single fault of each of `sites`, which are distinct.
pub(super) fn single_faults(solver: &Solver, sites: &[NodeId]) -> Result<Sampled> {
    let netlist = solver.netlist;
    let mut position_of = vec![u32::MAX; netlist.node_count()];
    sites.iter().zip(0..).for_each(|(site, position)| position_of[site.index()] = position);
    let has_inputs = sites.iter().any(|&site| !matches!(netlist.node(site), Node::Gate(_)));
    solver.effort.progress.plan(sites.len() as u64);
    let locate = |logic: Logic| {
        let position = |node| logic.origin(node).map(|origin| position_of[origin.index()]).filter(|&at| at != u32::MAX);
        let (sites, positions): (Vec<LutId>, Vec<u32>) =
            logic.nodes().filter_map(|node| Some((node, position(node)?))).unzip();
        let work = corrected::work(solver, &logic, &sites);
        (!sites.is_empty()).then_some(Part { logic, sites, positions, work })
    };
    let parts: Vec<Part> = Logic::parts(netlist, has_inputs).into_par_iter().filter_map(locate).collect();
    let most_gates = parts.iter().map(|part| part.work.gates).max().unwrap_or(0);
    let sampled = exact::try_each(&parts, |part| {
        let solver = Solver { effort: &solver.effort.portion(part.sites.len() as u64), ..*solver };
        single_faults_in(&solver, part, corrected::is_expensive(part.work, most_gates))
    })?;

    let vectors = sampled.iter().map(|part| part.answers.vectors).max().unwrap_or(0);
    let is_lean = sampled.iter().any(|part| part.is_lean);
    let mut faults = vec![solver.unobservable(vectors); sites.len()];
    for (Part { positions, .. }, Sampled { answers, .. }) in parts.into_iter().zip(sampled) {
        positions.into_iter().zip(answers.faults).for_each(|(position, answer)| faults[position as usize] = answer);
    }
    Ok(Sampled { answers: Answers { faults, vectors }, is_lean })
}

/// A piece of the netlist that shares no gate with the others.
struct Part {
    logic: Logic,
    sites: Vec<LutId>,
    /// Of its sites among all.
    positions: Vec<u32>,
    work: Work,
}

fn single_faults_in(solver: &Solver, part: &Part, is_expensive: bool) -> Result<Sampled> {
    let (logic, sites) = (&part.logic, &part.sites[..]);
    if let Some(answers) = solver.proved(logic, 0, sites.iter().map(|&site| vec![site]))? {
        return Ok(answers.into());
    }
    let plan = solver.plan(logic.inputs().len(), logic.len(), 0)?;
    if is_expensive && !plan.is_exact {
        return Ok(Sampled { answers: corrected::answers(solver, logic, sites, plan, part.work)?, is_lean: true });
    }
    solver.sample(logic, Faults::Single(sites.into()), plan, solver.scale(1)).map(Sampled::from)
}

/// Sets of `size` simultaneous faults each.
pub(crate) fn fault_sets(solver: &Solver, sets: &Lists<NodeId>, size: usize) -> Result<Answers> {
    let (effort, logic) = (solver.effort, Logic::whole(solver.netlist));
    let sets = logic.lowered(solver.netlist, sets.iter());
    let coins = solver.effect.coins(size);
    if let Some(answers) = solver.proved(&logic, coins, sets.iter().cloned())? {
        return Ok(answers);
    }
    let plan = solver.plan(logic.inputs().len(), logic.len(), coins)?;
    if plan.is_exact && coins > MAX_POLARITIES_IN_FULL {
        return Err(Error::limit(format!(
            "patterns can be run with at most {MAX_POLARITIES_IN_FULL} gates stuck at either value"
        )));
    }
    let (polarities, scale) = match plan.is_exact || coins <= POLARITIES_SAMPLED_IN_FULL {
        true => (Polarities::All(coins), solver.scale(coins)),
        false => (Polarities::Random { seed: effort.seed }, Scale::PLAIN),
    };
    solver.sample(&logic, Faults::Sets(sets.into(), polarities), plan, scale)
}
