use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::fault::{Effect, Fault, Part, Timing};
use crate::index::{InputId, LutId};
use crate::netlist::{Logic, generate};
use crate::progress::Progress;
use crate::sim::sequential::circuit::{Initial, Register, Watched};
use crate::sim::{Run, first_detections};
use crate::simd::Level;
use crate::testing::seeded;
use crate::workload::Vectors;

const EFFECTS: [Effect; 3] = [Effect::Stuck(false), Effect::Stuck(true), Effect::Flip];

/// Every node's value, given those of the inputs. Bit `k` of a word has the parts of `faults[k]`.
fn evaluate(logic: &Logic, inputs: &[u64], faults: &[&[Part<LutId>]]) -> Vec<u64> {
    let (mut given, mut effects) = (vec![None; logic.len()], vec![Vec::new(); logic.len()]);
    logic.inputs().iter().zip(inputs).for_each(|(&(_, node), &word)| given[node] = Some(word));
    for (bit, parts) in faults.iter().enumerate() {
        parts.iter().for_each(|&(node, effect)| effects[node].push((1 << bit, effect)));
    }
    let mut values: Vec<u64> = Vec::new();
    for node in logic.nodes() {
        let lut = logic.lut(node);
        let literal = |row: usize, pin: usize| values[lut.signals()[pin]] ^ (row as u64 >> pin & 1).wrapping_sub(1);
        let rows = (0..1 << lut.arity()).filter(|row| lut.table >> row & 1 == 1);
        let computed = rows.fold(0, |any, row| any | (0..lut.arity()).fold(!0, |all, pin| all & literal(row, pin)));
        let corrupt = |word: u64, &(bit, effect): &(u64, Effect)| word & !bit | effect.on_words(word, 0) & bit;
        values.push(effects[node].iter().fold(given[node].unwrap_or(computed), corrupt));
    }
    values
}

/// Up to 63 whole faulty circuits beside a healthy one, through every cycle.
fn oracle(
    logic: &Logic,
    circuit: &Circuit,
    inputs: Vectors,
    loads: &[Load],
    trials: &[(&[Part<LutId>], Window)],
) -> Vec<Outcome> {
    let wrong = |word: u64| word ^ (word >> 63).wrapping_neg();
    let (mut outcomes, mut state) = (vec![Outcome::default(); trials.len()], vec![0_u64; circuit.registers.len()]);
    for cycle in 0..trials.iter().map(|(_, window)| window.stop).max().unwrap() {
        let free = |position| (inputs.word(position, 0, u64::from(cycle / 64)) >> (cycle % 64) & 1).wrapping_neg();
        for load in loads.iter().filter(|load| load.cycle == cycle) {
            for ((word, value), register) in state.iter_mut().zip(&load.values).zip(&circuit.registers) {
                let loaded = value.map_or(*word >> 63, u64::from).wrapping_neg();
                *word = register.clock_level().map_or(loaded, |_| free(InputId(0)));
            }
        }
        let input = |&(position, node)| match circuit.registers.iter().position(|held| held.state == Some(node)) {
            Some(register) => state[register],
            None => free(position),
        };
        let acts = |window: Window| (window.start..window.acts_until).contains(&cycle);
        let acting = trials.iter().map(|&(parts, window)| if acts(window) { parts } else { &[] });
        let inputs: Vec<u64> = logic.inputs().iter().map(input).collect();
        let values = evaluate(logic, &inputs, &Vec::from_iter(acting));
        state = circuit.registers.iter().map(|register| values[register.next]).collect();
        let [errors, alarms] = [false, true].map(|is_alarm| {
            let counts = |watched: &Watched| watched.strobe.is_none_or(|strobe| values[strobe] >> 63 == 1);
            let watched = circuit.watched.iter().filter(|watched| watched.is_alarm == is_alarm);
            Vec::from_iter(watched.map(|watched| if counts(watched) { wrong(values[watched.node]) } else { 0 }))
        });
        let errors = errors.into_iter().fold(0, |any, own| any | own);
        let shown = circuit.registers.iter().zip(&state).filter(|(register, _)| register.is_users());
        let differs = shown.fold(0, |any, (_, &word)| any | wrong(word));
        for (bit, (outcome, _)) in outcomes.iter_mut().zip(trials).enumerate().filter(|(_, (_, t))| cycle < t.1.stop) {
            outcome.first_error = outcome.first_error.or((errors >> bit & 1 == 1).then_some(cycle));
            let is_in_time = outcome.first_error.is_none_or(|error| cycle - error <= circuit.within);
            let raised = alarms.iter().position(|alarm| alarm >> bit & 1 == 1);
            if let (None, Some(alarm), true) = (outcome.first_alarm, raised, is_in_time) {
                (outcome.first_alarm, outcome.alarm) = (Some(cycle), alarm as u32);
            }
            outcome.is_latent = outcome.first_error.or(outcome.first_alarm).is_none() && differs >> bit & 1 == 1;
        }
    }
    outcomes
}

fn any_node(logic: &Logic, rng: &mut Xoshiro256PlusPlus) -> LutId {
    LutId(rng.random_range(0..logic.len() as u32))
}

