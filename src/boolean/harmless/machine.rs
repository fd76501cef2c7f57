//! A sequential circuit as the proofs see it: what may enter it, what is to stay right, and where it starts.

use foldhash::HashMap;

use super::aig::{Aig, Edge};
use crate::index::LutId;
use crate::netlist::Logic;

/// What drives a node from outside the logic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// Any value in any cycle. It is the same with and without the fault, unless a link that leads to it differs.
    Free,
    /// The same, but simulation does well to keep it at this value, as for a reset.
    Mostly(bool),
    /// The same, but simulation does well to make it the inverse of this register, as for a clock.
    Toggling(usize),
    Constant(bool),
    Register(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Register {
    pub state: LutId,
    pub next: LutId,
}

/// A node that differs, in the cycles in which another is 1 in the fault-free circuit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Check {
    pub node: LutId,
    pub when: Option<LutId>,
}

/// A way for a difference to leave the logic and come back: once any of the `checks` has failed, the `sources` may be
/// wrong. A register is one. So are the address of a memory's read port, and one bit of all its words.
#[derive(Clone, Debug, Default)]
pub(crate) struct Link {
    pub checks: Vec<Check>,
    pub sources: Vec<LutId>,
}

/// One way in which a machine is brought up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Start {
    /// By register, where it is known.
    pub values: Vec<Option<bool>>,
    /// Registers that begin with the value of a node, which depends on none of them.
    pub copies: Vec<(usize, LutId)>,
    /// The cycles of a reset, each with the sources that it drives.
    pub cycles: Vec<Vec<(LutId, bool)>>,
}

pub(crate) struct Machine<'a> {
    pub logic: &'a Logic,
    /// By node. Every input of the logic has one, and one takes the place of any other node's function.
    pub sources: Vec<Option<Source>>,
    pub registers: Vec<Register>,
    /// Those of memories.
    pub links: Vec<Link>,
    /// A fault shows if it fails one of these.
    pub observed: Vec<Check>,
    /// All states that these lead to are reachable. There is at least one.
    pub starts: Vec<Start>,
}

/// Which registers are equal or constant: each has a class for its node, and class 0 is false.
pub(super) type Classes = Vec<Edge>;

/// One cycle of a machine in which the registers of a class are one.
pub(super) struct Frame {
    pub aig: Aig,
    /// By node of the logic.
    pub values: Vec<Edge>,
    /// By register.
    pub states: Vec<Edge>,
}

impl Machine<'_> {
    /// The inputs come first in its graph, and so have the same nodes in all frames. The register of a class has no
    /// next state yet.
    pub(super) fn frame(
        &self,
        classes: &Classes,
        is_cleared: impl Fn(usize) -> bool,
        driven: &[(LutId, bool)],
    ) -> Frame {
        let (logic, mut aig) = (self.logic, Aig::new());
        let input = |source: &Option<Source>| match source {
            Some(Source::Free) => aig.input(false),
            Some(Source::Mostly(_) | Source::Toggling(_)) => aig.input(true),
            _ => Edge::FALSE,
        };
        let mut values = Vec::from_iter(self.sources.iter().map(input));
        let mut of_classes = HashMap::from_iter([(0, Edge::FALSE)]);
        let state = |(register, class): (usize, &Edge)| {
            *of_classes.entry(class.node()).or_insert_with(|| aig.register(is_cleared(register))) ^ class.is_inverted()
        };
        let states = Vec::from_iter(classes.iter().enumerate().map(state));
        let driven: HashMap<LutId, bool> = driven.iter().copied().collect();
        for node in logic.nodes() {
            let source = self.sources[node].map(|own| driven.get(&node).map_or(own, |&value| Source::Constant(value)));
            values[node] = match source {
                None => aig.lut(logic.lut(node).table, logic.lut(node).signals().iter().map(|&pin| values[pin])),
                Some(Source::Free) => values[node],
                Some(Source::Mostly(value)) => values[node] ^ value,
                Some(Source::Toggling(register)) => aig.xor(!states[register], values[node]),
                Some(Source::Constant(value)) => Edge::FALSE ^ value,
                Some(Source::Register(register)) => states[register],
            };
        }
        Frame { aig, values, states }
    }

    /// What is sure of the registers after any of the starts.
    pub(super) fn start_classes(&self) -> Classes {
        let each = Vec::from_iter(self.starts.iter().map(|start| self.after(start)));
        // A register's first value tells its polarity, and its class is its values relative to that.
        let mut known = HashMap::from_iter([(vec![Edge::FALSE; each.len()], 0)]);
        let class = |register: usize| {
            let (polarity, count) = (each[0][register].is_inverted(), known.len());
            let key = Vec::from_iter(each.iter().map(|classes| classes[register] ^ polarity));
            Edge::to(*known.entry(key).or_insert(count)) ^ polarity
        };
        (0..self.registers.len()).map(class).collect()
    }

    /// Registers whose next states are the same function of unknown values are equal, and that is all that is kept.
    fn after(&self, start: &Start) -> Classes {
        let first =
            |(register, value): (usize, &Option<bool>)| value.map_or(Edge::to(register + 1), |own| Edge::FALSE ^ own);
        let mut classes = Vec::from_iter(start.values.iter().enumerate().map(first));
        if !start.copies.is_empty() {
            let Frame { values, mut states, .. } = self.frame(&classes, |_| false, &[]);
            start.copies.iter().for_each(|&(register, node)| states[register] = values[node]);
            classes = states;
        }
        for driven in &start.cycles {
            let values = self.frame(&classes, |_| false, driven).values;
            classes = self.registers.iter().map(|register| values[register.next]).collect();
        }
        classes
    }
}
