//! Waveforms from simulators, streamed into cycles.
//!
//! A reader ([`vcd`], [`fst`]) gives the declarations as a [`header::Header`]. A [`plan::Plan`] says which bits of
//! which signals the design needs. The reader then passes each change to a [`sampler::Sampler`], which keeps only those.

mod clock;
pub(super) mod fst;
mod header;
mod names;
mod plan;
pub(super) mod saif;
mod sampler;
mod scope;
mod steps;
#[cfg(test)]
mod tests;
mod track;
pub(crate) mod vcd;

use std::io;

use crate::error::{Error, Result};
use crate::netlist::Netlist;
use crate::workload::NamedClock;
use crate::workload::Reset;

/// What the samples are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Cycles that run one after another. None is left out.
    Trace,
    /// Vectors of inputs and flip-flops, each by itself.
    Vectors,
    /// A trace if the waveform lacks some flip-flops.
    Unstated,
}

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub file: &'a str,
    pub netlist: &'a Netlist,
    pub scope: Option<&'a str>,
    pub clocks: &'a [NamedClock],
    pub resets: &'a [Reset],
    pub purpose: Purpose,
}

impl Request<'_> {
    /// A fault of the file as a whole.
    fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).within(self.file)
    }

    fn refuse<T>(&self, cause: impl Into<String>) -> Result<T> {
        Err(self.error(cause))
    }
}

pub(super) fn unreadable(file: &str, cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            Error::input(format!("{file}: the data is damaged or truncated: {cause}"))
        }
        _ => Error::io(file.as_ref(), cause),
    }
}
