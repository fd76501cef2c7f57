//! The logic in the form that [`Settler`](super::settle::Settler) reads: one small record for each node.
//!
//! The settler visits nodes in no regular pattern, and is bound by cache misses. So all that it needs of a node lies
//! together, and not in the several arrays of `Logic` and `Good`.

use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::sim::program::block::{Slot, ZERO_SLOT};
use crate::sim::program::good::Good;

#[derive(Clone, Copy)]
pub(crate) struct Wired {
    /// A shape of the stored values of `fanins`.
    pub table: u8,
    pub is_output: bool,
    /// A bit for each fan-in that has no later reader.
    pub last_reads: u8,
    /// An unused one is the number after the last node's.
    pub fanins: [LutId; 3],
    pub operands: [Slot; 3],
    pub value: Slot,
}

pub(crate) struct Wiring<'a> {
    pub logic: &'a Logic,
    pub nodes: Vec<Wired>,
}

impl<'a> Wiring<'a> {
    pub fn new(good: &Good<'a>) -> Self {
        let logic = good.logic;
        let wired = |node: LutId| {
            let gate = good.gate(node);
            let used = gate.fanins.map(|fanin| Some(fanin).filter(|&fanin| fanin != LutId::NONE));
            let is_last_read = |pin: usize| used[pin].is_some_and(|fanin| logic.readers(fanin).last() == Some(&node));
            Wired {
                table: gate.table,
                is_output: logic.is_output(node),
                last_reads: (0..3).map(|pin| u8::from(is_last_read(pin)) << pin).sum(),
                fanins: used.map(|fanin| fanin.unwrap_or(LutId::new(logic.len()))),
                operands: used.map(|fanin| fanin.map_or(ZERO_SLOT, |fanin| good.value(fanin).slot)),
                value: good.value(node).slot,
            }
        };
        Wiring { logic, nodes: logic.nodes().map(wired).collect() }
    }
}
