//! Runs in which flip-flops keep their state.

pub(super) mod clocks;
pub(super) mod field;
pub(super) mod schedule;
pub(super) mod script;
pub(super) mod starts;
pub(super) mod trace;
