//! EPPs of large circuits on which exact injection is expensive, with a cheap approximation as a control variate.
//!
//! The first few vectors are both approximated and injected exactly. If the approximation is any good, it then runs
//! alone on many more, and is corrected by its mean error on the exact vectors. Further exact vectors go only to the
//! sites whose interval is still too wide. At rare sites, the approximation's own hits are [confirmed](super::confirm).
//! Every choice rests on integer counts and on the structure, so threads and shards cannot change a result.

use std::borrow::Cow;
use std::ops::Range;

use super::confirm::{Candidate, Confirmed, ENOUGH_HITS, confirm};
use super::job::{Faults, Job};
use super::rounds::{self, Open};
use super::sample::Plan;
use super::{Answer, Answers, MAX_VECTORS, Method, Solver};
use crate::error::Result;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::{self, Approximation, Checked, Run, Work};
use crate::stats::{Basis, Correction, Estimate, Intervals, Ratio};

/// Exact vectors come in blocks of this many.
const STEP: u64 = 2048;
/// Cones of this many gates in all take about a second on the default vectors. Less keeps its plain sample.
const EXPENSIVE: u64 = 2_500_000;
/// Beside an expensive part, one with this many gains too.
const WORTH_APPROXIMATING: u64 = 400_000;
/// The first exact vectors must be this few beside a plain sample's.
const LEAST_PLAIN_PER_FIRST: u64 = 8;
/// A vector that is checked costs as much as this many of a compiled plain sample.
const PRICE_OF_CHECKING: f64 = 8.0;
/// Without a tolerance, one vector in so many is checked at every site. This sets how rare a miss can be seen.
const VECTORS_PER_CHECKED: u64 = 32;
/// With a tolerance, the first exact vectors are this many divided by it. An approximation that is never wrong on them
/// then leaves room for its own sampling error.
const CHECKED_TIMES_TOLERANCE: f64 = 8.0;
/// The approximation gets more vectors than a plain sample would, to leave room for the correction.
const APPROXIMATED_PER_PLAIN: f64 = 1.5;
/// The approximation must divide the exact vectors by this much to be worth running.
const LEAST_GAIN: f64 = 1.5;
/// The usual shares of the time: the first exact vectors, the approximation, the further exact vectors, and confirming.
const STAGES: [u64; 4] = [350, 300, 250, 100];

/// The work of exact injection. It is none if the settings leave no choice, or ask for too little to save any.
pub(super) fn work(solver: &Solver, logic: &Logic, sites: &[LutId]) -> Work {
    let is_free = match solver.effort.method {
        Method::MonteCarlo => solver.effort.tolerance.is_some(),
        method => method == Method::Auto,
    };
    if !is_free || solver.per_output || sites.len() * logic.len() < EXPENSIVE as usize {
        return Work::default();
    }
    let goal = Goal::new(solver);
    match (LEAST_PLAIN_PER_FIRST * goal.first..=MAX_VECTORS / 2).contains(&goal.plain) {
        true => Work::of(logic, sites),
        false => Work::default(),
    }
}

/// Whether a part of a netlist is to be approximated, given the gates of the most expensive part.
pub(super) fn is_expensive(part: Work, most_gates: u64) -> bool {
    most_gates >= EXPENSIVE && part.gates >= WORTH_APPROXIMATING
}

/// The answers at `*`.
pub(super) fn answers(solver: &Solver, logic: &Logic, sites: &[LutId], plan: Plan, work: Work) -> Result<Answers> {
    let unseen =
        Site { vectors: 0, counts: Checked::default(), approximated: None, confirmed: None, is_certain: false };
    let (goal, states) = (Goal::new(solver), vec![unseen; sites.len()]);
    let mut sampler =
        Sampler { solver, logic, sites, plan, work, goal, approximation: Approximation::default(), states };
    sampler.run()?;
    Ok(sampler.finish())
}

