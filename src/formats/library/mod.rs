//! Cell libraries.

mod cell;
pub(crate) mod liberty;
