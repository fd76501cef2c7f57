//! Packed runs against whole circuits, run cycle by cycle.

use proptest::prelude::*;

use super::*;
use crate::index::{Id, OutputId};
use crate::netlist::{Netlist, generate};
use crate::progress::Progress;
use crate::sim::Replay;
use crate::simd::Level;
use crate::testing::seeded;
use crate::workload::{Drive, Schedule, Segment, Start, Starts, Vectors, bits, substream};

const LENGTH: u64 = 700;
const INPUTS: usize = 5;

/// The outputs of 64 runs in each of their cycles, and then their states. `inputs` gives those of a cycle.
fn plain_runs(
    netlist: &Netlist,
    mut state: Vec<u64>,
    inputs: impl Iterator<Item = Vec<u64>>,
    tamper: impl Fn(usize, usize, u64) -> u64,
) -> Vec<[Vec<u64>; 2]> {
    let cycle = |(cycle, inputs): (usize, Vec<u64>)| {
        let values =
            netlist.evaluate(&[inputs, state.clone()].concat(), |node, value| tamper(cycle, node.index(), value));
        let next = netlist.flip_flops().iter().map(|own| values[own.next.index()]).collect();
        let outputs = netlist.primary_outputs().iter().map(|own| values[own.node.index()]).collect();
        [outputs, std::mem::replace(&mut state, next)]
    };
    inputs.enumerate().map(cycle).collect()
}

/// A bit for each of these starts.
fn word(starts: &[u64], bit: impl Fn(u64) -> bool) -> u64 {
    starts.iter().rev().fold(0, |word, &start| word << 1 | u64::from(bit(start)))
}

