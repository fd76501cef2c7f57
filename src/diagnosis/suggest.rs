//! The tests that best tell the leading candidates apart.
//!
//! A *duel* supposes that one candidate is the truth, with its likeliest behaviours, and asks for a
//! test that would then refute a rival: either the rival's own likeliest behaviours, or all that it
//! could do, which drops it from the ambiguity group. Tests are picked greedily from a random pool by
//! the weight of the open duels that they settle. When the pool has no more to give, SAT adds to it.

use super::candidates::sat::encode;
use super::defect::{Defect, Injector, Mode};
use super::evidence::{Circuit, Evidence};
use super::options::DiagnoseOptions;
use super::ranked::Candidate;
use crate::boolean::sat::{Literal, Sat};
use crate::error::Result;
use crate::fault::Effect;
use crate::index::{Id, LutId};
use crate::netlist::GateKind;
use crate::netlist::lut::{A, B};
use crate::sim::Baseline;
use crate::simd::Line;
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

/// Defects that act in every test.
type Scenario = Vec<Defect>;

/// What may be wrong, and a number in proportion to its probability.
pub(super) struct Leader {
    pub defects: Scenario,
    pub score: f64,
}

impl Leader {
    /// A candidate of gates with their likeliest behaviours, unless one of them reaches no output.
    pub fn of(circuit: &Circuit, candidate: &Candidate) -> Option<Leader> {
        let defect = |(position, &gate): (usize, &super::GateId)| {
            let effect = candidate.behaviours.get(position).map_or(Effect::Flip, |behaviour| behaviour.effect());
            Some(Defect { node: circuit.node_of[gate]?, mode: Mode::Lasting(effect) })
        };
        let defects = candidate.gates.iter().enumerate().map(defect).collect::<Option<_>>()?;
        Some(Leader { defects, score: candidate.score })
    }
}

struct Duel {
    truth: usize,
    /// The test must set the truth's outputs apart from those of all these scenarios.
    rivals: std::ops::Range<usize>,
    weight: u64,
}

/// `ranked` come best first, and lie in `circuit`.
pub(super) fn vectors(
    evidence: &Evidence,
    circuit: &Circuit,
    ranked: impl Iterator<Item = Leader>,
    options: &DiagnoseOptions,
) -> Result<Patterns> {
    let netlist = evidence.circuit.netlist;
    let is_observed: Vec<bool> = evidence.known.iter().map(|known| evidence.count(known) > 0).collect();
    let (scenarios, mut duels) = duels(&Vec::from_iter(ranked.take(LEADERS)));
    let seed = substream(substream(options.seed, POOL_STREAM), evidence.log.tests as u64);
    let random = Vectors::Random { seed, probabilities: &[] };
    let column = |input: usize| (0..POOL as u64 / 64).map(|word| random.column_word(input, word)).collect();
    let pool: Vec<Vec<u64>> = (0..netlist.scan_inputs().len()).map(column).collect();

    let mut chosen = Patterns::new(netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)));
    let picker = Picker {
        circuit,
        is_go_no_go: evidence.is_go_no_go(),
        is_observed: &is_observed,
        scenarios: &scenarios,
        options,
    };
    picker.pick((&pool, POOL), &mut duels, &mut chosen)?;
    if chosen.len() < options.suggest && !duels.is_empty() {
        let (pool, count) = picker.solve(&duels)?;
        picker.pick((&pool, count), &mut duels, &mut chosen)?;
    }
    Ok(chosen)
}

