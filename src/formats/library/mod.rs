//! Cell libraries.

pub(super) mod cell;
pub(crate) mod liberty;
