//! Files in, netlists out, and back: a module per format.

mod aiger;
mod bench;
mod blif;
mod columns;
mod cover;
mod design;
mod dxc;
mod format;
mod isc;
mod liberty;
mod limits;
mod log;
mod naming;
mod patterns;
mod probabilities;
mod reach;
mod reader;
mod scenario;
mod site_values;
pub(crate) mod source;
mod spectrum;
pub(crate) mod table;
pub(crate) mod tree;
mod vcd;
mod verilog;
mod write;

use std::path::Path;

pub use format::Format;
pub use log::read_log;
pub use patterns::read_patterns;
pub use probabilities::read_input_probabilities;
pub use reader::Reader;
pub(crate) use site_values::{Quantity, read_site_values};
pub use spectrum::{read_fnrs, read_spectrum};
pub(crate) use write::dot_text;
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
