//! Which sets of sites are worth a score. There are far too many sets to score them all.
//!
//! The method [`simulation`] runs a local [`search`] among the defects that a [`scan`] proposes, with [`bridges`] among
//! them. [`consistency`] lists all smallest sets of gates, with the help of [`sat`]. `bayes` takes the minimal
//! [`hitting`] sets, and those of their [`supersets`] that fit better.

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
