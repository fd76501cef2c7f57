//! Files in, netlists out, and back: a module per format.

mod library;
mod log;
mod netlist;
mod reach;
pub(crate) mod table;
pub(crate) mod tree;
mod waveform;
mod workload;

use std::path::Path;

pub use log::read_log;
pub use log::spectrum::{read_fnrs, read_spectrum};
pub use netlist::format::Format;
pub use netlist::reader::Reader;
pub(crate) use netlist::write::dot_text;
pub use netlist::write::write;
pub use table::probabilities::read_input_probabilities;
pub(crate) use table::probabilities::read_probabilities_in_scope;
pub(crate) use table::site_values::{Quantity, read_site_values};
pub use workload::read_patterns;
pub(crate) use workload::{Origin, Sampling, read_workload};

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

/// The first few of `names`, quoted.
fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
