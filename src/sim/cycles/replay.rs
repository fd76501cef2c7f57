//! One trace, cycle by cycle, with or without faults. It keeps the states; all else follows from those, 64 cycles at once.

use foldhash::HashMap;

use crate::fault::Effect;
use crate::index::{Id, LutId};
use crate::netlist::{Logic, Netlist, NodeId};
use crate::workload::{Schedule, Segment, Start, bits};

/// A faulty node, and the column of the cycles in which it acts. The effect has no coin.
#[derive(Clone, Copy)]
pub(crate) struct Defect<'a> {
    pub node: NodeId,
    pub effect: Effect,
    pub acts: &'a [u64],
}

pub(crate) struct Replay<'a> {
    netlist: &'a Netlist,
    schedule: &'a Schedule,
    defects: &'a [Defect<'a>],
    /// By flip-flop: its state as each cycle begins, before any upset.
    pub states: Vec<Vec<u64>>,
}

impl<'a> Replay<'a> {
    /// `logic` is the whole of a netlist with one clock. Without a trace in the schedule, no cycle is run.
    pub fn new(netlist: &'a Netlist, logic: &Logic, schedule: &'a Schedule, defects: &'a [Defect<'a>]) -> Self {
        let mut states = vec![vec![0; schedule.cycles().unwrap_or(0).div_ceil(64) as usize]; schedule.starts.len()];
        Machine::new(netlist, logic, schedule, defects).run(schedule, |cycle, state, _| {
            for (column, &bit) in states.iter_mut().zip(state) {
                column[(cycle / 64) as usize] |= u64::from(bit) << (cycle % 64);
            }
            true
        });
        Replay { netlist, schedule, defects, states }
    }

    /// The value of each node in every cycle.
    pub fn columns_of(&self, nodes: &[NodeId]) -> Vec<Vec<u64>> {
        let inputs = self.schedule.columns().into_iter().flatten();
        let sources: Vec<&[u64]> = inputs.chain(self.states.iter().map(Vec::as_slice)).collect();
        let defects: HashMap<NodeId, &Defect> = self.defects.iter().map(|defect| (defect.node, defect)).collect();
        let tamper = |node, word: usize, healthy: u64| match defects.get(&node) {
            Some(defect) => healthy ^ (healthy ^ defect.effect.on_words(healthy, 0)) & defect.acts[word],
            None => healthy,
        };
        let words = self.schedule.cycles().unwrap_or(0).div_ceil(64) as usize;
        self.netlist.columns_of(nodes, words, |source, word| sources[source][word], tamper)
    }
}

/// Runs a trace without faults and keeps nothing. `look` gets each cycle and the value of each node of `logic` in it,
/// 0 or 1, and says whether to go on.
pub(crate) fn watch_trace(
    netlist: &Netlist,
    logic: &Logic,
    schedule: &Schedule,
    mut look: impl FnMut(u64, &[u8]) -> bool,
) {
    Machine::new(netlist, logic, schedule, &[]).run(schedule, |cycle, _, values| look(cycle, values));
}

/// A node as a table of three others. An input or a state copies itself.
#[derive(Clone, Copy)]
struct Operation {
    fanins: [LutId; 3],
    table: u8,
}

struct Machine<'a> {
    operations: Vec<Operation>,
    values: Vec<u8>,
    inputs: Vec<(LutId, &'a [u64])>,
    /// The node of each state that is read, and the position of its flip-flop.
    states: Vec<(LutId, usize)>,
    nexts: Vec<LutId>,
    levels: Vec<(LutId, usize)>,
    /// In the order of their nodes.
    defects: Vec<(LutId, Defect<'a>)>,
}

impl<'a> Machine<'a> {
    fn new(netlist: &Netlist, logic: &Logic, schedule: &'a Schedule, defects: &[Defect<'a>]) -> Self {
        let operation = |node: LutId| {
            let lut = logic.lut(node);
            Operation {
                fanins: [0, 1, 2].map(|at| lut.signals().get(at).copied().unwrap_or_default()),
                table: lut.table,
            }
        };
        let (mut operations, columns) = (Vec::from_iter(logic.nodes().map(operation)), schedule.columns());
        let (mut inputs, mut states) = (Vec::new(), Vec::new());
        for &(position, node) in logic.inputs() {
            operations[node] = Operation { fanins: [node; 3], table: crate::netlist::lut::A };
            match columns.get(position.index()) {
                Some(column) => inputs.push((node, column.unwrap_or_default())),
                None => states.push((node, position.index() - columns.len())),
            }
        }
        let node_of = logic.node_map(netlist.node_count());
        let level = |(position, start): (usize, &Start)| match start {
            Start::Level(node) => Some((node_of[node.index()]?, position)),
            _ => None,
        };
        let mut defects: Vec<_> = defects.iter().filter_map(|&own| Some((node_of[own.node.index()]?, own))).collect();
        defects.sort_unstable_by_key(|&(node, _)| node);
        Machine {
            nexts: netlist.flip_flops().iter().filter_map(|flip_flop| node_of[flip_flop.next.index()]).collect(),
            levels: schedule.starts.iter().enumerate().filter_map(level).collect(),
            values: vec![0; logic.len()],
            operations,
            inputs,
            states,
            defects,
        }
    }

    /// `look` gets each cycle, the state as it begins and the values of the nodes, and says whether to go on.
    fn run(mut self, schedule: &Schedule, mut look: impl FnMut(u64, &[u8], &[u8]) -> bool) {
        let mut state: Vec<u8> = schedule.starts.iter().map(|&start| u8::from(start == Start::Value(true))).collect();
        for Segment { cycles, state: dumped } in &schedule.segments {
            state.iter_mut().zip(dumped).for_each(|(bit, dumped)| *bit = dumped.map_or(*bit, u8::from));
            self.recall_levels(cycles.start, &mut state);
            for cycle in cycles.clone() {
                self.evaluate(cycle, &state, true);
                if !look(cycle, &state, &self.values) {
                    return;
                }
                state.iter_mut().zip(&self.nexts).for_each(|(bit, &next)| *bit = self.values[next]);
            }
        }
    }

    fn recall_levels(&mut self, cycle: u64, state: &mut [u8]) {
        self.evaluate(cycle, state, false);
        self.levels.iter().for_each(|&(node, position)| state[position] = self.values[node]);
    }

    fn evaluate(&mut self, cycle: u64, state: &[u8], is_faulty: bool) {
        let values = &mut self.values[..];
        self.inputs.iter().for_each(|&(node, column)| values[node] = u8::from(bits::get(column, cycle)));
        self.states.iter().for_each(|&(node, position)| values[node] = state[position]);
        let run = |values: &mut [u8], nodes: std::ops::Range<usize>| {
            for (&Operation { fanins: [a, b, c], table }, node) in self.operations[nodes.clone()].iter().zip(nodes) {
                values[node] = table >> (values[a] | values[b] << 1 | values[c] << 2) & 1;
            }
        };
        let mut done = 0;
        for &(node, defect) in self.defects.iter().filter(|(_, defect)| is_faulty && bits::get(defect.acts, cycle)) {
            run(values, done..node.index() + 1);
            values[node] = defect.effect.on_words(values[node], 0) & 1;
            done = node.index() + 1;
        }
        run(values, done..self.operations.len());
    }
}
