//! Faults within one cycle, with the flip-flops cut as in full scan.

pub(crate) mod board;
pub(crate) mod guess;
pub(crate) mod noise;
pub(crate) mod per_output;
pub(crate) mod profile;
pub(crate) mod sets;
pub(crate) mod single;
mod stems;
pub(crate) mod work;
