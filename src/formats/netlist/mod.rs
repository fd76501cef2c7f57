//! Netlists: a module per format.

pub(crate) mod aiger;
pub(crate) mod bench;
pub(crate) mod blif;
mod contents;
pub(crate) mod dxc;
pub(crate) mod format;
pub(crate) mod isc;
mod json;
pub(crate) mod reader;
mod rtl;
pub(crate) mod structure;
pub(crate) mod verilog;
pub(crate) mod write;
