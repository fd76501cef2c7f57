//! Parallel-fault simulation: the outcome of each fault on one trace.
//!
//! One trace has no independent vectors to fill the 512 lanes of a line, so each lane holds a fault. A fault is dropped
//! as soon as its outcome is known. The trace is taken in blocks of 512 cycles (`follow`), whose fault-free run comes
//! first (`blocks`).
//!
//! A fault whose state equals the fault-free one is *asleep*, and needs no lane. With the block's cycles as independent
//! vectors, an observability analysis tells in which cycle it next reaches a register or a watched node. The faults
//! that are awake or about to wake are packed into groups of 512 (`shard`, `group`). Each group evaluates only the
//! nodes that its differences have reached (`region`, `kernel`). A fault acts in `Region::evaluate`.
//!
//! No outcome depends on which other faults share a group, so threads and machines can split the faults in any way.

mod blocks;
mod follow;
mod group;
mod kernel;
mod region;
mod shard;
#[cfg(test)]
mod tests;
mod trials;

pub(crate) use blocks::{Load, States, Trace};
pub(crate) use follow::follow;
pub(crate) use trials::{Outcome, Trials, Window};

use super::circuit::Circuit;
