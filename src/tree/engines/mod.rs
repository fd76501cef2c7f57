//! The algorithms on the formula of one top event: simplification, probability, bounds and cut sets.
//!
//! They know no names, phases or event trees. Each takes a budget, counted in work.

pub(crate) mod bracket;
mod conditional;
pub(crate) mod construct;
mod counts;
mod derivatives;
pub(crate) mod family;
pub(crate) mod modular;
pub(crate) mod nelson;
pub(crate) mod perturbative;
pub(crate) mod simplify;
pub(crate) mod sweep;
pub(crate) mod truncation;
pub(crate) mod vectorized;
pub(crate) mod zbdd;
