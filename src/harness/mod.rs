//! The netlist that the engines run on: the user's, with what a run needs built into it.
//!
//! Engines know faults on nodes, and outputs. So a faulty pin becomes a buffer, and no engine knows of pins.

mod taps;

use std::borrow::Cow;

use foldhash::HashMap;

use crate::fault::{FaultSite, Pin};
use crate::netlist::{Netlist, NodeId};

/// The user's nodes keep their numbers in it.
pub(crate) struct Harness<'a> {
    pub netlist: Cow<'a, Netlist>,
    taps: HashMap<Pin, NodeId>,
}

impl<'a> Harness<'a> {
    /// For faults at these sites.
    pub fn new(netlist: &'a Netlist, sites: impl IntoIterator<Item = FaultSite>) -> Self {
        let pins = sites.into_iter().filter_map(|site| if let FaultSite::Pin(pin) = site { Some(pin) } else { None });
        match Vec::from_iter(pins) {
            pins if pins.is_empty() => Harness { netlist: Cow::Borrowed(netlist), taps: HashMap::default() },
            pins => {
                let (tapped, taps) = taps::insert(netlist, pins);
                Harness { netlist: Cow::Owned(tapped), taps }
            }
        }
    }

    /// The node at which a fault of that site acts.
    pub fn node(&self, site: FaultSite) -> NodeId {
        match site {
            FaultSite::Net(node) => node,
            FaultSite::Pin(pin) => self.taps[&pin],
        }
    }
}
