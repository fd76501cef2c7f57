//! One event of a fault tree: its simplification, probability, bounds and cut sets.

pub(crate) mod bracket;
mod conditional;
pub(crate) mod construct;
mod counts;
mod derivatives;
pub(crate) mod family;
pub(crate) mod formula;
pub(crate) mod modular;
pub(crate) mod nelson;
pub(crate) mod perturbative;
pub(crate) mod simplify;
pub(crate) mod sweep;
pub(crate) mod truncation;
pub(crate) mod zbdd;
