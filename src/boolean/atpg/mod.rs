//! A test for one stuck node, or the proof that there is none, in microseconds.
//!
//! This is conflict-driven search on the circuit itself. Nothing is encoded, so a fault costs only the nodes that
//! its search touches, where a general solver must first take in the whole cone. A node has three variables: its
//! healthy value, its faulty value, and whether it lies on a path of wrong nodes to an output (Larrabee).
//! The search ends when every value that was set follows from its fan-ins, so a test names few inputs.
//!
//! It forgets no clause, and so suits short searches. Hard faults are for `circuit::expose`.

mod circuit;
mod learn;
mod propagate;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use circuit::SearchCircuit;
pub(crate) use search::Search;
