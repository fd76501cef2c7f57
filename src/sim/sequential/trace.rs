//! One run of a sequential circuit, cycle by cycle, with a byte for each value.
//!
//! Each cycle of a trace needs the state that the one before left, so no two can share a word. This is the only
//! simulator for that job: campaigns, the check of a waveform, the replay of chosen faults and the search for lasting
//! unknown values all use it. It runs on a [`Network`], in which the nodes that nobody asks for are folded away.
//!
//! A cycle is: set the inputs, [`settle`](TraceSimulator::settle), read the values, [`clock`](TraceSimulator::clock).
//!
//! `unsafe` skips the bounds checks of the inner loop, whose indices are checked once, in `new`.

#![allow(unsafe_code)]

use super::circuit::{Circuit, Initial};
use crate::fault::Part;
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::sim::propagate::network::{Gate, Network, NetworkId};

/// The values that a byte can have, and how a truth table acts on them.
pub(super) trait Algebra {
    fn apply(&self, table: u8, operands: [u8; 3]) -> u8;
}

/// A value is 0 or 1.
pub(super) struct Binary;

impl Algebra for Binary {
    #[inline(always)]
    fn apply(&self, table: u8, [a, b, c]: [u8; 3]) -> u8 {
        u32::from(table).wrapping_shr(u32::from(a) + 2 * u32::from(b) + 4 * u32::from(c)) as u8 & 1
    }
}

pub(super) struct TraceSimulator<A = Binary> {
    algebra: A,
    network: Network,
    /// By node of the network, whose first nodes are the logic's inputs in their order. One spare byte follows.
    values: Box<[u8]>,
    /// By register: the node of its state. That of a register which nothing reads is the spare byte.
    state_nodes: Vec<NetworkId>,
    next_nodes: Vec<NetworkId>,
    /// The registers that remember a clock's level, each with the node that has the level.
    clock_levels: Vec<(usize, NetworkId)>,
    /// By register: its value in the current cycle.
    pub state: Vec<u8>,
}

impl<A: Algebra> TraceSimulator<A> {
    /// Only the nodes of `kept` can be read or be faulty. Registers without a fixed initial value start at 0.
    pub fn new(algebra: A, logic: &Logic, circuit: &Circuit, kept: impl Iterator<Item = LutId>) -> Self {
        let registers = circuit.registers.iter();
        let needed = registers.clone().flat_map(|register| register.clock_level().into_iter().chain([register.next]));
        let network = Network::new(logic, needed.chain(kept), std::iter::empty());
        assert!(network.is_closed());
        let (id, spare) = (|node| network.id_of(node), NetworkId::new(network.len()));
        let levels = registers.clone().enumerate().filter_map(|(at, own)| Some((at, id(own.clock_level()?))));
        TraceSimulator {
            algebra,
            values: vec![0; network.len() + 1].into(),
            state_nodes: registers.clone().map(|register| register.state.map_or(spare, id)).collect(),
            next_nodes: registers.clone().map(|register| id(register.next)).collect(),
            clock_levels: levels.collect(),
            state: registers.map(|register| u8::from(register.initial == Initial::Value(true))).collect(),
            network,
        }
    }

    /// Where a kept node lies. Faults must be given in this order.
    pub fn id_of(&self, node: LutId) -> NetworkId {
        self.network.id_of(node)
    }

    /// By register, the position of its state among the logic's inputs. It is beyond them if nothing reads the state.
    pub fn state_inputs(&self) -> impl Iterator<Item = usize> {
        self.state_nodes.iter().map(|node| node.index())
    }

    /// By position among the logic's inputs. The caller sets those that are no states.
    pub fn inputs(&mut self) -> &mut [u8] {
        &mut self.values[..self.network.inputs]
    }

    /// A kept node's value, once the cycle has settled.
    pub fn value(&self, node: NetworkId) -> u8 {
        self.values[node.index()]
    }

    /// Begins or resumes a run, after the inputs of its first cycle are set. Registers take the values that are given,
    /// and those that remember a clock's level take that level.
    pub fn load(&mut self, values: &[Option<bool>]) {
        self.state.iter_mut().zip(values).for_each(|(bit, value)| *bit = value.map_or(*bit, u8::from));
        self.settle();
        self.clock_levels.iter().for_each(|&(register, node)| self.state[register] = self.values[node.index()]);
    }

    /// Computes all nodes from the inputs and the state.
    pub fn settle(&mut self) {
        self.apply_state();
        self.evaluate(0..self.network.len());
    }

    /// The clock edge: every register takes its next state.
    pub fn clock(&mut self) {
        self.state.iter_mut().zip(&self.next_nodes).for_each(|(bit, next)| *bit = self.values[next.index()]);
    }

    fn apply_state(&mut self) {
        self.state_nodes.iter().zip(&self.state).for_each(|(node, &bit)| self.values[node.index()] = bit);
    }

    /// Computes the gates among these nodes.
    fn evaluate(&mut self, nodes: std::ops::Range<usize>) {
        let [first, end] = [nodes.start, nodes.end].map(|node| node.max(self.network.inputs));
        let values = self.values.as_mut_ptr();
        for (index, &Gate { fanins: [a, b, c], table }) in self.network.gates[first..end].iter().enumerate() {
            // SAFETY: `new` has checked that all fan-ins are nodes of the network, and each node has a value.
            unsafe {
                let operands = [*values.add(a.index()), *values.add(b.index()), *values.add(c.index())];
                *values.add(first + index) = self.algebra.apply(table, operands);
            }
        }
    }
}

impl TraceSimulator<Binary> {
    /// As `settle`, while these parts of faults act. They come by rising node, and their effects have no coin.
    pub fn settle_with(&mut self, parts: impl Iterator<Item = Part<NetworkId>>) {
        self.apply_state();
        let mut done = 0;
        for (node, effect) in parts {
            self.evaluate(done..node.index() + 1);
            self.values[node.index()] = effect.on_words(self.values[node.index()], 0) & 1;
            done = node.index() + 1;
        }
        self.evaluate(done..self.network.len());
    }
}
