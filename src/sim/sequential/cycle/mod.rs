//! One clock cycle of a whole circuit, compiled for 512 runs at once.
//!
//! A [`Graph`] holds the logic, a [`Scheduler`] orders it, and the resulting [`Routine`]s work on a [`Line`] for each
//! value. The first slots of every cycle are the same, so that several can take turns on the same runs: a zero, the
//! registers, and then the *feeds*, which the caller fills.

mod graph;
mod interpreter;
#[cfg(target_arch = "x86_64")]
mod native;
mod routine;
mod schedule;
#[cfg(test)]
mod tests;
mod transpose;

pub(super) use graph::{Graph, Literal, node_of, operands_of};
pub(super) use routine::Routine;
pub(super) use schedule::Scheduler;
pub(super) use transpose::{GROUP, Gather, Group, Numbers, transpose_groups};
pub(in crate::sim) use transpose::{Transposable, word_of};

use crate::index::Id;
use crate::sim::program::block::Stored;
use crate::simd::{Bits, Line};

/// The slot of the first register.
pub(super) const STATE: usize = 1;

#[inline(always)]
pub(super) fn line_of(lines: &[Line], value: Stored) -> Line {
    lines[value.slot.index()] ^ Line::filled(value.inverted)
}
