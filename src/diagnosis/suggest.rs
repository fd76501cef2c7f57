//! The tests that best tell the leading candidates apart.
//!
//! A *duel* supposes that one candidate is the truth, with its likeliest behaviours, and asks for a
//! test that would then refute a rival: either the rival's own likeliest behaviours, or all that it
//! could do, which drops it from the ambiguity group. Tests are picked greedily from a random pool by
//! the weight of the open duels that they settle. When the pool has no more to give, SAT adds to it.

use super::evidence::{Circuit, Evidence};
use super::joint::Sample;
use super::options::{Behaviour, DiagnoseOptions};
use super::ranked::Candidate;
use super::search::encode;
use crate::boolean::sat::{Literal, Sat};
use crate::error::Result;
use crate::index::LutId;
use crate::netlist::lut::{A, B};
use crate::sim::Rig;
use crate::workload::{Patterns, Vectors, substream};

const LEADERS: usize = 64;
const POOL: usize = 4096;
const POOL_STREAM: u64 = 3;
/// All that a rival could do is tried for this many gates.
const MAX_FREE_GATES: usize = 3;
/// SAT is asked about this many duels, and adds at most a word of vectors.
const MAX_PROOFS: usize = 256;
const CONFLICTS: u64 = 2000;
/// Weights are whole numbers up to this, so that sums are exact in any order.
const FULL_WEIGHT: f64 = (1_u64 << 40) as f64;

/// Broken nodes, and what each does.
#[derive(Clone)]
struct Scenario(Vec<LutId>, Vec<Behaviour>);

struct Duel {
    truth: usize,
    /// The test must set the truth's outputs apart from those of all these scenarios.
    rivals: std::ops::Range<usize>,
    weight: u64,
}

pub(super) fn vectors(evidence: &Evidence, ranked: &[Candidate], options: &DiagnoseOptions) -> Result<Patterns> {
    let (circuit, netlist) = (evidence.circuit, evidence.circuit.netlist);
    let is_observed: Vec<bool> = evidence.known.iter().map(|known| evidence.count(known) > 0).collect();
    let (scenarios, mut duels) = duels(circuit, ranked);
    let seed = substream(substream(options.seed, POOL_STREAM), evidence.log.tests as u64);
    let random = Vectors::Random { seed, probabilities: &[] };
    let column = |input: usize| (0..POOL as u64 / 64).map(|word| random.column_word(input, word)).collect();
    let pool: Vec<Vec<u64>> = (0..netlist.scan_inputs().len()).map(column).collect();

    let mut chosen = Patterns::new(netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)));
    let picker = Picker { circuit, is_observed: &is_observed, scenarios: &scenarios, options };
    picker.pick((&pool, POOL), &mut duels, &mut chosen)?;
    if chosen.len() < options.suggest && !duels.is_empty() {
        let (pool, count) = picker.solve(&duels)?;
        picker.pick((&pool, count), &mut duels, &mut chosen)?;
    }
    Ok(chosen)
}

/// The duels among the leading candidates, the weightiest first.
fn duels(circuit: &Circuit, ranked: &[Candidate]) -> (Vec<Scenario>, Vec<Duel>) {
    let is_live = |candidate: &&Candidate| candidate.gates.iter().all(|&gate| circuit.node_of[gate].is_some());
    let leaders: Vec<&Candidate> = ranked.iter().filter(is_live).take(LEADERS).collect();
    let likeliest = |leader: &&Candidate| {
        let mut behaviours = leader.behaviours.clone();
        behaviours.resize(leader.gates.len(), Behaviour::Flip);
        Scenario(circuit.nodes(&leader.gates), behaviours)
    };
    let (mut scenarios, mut duels): (Vec<Scenario>, _) = (leaders.iter().map(likeliest).collect(), Vec::new());
    let total: f64 = leaders.iter().map(|leader| leader.score).sum();
    for (rival, leader) in leaders.iter().enumerate() {
        let (nodes, first) = (scenarios[rival].0.clone(), scenarios.len());
        for choice in 0..if nodes.len() <= MAX_FREE_GATES { 1_u64 << nodes.len() } else { 0 } {
            let inverted: Vec<LutId> =
                (0..nodes.len()).filter(|at| choice >> at & 1 == 1).map(|at| nodes[at]).collect();
            scenarios.push(Scenario(inverted.clone(), vec![Behaviour::Flip; inverted.len()]));
        }
        let ways = [(rival..rival + 1, leader.score / total), (first..scenarios.len(), 1.0 / leaders.len() as f64)];
        for (rivals, worth) in ways.into_iter().filter(|(rivals, _)| !rivals.is_empty()) {
            for truth in (0..leaders.len()).filter(|&truth| truth != rival) {
                let weight = leaders[truth].score / total * worth;
                // What the log has all but ruled out is not worth a test.
                if weight > 1e-7 {
                    duels.push(Duel { truth, rivals: rivals.clone(), weight: (weight * FULL_WEIGHT) as u64 });
                }
            }
        }
    }
    duels.sort_by_key(|duel| std::cmp::Reverse(duel.weight));
    (scenarios, duels)
}

