//! Faults over several clock cycles, with flip-flops that keep their state.

pub(crate) mod follow;
pub(super) mod replay;
pub(crate) mod timeline;
