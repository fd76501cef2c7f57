//! Event-driven propagation within one cycle: only the nodes that a difference reaches are evaluated.
//!
//! All of these take nodes in topological order, so each node is evaluated at most once. They differ in what they keep:
//!
//! | module | question | width |
//! |---|---|---|
//! | [`events`] | any: the caller drives the loop, and sees each difference | any range of a block's lines |
//! | [`settle`] | does the flip of a stem reach an output? | 2,048 vectors, held in registers |
//! | [`observability`] | the same, but only in the vectors that some fault needs | 512 vectors, on a [`network`] |
//! | [`baseline`] | what do further faults change, in a circuit that has faults already? | the tests of a log |

pub(super) mod baseline;
mod compare;
pub(super) mod events;
pub(super) mod network;
pub(super) mod observability;
mod rank_queue;
pub(super) mod settle;
pub(super) mod tables;
pub(super) mod wiring;
