//! Ranks the leading candidates again, by which outputs fail together in one test.
//!
//! A test's *pattern* is its set of wrong outputs. Each candidate is injected on a sample, and a
//! pattern is as likely as it is frequent there. The sample cannot show every pattern, so a part of
//! the probability goes to a model in which the outputs of a failing test are independent.

use foldhash::HashMap;
use rayon::prelude::*;

use super::bayes::{ln_prior, over_behaviours};
use super::bits::{LANES, ln_sum};
use super::evidence::{Circuit, Evidence};
use super::options::{Behaviour, DiagnoseOptions};
use super::ranked::Candidate;
use super::rates::smoothed;
use super::{bits, ranked};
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

/// Injects faults, and returns each vector's pattern. `visit` gets each observed output that differs.
pub(super) fn patterns(
    (circuit, is_observed): (&Circuit, &[bool]),
    (probe, lines): (&mut Probe, usize),
    (nodes, behaviours): (&[LutId], &[Behaviour]),
    mut visit: impl FnMut(usize, &[Line]),
) -> Vec<u64> {
    let mut patterns = vec![0; lines * LANES];
    let force = |position: usize, _, healthy| behaviours[position].apply(healthy);
    probe.run(0..lines, nodes, force, |node, difference| {
        let outputs = circuit.outputs_at[node].iter().map(|&output| output.index());
        for output in outputs.filter(|&output| is_observed[output]) {
            let key = key(output);
            bits::ones(bits::words(difference)).for_each(|vector| patterns[vector] ^= key);
            visit(output, difference);
        }
        true
    });
    patterns
}

/// The log's failing tests by pattern: its outputs, and how often it came.
struct Seen {
    index_of: HashMap<u64, usize>,
    patterns: Vec<(Vec<usize>, f64)>,
}

impl Seen {
    fn new(evidence: &Evidence) -> Seen {
        let mut seen = Seen { index_of: HashMap::default(), patterns: Vec::new() };
        for test in bits::ones(bits::words(&evidence.failing)) {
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
    let in_sample: Vec<Line> = (0..rig.lines()).map(|line| bits::line_of(|lane| line * LANES + lane < size)).collect();
    let seen = Seen::new(evidence);

    let ln_likelihood = |probe: &mut Probe, nodes: &[LutId], behaviours: &[Behaviour]| {
        let mut shown = vec![0; is_observed.len()];
        let patterns = patterns((circuit, &is_observed), (probe, rig.lines()), (nodes, behaviours), |output, wrong| {
            shown[output] = bits::count(wrong.iter().zip(&in_sample).flat_map(|(&wrong, &counts)| (wrong & counts).0));
        });
        let (mut failures, mut repeats) = (0.0, vec![0.0_f64; seen.patterns.len()]);
        for pattern in patterns[..size].iter().filter(|&&pattern| pattern != 0) {
            failures += 1.0;
            seen.index_of.get(pattern).iter().for_each(|&&index| repeats[index] += 1.0);
        }
        let (fails, weight) = (smoothed(failures, size as f64), MODEL_WEIGHT.0 + MODEL_WEIGHT.1 * failures);
        let rate = |output: usize| smoothed(shown[output] as f64, failures);
        let ln_none: f64 = (0..shown.len()).filter(|&output| shown[output] > 0).map(|at| (-rate(at)).ln_1p()).sum();
        let ln_odds =
            |&output: &usize| rate(output).ln() - if shown[output] > 0 { (-rate(output)).ln_1p() } else { 0.0 };
        let ln_pattern = |((outputs, times), repeats): (&(Vec<usize>, f64), f64)| {
            let modelled = ln_none + outputs.iter().map(ln_odds).sum::<f64>();
            times * (ln_sum(repeats.ln(), weight.ln() + modelled) + (fails / (failures + weight)).ln())
        };
        (tests - evidence.failures) as f64 * (-fails).ln_1p()
            + seen.patterns.iter().zip(repeats).map(ln_pattern).sum::<f64>()
    };

    ranked::sort(candidates);
    let (singles, sets): (Vec<_>, Vec<_>) = candidates.iter_mut().partition(|candidate| candidate.gates.len() == 1);
    let (mut leading, mut rest) = (Vec::new(), Vec::new());
    for (mut kind, most) in [(singles, SINGLES), (sets, SETS)] {
        let mut beyond = most..kind.len().min(most * TIES);
        let end = beyond.clone().next_back().map_or(kind.len().min(most), |last| last + 1);
        let end = beyond.find(|&at| !ranked::are_tied(kind[at - 1].weight, kind[at].weight)).unwrap_or(end);
        rest.extend(kind.drain(end..));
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
