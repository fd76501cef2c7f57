//! Faults in a circuit: where they show, as diagrams and as clauses.

pub(crate) mod expose;
pub(crate) mod modules;
pub(crate) mod necessary;
pub(crate) mod observe;
pub(crate) mod order;
pub(crate) mod spread;
pub(crate) mod symbolic;
