//! Faults over several clock cycles, with flip-flops that keep their state.
//!
//! All of it works on one description, a [`Circuit`](circuit::Circuit) with one clock. The bits of a word are used in
//! one of four ways:
//!
//! | module | a bit is | for |
//! |---|---|---|
//! | [`trace`] | (one value at a time) | one run, as in [`replay`] and [`three_valued`] |
//! | [`parallel_runs`] | a run, from the [`timeline`] | EPPs over many random runs or starting cycles |
//! | [`parallel_faults`] | a fault | the outcome of each fault on one trace |
//! | [`systems`] | a fault, at a cycle of its own | the same with memories, or until a program is done |

pub(super) mod circuit;
pub(super) mod cycle;
pub(super) mod faulty_run;
pub(crate) mod parallel_faults;
pub(super) mod parallel_runs;
pub(super) mod replay;
pub(crate) mod systems;
#[cfg(test)]
mod tests;
pub(super) mod three_valued;
pub(super) mod timeline;
mod trace;
