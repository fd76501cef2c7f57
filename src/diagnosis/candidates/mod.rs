//! Which sets of sites are worth a score.
//!
//! [`simulation`] [`search`]es among defects that a [`scan`] proposes. [`consistency`] lists all smallest sets, with
//! [`sat`]. For `bayes` there are the minimal [`hitting`] sets, and the [`supersets`] that fit better.

mod bridges;
pub(super) mod consistency;
pub(super) mod hitting;
pub(super) mod sat;
mod scan;
mod search;
pub(super) mod simulation;
pub(super) mod supersets;
#[cfg(test)]
mod tests;
