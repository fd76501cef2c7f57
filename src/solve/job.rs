//! What is counted on a run's vectors, as data, so that any process can count any range of them.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::boolean::formula::Formula;
use crate::error::Result;
use crate::fault::{Effect, Timing};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim;
use crate::sim::{Approximation, Cycles, Detections, Noise, Polarities, Run, Timeline};
use crate::workload::Vectors;

#[derive(Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "jobs are few, and are never kept in a list")]
pub(crate) enum Job<'a> {
    /// How many vectors show each fault.
    Inject { logic: Cow<'a, Logic>, faults: Faults<'a>, effect: Effect, per_output: bool },
    /// How many vectors are wrong when these nodes flip with these probabilities.
    Disturb { logic: Cow<'a, Logic>, rates: Cow<'a, [(LutId, f64)]>, seed: u64 },
    /// How many vectors make the event true. Each of the formula's events has its position among the vectors' inputs.
    Evaluate(Cow<'a, Formula>, Cow<'a, [usize]>),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Faults<'a> {
    Single(Cow<'a, [LutId]>),
    /// Single faults at `*`, by the approximation.
    Approximated(Cow<'a, [LutId]>, #[serde(skip)] Approximation),
    /// Single faults at `*`, with three counts each: shown, approximated, and both.
    Checked(Cow<'a, [LutId]>, #[serde(skip)] Approximation),
    Sets(Cow<'a, [Vec<LutId>]>, Polarities),
    /// Sets of flips, only at the outputs that all of a set's sites have a path to.
    Shared(Cow<'a, [Vec<LutId>]>),
    OverCycles {
        sets: Cow<'a, [Vec<LutId>]>,
        /// For each node of each set, which of the set's sites it belongs to.
        owners: Vec<Vec<u32>>,
        polarities: Polarities,
        timeline: Cow<'a, Timeline>,
        /// The cycles that are observed, from the first of which the timing counts.
        count: u32,
        timing: Timing,
        /// Whether the netlist and the settings tell all that is counted.
        is_plain: bool,
    },
}

impl Faults<'_> {
    /// The faults at these indices.
    pub fn subset(&self, indices: &[usize]) -> Faults<'_> {
        fn chosen<T: Clone>(all: &[T], indices: &[usize]) -> Vec<T> {
            indices.iter().map(|&index| all[index].clone()).collect()
        }
        match *self {
            Faults::Single(ref sites) => Faults::Single(chosen(sites, indices).into()),
            Faults::Approximated(ref sites, ref approximation) => {
                Faults::Approximated(chosen(sites, indices).into(), approximation.clone())
            }
            Faults::Checked(ref sites, ref approximation) => {
                Faults::Checked(chosen(sites, indices).into(), approximation.clone())
            }
            Faults::Shared(ref sets) => Faults::Shared(chosen(sets, indices).into()),
            Faults::Sets(ref sets, polarities) => Faults::Sets(chosen(sets, indices).into(), polarities),
            Faults::OverCycles { ref sets, ref owners, polarities, ref timeline, count, timing, is_plain } => {
                let (sets, owners) = (chosen(sets, indices).into(), chosen(owners, indices));
                Faults::OverCycles {
                    sets,
                    owners,
                    polarities,
                    timeline: Cow::Borrowed(timeline),
                    count,
                    timing,
                    is_plain,
                }
            }
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Faults::Single(sites) | Faults::Approximated(sites, _) | Faults::Checked(sites, _) => sites.len(),
            Faults::Sets(sets, _) | Faults::Shared(sets) | Faults::OverCycles { sets, .. } => sets.len(),
        }
    }
}

impl Job<'_> {
    /// How many counts it gives.
    pub fn len(&self) -> usize {
        match self {
            Job::Inject { faults: Faults::Checked(sites, _), .. } => 3 * sites.len(),
            Job::Inject { faults, .. } => faults.len(),
            Job::Disturb { .. } | Job::Evaluate(..) => 1,
        }
    }

    pub fn count(&self, vectors: Vectors, range: Range<u64>, progress: &Progress) -> Result<Vec<Detections>> {
        let faults = if let Job::Inject { faults, .. } = self { faults.len() } else { 1 };
        progress.plan((range.end - range.start).saturating_mul(faults as u64));
        let run = &Run::new(vectors, range, progress);
        let at_any_output = |any| Detections { any, outputs: Vec::new() };
        match *self {
            Job::Inject { ref logic, ref faults, effect, per_output } => match *faults {
                Faults::Single(ref sites) if per_output => sim::count_each(logic, sites, effect.activation(), run),
                Faults::Single(ref sites) => {
                    Ok(sim::count_any(logic, sites, effect.activation(), run)?.into_iter().map(at_any_output).collect())
                }
                Faults::Approximated(ref sites, ref approximation) => {
                    let counts = sim::count_approximated(logic, sites, effect.activation(), approximation, run)?;
                    Ok(counts.into_iter().map(at_any_output).collect())
                }
                Faults::Checked(ref sites, ref approximation) => {
                    let counts = sim::count_checked(logic, sites, effect.activation(), approximation, run)?.into_iter();
                    Ok(counts
                        .flat_map(|count| [count.shown, count.approximated, count.both])
                        .map(at_any_output)
                        .collect())
                }
                Faults::Shared(ref sets) => sim::count_at_shared_outputs(logic, sets, run),
                Faults::Sets(ref sets, polarities) => {
                    let counts = sim::count_sets(logic, sets, effect, polarities, run)?.into_iter();
                    Ok(counts.map(|count| if per_output { count } else { at_any_output(count.any) }).collect())
                }
                Faults::OverCycles { ref sets, ref owners, polarities, ref timeline, count, timing, .. } => {
                    let cycles = Cycles { timeline, owners, count, effect, timing, polarities, per_output };
                    sim::count_over_cycles(logic, sets, cycles, run)
                }
            },
            Job::Disturb { ref logic, ref rates, seed } => {
                Ok(vec![sim::count_noisy(logic, &Noise::new(rates.to_vec()), seed, run)?])
            }
            Job::Evaluate(ref formula, ref positions) => Ok(vec![at_any_output(count_true(formula, positions, run)?)]),
        }
    }
}

fn count_true(formula: &Formula, positions: &[usize], Run { vectors, range, progress, .. }: &Run) -> Result<u64> {
    let uses = formula.uses();
    let hits = |values: &mut Vec<u64>, word: u64| {
        let event = |event: usize| if uses[event + 1] > 0 { vectors.column_word(positions[event], word) } else { 0 };
        let valid = (range.end - 64 * word).min(64);
        progress.advance(valid)?;
        Ok(u64::from((formula.evaluate(event, values) << (64 - valid)).count_ones()))
    };
    let words = range.start / 64..range.end.div_ceil(64);
    words.into_par_iter().map_init(Vec::new, hits).try_reduce(|| 0, |one, other| Ok(one + other))
}

/// The text is the run's [`variant`](super::variant).
type Count = dyn Fn(&Job, Vectors, Range<u64>, &str, &Progress) -> Result<Vec<Detections>> + Send + Sync;

/// Who counts a run's jobs: by default, the current thread pool.
#[derive(Clone, Default)]
pub(crate) struct Counter(Option<Arc<AssertUnwindSafe<Box<Count>>>>, String);

impl Counter {
    /// One that hands every job to `count`, which must return what [`Job::count`] would.
    pub fn elsewhere(count: Box<Count>) -> Self {
        Counter(Some(Arc::new(AssertUnwindSafe(count))), String::new())
    }

    /// Whether it counts on the current thread pool.
    pub fn is_here(&self) -> bool {
        self.0.is_none()
    }

    pub fn for_variant(self, variant: String) -> Self {
        Counter(self.0, variant)
    }

    pub fn count(
        &self,
        job: &Job,
        vectors: Vectors,
        range: Range<u64>,
        progress: &Progress,
    ) -> Result<Vec<Detections>> {
        match &self.0 {
            Some(elsewhere) => (elsewhere.0)(job, vectors, range, &self.1, progress),
            None => job.count(vectors, range, progress),
        }
    }
}

impl fmt::Debug for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "elsewhere" } else { "here" })
    }
}
