//! Netlists: a module per format.

pub(crate) mod aiger;
pub(crate) mod bench;
pub(crate) mod blif;
pub(crate) mod dxc;
pub(crate) mod format;
pub(crate) mod isc;
pub(crate) mod reader;
pub(crate) mod structure;
pub(crate) mod verilog;
pub(crate) mod write;
