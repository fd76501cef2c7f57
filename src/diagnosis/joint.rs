//! Ranks the leading candidates again, by which outputs fail together in one test.
//!
//! A test's *pattern* is its set of wrong outputs. Each candidate is injected on a sample, and a
//! pattern is as likely as it is frequent there. The sample cannot show every pattern, so a part of
//! the probability goes to a model in which the outputs of a failing test are independent.

use foldhash::HashMap;
use rayon::prelude::*;

use super::bayes::{ln_prior, over_behaviours};
use super::evidence::{Circuit, Evidence};
use super::options::{Behaviour, DiagnoseOptions};
use super::ranked::Candidate;
use super::ranked::{self, ln_sum};
use super::rates::smoothed;
use crate::error::Result;
use crate::index::{Id, LutId};
use crate::sim::{Probe, Rig};
use crate::simd::Line;
use crate::workload::{Vectors, substream};

/// How many single gates and larger sets are injected, and up to how many times more if they are tied.
const SINGLES: usize = 96;
const SETS: usize = 24;
const TIES: usize = 4;
const MAX_SAMPLE: u64 = 1 << 16;
/// The independent model weighs as much as this many of the sample's failures, plus this share of them.
const MODEL_WEIGHT: (f64, f64) = (1.0, 1.0 / 16.0);

/// A pattern is known by the XOR of its outputs' keys.
fn key(output: usize) -> u64 {
    substream(0, output as u64)
}

/// Vectors on which faults are injected.
pub(super) struct Sample<'a> {
    pub circuit: &'a Circuit<'a>,
    pub is_observed: &'a [bool],
    pub rig: &'a Rig<'a>,
    pub size: usize,
}

impl Sample<'_> {
    /// Each vector's pattern. `visit` gets each observed output that differs.
    pub fn patterns(
        &self,
        probe: &mut Probe,
        nodes: &[LutId],
        behaviours: &[Behaviour],
        mut visit: impl FnMut(usize, &[Line]),
    ) -> Vec<u64> {
        let mut patterns = vec![0; self.rig.lines() * Line::LANES];
        let force = |position: usize, _, healthy| behaviours[position].apply(healthy);
        probe.run(0..self.rig.lines(), nodes, force, |node, difference| {
            let outputs = self.circuit.outputs_at[node].iter().map(|&output| output.index());
            for output in outputs.filter(|&output| self.is_observed[output]) {
                let key = key(output);
                Line::lanes_of(difference).for_each(|vector| patterns[vector] ^= key);
                visit(output, difference);
            }
            true
        });
        patterns.truncate(self.size);
        patterns
    }
}

/// The log's failing tests by pattern: its outputs, and how often it came.
struct Seen {
    index_of: HashMap<u64, usize>,
    patterns: Vec<(Vec<usize>, f64)>,
}

impl Seen {
    fn new(evidence: &Evidence) -> Seen {
        let mut seen = Seen { index_of: HashMap::default(), patterns: Vec::new() };
        for test in Line::lanes_of(&evidence.failing) {
            let wrong = evidence.failed_outputs.iter().filter(|&&(at, _)| evidence.is_wrong(at, test) == Some(true));
            let outputs: Vec<usize> = wrong.map(|&(output, _)| output.index()).collect();
            let pattern = outputs.iter().fold(0, |pattern, &output| pattern ^ key(output));
            let index = *seen.index_of.entry(pattern).or_insert(seen.patterns.len());
            seen.patterns.extend((index == seen.patterns.len()).then_some((outputs, 0.0)));
            seen.patterns[index].1 += 1.0;
        }
        seen
    }
}

/// Outputs that are wrong independently of each other in a failing test.
struct Independent {
    /// How often each was wrong in that many failing vectors.
    shown: Vec<usize>,
    failures: f64,
    ln_none_wrong: f64,
}

impl Independent {
    fn new(shown: Vec<usize>, failures: f64) -> Self {
        let rates = shown.iter().filter(|&&count| count > 0).map(|&count| smoothed(count as f64, failures));
        Independent { ln_none_wrong: rates.map(|rate| (-rate).ln_1p()).sum(), shown, failures }
    }

    fn ln_probability(&self, wrong: &[usize]) -> f64 {
        let ln_odds = |&output: &usize| {
            let rate = smoothed(self.shown[output] as f64, self.failures);
            let ln_right = if self.shown[output] > 0 { (-rate).ln_1p() } else { 0.0 };
            rate.ln() - ln_right
        };
        self.ln_none_wrong + wrong.iter().map(ln_odds).sum::<f64>()
    }
}

