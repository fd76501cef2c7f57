//! Runs a tester's cycles on a circuit, in three-valued logic and without delays.
//!
//! A cycle has *phases*: the inputs are applied, and then come the edges of its pulses. A phase has *frames*: the gates
//! are evaluated, and flip-flops and latches take their next states, until none of them changes.

use super::{Circuit, Cycle, Ternary};

/// What still changes after so many frames of one phase is taken to oscillate, and becomes unknown.
pub(crate) const MAX_FRAMES: usize = 32;

pub(crate) struct Machine<'a> {
    circuit: &'a Circuit<'a>,
    pub values: Vec<Ternary>,
    /// By node, the lanes in which it is stuck.
    stuck: Vec<Ternary>,
    /// A bit for each gate whose pins have changed.
    pending: Vec<u64>,
    /// The values of the frame before, at the nodes that are `sampled`: the data of flip-flops, and their clock networks.
    before: Vec<Ternary>,
    sampled: Vec<usize>,
    terms: Vec<Ternary>,
}

impl<'a> Machine<'a> {
    /// All inputs and states are unknown. Each of `faults` is a node, and its value in the lanes in which it is stuck.
    pub fn new(circuit: &'a Circuit, faults: impl Iterator<Item = (u32, Ternary)>) -> Self {
        let mut stuck = vec![Ternary::UNKNOWN; circuit.len()];
        faults.for_each(|(node, value)| stuck[node as usize] = stuck[node as usize].overridden(value));
        let mut pending = vec![0; circuit.len().div_ceil(64)];
        let gates = (0..circuit.len()).filter(|&node| circuit.functions[node].is_some());
        gates.for_each(|gate| pending[gate / 64] |= 1 << (gate % 64));
        let clocks = circuit.storage.iter().filter_map(|storage| Some(storage.control.clock?.net));
        let mut is_sampled = circuit.fan_in(clocks);
        circuit.storage.iter().for_each(|storage| is_sampled[storage.control.data as usize] = true);
        let sampled = (0..circuit.len()).filter(|&node| is_sampled[node]).collect();
        Machine { circuit, values: stuck.clone(), before: stuck.clone(), stuck, pending, sampled, terms: Vec::new() }
    }

    pub fn value(&self, node: u32) -> Ternary {
        self.values[node as usize]
    }

    pub fn set(&mut self, node: u32, value: Ternary) {
        let value = value.overridden(self.stuck[node as usize]);
        if std::mem::replace(&mut self.values[node as usize], value) != value {
            for &reader in &self.circuit.readers[node as usize] {
                self.pending[reader as usize / 64] |= 1 << (reader % 64);
            }
        }
    }

    /// Drives a primary input, if the circuit has it.
    pub fn drive(&mut self, input: usize, value: Ternary) {
        if let Some(node) = self.circuit.find(self.circuit.netlist.primary_inputs()[input]) {
            self.set(node, value);
        }
    }

    /// Runs one phase of the cycle, and shows `watch` the values of each frame. Phase 0 needs the inputs driven.
    pub fn run(&mut self, cycle: &Cycle, phase: usize, mut watch: impl FnMut(&[Ternary])) {
        for &(input, value) in phase.checked_sub(1).map_or(&[][..], |edge| &cycle.edges[edge]) {
            self.drive(input, value);
        }
        let mut changes = Vec::new();
        for frame in 0.. {
            self.evaluate();
            watch(&self.values);
            let now = |node: u32| self.values[node as usize];
            let before = |node: u32| self.before[node as usize];
            for storage in &self.circuit.storage {
                let edge = self.circuit.edge(storage, cycle, (phase, frame), before, now);
                let (state, next) = (now(storage.state), storage.next(edge, before(storage.control.data), now));
                let next = if frame < MAX_FRAMES { next } else { next.common(state) };
                if next.overridden(self.stuck[storage.state as usize]) != state {
                    changes.push((storage.state, next));
                }
            }
            self.sampled.iter().for_each(|&node| self.before[node] = self.values[node]);
            if changes.is_empty() {
                break;
            }
            changes.drain(..).for_each(|(state, next)| self.set(state, next));
        }
    }

    /// Runs all phases after the first.
    pub fn pulse(&mut self, cycle: &Cycle) {
        (1..=cycle.edges.len()).for_each(|phase| self.run(cycle, phase, |_| ()));
    }

    fn evaluate(&mut self) {
        for word in 0..self.pending.len() {
            while self.pending[word] != 0 {
                let gate = 64 * word + self.pending[word].trailing_zeros() as usize;
                self.pending[word] &= self.pending[word] - 1;
                let function = self.circuit.functions[gate].expect("only gates are pending");
                let pins = self.circuit.pins[gate].iter().map(|&pin| self.values[pin as usize]);
                let value = Ternary::evaluate(function, pins, &mut self.terms);
                self.set(gate as u32, value);
            }
        }
    }
}
