//! The cycle of [packed](super::packed) runs: the circuit with some faults in it, and the check of its outputs.

use std::ops::Range;

use foldhash::HashMap;

use super::targets::Target;
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::lut::{A, B, C, Lut};
use crate::netlist::{Lists, Logic};
use crate::sim::program::block::Stored;
use crate::sim::sequential::circuit::Circuit;
use crate::sim::sequential::cycle::{GROUP, Graph, Literal, Routine, STATE, Scheduler};
use crate::simd::Level;

/// The first slots of each program: the registers, and then what is fed. Each fills whole groups.
pub(super) struct Layout {
    /// The states of those that are read.
    pub registers: Vec<LutId>,
    /// By node: its position among those.
    pub register_of: Vec<u32>,
    /// The primary inputs, and after them the watched nodes and their strobes, as the fault-free run has them.
    pub fed: Vec<LutId>,
    primary: usize,
}

impl Layout {
    pub fn new(logic: &Logic, circuit: &Circuit) -> Layout {
        let (registers, mut register_of) =
            (Vec::from_iter(circuit.read_registers().map(|own| own.1)), vec![u32::MAX; logic.len()]);
        registers.iter().zip(0..).for_each(|(&node, position)| register_of[node] = position);
        let primary =
            Vec::from_iter(logic.inputs().iter().map(|own| own.1).filter(|&node| register_of[node] == u32::MAX));
        let mut watched =
            Vec::from_iter(circuit.watched.iter().flat_map(|own| own.strobe.into_iter().chain([own.node])));
        watched.sort_unstable();
        watched.dedup();
        Layout { registers, register_of, primary: primary.len(), fed: [primary, watched].concat() }
    }

    pub fn primary(&self) -> &[LutId] {
        &self.fed[..self.primary]
    }

    /// The groups of the registers, and of what is fed.
    pub fn groups(&self) -> [usize; 2] {
        [self.registers.len().div_ceil(64), self.fed.len().div_ceil(64)]
    }

    pub fn state_slots(&self) -> Range<usize> {
        STATE..STATE + GROUP * self.groups()[0]
    }

    pub fn feed_slots(&self) -> Range<usize> {
        self.state_slots().end..self.state_slots().end + GROUP * self.groups()[1]
    }
}

/// The value at that position in the groups that begin at a slot.
fn grouped(first: usize, position: usize) -> Literal {
    Lut::of((first + position / 64 * GROUP + position % 64) as u32)
}

/// A cycle in which some targets can act. After the layout's slots it has a mask for each of their parts.
pub(super) struct Program {
    pub routine: Routine,
    /// The lanes in which a watched node is wrong.
    pub wrong: Stored,
    pub slots: usize,
    /// By target.
    pub masks: Lists<usize>,
}

impl Program {
    pub fn new(logic: &Logic, circuit: &Circuit, layout: &Layout, acting: &[Target], level: Level) -> Program {
        let (mut masks, mut of_sites, mut fixed) = (Lists::default(), HashMap::default(), layout.feed_slots().end);
        for target in acting {
            masks.push(target.parts().map(|(site, effect)| {
                let kind = if let Effect::Stuck(value) = effect { 1 + usize::from(value) } else { 0 };
                let slot = *of_sites.entry(site).or_insert([None; 3])[kind].get_or_insert(fixed);
                fixed += usize::from(slot == fixed);
                slot
            }));
        }
        let (mut graph, fed) = (Graph::new(fixed), layout.feed_slots().start);
        let states = layout.registers.iter().enumerate().map(|(at, &node)| (node, grouped(STATE, at)));
        let inputs = layout.primary().iter().enumerate().map(|(at, &node)| (node, grouped(fed, at)));
        let values = graph.lower(logic, states.chain(inputs), |graph, node, healthy| {
            let mask = |slot: Option<usize>| slot.map_or(Lut::FALSE, |slot| Lut::of(slot as u32));
            of_sites.get(&node).map_or(healthy, |slots| graph.faulty(healthy, slots.map(mask)))
        });
        let right = |node: LutId| {
            let position = layout.primary + layout.fed[layout.primary..].partition_point(|&other| other < node);
            grouped(fed, position)
        };
        let errors = Vec::from_iter(circuit.watched.iter().map(|own| {
            graph.gate((A ^ B) & C, [values[own.node], right(own.node), own.strobe.map_or(Lut::TRUE, right)])
        }));
        let (wrong, mut next) =
            (graph.any(errors), Vec::from_iter(layout.state_slots().map(|slot| Lut::of(slot as u32))));
        for (at, (.., register)) in circuit.read_registers().enumerate() {
            next[at / 64 * GROUP + at % 64] = values[register.next];
        }
        let (routine, outputs, slots) = Scheduler::new(&graph, fixed, [&next, &[wrong], &[]], level).finish();
        Program { routine, wrong: outputs[0], slots, masks }
    }
}
