//! Faults: where one can be, what it does there, and lists of them.

mod bridge;
mod collapse;
mod effect;
mod instance_pin;
mod list;
mod listed;
mod miswiring;
mod pin;
mod selection;
mod site;

pub use bridge::Bridge;
pub(crate) use collapse::{StuckAt, representatives};
pub use effect::FaultModel;
pub(crate) use effect::{Activation, Effect};
pub(crate) use list::{FaultList, Injection};
pub(crate) use listed::Entry;
pub use listed::ListedFaults;
pub use miswiring::Miswiring;
pub(crate) use miswiring::{Splice, replacements, spliced};
pub(crate) use pin::{Pin, Reader, Wiring};
pub(crate) use selection::Selection;
pub(crate) use site::FaultSite;
pub use site::Site;
