//! Which values of a fault-free run its outputs rest on.
//!
//! Going backwards in time, each gate that is *relevant* makes just so many of its inputs relevant as decide its value:
//! of an AND that is 0, one input that is 0. The watched nodes are relevant while they are strobed. However many other
//! values are wrong, the relevant ones then stay right, and so do the outputs.
//!
//! So a fault can show only in its *candidates*: the runs in which it changes a relevant value. And an upset is over
//! once no relevant register is wrong.

use super::program::Layout;
use super::targets::Target;
use crate::fault::Activation;
use crate::netlist::Logic;
use crate::netlist::lut::{A, B, C, Lut, sensitivity};
use crate::sim::program::block::Stored;
use crate::sim::sequential::circuit::Circuit;
use crate::sim::sequential::cycle::{Graph, Literal, Routine, STATE, Scheduler, line_of, node_of, operands_of};
use crate::simd::{Bits, Level, Line};

/// One cycle forwards, and one backwards. They share their first slots: the registers, the relevance of each, the
/// candidates of each target, whether the faults act, and the primary inputs.
pub(super) struct Relevance {
    forwards: Routine,
    /// What the forward cycle leaves of [`Layout::fed`].
    fed: Vec<Stored>,
    backwards: Routine,
    registers: usize,
    acts: usize,
    slots: usize,
}

impl Relevance {
    pub fn new(logic: &Logic, circuit: &Circuit, layout: &Layout, targets: &[Target], level: Level) -> Self {
        let registers = layout.registers.len();
        let acts = STATE + 2 * registers + targets.len();
        let fixed = acts + 1 + layout.primary().len();
        let mut graph = Graph::new(fixed);
        let inputs = layout.registers.iter().zip(STATE as u32..).chain(layout.primary().iter().zip(acts as u32 + 1..));
        let values = graph.lower(logic, inputs.map(|(&node, slot)| (node, Lut::of(slot))), |_, _, healthy| healthy);
        let next = Vec::from_iter(circuit.read_registers().map(|(.., own)| values[own.next]));
        let fed = Vec::from_iter(layout.fed.iter().map(|&node| values[node]));
        let (forwards, fed, slots) = Scheduler::new(&graph, fixed, [&next, &fed, &[]], level).finish();

        let readers = Graph::readers(&graph.gates, logic.outputs().iter().map(|&(_, node)| values[node]));

        let mut relevant = vec![Lut::FALSE; logic.len()];
        let strobed = circuit.watched.iter().map(|own| (own.node, own.strobe.map_or(Lut::TRUE, |node| values[node])));
        let loaded = circuit
            .read_registers()
            .zip((STATE + registers) as u32..)
            .map(|((.., own), slot)| (own.next, Lut::of(slot)));
        strobed.chain(loaded).for_each(|(node, when)| relevant[node] = graph.any([relevant[node], when]));
        for node in logic.nodes().rev().filter(|&node| logic.lut(node).arity() > 0) {
            let (lut, own) = (logic.lut(node), relevant[node]);
            let operands = operands_of(lut, &values);
            // A signal with many readers, such as a select, is likely to be relevant anyway. So it is given up last.
            let mut pins = [0, 1, 2];
            pins.sort_by_key(|&pin| node_of(operands[pin]).map_or(u32::MAX, |own| readers[own]));
            for (&fanin, table) in lut.signals().iter().zip(needed(lut.table, pins)).filter(|_| own != Lut::FALSE) {
                let is_needed = graph.gate(table, operands);
                relevant[fanin] = graph.gate(A | B & C, [relevant[fanin], own, is_needed]);
            }
        }

        let unchanged = (STATE as u32..).take(registers).map(Lut::of);
        let mut next = Vec::from_iter(unchanged.chain(layout.registers.iter().map(|&state| relevant[state])));
        for (target, slot) in targets.iter().zip((STATE + 2 * registers) as u32..) {
            next.push(target.parts().fold(Lut::of(slot), |so_far: Literal, (site, effect)| {
                let changes = match effect.activation() {
                    Activation::Always => Lut::TRUE,
                    Activation::When(value) => values[site].inverted_if(!value),
                };
                let now = graph.gate(A & B & C, [relevant[site], changes, Lut::of(acts as u32)]);
                graph.any([so_far, now])
            }));
        }
        let (backwards, _, more) = Scheduler::new(&graph, fixed, [&next, &[], &[]], level).finish();
        Relevance { forwards, fed, backwards, registers, acts, slots: slots.max(more) }
    }

    /// Prepares the lines for some runs, in which nothing is relevant yet. Returns the registers, which are to be set.
    pub fn begin<'l>(&self, lines: &'l mut Vec<Line>) -> &'l mut [Line] {
        lines.resize(self.slots, Line::ZERO);
        lines[..self.acts].fill(Line::ZERO);
        &mut lines[STATE..][..self.registers]
    }

    pub fn state<'l>(&self, lines: &'l [Line]) -> &'l [Line] {
        &lines[STATE..][..self.registers]
    }

    /// Takes the registers through a cycle, and returns what packed runs are fed in it.
    pub fn forwards(&self, lines: &mut [Line], inputs: &[Line]) -> impl Iterator<Item = Line> {
        lines[self.acts + 1..][..inputs.len()].copy_from_slice(inputs);
        self.forwards.run(lines);
        self.fed.iter().map(|&value| line_of(lines, value))
    }

    /// Goes back through a cycle, and returns the relevance of the registers as it begins.
    pub fn backwards<'l>(&self, lines: &'l mut [Line], acts: bool, [state, inputs]: [&[Line]; 2]) -> &'l [Line] {
        lines[STATE..][..self.registers].copy_from_slice(state);
        lines[self.acts] = Line::filled(acts);
        lines[self.acts + 1..][..inputs.len()].copy_from_slice(inputs);
        self.backwards.run(lines);
        &lines[STATE + self.registers..][..self.registers]
    }

    /// By target, after going back to the first cycle.
    pub fn candidates<'l>(&self, lines: &'l [Line]) -> &'l [Line] {
        &lines[STATE + 2 * self.registers..self.acts]
    }
}

/// For each variable of a function, the rows in which it is needed to decide the value. The variables are given up in
/// this order, each if the function is constant over it and those that were given up before.
fn needed(table: u8, order: [usize; 3]) -> [u8; 3] {
    let mut needed = [0; 3];
    for row in 0..8 {
        let mut cube = 1_u8 << row;
        for variable in order {
            let wider = cube | sensitivity(cube, variable);
            if table & wider == 0 || table & wider == wider { cube = wider } else { needed[variable] |= 1 << row }
        }
    }
    needed
}