/// The duels among the leading candidates, the weightiest first.
fn duels(leaders: &[Leader]) -> (Vec<Scenario>, Vec<Duel>) {
    let mut scenarios: Vec<Scenario> = leaders.iter().map(|leader| leader.defects.clone()).collect();
    let mut duels = Vec::new();
    let total: f64 = leaders.iter().map(|leader| leader.score).sum();
    for (rival, leader) in leaders.iter().enumerate() {
        let nodes: Vec<LutId> = leader.defects.iter().flat_map(|defect| defect.ends()).map(|end| end.node).collect();
        let first = scenarios.len();
        for choice in 0..if nodes.len() <= MAX_FREE_GATES { 1_u64 << nodes.len() } else { 0 } {
            let inverted = (0..nodes.len()).filter(|at| choice >> at & 1 == 1);
            scenarios.push(inverted.map(|at| Defect { node: nodes[at], mode: Mode::Lasting(Effect::Flip) }).collect());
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
    is_go_no_go: bool,
    is_observed: &'a [bool],
    scenarios: &'a [Scenario],
    options: &'a DiagnoseOptions,
}

impl Picker<'_> {
    /// For each scenario and vector, a key of what the tester would see: the XOR of those of the wrong outputs.
    fn outcomes(&self, pool: &[Vec<u64>], count: usize) -> Result<Vec<Vec<u64>>> {
        let (logic, lines) = (&self.circuit.logic, count.div_ceil(Line::LANES));
        let line = |words: &[u64]| Line(std::array::from_fn(|at| words.get(at).copied().unwrap_or(0)));
        let inputs: Vec<Vec<Line>> = pool.iter().map(|words| words.chunks(Line::WORDS).map(line).collect()).collect();
        let healthy = Baseline::new(logic, lines, &inputs, Vec::new())?;
        let mut injector = Injector::new(self.circuit, &healthy);
        let outcome = |scenario: &Scenario| {
            injector.run(scenario, &vec![vec![!Line::ZERO; lines]; scenario.len()]);
            let mut keys = vec![0; lines * Line::LANES];
            for &(output, node) in logic.outputs().iter().filter(|&&(output, _)| self.is_observed[output]) {
                let values = injector.propagator.value(&healthy, node).iter().zip(healthy.value(node));
                let wrong: Vec<Line> = values.map(|(&faulty, &good)| faulty ^ good).collect();
                let key = substream(0, output.index() as u64);
                Line::lanes_of(&wrong)
                    .for_each(|vector| keys[vector] = if self.is_go_no_go { 1 } else { keys[vector] ^ key });
            }
            keys
        };
        Ok(self.scenarios.iter().map(outcome).collect())
    }

    /// Moves the best of `count` vectors to `chosen`, and drops the duels that they settle.
    fn pick(&self, (pool, count): (&[Vec<u64>], usize), duels: &mut Vec<Duel>, chosen: &mut Patterns) -> Result<()> {
        if count == 0 || duels.is_empty() {
            return Ok(());
        }
        let outcomes = self.outcomes(pool, count)?;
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
                let known = outputs_of[scenario].get_or_insert_with(|| {
                    encoded += logic.len() as u64;
                    let literals = encode_scenario(sat, self.circuit, &inputs, &self.scenarios[scenario]);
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

/// Every node's literal. A bridge reads its other net from a copy without the bridges.
fn encode_scenario(sat: &mut Sat, circuit: &Circuit, inputs: &[Literal], defects: &[Defect]) -> Vec<Literal> {
    let mut unbridged = defects.to_vec();
    unbridged.retain(|defect| !matches!(defect.mode, Mode::Bridge(..)));
    let others = (unbridged.len() < defects.len()).then(|| encode_scenario(sat, circuit, inputs, &unbridged));
    let ends: Vec<Defect> = defects.iter().flat_map(|defect| defect.ends()).collect();
    let mut earlier: Vec<Literal> = Vec::new();
    let tamper = |sat: &mut Sat, node: LutId, healthy: Literal| {
        let literal = match ends.iter().find(|end| end.node == node).map(|end| end.mode) {
            None => healthy,
            Some(Mode::Lasting(effect) | Mode::Intermittent(effect)) => sat.gate(effect.table(), &[healthy]),
            Some(Mode::Random) => !healthy,
            Some(Mode::Bridge(kind, other)) => {
                let other = others.as_ref().map_or(healthy, |literals| literals[other]);
                sat.gate(Effect::Bridged(kind).table(), &[healthy, other])
            }
            Some(Mode::As(kind)) => encode_primitive(sat, kind, circuit.pins(node).iter().map(|&pin| earlier[pin])),
        };
        earlier.push(literal);
        literal
    };
    encode(sat, &circuit.logic, |input| inputs[input], tamper)
}

fn encode_primitive(sat: &mut Sat, kind: GateKind, pins: impl Iterator<Item = Literal>) -> Literal {
    let table = match kind {
        GateKind::Or | GateKind::Nor => A | B,
        GateKind::Xor | GateKind::Xnor => A ^ B,
        _ => A & B,
    };
    let plain = pins.reduce(|so_far, pin| sat.gate(table, &[so_far, pin])).expect("a primitive has a pin");
    plain ^ matches!(kind, GateKind::Nand | GateKind::Nor | GateKind::Xnor | GateKind::Not)
}
