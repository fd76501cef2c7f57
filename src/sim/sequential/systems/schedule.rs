//! Puts the gates of a cycle in order, and gives their values slots.
//!
//! With one line for each value, finding out what an instruction does would cost more than doing it. So gates with the
//! same function are brought together in runs. That is done within windows of the depth-first order, which keeps the
//! values that are in use in the nearest cache.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::graph::{Graph, Literal, node_of};
use super::kernel::{Port, Program, Step};
use super::program::STATE;
use crate::netlist::lut::Lut;
use crate::sim::program::block::{Slot, Stored, ZERO_SLOT};
use crate::sim::program::shape::Shape;

/// How many gates are reordered among themselves.
const WINDOW: usize = 512;

/// `gates` are by node, and the first `fixed` nodes are the slots of those numbers. `next` is by register.
pub(super) fn schedule(
    mut gates: Vec<Option<Lut<u32>>>,
    fixed: usize,
    ports: &[Port<Literal>],
    next: &[Literal],
    outputs: &[Literal],
) -> Program {
    let others = || outputs.iter().copied().chain(ports.iter().flat_map(Port::pins));
    let readers = Graph::readers(&gates, others().chain(next.iter().copied()));
    // Registers are overwritten in place and in any order, so the instruction that does it reads no other register.
    let mut updates = Vec::new();
    for (state, &literal) in (STATE as u32..).zip(next) {
        let reads_other = |lut: &Lut<u32>| {
            lut.signals().iter().any(|&node| node != state && (STATE..STATE + next.len()).contains(&(node as usize)))
        };
        let own_gate = node_of(literal).filter(|&node| readers[node] == 1).and_then(|node| gates[node]);
        let update = match own_gate {
            Some(gate) if !reads_other(&gate) => gate.inverted_if(literal.table & 1 == 1),
            _ if reads_other(&literal) => {
                gates.push(Some(literal));
                Lut::of(gates.len() as u32 - 1)
            }
            _ => literal,
        };
        updates.extend((update != Lut::of(state)).then_some((state, update)));
    }
    updates.sort_by_key(|(_, update)| kind(update));

    let operands = || updates.iter().flat_map(|(_, update)| update.signals().iter().copied().map(Lut::of));
    let mut slots = Slots::new(Graph::readers(&gates, others().chain(operands())), fixed);
    let (mut is_done, mut settle) = (vec![false; gates.len()], Vec::new());
    let mut compute = |ends: &mut dyn Iterator<Item = Literal>, slots: &mut Slots, steps: &mut Vec<Step>| {
        for window in depth_first(&gates, ends, &mut is_done).chunks(WINDOW) {
            for (node, gate) in in_runs(window) {
                let operands = slots.operands(&gate);
                gate.signals().iter().for_each(|&fanin| slots.release(fanin as usize));
                push(steps, &gate, operands, slots.allocate(node as usize));
            }
        }
    };
    for port in ports {
        compute(&mut port.pins(), &mut slots, &mut settle);
        settle.push(Step::Access(slots.of_port(port)));
    }
    compute(&mut outputs.iter().copied().chain(operands()), &mut slots, &mut settle);
    let mut clock = Vec::new();
    updates.iter().for_each(|(state, update)| push(&mut clock, update, slots.operands(update), Slot(*state)));
    Program::new(settle, clock, outputs.iter().map(|&output| slots.stored(output)).collect(), slots.count)
}

/// What the gates of a run have in common.
fn kind(gate: &Lut<u32>) -> (u8, bool) {
    let shape = Shape::of(gate.table);
    (shape.table, shape.inverted)
}

fn push(steps: &mut Vec<Step>, gate: &Lut<u32>, [a, b, c]: [Slot; 3], target: Slot) {
    let (table, inverted) = kind(gate);
    match steps.last_mut() {
        Some(Step::Gates { table: same, inverted: alike, slots }) if (*same, *alike) == (table, inverted) => {
            slots.push([a, b, c, target]);
        }
        _ => steps.push(Step::Gates { table, inverted, slots: vec![[a, b, c, target]] }),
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
        ready.entry(kind(gate)).or_default().extend((waits_for[at] == 0).then_some(at));
    }
    let mut order = Vec::with_capacity(window.len());
    while let Some((&chosen, _)) = ready.iter().filter(|(_, own)| !own.is_empty()).max_by_key(|(_, own)| own.len()) {
        while let Some(run) = ready.get_mut(&chosen).map(std::mem::take).filter(|run| !run.is_empty()) {
            for &reader in run.iter().flat_map(|&at| &readers[at]) {
                waits_for[reader] -= 1;
                ready.entry(kind(&window[reader].1)).or_default().extend((waits_for[reader] == 0).then_some(reader));
            }
            order.extend(run.into_iter().map(|at| window[at]));
        }
    }
    order
}

/// A value keeps its slot until its last reader has run. The slot that was freed last is used first.
struct Slots {
    of_nodes: Vec<Slot>,
    /// By node: the reads that are still to come.
    readers: Vec<u32>,
    free: Vec<Slot>,
    fixed: usize,
    count: usize,
}

impl Slots {
    fn new(readers: Vec<u32>, fixed: usize) -> Self {
        let of_nodes =
            (0..readers.len()).map(|node| if node < fixed { Slot(node as u32) } else { ZERO_SLOT }).collect();
        Slots { of_nodes, readers, free: Vec::new(), fixed, count: fixed }
    }

    fn allocate(&mut self, node: usize) -> Slot {
        let slot = self.free.pop().unwrap_or(Slot(self.count as u32));
        (self.of_nodes[node], self.count) = (slot, self.count.max(slot.0 as usize + 1));
        slot
    }

    fn release(&mut self, node: usize) {
        self.readers[node] -= 1;
        self.free.extend((self.readers[node] == 0 && node >= self.fixed).then_some(self.of_nodes[node]));
    }

    fn operands(&self, gate: &Lut<u32>) -> [Slot; 3] {
        let slots = Vec::from_iter(gate.signals().iter().map(|&node| self.of_nodes[node as usize]));
        Shape::of(gate.table).operands(&slots, ZERO_SLOT)
    }

    fn stored(&self, literal: Literal) -> Stored {
        Stored {
            slot: node_of(literal).map_or(ZERO_SLOT, |node| self.of_nodes[node]),
            inverted: literal.table & 1 == 1,
        }
    }

    /// Read data that nothing reads gets the zero slot, which the kernel leaves alone.
    fn of_port(&mut self, port: &Port<Literal>) -> Port<Stored> {
        for node in port.data.iter().copied().filter_map(node_of).filter(|_| port.is_read()) {
            if self.readers[node] > 0 {
                self.allocate(node);
            }
        }
        let stored = port.map(|literal| self.stored(literal));
        port.pins().filter_map(node_of).for_each(|node| self.release(node));
        stored
    }
}
