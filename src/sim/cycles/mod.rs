//! Faults over several clock cycles, with flip-flops that keep their state.

mod damage;
mod dense;
mod few_starts;
pub(crate) mod follow;
pub(super) mod replay;
pub(crate) mod three_valued;
pub(crate) mod timeline;
