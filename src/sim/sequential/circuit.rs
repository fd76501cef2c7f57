//! The one description of a sequential circuit: its registers, and what is watched on it.
//!
//! It refers to the nodes of a [`Logic`], which is the combinational part: a register's state is an input of that, and
//! its next state an output. There is one clock, and every register loads in every cycle. The harness has turned
//! enables, latches, gated clocks and asynchronous controls into next states before.

use serde::{Deserialize, Serialize};

use crate::index::{Id, LutId, OutputId, index_type};
use crate::netlist::{Logic, Netlist, NodeId};
use crate::workload::{Schedule, Start};

index_type! {
    /// One of the registers of a `Circuit`.
    RegisterId
}

/// What a register holds when a run begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Initial {
    Value(bool),
    /// A random value in each run. A trace has drawn its own before.
    Random,
    /// The value of this node, and the same again after each pause of a trace. The harness adds such registers to
    /// remember the level of a clock. There is no node if the logic does not need it.
    ClockLevel(Option<LutId>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Register {
    /// The input of the logic that has its value, or none if nothing reads it.
    pub state: Option<LutId>,
    pub next: LutId,
    pub initial: Initial,
}

impl Register {
    /// Whether it is in the user's design. Only a wrong value in such a register makes a fault latent.
    pub fn is_users(&self) -> bool {
        !matches!(self.initial, Initial::ClockLevel(_))
    }

    /// The node that it copies when a run begins or resumes, if it remembers a clock's level.
    pub fn clock_level(&self) -> Option<LutId> {
        if let Initial::ClockLevel(node) = self.initial { node } else { None }
    }
}

/// A node at which a difference from the fault-free run is an error, or raises an alarm.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Watched {
    pub node: LutId,
    /// A difference counts only while this node is 1 in the fault-free run.
    pub strobe: Option<LutId>,
    pub is_alarm: bool,
}

/// What an output of the logic stands for.
#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    Watched(&'a Watched),
    /// It is only there to be simulated, as a strobe is. A difference means nothing.
    Auxiliary,
    NextState(&'a Register),
}

/// The logic's outputs are the watched nodes, then auxiliary ones, and then the next states.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Circuit {
    /// One for each flip-flop of the netlist, in the same order.
    pub registers: Vec<Register>,
    pub watched: Vec<Watched>,
    /// The number of outputs before the next states.
    pub primary_outputs: usize,
    /// An alarm counts up to so many cycles after the first error.
    pub within: u32,
}

impl Circuit {
    /// `logic` is the whole of a netlist with one clock. No watched node is an alarm yet.
    pub fn new(netlist: &Netlist, logic: &Logic, schedule: &Schedule) -> Circuit {
        let (node_of, outputs) = (logic.node_map(netlist.node_count()), netlist.primary_outputs());
        let lowered = |node: NodeId| node_of[node.index()].expect("the logic has all outputs and next states");
        let registers = netlist.flip_flops().iter().zip(&schedule.starts).map(|(flip_flop, &start)| Register {
            state: node_of[flip_flop.state.index()],
            next: lowered(flip_flop.next),
            initial: match start {
                Start::Value(value) => Initial::Value(value),
                Start::Coin => Initial::Random,
                Start::Level(node) => Initial::ClockLevel(node_of[node.index()]),
            },
        });
        let watched = schedule.strobes.iter().zip(outputs).map(|(strobe, output)| Watched {
            node: lowered(output.node),
            strobe: strobe.map(|strobe| lowered(outputs[strobe].node)),
            is_alarm: false,
        });
        let (registers, watched) = (registers.collect(), watched.collect());
        Circuit { registers, watched, primary_outputs: outputs.len(), within: u32::MAX }
    }

    pub fn role(&self, output: OutputId) -> Role<'_> {
        match output.index().checked_sub(self.primary_outputs) {
            Some(register) => Role::NextState(&self.registers[register]),
            None => self.watched.get(output.index()).map_or(Role::Auxiliary, Role::Watched),
        }
    }

    /// The registers that something reads, each after its position and the node of its state.
    pub fn read_registers(&self) -> impl Iterator<Item = (usize, LutId, &Register)> + Clone {
        self.registers.iter().enumerate().filter_map(|(position, register)| Some((position, register.state?, register)))
    }

    /// The nodes at which a difference outlasts its cycle or is seen.
    pub fn ends(&self) -> impl Iterator<Item = LutId> + Clone {
        self.registers.iter().map(|register| register.next).chain(self.watched.iter().map(|watched| watched.node))
    }

    /// By node: whether it has a path, over any number of cycles, to an alarm if `alarms` is set, and otherwise to a
    /// watched node that is no alarm.
    pub fn reaching(&self, logic: &Logic, alarms: bool) -> Vec<bool> {
        let mut next_of = vec![None; logic.len()];
        self.read_registers().for_each(|(_, state, register)| next_of[state] = Some(register.next));
        let targets = self.watched.iter().filter(|watched| watched.is_alarm == alarms);
        let mut open: Vec<LutId> = targets.map(|watched| watched.node).collect();
        let mut reaches = vec![false; logic.len()];
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reaches[node], true) {
                open.extend(logic.lut(node).signals().iter().chain(&next_of[node]));
            }
        }
        reaches
    }
}