/// Few nodes are watched, and seldom, so that faults live long.
fn random_circuit(rng: &mut Xoshiro256PlusPlus) -> (Logic, Circuit) {
    let netlist = generate::random(rng.random(), 4, rng.random_range(0..14), rng.random_range(5..120));
    let logic = Logic::whole(&netlist);
    let node_of = logic.node_map(netlist.node_count());
    let first_input = node_of[netlist.primary_inputs()[0].index()];
    let registers = netlist.flip_flops().iter().map(|flip_flop| Register {
        state: node_of[flip_flop.state.index()],
        next: node_of[flip_flop.next.index()].unwrap(),
        initial: match rng.random_ratio(1, 4) {
            true => Initial::ClockLevel(first_input),
            false => Initial::Value(false),
        },
    });
    let registers = registers.collect();
    let watched = (0..rng.random_range(1..5)).map(|index| Watched {
        node: any_node(&logic, rng),
        strobe: rng.random_ratio(2, 3).then(|| any_node(&logic, rng)),
        is_alarm: index % 2 == 1,
    });
    let watched = watched.collect();
    let (primary_outputs, within) = (netlist.primary_outputs().len(), [0, 3, 100, u32::MAX][rng.random_range(0..4)]);
    (logic, Circuit { registers, watched, primary_outputs, within })
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn outcomes_equal_those_of_whole_circuits(seed: u64, cycles in 2..1300_u32, count in 1..1500_usize) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (logic, circuit) = random_circuit(&mut rng);
        let pause = if rng.random() { rng.random_range(1..cycles) } else { cycles };
        let loads = [0, pause].map(|cycle| Load {
            cycle,
            values: circuit.registers.iter().map(|_| rng.random::<bool>().then(|| rng.random())).collect(),
        });
        let probabilities = [0.5, 0.02, 0.995, 0.5].map(|rare| if seed % 3 == 0 { 0.5 } else { rare });
        let trace = Trace { inputs: Vectors::Random { seed, probabilities: &probabilities }, states: States::Simulated(&loads) };
        let mut trials = Trials::default();
        for _ in 0..count {
            let start = if rng.random() { 0 } else { rng.random_range(0..cycles) };
            let end = if start < pause { pause } else { cycles };
            let stop = if rng.random_ratio(1, 4) { rng.random_range(start..end) + 1 } else { end };
            let mut nodes: Vec<LutId> = (0..[1, 1, 1, 3][rng.random_range(0..4)]).map(|_| any_node(&logic, &mut rng)).collect();
            nodes.sort_unstable();
            nodes.dedup();
            // Any effect goes with any timing.
            let timing = if rng.random() { Timing::From(start.into()) } else { Timing::At(start.into()) };
            let parts = nodes.into_iter().map(|node| (node, EFFECTS[rng.random_range(0..3)]));
            trials.add(Fault { parts, timing }, stop);
        }
        let listed: Vec<(&[Part<LutId>], Window)> = trials.iter().collect();
        let mut expected: Vec<Outcome> = listed.chunks(63).flat_map(|some| oracle(&logic, &circuit, trace.inputs, &loads, some)).collect();
        let reaches = circuit.reaching(&logic, false);
        for (outcome, (parts, _)) in expected.iter_mut().zip(&listed) {
            outcome.is_latent &= parts.iter().any(|&(node, _)| reaches[node]);
        }
        for (level, threads) in Level::available().into_iter().zip([1, 3, 2, 1]) {
            let (pool, progress) = (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), Progress::new());
            let outcomes = pool.install(|| follow(&logic, &circuit, trace, &trials, level, &progress)).unwrap();
            for ((outcome, expected), trial) in outcomes.iter().zip(&expected).zip(&listed) {
                prop_assert_eq!(outcome, expected, "{:?} on {:?}", trial, level);
            }
            prop_assert_eq!(progress.fraction(), 1.0);
        }
    }

    #[test]
    fn first_detections_equal_those_of_whole_circuits(seed: u64, vectors in 1..3000_u64, gates in 5..150_usize) {
        let logic = Logic::whole(&generate::random(seed, if seed % 4 == 0 { 130 } else { 9 }, 5, gates));
        let source = Vectors::Random { seed, probabilities: &[0.01, 0.99, 0.1, 0.5, 0.003] };
        let parts: Vec<Part<LutId>> = logic.nodes().flat_map(|node| EFFECTS.map(|effect| (node, effect))).collect();
        let words = |word| Vec::from_iter(logic.inputs().iter().map(|&(input, _)| source.word(input, 0, word)));
        let inputs: Vec<Vec<u64>> = (0..vectors.div_ceil(64)).map(words).collect();
        let good: Vec<Vec<u64>> = inputs.iter().map(|inputs| evaluate(&logic, inputs, &[])).collect();
        let first = |part: &Part<LutId>| {
            let mut shown = inputs.iter().zip(&good).map(|(inputs, good)| {
                let faulty = evaluate(&logic, inputs, &[std::slice::from_ref(part); 64]);
                logic.outputs().iter().fold(0, |any, &(_, node)| any | (good[node] ^ faulty[node]))
            }).zip(0..);
            let (bits, word) = shown.find(|&(bits, _)| bits != 0)?;
            Some(64 * word + u64::from(bits.trailing_zeros())).filter(|&vector| vector < vectors)
        };
        let expected: Vec<Option<u64>> = parts.iter().map(first).collect();
        for (level, threads) in Level::available().into_iter().zip([1, 3, 2, 1]) {
            let (pool, progress) = (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), Progress::new());
            let mut run = Run::new(source, 0..vectors, &progress);
            run.tuning.level = level;
            prop_assert_eq!(&pool.install(|| first_detections(&logic, &parts, &run)).unwrap(), &expected);
        }
    }
}
