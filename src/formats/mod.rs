//! Files in, netlists out, and back: a module per format.

mod folder;
mod library;
mod log;
mod netlist;
mod reach;
pub(crate) mod table;
pub(crate) mod timing;
mod waveform;
mod workload;

use std::path::Path;

pub use folder::netlists_in;
pub use log::fnrs::read_fnrs;
pub use log::patterns::read_tests;
pub use log::spectrum::read_spectrum;
pub use log::{LogOptions, read_log};
pub(crate) use netlist::dxc::{declaration_first, document};
pub use netlist::format::Format;
pub use netlist::reader::Reader;
pub(crate) use netlist::structure;
pub(crate) use netlist::write::dot_text;
pub(crate) use netlist::write::verilog::KEYWORDS;
pub use netlist::write::write;
pub use table::faults::read_faults;
pub use table::model::OwnModel;
pub use table::probabilities::read_input_probabilities;
pub use table::site_values::{Quantity, SiteValues, read_site_values};
pub use table::waivers::read_waivers;
pub use timing::{Corner, DelaySources};
pub use workload::{Sampling, read_patterns};

use crate::error::{Result, listed};
use crate::netlist::Netlist;

/// Reads a netlist from a file. A [`Reader`] takes options.
pub fn read(path: impl AsRef<Path>) -> Result<Netlist> {
    Reader::new().read(path)
}

/// Reads a netlist from the contents of a file. `file_name` names the circuit and appears in errors.
pub fn parse(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Netlist> {
    Reader::new().parse(file_name, contents)
}
