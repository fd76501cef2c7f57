//! The netlist that the engines run on: the user's, with what a run needs built into it.
//!
//! Engines know faults on nodes, outputs, and one clock. So a faulty pin becomes a buffer, a strobe becomes logic,
//! and clocks, latches and asynchronous controls become next states.

mod clocked;
mod fills;
mod latching;
mod masks;
mod pair;
mod races;
mod systems;
mod taps;
#[cfg(test)]
mod tests;
mod watch;

use std::borrow::Cow;

pub(crate) use clocked::{Clocked, FaultSites, by_reach};
pub(crate) use fills::further_runs;
use foldhash::HashMap;
pub(crate) use latching::with_data_taps;
pub(crate) use masks::with_masks;
pub(crate) use pair::{Pair, PresentFaults, Twins};
pub(crate) use races::{decide_races, with_races_decided};
pub(crate) use systems::{Strobed, SystemRuns, probe};

use crate::fault::FaultSite;
use crate::index::Id;
use crate::netlist::{Netlist, NodeId};
use crate::workload::{Observer, Stimulus};

/// The user's nodes keep their numbers in it.
pub(crate) struct Harness<'a> {
    pub netlist: Cow<'a, Netlist>,
    /// The sites whose faults act on a buffer of their own.
    buffers: HashMap<FaultSite, NodeId>,
}

impl<'a> Harness<'a> {
    /// For faults at these sites.
    pub fn new(netlist: &'a Netlist, sites: impl IntoIterator<Item = FaultSite>) -> Self {
        let pins = sites.into_iter().filter_map(|site| if let FaultSite::Pin(pin) = site { Some(pin) } else { None });
        match Vec::from_iter(pins) {
            pins if pins.is_empty() => Harness { netlist: Cow::Borrowed(netlist), buffers: HashMap::default() },
            pins => {
                let (tapped, taps) = taps::insert(netlist, pins);
                let buffers = taps.into_iter().map(|(pin, tap)| (FaultSite::Pin(pin), tap)).collect();
                Harness { netlist: Cow::Owned(tapped), buffers }
            }
        }
    }

    /// The same with the flip-flops cut, and with what the observer watches as its scan outputs.
    pub fn observed(netlist: &'a Netlist, sites: &[FaultSite], observer: &Observer) -> Self {
        let mut harness = Harness::new(netlist, sites.iter().copied());
        if !observer.is_plain {
            harness.netlist = Cow::Owned(watch::rebuild(&harness.netlist, sites, observer, &mut harness.buffers));
        }
        harness
    }

    /// The same, in which an output counts only in the vectors that compare it.
    pub fn compared(netlist: &'a Netlist, sites: &[FaultSite], observer: &Observer, stimulus: &Stimulus) -> Self {
        let mut harness = Harness::observed(netlist, sites, observer);
        if stimulus.has_masks(netlist) {
            let masks = observer.watched.iter().map(|watched| watched.point.output().map(Id::index));
            harness.netlist = Cow::Owned(with_masks(&harness.netlist, netlist.scan_outputs().len(), masks));
        }
        harness
    }

    /// The node at which a fault of that site acts.
    pub fn node(&self, site: FaultSite) -> NodeId {
        self.buffers.get(&site).copied().unwrap_or(site.net())
    }
}
