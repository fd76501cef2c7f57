//! Prove: decision diagrams and satisfiability. Everything here takes a budget, counted in work.

pub(crate) mod bdd;
mod expose;
mod modules;
mod necessary;
pub(crate) mod observe;
mod order;
pub(crate) mod sat;
mod spread;
mod symbolic;

pub(crate) use expose::{Exposer, Exposure};
pub(crate) use necessary::Necessary;
pub(crate) use symbolic::Symbolic;