proptest! {
    #![proptest_config(seeded(6))]

    /// The starts have a gap, and fill more than a line. Some circuits have more than a group of registers.
    #[test]
    fn packed_and_merged_runs_have_the_counts_of_plain_ones(seed: u64, count in 1..12_u32, is_large: bool, size in 1..3_usize) {
        let (flip_flops, gates) = if is_large { (90, 260) } else { (6, 40) };
        let netlist = generate::random(seed, INPUTS, flip_flops, gates);
        let (logic, progress, outputs) = (Logic::whole(&netlist), Progress::new(), netlist.primary_outputs().len());
        let column = |input: u64| bits::from_words(LENGTH, |word| substream(substream(seed, input), word as u64));
        let inputs = Vec::from_iter((0..INPUTS as u64).map(column));
        // The last output is the strobe of the others.
        let strobes = if outputs > 1 { vec![Some(outputs - 1); outputs - 1] } else { vec![None] };
        let schedule = Schedule {
            drives: inputs.iter().cloned().map(Drive::Column).collect(),
            starts: vec![Start::Value(false); flip_flops],
            strobes: strobes.iter().map(|own| own.map(OutputId::new)).collect(),
            segments: vec![Segment { cycles: 0..LENGTH, state: Vec::new() }],
        };
        let (ranges, columns) = ([3..100, 130..LENGTH - 20], schedule.columns());
        let starts = Vec::from_iter(ranges.iter().cloned().flatten());
        let states = Replay::new(&netlist, &logic, &schedule, &[]).states;
        let timeline = Timeline::new(&netlist, &logic, &schedule, 0).recorded(Starts::from_iter(ranges), states);

        let inputs_at = |cycles: &[u64], later: u64| {
            Vec::from_iter(inputs.iter().map(|own| word(cycles, |cycle| bits::get(own, cycle + later))))
        };
        let whole = plain_runs(&netlist, vec![0; flip_flops], (0..LENGTH).map(|cycle| inputs_at(&[cycle], 0)), |_, _, value| value);
        let sites = Vec::from_iter(logic.nodes().filter(|&node| logic.origin(node).is_some()).step_by(1 + gates / 30));
        let sets = Vec::from_iter(sites.chunks_exact(size).map(<[LutId]>::to_vec));
        let owners = vec![Vec::from_iter(0..size as u32); sets.len()];

        for (effect, timing) in [(Effect::StuckAtCoin, Timing::From(0)), (Effect::Flip, Timing::At(0)), (Effect::Stuck(true), Timing::At(1))] {
            let (polarities, mut expected) = (Polarities::All(effect.coins(size)), vec![0; sets.len()]);
            for some in starts.chunks(64) {
                let state_bit = |at: usize| word(some, |cycle| whole[cycle as usize][1][at] & 1 == 1);
                let (state, fed) = (Vec::from_iter((0..flip_flops).map(state_bit)), Vec::from_iter((0..count).map(|later| inputs_at(some, later.into()))));
                let good = plain_runs(&netlist, state.clone(), fed.iter().cloned(), |_, _, value| value);
                for ((position, set), trial) in sets.iter().enumerate().flat_map(|own| (0..polarities.trials()).map(move |trial| (own, trial))) {
                    let tamper = |cycle: usize, node: usize, value: u64| {
                        let part = set.iter().position(|&site| logic.origin(site).map(|own| own.index()) == Some(node));
                        let part = part.filter(|_| timing.cycles().contains(&(cycle as u64)));
                        part.map_or(value, |part| effect.on_words(value, (trial >> part & 1).wrapping_neg()))
                    };
                    let mut wrong = 0;
                    for ([good, _], [faulty, _]) in good.iter().zip(plain_runs(&netlist, state.clone(), fed.iter().cloned(), tamper)) {
                        strobes.iter().enumerate().for_each(|(at, strobe)| wrong |= (good[at] ^ faulty[at]) & strobe.map_or(!0, |own| good[own]));
                    }
                    expected[position] += u64::from((wrong << (64 - some.len())).count_ones());
                }
            }
            let cycles = Cycles { timeline: &timeline, owners: &owners, count, effect, timing, polarities, per_output: false };
            let tunings = [Some(true), None, Some(false)].map(|pack| Tuning { pack, ..Tuning::default() });
            for tuning in tunings.into_iter().chain([Tuning { level: Level::available()[0], ..tunings[0] }]) {
                let run = Run { tuning, ..Run::new(Vectors::Given(&columns), 0..starts.len() as u64, &progress) };
                let counted = Vec::from_iter(count_over_cycles(&logic, &sets, cycles, &run).unwrap().into_iter().map(|own| own.any));
                prop_assert_eq!(&counted, &expected, "{:?} {:?} {:?}", effect, timing, tuning);
            }
        }
    }

    /// Random runs in several blocks, with enough targets for the costs to decide which are packed.
    #[test]
    fn packing_changes_no_count(seed: u64, is_upset: bool) {
        let netlist = generate::random(seed, INPUTS, 20, 150);
        let (logic, progress) = (Logic::whole(&netlist), Progress::new());
        let strobes = vec![None; netlist.primary_outputs().len()];
        let schedule = Schedule { drives: Vec::new(), starts: vec![Start::Coin; 20], strobes, segments: Vec::new() };
        let mut timeline = Timeline::new(&netlist, &logic, &schedule, 2);
        timeline.pulses = vec![None; logic.inputs().iter().filter(|(position, _)| position.index() < INPUTS).count()];
        let (sets, owners) = (Vec::from_iter(logic.nodes().map(|node| vec![node])), &vec![vec![0]; logic.len()]);
        let (effect, timing) = if is_upset { (Effect::Flip, Timing::At(0)) } else { (Effect::Stuck(false), Timing::From(0)) };
        let cycles = Cycles { timeline: &timeline, owners, count: 9, effect, timing, polarities: Polarities::All(0), per_output: false };
        let [never, always, by_cost] = [Some(false), Some(true), None].map(|pack| {
            let tuning = Tuning { pack, width: Some(Width::ALL[0]), ..Tuning::default() };
            let run = Run { tuning, ..Run::new(Vectors::Random { seed, probabilities: &[] }, 0..4200, &progress) };
            count_over_cycles(&logic, &sets, cycles, &run).unwrap()
        });
        prop_assert!(never.iter().any(|own| own.any > 0));
        prop_assert!(never == always && never == by_cost);
    }
}
