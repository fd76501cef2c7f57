//! Error propagation probabilities of logic circuits.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod error;
mod formats;
mod netlist;

pub use error::{Error, ErrorKind, Location, Result, Warning};
pub use formats::{parse, read};
pub use netlist::{GateKind, Netlist, NetlistBuilder, Patterns, Summary};
