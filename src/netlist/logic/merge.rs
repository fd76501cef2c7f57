//! Fewer nodes for the same outputs, once it is known which nodes can fail.

use super::Logic;
use crate::index::LutId;
use crate::netlist::lut::Lut;

impl Logic {
    /// The same logic with buffers, inverters and gates that have one reader merged into their readers, where three
    /// inputs allow it. All nodes keep their numbers, and those that are no longer needed are 0. The outputs and the
    /// `sites` stay, and every path from a site to an output still leads through that site.
    pub fn merged(&self, sites: impl Iterator<Item = LutId>) -> Logic {
        let (mut merged, mut is_needed) = (self.clone(), self.is_output.clone());
        sites.chain(self.inputs.iter().map(|&(_, node)| node)).for_each(|node| is_needed[node] = true);
        for node in self.nodes().filter(|&node| self.luts[node].arity() > 0) {
            let (lut, mut operands) = (self.luts[node], [Lut::FALSE; 3]);
            for (operand, &fanin) in operands.iter_mut().zip(lut.signals()) {
                let is_free = merged.luts[fanin].arity() <= 1 || self.readers[fanin].len() == 1;
                *operand = if is_free && !is_needed[fanin] { merged.luts[fanin] } else { Lut::of(fanin) };
            }
            merged.luts[node] = loop {
                if let Some(fitting) = Lut::merge(lut.table, &operands) {
                    break fitting;
                }
                let widest = (0..lut.arity()).max_by_key(|&pin| operands[pin].arity()).unwrap_or(0);
                operands[widest] = Lut::of(lut.signals()[widest]);
            };
        }
        for node in self.nodes().rev() {
            match is_needed[node] {
                true => merged.luts[node].signals().iter().for_each(|&fanin| is_needed[fanin] = true),
                false => merged.luts[node] = Lut::FALSE,
            }
        }
        merged.list_readers();
        merged
    }

    /// The nodes that compute something.
    pub fn gates(&self) -> usize {
        self.luts.iter().filter(|lut| lut.arity() > 1).count()
    }
}
