//! Any effect with any timing: the engines over cycles against whole circuits, run cycle by cycle.

use proptest::prelude::*;

use crate::fault::{Effect, Timing};
use crate::netlist::{Logic, Netlist, NodeId, generate};
use crate::progress::Progress;
use crate::sim::{Cycles, Injected, Polarities, Replay, Run, Timeline, count_over_cycles};
use crate::testing::seeded;
use crate::workload::{Drive, Schedule, Segment, Start, Starts, Vectors, bits, substream};

const LENGTH: u64 = 40;
const OBSERVED: u32 = 5;

/// Every node in every cycle, in bit 0, with the effect at `site` in the cycles for which `acts` holds.
fn plain_run(
    netlist: &Netlist,
    inputs: &[u64],
    (site, effect): (NodeId, Effect),
    acts: impl Fn(u64) -> bool,
) -> Vec<Vec<u64>> {
    let mut state = vec![0; netlist.flip_flops().len()];
    let cycle = |cycle: u64| {
        let scan = Vec::from_iter(inputs.iter().map(|column| column >> cycle).chain(state.iter().copied()));
        let tamper =
            |node, value: u64| if node == site && acts(cycle) { effect.on_words(value, 0) & 1 } else { value & 1 };
        let values = netlist.evaluate(&scan, tamper);
        state = netlist.flip_flops().iter().map(|flip_flop| values[flip_flop.next.index()]).collect();
        values
    };
    (0..LENGTH).map(cycle).collect()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_fault_acts_in_the_cycles_of_its_timing_whatever_its_effect(seed: u64, delay in 0..3_u64) {
        let netlist = generate::random(seed, 3, 4, 15);
        let (logic, progress) = (Logic::whole(&netlist), Progress::new());
        let inputs = [0, 1, 2].map(|input| substream(seed, input));
        let schedule = Schedule {
            drives: inputs.iter().map(|&column| Drive::Column(vec![column])).collect(),
            starts: vec![Start::Value(false); 4],
            strobes: vec![None; netlist.primary_outputs().len()],
            segments: vec![Segment { cycles: 0..LENGTH, state: Vec::new() }],
        };
        let (starts, columns) = (LENGTH - u64::from(OBSERVED), schedule.columns());
        let states = Replay::new(&netlist, &logic, &schedule, &[]).states;
        let timeline = Timeline::new(&netlist, &logic, &schedule, 0).recorded(Starts::from_iter(std::iter::once(0..starts)), states);
        let run = Run::new(Vectors::Given(&columns), 0..starts, &progress);
        let good = plain_run(&netlist, &inputs, (NodeId::new(0), Effect::Flip), |_| false);
        let (node, site) = logic.nodes().filter_map(|node| Some((node, logic.origin(node)?))).cycle().nth(seed as usize % 97).unwrap();

        for effect in [Effect::Flip, Effect::Stuck(false), Effect::Stuck(true)] {
            for timing in [Timing::From(delay), Timing::At(delay)] {
                let faulty = |start: u64| plain_run(&netlist, &inputs, (site, effect), |cycle| timing.delayed(start).cycles().contains(&cycle));
                let shows = |&start: &u64| {
                    let mut observed = good.iter().zip(faulty(start)).skip(start as usize).take(OBSERVED as usize);
                    observed.any(|(good, faulty)| netlist.primary_outputs().iter().any(|own| good[own.node.index()] != faulty[own.node.index()]))
                };
                let expected = (0..starts).filter(shows).count() as u64;
                // Without counts per output, so few starts of a permanent fault go to the parallel-fault simulator.
                for per_output in [false, true] {
                    let (owners, polarities) = (&[vec![0]], Polarities::All(0));
                    let cycles = Cycles { timeline: &timeline, owners, count: OBSERVED, effect, timing, polarities, per_output };
                    let counted = count_over_cycles(&logic, &[vec![node]], cycles, &run).unwrap();
                    prop_assert_eq!(counted[0].any, expected, "{:?} {:?} {}", effect, timing, per_output);
                }

                let acts = bits::from_fn(LENGTH, |cycle| timing.cycles().contains(&cycle));
                let (injected, nodes) = ([Injected { node: site, effect, acts: &acts }], Vec::from_iter(netlist.nodes()));
                let replayed = Replay::new(&netlist, &logic, &schedule, &injected).columns_of(&nodes);
                for (values, cycle) in faulty(0).into_iter().zip(0..) {
                    prop_assert_eq!(Vec::from_iter(replayed.iter().map(|column| u64::from(bits::get(column, cycle)))), values);
                }
            }
        }
    }
}
