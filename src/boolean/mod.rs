//! Prove: decision diagrams and satisfiability. Everything here takes a budget, counted in work.

pub(crate) mod bdd;
pub(crate) mod bracket;
pub(crate) mod construct;
mod expose;
pub(crate) mod family;
pub(crate) mod formula;
pub(crate) mod modular;
mod modules;
mod necessary;
pub(crate) mod nelson;
pub(crate) mod observe;
mod order;
pub(crate) mod perturbative;
pub(crate) mod sat;
pub(crate) mod simplify;
mod spread;
mod symbolic;
pub(crate) mod truncation;
pub(crate) mod zbdd;

pub(crate) use expose::{Exposer, Exposure};
pub(crate) use necessary::Necessary;
pub(crate) use symbolic::Symbolic;
