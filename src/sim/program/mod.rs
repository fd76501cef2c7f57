//! Compiled simulation: flat programs of three-input truth tables, and the blocks of vectors that they run on.
//!
//! A [`block`] holds each value for thousands of vectors. The [`assembler`] writes [`instructions`] for it, which run
//! without any scheduling. [`good`] is the program of the fault-free circuit, and [`compile`] writes those of faults.

pub(crate) mod assembler;
pub(crate) mod block;
pub(super) mod compile;
#[cfg(feature = "internals")]
pub(crate) mod floor;
pub(crate) mod good;
pub(crate) mod instructions;
pub(crate) mod load;
pub(crate) mod shape;