/// How many lead: `most`, and those that are tied with the last of them, up to a limit.
fn leaders_among(ranked: &[&mut Candidate], most: usize) -> usize {
    let limit = ranked.len().min(most * TIES);
    (most..limit).find(|&at| !ranked::are_tied(ranked[at - 1].weight, ranked[at].weight)).unwrap_or(limit)
}

/// The sample is the log's own tests if it has their inputs, and else `random`.
///
/// Nothing changes if an output was observed in some tests only, as patterns are then not comparable.
pub(super) fn refine(
    evidence: &Evidence,
    candidates: &mut [Candidate],
    random: (Vectors, u64),
    behaviours: &[Behaviour],
    options: &DiagnoseOptions,
) -> Result<()> {
    let (circuit, tests) = (evidence.circuit, evidence.log.tests);
    let observed: Vec<usize> = evidence.known.iter().map(|known| evidence.count(known)).collect();
    if observed.iter().any(|count| (1..tests).contains(count)) {
        return Ok(());
    }
    let is_observed: Vec<bool> = observed.iter().map(|&count| count > 0).collect();
    let sampled;
    let (rig, size) = match &evidence.rig {
        Some(rig) => (rig, tests),
        None => {
            sampled = Rig::new(&circuit.logic, random.0, random.1.min(MAX_SAMPLE))?;
            (&sampled, random.1.min(MAX_SAMPLE) as usize)
        }
    };
    let in_sample: Vec<Line> =
        (0..rig.lines()).map(|line| Line::from_lanes(|lane| line * Line::LANES + lane < size)).collect();
    let seen = Seen::new(evidence);

    let sample = Sample { circuit, is_observed: &is_observed, rig, size };

    let ln_likelihood = |probe: &mut Probe, nodes: &[LutId], behaviours: &[Behaviour]| {
        let mut shown = vec![0; is_observed.len()];
        let patterns = sample.patterns(probe, nodes, behaviours, |output, wrong| {
            shown[output] = wrong.iter().zip(&in_sample).map(|(&wrong, &counts)| (wrong & counts).count()).sum();
        });
        let (mut failures, mut repeats) = (0.0, vec![0.0_f64; seen.patterns.len()]);
        for pattern in patterns.iter().filter(|&&pattern| pattern != 0) {
            failures += 1.0;
            seen.index_of.get(pattern).iter().for_each(|&&index| repeats[index] += 1.0);
        }
        let model = Independent::new(shown, failures);
        let failure_rate = smoothed(failures, size as f64);
        let model_weight = MODEL_WEIGHT.0 + MODEL_WEIGHT.1 * failures;
        let ln_per_count = (failure_rate / (failures + model_weight)).ln();
        let ln_pattern = |((outputs, times), repeats): (&(Vec<usize>, f64), f64)| {
            let ln_count = ln_sum(repeats.ln(), model_weight.ln() + model.ln_probability(outputs));
            times * (ln_count + ln_per_count)
        };
        let ln_passing_tests = (tests - evidence.failures) as f64 * (-failure_rate).ln_1p();
        let ln_failing_tests: f64 = seen.patterns.iter().zip(repeats).map(ln_pattern).sum();
        ln_passing_tests + ln_failing_tests
    };

    ranked::sort(candidates);
    let (singles, sets): (Vec<_>, Vec<_>) = candidates.iter_mut().partition(|candidate| candidate.gates.len() == 1);
    let (mut leading, mut rest) = (Vec::new(), Vec::new());
    for (mut kind, most) in [(singles, SINGLES), (sets, SETS)] {
        rest.extend(kind.drain(leaders_among(&kind, most)..));
        leading.extend(kind);
    }
    let rescore = |probe: &mut Probe, candidate: &mut Candidate| {
        options.progress.check()?;
        let nodes = circuit.nodes(&candidate.gates);
        let mean = over_behaviours(nodes.len(), behaviours.len(), |choice| {
            ln_likelihood(probe, &nodes, &choice.iter().map(|&at| behaviours[at]).collect::<Vec<_>>())
        });
        let (ln, likeliest) = mean.named(|_, at| Some(behaviours[at]));
        let before = std::mem::replace(&mut candidate.weight, ln + ln_prior(nodes.len(), options));
        candidate.behaviours = likeliest;
        Ok(candidate.weight - before)
    };
    let gains: Vec<f64> = leading.into_par_iter().map_init(|| rig.probe(), rescore).collect::<Result<_>>()?;
    // The others keep their order, and gain no more than any of those.
    let least = gains.into_iter().fold(f64::MAX, f64::min);
    rest.into_iter().for_each(|candidate| candidate.weight += least);
    Ok(())
}
