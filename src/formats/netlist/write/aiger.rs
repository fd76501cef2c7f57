//! Binary AIGER. It has two-pin ANDs only, and names for ports and latches only.

use std::io::{Result, Write};

use super::plan::{Signals, without};
use crate::netlist::{Netlist, Operator, Term};

struct Ands {
    /// The variables before the first AND, the constant included.
    first: u64,
    pins: Vec<[u64; 2]>,
}

impl Ands {
    fn and(&mut self, a: u64, b: u64) -> u64 {
        self.pins.push([a.max(b), a.min(b)]);
        2 * (self.first + self.pins.len() as u64 - 1)
    }

    fn xor(&mut self, a: u64, b: u64) -> u64 {
        let (both, neither) = (self.and(a, b), self.and(a ^ 1, b ^ 1));
        self.and(both ^ 1, neither ^ 1)
    }
}

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let mut literals = vec![0_u64; netlist.node_count()];
    netlist.scan_inputs().iter().zip(1..).for_each(|(node, variable)| literals[node.index()] = 2 * variable);
    let (mut ands, mut values) = (Ands { first: netlist.scan_inputs().len() as u64 + 1, pins: Vec::new() }, Vec::new());
    let value = |values: &[u64], term: Term| values[term.index()] ^ u64::from(term.is_inverted());
    for &node in netlist.order() {
        let Some(function) = netlist.function(node) else { continue };
        values.clear();
        values.extend([0].into_iter().chain(netlist.pins(node).iter().map(|pin| literals[pin.index()])));
        for step in function.steps() {
            let join = if step.operator == Operator::And { Ands::and } else { Ands::xor };
            let result = step.arguments.iter().map(|&term| value(&values, term)).reduce(|a, b| join(&mut ands, a, b));
            values.extend(result);
        }
        literals[node.index()] = value(&values, function.result());
    }

    let (inputs, latches, outputs) = (netlist.primary_inputs(), netlist.flip_flops(), netlist.primary_outputs());
    let variables = inputs.len() + latches.len() + ands.pins.len();
    writeln!(out, "aig {variables} {} {} {} {}", inputs.len(), latches.len(), outputs.len(), ands.pins.len())?;
    for latch in latches {
        match latch.initial.map_or(literals[latch.state.index()], u64::from) {
            0 => writeln!(out, "{}", literals[latch.next.index()])?,
            reset => writeln!(out, "{} {reset}", literals[latch.next.index()])?,
        }
    }
    outputs.iter().try_for_each(|output| writeln!(out, "{}", literals[output.node.index()]))?;
    for (variable, [high, low]) in (ands.first..).zip(ands.pins) {
        for mut delta in [2 * variable - high, high - low] {
            while delta >= 0x80 {
                out.write_all(&[delta as u8 | 0x80])?;
                delta >>= 7;
            }
            out.write_all(&[delta as u8])?;
        }
    }
    let signals = Signals::new(netlist, true, |name| without(name, ""));
    inputs.iter().enumerate().try_for_each(|(at, &input)| writeln!(out, "i{at} {}", signals.of(input)))?;
    latches.iter().enumerate().try_for_each(|(at, latch)| writeln!(out, "l{at} {}", signals.of(latch.state)))?;
    signals
        .outputs
        .iter()
        .enumerate()
        .try_for_each(|(at, &(output, _))| writeln!(out, "o{at} {}", signals.names[output]))
}
