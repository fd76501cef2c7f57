//! Files in, netlists out, and back: a module per format.

mod aiger;
mod bench;
mod blif;
mod cover;
mod design;
mod dxc;
mod format;
mod isc;
mod liberty;
mod limits;
mod naming;
mod patterns;
mod probabilities;
mod reach;
mod reader;
pub(crate) mod source;
pub(crate) mod table;
pub(crate) mod tree;
mod vcd;
mod verilog;
mod write;

use std::path::Path;

pub use format::Format;
pub use patterns::read_patterns;
pub use probabilities::read_input_probabilities;
pub use reader::Reader;
pub use write::write;

use crate::error::Result;
use crate::netlist::Netlist;

/// Reads a netlist from a file. A [`Reader`] takes options.
pub fn read(path: impl AsRef<Path>) -> Result<Netlist> {
    Reader::new().read(path)
}

/// Reads a netlist from the contents of a file. `file_name` names the circuit and appears in errors.
pub fn parse(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Netlist> {
    Reader::new().parse(file_name, contents)
}
