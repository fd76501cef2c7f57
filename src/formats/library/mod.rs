//! Cell libraries.

pub(crate) mod liberty;
