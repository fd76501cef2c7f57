//! Puts the gates of a cycle in order, and gives their values slots.
//!
//! The order is depth first, which keeps the values that are in use in registers or in the nearest cache. For the
//! interpreter, finding out what an instruction does would cost more than doing it. So there, gates with the same
//! function are brought together in runs, within windows of that order.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::STATE;
use super::graph::{Graph, Literal, node_of};
use super::interpreter::kind;
use super::routine::{Instruction, Routine};
use crate::index::Id;
use crate::netlist::lut::Lut;
use crate::sim::program::block::{Slot, Stored, ZERO_SLOT};
use crate::simd::Level;

/// How many gates are reordered among themselves.
const WINDOW: usize = 1024;

/// Cuts a cycle into routines, between which its caller reads and writes values.
///
/// A value keeps its slot until its last reader has run. The slot that was freed last is used first.
pub(crate) struct Scheduler {
    /// By node. The first `fixed` nodes are the slots of those numbers.
    gates: Vec<Option<Lut<u32>>>,
    fixed: usize,
    is_done: Vec<bool>,
    slots: Vec<Slot>,
    /// By node: the reads that are still to come.
    readers: Vec<u32>,
    /// By slot, and the slots that are not.
    is_taken: Vec<bool>,
    free: Vec<Slot>,
    outputs: Vec<Literal>,
    /// The last nodes are next states, which nothing reads. These are their registers.
    updated: Vec<u32>,
    /// By register: the slot in which its next state waits until the present one has been read.
    waiting: HashMap<u32, Slot>,
    instructions: Vec<Instruction>,
    level: Level,
}

impl Scheduler {
    /// `next` is by register. The `outputs` are there when the cycle is over. The caller [releases](Self::release) the
    /// `pins` before, each as often as it is listed.
    pub fn new(graph: &Graph, fixed: usize, [next, outputs, pins]: [&[Literal]; 3], level: Level) -> Self {
        let ends = || next.iter().chain(outputs).chain(pins).copied();
        let mut gates = graph.mapped(ends());
        let readers = Graph::readers(&gates, ends());
        let add = |gates: &mut Vec<_>, gate: Lut<u32>| {
            gates.push(Some(gate));
            Lut::of(gates.len() as u32 - 1)
        };
        // Registers are overwritten in place, so an output needs a copy.
        let is_register = |output| node_of(output).is_some_and(|node| (STATE..STATE + next.len()).contains(&node));
        let outputs =
            Vec::from_iter(outputs.iter().map(|&own| if is_register(own) { add(&mut gates, own) } else { own }));
        let (mut updated, mut updates) = (Vec::new(), Vec::new());
        for (register, &literal) in (STATE as u32..).zip(next).filter(|&(register, &own)| own != Lut::of(register)) {
            let own_gate = node_of(literal).filter(|&node| readers[node] == 1).and_then(|node| gates[node]);
            updates.push(add(&mut gates, own_gate.map_or(literal, |gate| gate.inverted_if(literal.table & 1 == 1))));
            updated.push(register);
        }
        Scheduler {
            readers: Graph::readers(&gates, outputs.iter().chain(pins).chain(&updates).copied()),
            slots: (0..gates.len()).map(|node| if node < fixed { Slot(node as u32) } else { ZERO_SLOT }).collect(),
            is_done: vec![false; gates.len()],
            is_taken: vec![true; fixed],
            free: Vec::new(),
            waiting: HashMap::default(),
            instructions: Vec::new(),
            gates,
            fixed,
            outputs,
            updated,
            level,
        }
    }

    /// The routine after which these values are known.
    pub fn compute(&mut self, ends: impl Iterator<Item = Literal>) -> Routine {
        for window in depth_first(&self.gates, ends, &mut self.is_done).chunks(WINDOW) {
            let order = if self.level.has_avx512() { window.to_vec() } else { in_runs(window) };
            order.into_iter().for_each(|(node, gate)| self.emit(node as usize, gate));
        }
        Routine::new(&std::mem::take(&mut self.instructions), &self.is_taken, self.level)
    }

    /// The last routine, which includes the clock edge. Then the outputs, and how many lines all routines work on.
    pub fn finish(mut self) -> (Routine, Vec<Stored>, usize) {
        let updates = (self.gates.len() - self.updated.len()..self.gates.len()).map(|node| Lut::of(node as u32));
        let routine = self.compute(self.outputs.clone().into_iter().chain(updates));
        assert!(self.waiting.is_empty(), "all pins have been released");
        (routine, self.outputs.iter().map(|&output| self.stored(output)).collect(), self.is_taken.len())
    }

