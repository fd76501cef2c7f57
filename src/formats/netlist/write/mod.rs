//! Writes a netlist in another format, with the same function, ports and flip-flops.

mod aiger;
pub(super) mod clocking;
mod dot;
mod json;
pub(super) mod plan;
mod text;
pub(crate) mod verilog;

use std::io::{self, BufWriter, Write};

pub(crate) use dot::dot_text;

use crate::error::{Error, ErrorKind, Result};
use crate::formats::Format;
use crate::netlist::Netlist;

/// Writes `netlist` as `.bench`, BLIF, Verilog, binary AIGER, Yosys's JSON or DOT.
///
/// A name that the format cannot hold is changed to a unique one that it can. A gate stays one gate,
/// except in AIGER and where it is too wide for a table. [`Format::losses`] tells which memories, clocks, latches and
/// asynchronous controls the format cannot hold.
///
/// ```
/// let netlist = errprop::parse("nand.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)")?;
/// let mut blif = Vec::new();
/// errprop::write(&netlist, errprop::Format::Blif, &mut blif)?;
/// assert!(blif.ends_with(b".names a b y\n11 0\n.end\n"));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn write(netlist: &Netlist, format: Format, out: &mut impl io::Write) -> Result<()> {
    let write = match format {
        Format::Bench => text::bench,
        Format::Blif => text::blif,
        Format::Verilog => verilog::write,
        Format::Aiger => aiger::write,
        Format::Dot => dot::write,
        Format::Json => json::write,
        Format::Isc | Format::Dxc => {
            return Err(Error::options(format!(
                "{format} is only read; write bench, blif, verilog, aiger, json or dot"
            )));
        }
    };
    let mut out = BufWriter::new(out);
    let outcome = write(netlist, &mut out).and_then(|()| out.flush());
    outcome.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", netlist.name())))
}

#[cfg(test)]
mod tests;