/// How narrow the intervals of the flips' probabilities must become.
struct Goal {
    intervals: Intervals,
    half_width: f64,
    /// The vectors with which a plain sample gets there for any probability.
    plain: u64,
    /// Those that every site is injected on.
    first: u64,
    /// Those that the approximation runs on.
    approximated: u64,
}

impl Goal {
    fn new(solver: &Solver) -> Goal {
        let (effort, intervals) = (solver.effort, Intervals::new(solver.effort.confidence));
        let (half_width, plain, first) = match effort.tolerance.map(|most| most / solver.scale(1).ceiling) {
            None => {
                let (lower, upper) = intervals.around(effort.vectors as f64 / 2.0, effort.vectors as f64);
                ((upper - lower) / 2.0, effort.vectors, effort.vectors / VECTORS_PER_CHECKED)
            }
            Some(most) => {
                let plain = intervals.trials_for(most).min(MAX_VECTORS as f64);
                (most, plain as u64, (CHECKED_TIMES_TOLERANCE / most).min(plain) as u64)
            }
        };
        let approximated = (plain as f64 * APPROXIMATED_PER_PLAIN) as u64;
        // Shards start at multiples of 64.
        let (first, approximated) = (first.next_multiple_of(STEP), approximated.next_multiple_of(STEP));
        Goal { intervals, half_width, plain, first, approximated }
    }

    fn is_met(&self, (lower, upper): (f64, f64)) -> bool {
        upper - lower <= 2.0 * self.half_width
    }
}

/// What is known of one site.
#[derive(Clone, Copy)]
struct Site {
    /// The first so many vectors are injected exactly.
    vectors: u64,
    counts: Checked,
    /// Of all the vectors of the approximation.
    approximated: Option<f64>,
    /// Of the approximation's hits, if more were tried than lie in the vectors that are injected.
    confirmed: Option<Confirmed>,
    /// Whether the structure proves the approximation right.
    is_certain: bool,
}

impl Site {
    fn correction(&self, goal: &Goal) -> Option<Correction> {
        let Checked { shown, approximated, both } = self.counts;
        let correction = Correction {
            all: goal.approximated as f64,
            approximated: self.approximated?,
            checked: self.vectors as f64,
            hits: shown as f64,
            missed: (shown - both) as f64,
            false_hits: (approximated - both) as f64,
        };
        Some(correction).filter(|correction| correction.helps() && self.vectors < goal.plain)
    }

    /// The estimate, if the counts grew in proportion until that many vectors are injected.
    fn estimate(&self, vectors: u64, goal: &Goal) -> (f64, (f64, f64)) {
        let plain = |hits: f64, trials: u64| (hits / trials as f64, goal.intervals.around(hits, trials as f64));
        match (self.approximated.filter(|_| self.is_certain), self.correction(goal)) {
            (Some(approximated), _) => plain(approximated, goal.approximated),
            (None, Some(correction)) if vectors < goal.plain => {
                let correction = correction.projected(vectors as f64);
                (correction.value(), correction.interval(&goal.intervals))
            }
            _ => plain(self.counts.shown as f64 * (vectors as f64 / self.vectors as f64), vectors),
        }
    }

    /// The best estimate that is narrow enough.
    fn final_estimate(&self, goal: &Goal) -> (f64, (f64, f64)) {
        let ratio = self.confirmed.zip(self.approximated).map(|(confirmed, approximated)| Ratio {
            all: goal.approximated as f64,
            approximated,
            tried: confirmed.tried as f64,
            confirmed: confirmed.shown as f64,
            checked: self.vectors as f64,
            missed: (self.counts.shown - self.counts.both) as f64,
        });
        let estimate = ratio.map(|ratio| (ratio.value(), ratio.interval(&goal.intervals)));
        estimate.filter(|&(_, interval)| goal.is_met(interval)).unwrap_or_else(|| self.estimate(self.vectors, goal))
    }

