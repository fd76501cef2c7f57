//! The approximate observability of a stem: its flip is followed through a *window* of a few gates, and is taken to
//! show if any net that differs at the window's edge is itself taken to show.
//!
//! That is wrong where those differences meet again later. It costs the same for every stem, however large its cone is,
//! and `solve/corrected.rs` uses it as a control variate. A window depends on the structure alone, so the approximation
//! is a fixed function of each vector. Checkpoints hold its counts: whoever changes it must raise `APPROXIMATION` in
//! `solve/shard.rs`.

use super::trace::ConeStep;
use crate::index::LutId;
use crate::netlist::{Logic, Queue};

/// The gates in a window, besides buffers and inverters. With six times as many, the approximation is hardly better.
const GATES: usize = 4;

pub(crate) struct Windows<'a> {
    logic: &'a Logic,
    pending: Queue,
}

impl<'a> Windows<'a> {
    pub fn new(logic: &'a Logic) -> Self {
        Windows { logic, pending: Queue::new(logic.len()) }
    }

    pub fn steps(&mut self, stem: LutId) -> Vec<ConeStep> {
        let mut gates = GATES;
        let Windows { logic, pending } = self;
        let mut steps = Vec::with_capacity(8 * GATES);
        steps.push(ConeStep::Spread(stem));
        logic.readers(stem).iter().for_each(|&reader| pending.push(reader));
        while let Some(node) = pending.pop() {
            if logic.is_output(node) {
                steps.extend([ConeStep::Probe(node), ConeStep::Output(node)]);
            } else if gates == 0 || pending.is_empty() {
                steps.extend([ConeStep::Probe(node), ConeStep::Exit(node)]);
            } else {
                gates -= usize::from(!logic.lut(node).is_wire());
                steps.push(ConeStep::Spread(node));
                logic.readers(node).iter().for_each(|&reader| pending.push(reader));
            }
        }
        steps
    }
}

/// For each node, whether its approximation is right by construction: no window behind it is cut short.
pub(crate) fn exact_approximations(logic: &Logic) -> Vec<bool> {
    let (mut windows, mut is_certain) = (Windows::new(logic), vec![false; logic.len()]);
    for node in logic.nodes().rev() {
        is_certain[node] = match logic.readers(node) {
            _ if logic.is_output(node) => true,
            &[reader] => is_certain[reader],
            _ => {
                let steps = windows.steps(node);
                let is_sound = |(index, step): (usize, &ConeStep)| match *step {
                    ConeStep::Exit(exit) => index + 1 == steps.len() && is_certain[exit],
                    _ => true,
                };
                steps.iter().enumerate().all(is_sound)
            }
        };
    }
    is_certain
}
