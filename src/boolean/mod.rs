//! Prove: decision diagrams and satisfiability. Everything here takes a budget, counted in work.

pub(crate) mod atpg;
pub(crate) mod bdd;
pub(crate) mod circuit;
pub(crate) mod formula;
pub(crate) mod harmless;
pub(crate) mod sat;

pub(crate) use circuit::expose::{Exposer, Exposure};
pub(crate) use circuit::necessary::Necessary;
pub(crate) use circuit::symbolic::Symbolic;
