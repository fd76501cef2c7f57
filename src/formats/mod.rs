//! Files in, netlists out: a module per format.

mod bench;
mod source;

use std::path::Path;

use crate::error::{Error, Result};
use crate::netlist::Netlist;
use source::Source;

/// Reads a netlist from a file.
pub fn read(path: impl AsRef<Path>) -> Result<Netlist> {
    let path = path.as_ref();
    let bytes = std::fs::read(path).map_err(|cause| Error::io(path, &cause))?;
    parse(&path.to_string_lossy(), bytes)
}

/// Reads a netlist from the contents of a file. `file_name` names the circuit and appears in errors.
pub fn parse(file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Netlist> {
    let sources = [Source::decode(file_name, contents.into())?];
    let draft = bench::parse(&sources[0]).map_err(|problem| source::error(&sources, problem))?;
    source::finish(&sources, draft)
}
