//! Faults: where one can be, what it does there, and lists of them.

mod effect;
mod list;
mod pin;
mod selection;
mod site;

pub use effect::FaultModel;
pub(crate) use effect::{Activation, Effect};
pub(crate) use list::{FaultList, Injection};
pub(crate) use pin::{Pin, Reader, Wiring};
pub(crate) use selection::Selection;
pub(crate) use site::FaultSite;
pub use site::Site;
