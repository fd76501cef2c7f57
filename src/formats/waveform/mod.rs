//! Waveforms from simulators.

pub(crate) mod vcd;
