//! EPPs over several clock cycles, with flip-flops that keep their state.

#[cfg(test)]
mod tests;

use std::borrow::Cow;

use super::job::Faults;
use super::sample::{Plan, Scale};
use super::{Answer, Answers, Effort, Method, Question, Solver, Span, variant};
use crate::error::{Error, Remedy, Result};
use crate::fault::FaultSite;
use crate::harness::{Clocked, FaultSites, by_reach, further_runs, with_races_decided};
use crate::index::LutId;
use crate::netlist::{Logic, Netlist};
use crate::sim::{Polarities, Run, Timeline};
use crate::stats::Notes;
use crate::workload::{Observer, Script, Starts, Vectors, substream};

/// All polarities of up to this many stuck gates are tried; of more, a random one per vector.
const POLARITIES_IN_FULL: usize = 10;
/// Following a fault through a cycle costs about as much as this many nodes of a compiled program.
const COST_PER_NODE: usize = 64;
/// The stream of a seed that draws starting cycles.
const STARTS_STREAM: u64 = u64::MAX - 3;

pub(super) fn answer(question: &Question, span: Span, notes: &mut Notes) -> Result<Answers> {
    let Question { netlist, observer, faults, effort, .. } = *question;
    if span.observed == 0 {
        return Err(Error::options("the number of cycles must be at least 1"));
    }
    if let Some(model) = effort.method.model() {
        return Err(Error::options(format!(
            "the {model} model knows no time; with cycles, use auto, exact or monte-carlo"
        )));
    }
    let script = question.workload.script(netlist, span.warm_up.into(), notes)?;
    let starts = starts(&script, span, effort)?;
    let words = starts.as_ref().map_or(effort.vectors, |(starts, _)| starts.len()).div_ceil(64);
    let work = words as f64 * faults.len() as f64 * f64::from(span.observed);
    with_races_decided(netlist, &script, notes, |script, notes| {
        let (fills, with_macros) = (further_runs(netlist, script, work)?, observer.with_macro_pins(netlist));
        let whole = effort.progress.stage(1);
        whole.plan_runs(1 + fills.len() + usize::from(with_macros.is_some()));
        let run = |name: &str, netlist: &Netlist, script: &Script, watching: &Observer, notes: &mut Notes| {
            let effort = Effort { progress: whole.next_run(), ..effort.clone() };
            let effort = &effort.for_variant(variant(script.has_found_resets, observer, name));
            let question = &Question { netlist, observer: watching, effort, ..*question };
            Runs { question, starts: &starts, script, observed: span.observed }.answer_all(name.is_empty(), notes)
        };
        let mut answers = run("", netlist, script, observer, notes)?;
        for fill in &fills {
            answers.span(&run(&fill.name, &fill.netlist, &fill.script, observer, &mut Notes::default())?);
        }
        answers.note_unknown(notes);
        // An error that enters a macro may never come out, or may always.
        if let Some(observer) = &with_macros {
            answers.span(&run("macros", netlist, script, observer, &mut Notes::default())?);
        }
        Ok(answers)
    })
}

/// The starting cycles of a trace, and whether they are all that it has.
pub(super) fn starts(script: &Script, span: Span, effort: &Effort) -> Result<Option<(Starts, bool)>> {
    let Some(trace) = &script.trace else {
        let error = Error::options("only a trace has starting cycles to choose from")
            .or(Remedy::With("vectors", "count random runs"));
        return span.starts.map_or(Ok(None), |_| Err(error));
    };
    let all = trace.starts(script.start, span.observed.into());
    if all.len() == 0 {
        let (length, warm_up, count) = (trace.cycles, script.start, span.observed);
        let cause = match trace.segments.len() {
            1 => format!("the trace has {length} cycles, fewer than the {warm_up} of warm-up and {count} observed"),
            _ => format!("after {warm_up} of warm-up, the trace's {length} cycles have no {count} without a pause"),
        };
        return Err(Error::input(cause).or(Remedy::Lower("warm_up")).or(Remedy::Lower("cycles")));
    }
    match span.starts.filter(|&count| count < all.len()) {
        None => Ok(Some((all, true))),
        Some(0) => Err(Error::options("the number of starts must be at least 1")),
        Some(_) if effort.method == Method::Exact || effort.tolerance.is_some() => {
            Err(Error::options("a sample of starts is neither exact nor run to a tolerance")
                .or(Remedy::LeaveOut("starts")))
        }
        Some(count) => Ok(Some((all.sample(count, substream(effort.seed, STARTS_STREAM)), false))),
    }
}

/// What all groups of faults share.
struct Runs<'a> {
    question: &'a Question<'a>,
    script: &'a Script<'a>,
    starts: &'a Option<(Starts, bool)>,
    observed: u32,
}

