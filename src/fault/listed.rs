//! Faults that the user lists by name, each with the cycle in which it starts.

use std::sync::Arc;

use super::{Effect, FaultModel, FaultSite, MemoryBit, SingleFault, Wiring};
use crate::error::{Error, Result};
use crate::netlist::Netlist;
use crate::source::Source;

/// Your own faults for a [`campaign`](crate::campaign). Make a list, or [read](crate::read_faults) one.
#[derive(Clone, Default)]
pub struct ListedFaults {
    pub(crate) entries: Vec<Entry>,
    pub(crate) source: Option<Arc<Source>>,
    /// That of the file's bytes, by which a checkpoint knows a list that was read.
    pub(crate) digest: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub site: String,
    pub fault: FaultModel,
    pub cycle: Option<u64>,
    /// Where the site and the cycle stand in the source, if it comes from there.
    pub offsets: Option<[usize; 2]>,
}

impl std::fmt::Debug for ListedFaults {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(&self.entries).finish()
    }
}

impl ListedFaults {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a fault at a net, a pin or a bit of a memory: `StuckAt0`, `StuckAt1` or `Flip`. Without a cycle, it starts with the campaign.
    pub fn push(&mut self, site: impl Into<String>, fault: FaultModel, cycle: Option<u64>) {
        self.digest = None;
        self.entries.push(Entry { site: site.into(), fault, cycle, offsets: None });
    }

    /// The faults in a netlist, for a campaign over `cycles`. One with a cycle of its own may start from `earliest` on.
    /// A stuck fault that is listed twice is one fault. Upsets may repeat, as they do in a sample.
    pub(crate) fn resolved(
        &self,
        netlist: &Netlist,
        earliest: u64,
        cycles: std::ops::Range<u64>,
    ) -> Result<Vec<SingleFault>> {
        let wiring = Wiring::new(netlist);
        let resolve = |(index, entry): (usize, &Entry)| {
            let refuse = |cell: usize, cause: &str| match entry.offsets.zip(self.source.as_ref()) {
                Some((offsets, source)) => source.error_at(offsets[cell], cause),
                None => Error::input(format!("fault {index} of the list, counted from 0: {cause}")),
            };
            let bit = MemoryBit::find(netlist, &entry.site).map(|bit| bit.map(FaultSite::Bit));
            let site = bit.unwrap_or_else(|| FaultSite::find_in(netlist, &wiring, &entry.site));
            let (site, effect) = (site.map_err(|unknown| refuse(0, unknown.message()))?, Effect::from(entry.fault));
            match entry.cycle.unwrap_or(cycles.start) {
                _ if site.is_at_memory_cut(netlist) => Err(refuse(0, "a pin of a memory is no site of a campaign")),
                _ if effect.has_coin() => Err(refuse(0, "a listed fault is sa0, sa1 or flip")),
                cycle if cycle >= cycles.end => {
                    Err(refuse(1, &format!("cycle {cycle} is outside the trace, whose last is {}", cycles.end - 1)))
                }
                cycle if cycle < earliest => {
                    Err(refuse(1, &format!("cycle {cycle} is before the start, which is cycle {}", cycles.start)))
                }
                cycle => Ok(SingleFault::of_model(site, entry.fault, cycle)),
            }
        };
        let mut faults: Vec<SingleFault> = self.entries.iter().enumerate().map(resolve).collect::<Result<_>>()?;
        let mut known = foldhash::HashSet::default();
        faults.retain(|fault| fault.timing.is_transient() || known.insert((fault.parts, fault.start())));
        Ok(faults)
    }
}
