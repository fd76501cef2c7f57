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
mod memory_bit;
mod miswiring;
mod pin;
mod selection;
mod site;
mod timing;
mod waivers;

pub use bridge::Bridge;
pub(crate) use collapse::{StuckAt, representatives};
pub use effect::FaultModel;
pub(crate) use effect::{Activation, Effect};
pub(crate) use equivalence::Equivalents;
pub(crate) use list::FaultList;
pub(crate) use listed::Entry;
pub use listed::ListedFaults;
pub(crate) use memory_bit::MemoryBit;
pub use miswiring::Miswiring;
pub(crate) use miswiring::{Splice, replacements, spliced};
pub(crate) use pin::{Pin, Reader, Wiring};
pub(crate) use selection::Selection;
pub(crate) use site::FaultSite;
pub use site::Site;
pub(crate) use timing::Timing;
pub(crate) use waivers::Waiver;
pub use waivers::Waivers;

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

/// A fault with one part, at one of the user's sites.
pub(crate) type SingleFault = Fault<[Part<FaultSite>; 1]>;

impl SingleFault {
    /// What users mean by a fault of that model which starts in `cycle`.
    pub fn of_model(site: FaultSite, model: FaultModel, cycle: u64) -> Self {
        Fault { parts: [(site, model.into())], timing: model.timing(cycle) }
    }

    pub fn site(self) -> FaultSite {
        self.parts[0].0
    }

    pub fn effect(self) -> Effect {
        self.parts[0].1
    }

    /// What users call its effect.
    pub fn model(self) -> FaultModel {
        match self.effect() {
            Effect::Stuck(false) => FaultModel::StuckAt0,
            Effect::Stuck(true) => FaultModel::StuckAt1,
            Effect::StuckAtCoin => FaultModel::Stuck,
            Effect::Flip => FaultModel::Flip,
            Effect::Bridged(_) => unreachable!("a bridge has two sites"),
        }
    }

    /// The first cycle in which it may act.
    pub fn start(self) -> u64 {
        self.timing.cycles().start
    }
}
