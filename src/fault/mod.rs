//! Faults: where one is, what it does there, when it acts, and lists of them.
//!
//! A [`Fault`] is one or more *parts*, each a location with an [`Effect`], and one [`Timing`] for all of them. Users
//! name locations as [`FaultSite`]s. The harness turns each site into the nodes that fail with it, and the engines take
//! the same type with nodes for locations. [`Effect::table`] alone says what a fault does to a value, and [`Timing`]
//! alone in which cycles. With the flip-flops cut there is only one cycle, so those engines take just the parts.

mod bridge;
mod collapse;
mod effect;
mod equivalence;
mod instance_pin;
mod list;
mod listed;
mod miswiring;
mod pin;
mod selection;
mod site;
mod timing;

pub use bridge::Bridge;
pub(crate) use collapse::{StuckAt, representatives};
pub use effect::FaultModel;
pub(crate) use effect::{Activation, Effect};
pub(crate) use equivalence::Equivalents;
pub(crate) use list::{FaultList, Injection};
pub(crate) use listed::Entry;
pub use listed::ListedFaults;
pub use miswiring::Miswiring;
pub(crate) use miswiring::{Splice, replacements, spliced};
pub(crate) use pin::{Pin, Reader, Wiring};
pub(crate) use selection::Selection;
pub(crate) use site::FaultSite;
pub use site::Site;
pub(crate) use timing::Timing;

/// One location of a fault, and what the fault does to the value there.
pub(crate) type Part<Location> = (Location, Effect);

/// Parts at distinct locations that act together.
///
/// `Parts` is any collection of [`Part`]s. So a list can keep its faults in flat arrays, and lend them as slices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fault<Parts> {
    pub parts: Parts,
    pub timing: Timing,
}
