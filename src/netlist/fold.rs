//! A [`Logic`] with as few nodes as a given choice of fault sites allows.

use super::Logic;
use super::lut::Lut;
use crate::index::LutId;

/// The logic with each wire, and each node with one reader that has room for it, drawn into its readers.
pub(crate) struct Folded {
    /// Functions of earlier entries. The logic's inputs come first, in their order.
    pub luts: Vec<Lut<u32>>,
    /// For the logic's inputs, kept nodes and ends, an index into `luts`.
    pub signals: Vec<u32>,
}

impl Folded {
    /// The nodes of `kept` keep their values. Those of `ends` do so up to their polarity.
    pub fn new(logic: &Logic, kept: impl Iterator<Item = LutId>, ends: impl Iterator<Item = LutId>) -> Folded {
        let (mut is_kept, mut is_end) = (vec![false; logic.len()], vec![false; logic.len()]);
        kept.for_each(|node| is_kept[node] = true);
        ends.for_each(|node| is_end[node] = true);
        let (mut luts, mut signals) = (vec![Lut::FALSE; logic.inputs().len()], vec![u32::MAX; logic.len()]);
        logic.inputs().iter().zip(0..).for_each(|(&(_, node), signal)| signals[node] = signal);
        let mut add = |lut: Lut<u32>| {
            luts.push(lut);
            Lut::of(luts.len() as u32 - 1)
        };
        let mut values: Vec<Lut<u32>> = Vec::with_capacity(logic.len());
        for node in logic.nodes() {
            if signals[node] != u32::MAX {
                values.push(Lut::of(signals[node]));
                continue;
            }
            let own = logic.lut(node);
            let mut value = match *own.signals() {
                [only] if own.is_wire() => values[only].inverted_if(own.table & 1 == 1),
                _ => {
                    let mut operands = [Lut::FALSE; 3];
                    operands.iter_mut().zip(own.signals()).for_each(|(operand, &signal)| *operand = values[signal]);
                    Lut::fit(own.table, &mut operands[..own.arity()], &mut add).trimmed()
                }
            };
            let is_shared = value.arity() > 1 && logic.readers(node).len() > 1;
            if is_kept[node] || is_shared || (is_end[node] && !value.is_wire()) {
                value = add(value);
            }
            if let &[signal] = value.signals() {
                signals[node] = signal;
            }
            values.push(value);
        }
        Folded { luts, signals }
    }
}