    /// Whether it is rare, and much of it comes from hits that the approximation missed. Only more exact vectors tell
    /// how many of those there are.
    fn rests_on_few_misses(&self) -> bool {
        let Checked { shown, both, .. } = self.counts;
        self.approximated.is_some() && shown < ENOUGH_HITS && 3 * (shown - both) > shown
    }

    /// About how many exact vectors it needs in all.
    fn needs(&self, goal: &Goal) -> u64 {
        let mut vectors = if self.rests_on_few_misses() { (2 * self.vectors).min(goal.plain) } else { self.vectors };
        while vectors < goal.plain && !goal.is_met(self.estimate(vectors, goal).1) {
            vectors = (vectors * 3 / 2).next_multiple_of(STEP).min(goal.plain);
        }
        vectors
    }
}

struct Sampler<'a> {
    solver: &'a Solver<'a>,
    logic: &'a Logic,
    sites: &'a [LutId],
    plan: Plan<'a>,
    work: Work,
    goal: Goal,
    approximation: Approximation,
    states: Vec<Site>,
}

impl Sampler<'_> {
    fn run(&mut self) -> Result<()> {
        self.solver.effort.progress.plan(STAGES.iter().sum());
        let [first, approximating, further, confirming] =
            STAGES.map(|share| self.solver.effort.progress.portion(share));
        let (mut open, mut vectors) = (Vec::from_iter(0..self.sites.len()), self.goal.first);

        self.inject(&open, 0..vectors, true, first)?;
        // Deep logic gets exact vectors only for its wide intervals, so its rare sites need the approximation anyway.
        let is_approximated = self.work.is_deep() || self.is_approximation_worth_it();
        let candidates = if is_approximated { self.approximate(&approximating)? } else { Vec::new() };
        drop(approximating);
        further.plan(self.goal.plain - vectors);
        loop {
            let needs = |index: usize| Open { index, needs: self.states[index].needs(&self.goal) };
            let wanting: Vec<Open> = open.iter().copied().map(needs).filter(|site| site.needs > vectors).collect();
            // A program costs about the same for some sites as for all, and is best compiled once.
            let usual = if is_approximated { 2 * vectors } else { self.goal.plain };
            let Some(end) = rounds::next_end(usual, &wanting) else { break };
            if is_approximated {
                open = wanting.iter().map(|site| site.index).collect();
            }
            self.inject(&open, vectors..end, is_approximated, further.portion(end - vectors))?;
            vectors = end;
        }
        drop(further);
        self.confirm(candidates, &confirming)
    }

    /// Judges by the first vectors alone, and takes the approximation to hit as often on the others.
    fn is_approximation_worth_it(&self) -> bool {
        let growth = self.goal.approximated as f64 / self.goal.first as f64;
        let stride = self.states.len().div_ceil(1000);
        let (mut with, mut without, mut plain) = (0.0, 0.0, 0.0);
        for site in self.states.iter().step_by(stride) {
            plain += self.goal.plain as f64;
            without += site.needs(&self.goal) as f64;
            with +=
                Site { approximated: Some(site.counts.approximated as f64 * growth), ..*site }.needs(&self.goal) as f64;
        }
        without >= LEAST_GAIN * with && plain >= PRICE_OF_CHECKING * with
    }

    /// Returns the rare sites by their indices, with the hits of the approximation.
    fn approximate(&mut self, progress: &Progress) -> Result<Vec<(usize, Candidate)>> {
        let (is_certain, range) = (sim::exact_approximations(self.logic), self.goal.first..self.goal.approximated);
        let end = |(state, &site): (&Site, &LutId)| match is_certain[site] {
            true => 0,
            false => Confirmed::from(state.counts).reach(range.start) as u32,
        };
        let ends: Vec<u32> = self.states.iter().zip(self.sites).map(end).collect();
        let list = |range: Range<u64>, progress: &Progress| {
            progress.plan((range.end - range.start).saturating_mul(self.sites.len() as u64));
            let (run, activation) = (Run::new(self.plan.vectors, range, progress), self.solver.effect.activation());
            sim::list_approximated(self.logic, self.sites, &ends, activation, &self.approximation, &run)
        };
        let counted = if self.solver.effort.counter.is_here() {
            list(range, progress)?
        } else {
            // Shards hold only counts, so the lists take a run of their own.
            let faults = Faults::Approximated(self.sites.into(), self.approximation.clone());
            let counts = self.count(faults, range.clone(), progress)?;
            let last = ends.iter().max().map_or(0, |&end| u64::from(end).min(range.end));
            let lists = if last > range.start { list(range.start..last, &progress.portion(0))? } else { Vec::new() };
            counts
                .into_iter()
                .zip(lists.into_iter().map(|(_, hits)| hits).chain(std::iter::repeat(Vec::new())))
                .collect()
        };
        let mut candidates = Vec::new();
        for (index, (count, hits)) in counted.into_iter().enumerate() {
            let (state, site) = (&mut self.states[index], self.sites[index]);
            (state.approximated, state.is_certain) =
                (Some((state.counts.approximated + count) as f64), is_certain[site]);
            if !hits.is_empty() {
                candidates.push((index, Candidate { site, confirmed: Confirmed::default(), hits }));
            }
        }
        Ok(candidates)
    }

    fn confirm(&mut self, mut candidates: Vec<(usize, Candidate)>, progress: &Progress) -> Result<()> {
        for (index, candidate) in &mut candidates {
            let state = &self.states[*index];
            candidate.confirmed = state.counts.into();
            candidate.hits.retain(|&vector| u64::from(vector) >= state.vectors);
        }
        let mut open = Vec::from_iter(candidates.iter_mut().map(|(_, candidate)| candidate));
        confirm(self.logic, &mut open, self.plan.vectors, self.goal.first, progress)?;
        for (index, Candidate { confirmed, .. }) in candidates {
            let state = &mut self.states[index];
            state.confirmed = (confirmed.tried > state.counts.approximated).then_some(confirmed);
        }
        Ok(())
    }

    /// Injects the sites at these indices exactly, and perhaps approximates them too.
    fn inject(&mut self, open: &[usize], range: Range<u64>, is_approximated: bool, progress: Progress) -> Result<()> {
        let sites = open.iter().map(|&index| self.sites[index]).collect();
        let faults =
            if is_approximated { Faults::Checked(sites, self.approximation.clone()) } else { Faults::Single(sites) };
        let counts = self.count(faults, range.clone(), &progress)?;
        for (&index, counts) in open.iter().zip(counts.chunks(counts.len() / open.len())) {
            let state = &mut self.states[index];
            state.vectors = range.end;
            state.counts.shown += counts[0];
            if let [_, approximated, both] = *counts {
                state.counts.approximated += approximated;
                state.counts.both += both;
            }
        }
        Ok(())
    }

    fn count(&self, faults: Faults, range: Range<u64>, progress: &Progress) -> Result<Vec<u64>> {
        let Solver { effect, effort, .. } = *self.solver;
        let job = Job::Inject { logic: Cow::Borrowed(self.logic), faults, effect, per_output: false };
        let counts = effort.counter.count(&job, self.plan.vectors, range, progress)?;
        Ok(counts.into_iter().map(|detections| detections.any).collect())
    }

    fn finish(self) -> Answers {
        let ceiling = self.solver.scale(1).ceiling;
        let answer = |site: &Site| {
            let (value, interval) = site.final_estimate(&self.goal);
            Answer::any(Estimate::between(value, interval, Basis::MonteCarlo).scaled(ceiling))
        };
        let vectors = |site: &Site| if site.approximated.is_some() { self.goal.approximated } else { site.vectors };
        Answers {
            faults: self.states.iter().map(answer).collect(),
            vectors: self.states.iter().map(vectors).max().unwrap_or(0),
        }
    }
}
