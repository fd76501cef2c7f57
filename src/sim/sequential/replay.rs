//! A whole trace, with or without faults, of which the states are kept.
//!
//! Only the states need a simulation cycle by cycle. Once they are known, every cycle is an independent vector, and
//! any other node is computed for 64 cycles at once.

use foldhash::HashMap;

use super::circuit::Circuit;
use super::trace::{Binary, TraceSimulator};
use crate::fault::Effect;
use crate::index::{Id, LutId};
use crate::netlist::{Logic, Netlist, NodeId};
use crate::workload::{Schedule, Segment, bits};

/// A part of a fault, with the fault's timing written out for the trace. The effect has no coin.
#[derive(Clone, Copy)]
pub(crate) struct Injected<'a> {
    pub node: NodeId,
    pub effect: Effect,
    /// A bit for each cycle: whether it acts then.
    pub acts: &'a [u64],
}

pub(crate) struct Replay<'a> {
    netlist: &'a Netlist,
    schedule: &'a Schedule,
    injected: &'a [Injected<'a>],
    /// By flip-flop, a bit for each cycle: its state as the cycle begins, before any fault acts on it.
    pub states: Vec<Vec<u64>>,
}

impl<'a> Replay<'a> {
    /// `logic` is the whole of a netlist with one clock. Without a trace in the schedule, no cycle is run.
    pub fn new(netlist: &'a Netlist, logic: &Logic, schedule: &'a Schedule, injected: &'a [Injected<'a>]) -> Self {
        let node_of = logic.node_map(netlist.node_count());
        let live = Vec::from_iter(injected.iter().filter_map(|part| Some((node_of[part.node.index()]?, part))));
        let circuit = Circuit::new(netlist, logic, schedule);
        let simulator = TraceSimulator::new(Binary, logic, &circuit, live.iter().map(|&(node, _)| node));
        let mut parts = Vec::from_iter(live.into_iter().map(|(node, part)| (simulator.id_of(node), part)));
        parts.sort_unstable_by_key(|&(node, _)| node);

        let mut states = vec![vec![0; schedule.cycles().unwrap_or(0).div_ceil(64) as usize]; schedule.starts.len()];
        run(simulator, logic, schedule, |simulator, cycle| {
            for (column, &bit) in states.iter_mut().zip(&simulator.state) {
                column[(cycle / 64) as usize] |= u64::from(bit) << (cycle % 64);
            }
            let acting = parts.iter().filter(|(_, part)| bits::get(part.acts, cycle));
            simulator.settle_with(acting.map(|&(node, part)| (node, part.effect)));
            true
        });
        Replay { netlist, schedule, injected, states }
    }

    /// The value of each node in every cycle.
    pub fn columns_of(&self, nodes: &[NodeId]) -> Vec<Vec<u64>> {
        let inputs = self.schedule.columns().into_iter().flatten();
        let sources: Vec<&[u64]> = inputs.chain(self.states.iter().map(Vec::as_slice)).collect();
        let part_at: HashMap<NodeId, &Injected> = self.injected.iter().map(|part| (part.node, part)).collect();
        let tamper = |node, word: usize, healthy: u64| match part_at.get(&node) {
            Some(part) => healthy ^ (healthy ^ part.effect.on_words(healthy, 0)) & part.acts[word],
            None => healthy,
        };
        let words = self.schedule.cycles().unwrap_or(0).div_ceil(64) as usize;
        self.netlist.simulator(nodes.iter().copied()).columns(words, |source, word| sources[source][word], tamper)
    }
}

/// Runs a trace without faults, and keeps nothing. `look` gets each cycle and the value in it of the primary output at
/// any position, and says whether to go on.
pub(crate) fn watch_trace(
    netlist: &Netlist,
    logic: &Logic,
    schedule: &Schedule,
    mut look: impl FnMut(u64, &dyn Fn(usize) -> bool) -> bool,
) {
    let node_of = logic.node_map(netlist.node_count());
    let outputs: Vec<LutId> = netlist.primary_outputs().iter().filter_map(|own| node_of[own.node.index()]).collect();
    let circuit = Circuit::new(netlist, logic, schedule);
    let simulator = TraceSimulator::new(Binary, logic, &circuit, outputs.iter().copied());
    run(simulator, logic, schedule, |simulator, cycle| {
        simulator.settle();
        look(cycle, &|output| simulator.value(simulator.id_of(outputs[output])) == 1)
    });
}

/// Takes the simulator through the schedule's trace. `settle` has to settle each cycle, and says whether to go on.
fn run(
    mut simulator: TraceSimulator,
    logic: &Logic,
    schedule: &Schedule,
    mut settle: impl FnMut(&mut TraceSimulator, u64) -> bool,
) {
    let columns = schedule.columns();
    let inputs = logic.inputs().iter().map_while(|(position, _)| columns.get(position.index()));
    let inputs: Vec<&[u64]> = inputs.map(|column| column.unwrap_or_default()).collect();
    let set_inputs = |simulator: &mut TraceSimulator, cycle: u64| {
        simulator.inputs().iter_mut().zip(&inputs).for_each(|(value, column)| *value = bits::get(column, cycle).into());
    };
    for Segment { cycles, state: dumped } in &schedule.segments {
        set_inputs(&mut simulator, cycles.start);
        simulator.load(dumped);
        for cycle in cycles.clone() {
            set_inputs(&mut simulator, cycle);
            if !settle(&mut simulator, cycle) {
                return;
            }
            simulator.clock();
        }
    }
}
