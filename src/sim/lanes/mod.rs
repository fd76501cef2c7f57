//! A verdict for each fault on the user's own test. A fault is dropped as soon as it has one.
//!
//! With the flip-flops cut, the lanes hold patterns, and `sight` tells where each fault shows (`scan`).
//!
//! One trace has no vectors to put in the lanes, so they hold faults (`follow`). The fault-free run is taken
//! in blocks of 512 cycles (`replay`). A fault whose state equals the fault-free one *sleeps*: `sight`, with
//! the block's cycles as its vectors, tells when it next reaches a register or a watched node. The faults that
//! are awake or about to wake are packed into groups of 512 (`shard`), and each group evaluates only the nodes
//! that its differences have reached (`region`).
//!
//! No fault's outcome depends on its company, so threads and machines can split them in any way.

mod agenda;
mod circuit;
mod follow;
mod group;
mod kernel;
mod network;
mod region;
mod replay;
mod scan;
mod shard;
mod sight;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use circuit::{Circuit, Defect, Equivalents, Outcome, Register, Trials, Watched, Window};
pub(crate) use follow::follow;
pub(crate) use replay::{Load, States, Trace};
pub(crate) use scan::first_detections;