struct Picker<'a> {
    circuit: &'a Circuit<'a>,
    is_observed: &'a [bool],
    scenarios: &'a [Scenario],
    options: &'a DiagnoseOptions,
}

impl Picker<'_> {
    /// Moves the best of `count` vectors to `chosen`, and drops the duels that they settle.
    fn pick(&self, (pool, count): (&[Vec<u64>], usize), duels: &mut Vec<Duel>, chosen: &mut Patterns) -> Result<()> {
        if count == 0 || duels.is_empty() {
            return Ok(());
        }
        let columns: Vec<Option<&[u64]>> = pool.iter().map(|words| Some(&words[..])).collect();
        let rig = Rig::new(&self.circuit.logic, Vectors::Given(&columns), count as u64)?;
        let sample = Sample { circuit: self.circuit, is_observed: self.is_observed, rig: &rig, size: count };
        let mut probe = rig.probe();
        let outcome =
            |Scenario(nodes, behaviours): &Scenario| sample.patterns(&mut probe, nodes, behaviours, |_, _| {});
        let outcomes: Vec<Vec<u64>> = self.scenarios.iter().map(outcome).collect();
        let settles = |duel: &Duel, vector: usize| {
            outcomes[duel.rivals.clone()].iter().all(|rival| rival[vector] != outcomes[duel.truth][vector])
        };
        let gain = |duel: &Duel, vector: usize| u64::from(settles(duel, vector)) * duel.weight;
        let mut gains = vec![0; count];
        for duel in duels.iter() {
            gains.iter_mut().enumerate().for_each(|(vector, sum)| *sum += gain(duel, vector));
        }
        while chosen.len() < self.options.suggest {
            self.options.progress.check()?;
            let Some(best) = (0..count).filter(|&at| gains[at] > 0).max_by_key(|&at| gains[at]) else { break };
            chosen.push(&pool.iter().map(|words| words[best / 64] >> (best % 64) & 1 == 1).collect::<Vec<_>>())?;
            for duel in duels.extract_if(.., |duel| settles(duel, best)) {
                gains.iter_mut().enumerate().for_each(|(vector, sum)| *sum -= gain(&duel, vector));
            }
        }
        Ok(())
    }

    /// A pool with a vector for each duel that SAT can settle within the budget.
    fn solve(&self, duels: &[Duel]) -> Result<(Vec<Vec<u64>>, usize)> {
        let (logic, mut sat) = (&self.circuit.logic, Sat::new());
        let inputs: Vec<Literal> = self.circuit.netlist.scan_inputs().iter().map(|_| sat.variable()).collect();
        let (mut pool, mut count) = (vec![vec![0]; inputs.len()], 0);
        let mut outputs_of: Vec<Option<Vec<Literal>>> = vec![None; self.scenarios.len()];
        let mut encoded = 0;
        for duel in duels.iter().take(MAX_PROOFS) {
            self.options.progress.check()?;
            if count == 64 || sat.work() + encoded > self.options.budget / 8 {
                break;
            }
            let mut outputs = |sat: &mut Sat, scenario: usize| {
                let Scenario(nodes, behaviours) = &self.scenarios[scenario];
                let tamper = |sat: &mut Sat, node: LutId, healthy: Literal| match nodes
                    .iter()
                    .position(|&broken| broken == node)
                    .map(|position| behaviours[position])
                {
                    None => healthy,
                    Some(behaviour) => sat.gate(behaviour.effect().table(), &[healthy]),
                };
                let known = outputs_of[scenario].get_or_insert_with(|| {
                    encoded += logic.len() as u64;
                    let literals = encode(sat, logic, |input| inputs[input], tamper);
                    let observed = logic.outputs().iter().filter(|&&(output, _)| self.is_observed[output]);
                    observed.map(|&(_, node)| literals[node]).collect()
                });
                known.clone()
            };
            let (truth, asked) = (outputs(&mut sat, duel.truth), sat.variable());
            for rival in duel.rivals.clone() {
                let pairs = truth.iter().zip(outputs(&mut sat, rival));
                let differences: Vec<Literal> = pairs.map(|(&one, other)| sat.gate(A ^ B, &[one, other])).collect();
                sat.require(differences.into_iter().chain([!asked]));
            }
            if sat.solve(&[asked], CONFLICTS) == Some(true) {
                pool.iter_mut()
                    .zip(&inputs)
                    .for_each(|(words, &input)| words[0] |= u64::from(sat.value(input)) << count);
                count += 1;
            }
            sat.require([!asked]);
        }
        Ok((pool, count))
    }
}