    pub fn stored(&self, literal: Literal) -> Stored {
        Stored { slot: node_of(literal).map_or(ZERO_SLOT, |node| self.slots[node]), inverted: literal.table & 1 == 1 }
    }

    /// Makes room for a source that the caller is about to write. One that nothing reads keeps the zero slot.
    pub fn receive(&mut self, source: Literal) {
        if let Some(node) = node_of(source).filter(|&node| self.readers[node] > 0) {
            self.slots[node] = self.allocate();
        }
    }

    /// Notes that a value has been read.
    pub fn release(&mut self, literal: Literal) {
        let Some(node) = node_of(literal) else { return };
        self.readers[node] -= 1;
        if self.readers[node] == 0 && node >= self.fixed {
            self.vacate(self.slots[node]);
        }
    }

    fn emit(&mut self, node: usize, gate: Lut<u32>) {
        let function = gate.map(|fanin| self.slots[fanin as usize]);
        gate.signals().iter().for_each(|&fanin| self.release(Lut::of(fanin)));
        let register = (node + self.updated.len()).checked_sub(self.gates.len()).map(|at| self.updated[at]);
        let is_unread = register.filter(|&register| self.readers[register as usize] == 0);
        let target = is_unread.map_or_else(|| self.allocate(), Slot);
        self.slots[node] = target;
        self.instructions.push(Instruction { function, target });
        self.waiting.extend(register.filter(|_| is_unread.is_none()).map(|register| (register, target)));
        for &fanin in gate.signals() {
            let is_unread = (fanin as usize) < self.fixed && self.readers[fanin as usize] == 0;
            if is_unread && let Some(next) = self.waiting.remove(&fanin) {
                self.instructions.push(Instruction { function: Lut::of(next), target: Slot(fanin) });
                self.vacate(next);
            }
        }
    }

    fn allocate(&mut self) -> Slot {
        let slot = self.free.pop().unwrap_or(Slot(self.is_taken.len() as u32));
        self.is_taken.resize(self.is_taken.len().max(slot.index() + 1), true);
        self.is_taken[slot.index()] = true;
        slot
    }

    fn vacate(&mut self, slot: Slot) {
        self.is_taken[slot.index()] = false;
        self.free.push(slot);
    }
}

/// The gates that `ends` depend on and that are not done yet, each after its fan-ins.
fn depth_first(
    gates: &[Option<Lut<u32>>],
    ends: impl Iterator<Item = Literal>,
    is_done: &mut [bool],
) -> Vec<(u32, Lut<u32>)> {
    let mut order = Vec::new();
    for end in ends.filter_map(node_of) {
        let mut open = vec![end];
        while let Some(&node) = open.last() {
            let gate = gates[node].filter(|_| !is_done[node]);
            match gate.iter().flat_map(Lut::signals).find(|&&fanin| !is_done[fanin as usize]) {
                Some(&fanin) => open.push(fanin as usize),
                None => {
                    order.extend(gate.map(|gate| (node as u32, gate)));
                    is_done[node] = true;
                    open.pop();
                }
            }
        }
    }
    order
}

/// The same gates, each still after its fan-ins. It always goes on with the kind of which most are ready.
fn in_runs(window: &[(u32, Lut<u32>)]) -> Vec<(u32, Lut<u32>)> {
    let positions: HashMap<u32, usize> = window.iter().enumerate().map(|(at, &(node, _))| (node, at)).collect();
    let (mut waits_for, mut readers) = (vec![0; window.len()], vec![Vec::new(); window.len()]);
    let mut ready: BTreeMap<(u8, bool), Vec<usize>> = BTreeMap::new();
    for (at, (_, gate)) in window.iter().enumerate() {
        for &fanin in gate.signals().iter().filter_map(|fanin| positions.get(fanin)) {
            waits_for[at] += 1;
            readers[fanin].push(at);
        }
        ready.entry(kind(gate.table)).or_default().extend((waits_for[at] == 0).then_some(at));
    }
    let mut order = Vec::with_capacity(window.len());
    while let Some((&chosen, _)) = ready.iter().filter(|(_, own)| !own.is_empty()).max_by_key(|(_, own)| own.len()) {
        while let Some(run) = ready.get_mut(&chosen).map(std::mem::take).filter(|run| !run.is_empty()) {
            for &reader in run.iter().flat_map(|&at| &readers[at]) {
                waits_for[reader] -= 1;
                ready
                    .entry(kind(window[reader].1.table))
                    .or_default()
                    .extend((waits_for[reader] == 0).then_some(reader));
            }
            order.extend(run.into_iter().map(|at| window[at]));
        }
    }
    order
}
