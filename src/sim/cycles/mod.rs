//! Faults over several clock cycles, with flip-flops that keep their state.

pub(crate) mod follow;
pub(crate) mod timeline;