impl Runs<'_> {
    /// With `is_checking`, the waveform and the strobes are checked first, even without any fault.
    fn answer_all(&self, is_checking: bool, notes: &mut Notes) -> Result<Answers> {
        let Question { netlist, faults, .. } = *self.question;
        let (mut answers, mut vectors) = (Vec::new(), 0);
        let groups = Some(by_reach(netlist, faults.sets())).filter(|groups| !groups.is_empty());
        for (index, group) in groups.unwrap_or(vec![Vec::new()]).into_iter().enumerate() {
            let sets = Vec::from_iter(group.iter().map(|&fault| faults.set(fault)));
            let found = self.answer(&sets, is_checking && index == 0, notes)?;
            answers.extend(group.into_iter().zip(found.faults));
            vectors = vectors.max(found.vectors);
        }
        answers.sort_unstable_by_key(|&(fault, _)| fault);
        Ok(Answers { faults: answers.into_iter().map(|(_, answer)| answer).collect(), vectors })
    }

    /// For faults that share a harness.
    fn answer(&self, faults: &[&[FaultSite]], is_checking: bool, notes: &mut Notes) -> Result<Answers> {
        let (&Question { netlist, observer, effort, .. }, script) = (self.question, self.script);
        let effect = self.question.faults.effect;
        let probes = if is_checking { script.seen_nodes(netlist)? } else { Vec::new() };
        let clocked =
            Clocked::new(netlist, script, observer, FaultSites::with_effect(&faults.concat(), effect), &probes, notes);
        let (netlist, per_output) = (&*clocked.netlist, observer.per_output);
        let solver = Solver { netlist, stimulus: &script.stimulus, effect, per_output, effort };
        let logic = Logic::whole(netlist);

        let node_of = logic.node_map(netlist.node_count());
        let lowered = |set: &&[FaultSite]| -> (Vec<LutId>, Vec<u32>) {
            let live = |&site| Vec::from_iter(clocked.nodes(site).iter().filter_map(|node| node_of[node.index()]));
            let sites = set.iter().map(live).filter(|nodes| !nodes.is_empty()).zip(0..);
            sites.flat_map(|(nodes, owner)| nodes.into_iter().map(move |node| (node, owner))).unzip()
        };
        let lowered: Vec<_> = faults.iter().map(lowered).collect();
        let is_live: Vec<bool> = lowered.iter().map(|(nodes, _)| !nodes.is_empty()).collect();
        let (sets, owners): (Vec<_>, Vec<_>) = lowered.into_iter().filter(|(nodes, _)| !nodes.is_empty()).unzip();
        let coins = effect.coins(owners.iter().flatten().max().map_or(0, |&owner| owner as usize + 1));

        let mut timeline = Timeline::new(netlist, &logic, &clocked.schedule, script.start);
        let columns = clocked.schedule.columns();
        let plan = match self.starts {
            Some((starts, is_exact)) => {
                timeline =
                    timeline.recorded(starts.clone(), clocked.replay(&logic, script, is_checking, notes)?.states);
                Plan { vectors: Vectors::Given(&columns), count: starts.len(), is_exact: *is_exact }
            }
            None => self.fresh_plan(&solver, &logic, &timeline, coins)?,
        };
        if is_checking && observer.has_strobes() {
            let run = Run::new(plan.vectors, 0..plan.count, &effort.progress);
            if let Some(watched) = timeline.never_observed(&logic, self.observed, &run)? {
                let when = match self.starts {
                    Some(_) => "in the observed cycles of the trace".to_owned(),
                    None => format!("in the observed cycles of {} runs", plan.count),
                };
                return Err(observer.never_true(netlist, watched, &when));
            }
        }
        let polarities = match coins {
            ..=POLARITIES_IN_FULL => Polarities::All(coins),
            _ if !plan.is_exact => Polarities::Random { seed: effort.seed },
            _ => {
                return Err(Error::limit(format!(
                    "over cycles, exact values need at most {POLARITIES_IN_FULL} gates stuck at either value"
                )));
            }
        };
        let (timeline, count, is_plain) = (Cow::Owned(timeline), self.observed, clocked.is_plain);
        let timing = self.question.faults.timing;
        let in_time = Faults::OverCycles { sets: sets.into(), owners, polarities, timeline, count, timing, is_plain };
        // Over several cycles either polarity of a stuck gate can show, so the EPP can reach 1.
        let answers = solver.sample(&logic, in_time, plan, Scale { most: polarities.trials(), ceiling: 1.0 })?;

        let (unobservable, mut observable) = (solver.unobservable(answers.vectors), answers.faults.into_iter());
        let answer = |is_live: bool| -> Answer {
            is_live.then(|| observable.next()).flatten().unwrap_or_else(|| unobservable.clone())
        };
        Ok(Answers { faults: is_live.into_iter().map(answer).collect(), vectors: answers.vectors })
    }

    fn fresh_plan<'a>(&self, solver: &'a Solver, logic: &Logic, timeline: &Timeline, coins: usize) -> Result<Plan<'a>> {
        let method = solver.effort.method;
        if method == Method::Exact && !solver.stimulus.probabilities().is_empty() {
            return Err(Error::options("over cycles, exact values need fair inputs or patterns")
                .or(Remedy::Use("method", "auto"))
                .or(Remedy::LeaveOut("input_probs")));
        }
        let nodes = logic.len().saturating_mul(self.observed as usize).saturating_mul(COST_PER_NODE);
        // Beyond the polarities that are tried in full, `auto` must sample.
        let must_sample = coins > POLARITIES_IN_FULL && method == Method::Auto;
        let inputs =
            if must_sample { usize::MAX } else { timeline.coins(self.script.start + u64::from(self.observed)) };
        solver.plan(inputs, nodes, coins)
    }
}
