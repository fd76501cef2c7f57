//! Faults that the user lists by name, each with the cycle in which it starts.

use std::ops::Range;
use std::sync::Arc;

use super::{Effect, FaultModel, FaultSite, MemoryBit, SingleFault, Wiring};
use crate::error::{Error, Result};
use crate::netlist::{Lists, Netlist};
use crate::source::Source;

/// Your own faults for a [`campaign`](crate::campaign). Make a list, or [read](crate::read_faults) one.
#[derive(Clone, Default)]
pub struct ListedFaults {
    pub(crate) entries: Vec<Entry>,
    pub(crate) source: Option<Arc<Source>>,
    /// That of the file's bytes, by which a checkpoint knows a list that was read.
    pub(crate) digest: Option<String>,
    /// Whether the user gave one fault and no list, so that errors speak of none.
    pub(crate) is_one: bool,
    /// Whether the faults were drawn by their rates, and so all weigh the same however often a site comes.
    pub(crate) is_sample: bool,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub site: String,
    pub fault: FaultModel,
    pub cycle: Option<u64>,
    /// If its sites fail in cycles of their own: one for each.
    pub site_cycles: Vec<u64>,
    /// Where the site and the cycle stand in the source, if it comes from there.
    pub offsets: Option<[usize; 2]>,
}

/// A checkpoint knows a list that was not read from a file by this text.
impl std::fmt::Debug for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut entry = f.debug_struct("Entry");
        entry.field("site", &self.site).field("fault", &self.fault).field("cycle", &self.cycle);
        if !self.site_cycles.is_empty() {
            entry.field("site_cycles", &self.site_cycles);
        }
        entry.field("offsets", &self.offsets).finish()
    }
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

    /// Appends a fault at a net, a pin or a bit of a memory: `StuckAt0`, `StuckAt1` or `Flip`. Without a cycle, it starts
    /// with the campaign. Sites that fail together have blanks between them.
    pub fn push(&mut self, site: impl Into<String>, fault: FaultModel, cycle: Option<u64>) {
        self.digest = None;
        self.entries.push(Entry { site: site.into(), fault, cycle, site_cycles: Vec::new(), offsets: None });
    }

    /// Appends upsets that happen in one run, each at a site and in a cycle of its own.
    pub fn push_upsets<'s>(&mut self, upsets: impl IntoIterator<Item = (&'s str, u64)>) {
        let (sites, site_cycles): (Vec<&str>, Vec<u64>) = upsets.into_iter().unzip();
        let (site, cycle) = (sites.join(" "), site_cycles.iter().copied().min());
        self.digest = None;
        self.entries.push(Entry { site, fault: FaultModel::Flip, cycle, site_cycles, offsets: None });
    }

    /// The parts of each fault in a netlist, by cycle, for a campaign over `cycles`. One with a cycle of its own may start
    /// from `earliest` on. A stuck fault that is listed twice is one fault. Upsets may repeat, as they do in a sample.
    pub(crate) fn resolved(&self, netlist: &Netlist, earliest: u64, cycles: Range<u64>) -> Result<Lists<SingleFault>> {
        let (wiring, mut faults, mut known) = (Wiring::new(netlist), Lists::default(), foldhash::HashSet::default());
        for (index, entry) in self.entries.iter().enumerate() {
            let refuse = |cell: usize, cause: &str| match entry.offsets.zip(self.source.as_ref()) {
                Some((offsets, source)) => source.error_at(offsets[cell], cause),
                None if self.is_one => Error::input(cause),
                None => Error::input(format!("fault {index} of the list, counted from 0: {cause}")),
            };
            let sites = sites_named(netlist, &wiring, &entry.site).map_err(|unknown| refuse(0, unknown.message()))?;
            let starts = entry.starts(sites.len(), cycles.start).map_err(|cause| refuse(1, cause))?;
            let part = |(site, cycle): (FaultSite, u64)| match cycle {
                _ if Effect::from(entry.fault).has_coin() => Err(refuse(0, "a listed fault is sa0, sa1 or flip")),
                cycle if cycle >= cycles.end => {
                    Err(refuse(1, &format!("cycle {cycle} is outside the trace, whose last is {}", cycles.end - 1)))
                }
                cycle if cycle < earliest => {
                    Err(refuse(1, &format!("cycle {cycle} is before the start, which is cycle {}", cycles.start)))
                }
                cycle => Ok(SingleFault::of_model(site, entry.fault, cycle)),
            };
            let mut parts: Vec<SingleFault> = sites.into_iter().zip(starts).map(part).collect::<Result<_>>()?;
            parts.sort_by_key(|part| part.start());
            let mut key = Vec::from_iter(parts.iter().map(|part| (part.site(), part.start())));
            key.sort_unstable();
            if let Some(twice) = key.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(refuse(0, &format!("this fault has the site `{}` twice", twice[0].0.name(netlist))));
            }
            if entry.fault == FaultModel::Flip || known.insert((key, entry.fault)) {
                faults.push(parts);
            }
        }
        Ok(faults)
    }
}

impl Entry {
    /// The cycle of each of so many sites, in a campaign that starts in the cycle `first`.
    fn starts(&self, sites: usize, first: u64) -> std::result::Result<Vec<u64>, &'static str> {
        match self.site_cycles.iter().min() {
            None => Ok(vec![self.cycle.unwrap_or(first); sites]),
            Some(_) if self.fault != FaultModel::Flip => Err("only upsets have a cycle for each site"),
            Some(_) if self.site_cycles.len() != sites => Err("`site_cycles` must have one cycle for each site"),
            Some(&earliest) if self.cycle != Some(earliest) => Err("the cycle must be the first of `site_cycles`"),
            Some(_) => Ok(self.site_cycles.clone()),
        }
    }
}

/// The site of that name, or else those whose names stand in it between blanks.
fn sites_named(netlist: &Netlist, wiring: &Wiring, text: &str) -> Result<Vec<FaultSite>> {
    let find = |name: &str| {
        let bit = MemoryBit::find(netlist, name).map(|bit| bit.map(FaultSite::Bit));
        bit.unwrap_or_else(|| FaultSite::find_in(netlist, wiring, name))
    };
    let names = Vec::from_iter(text.split_whitespace());
    if names.len() < 2 || netlist.find(text).is_some() {
        return find(text).map(|site| vec![site]);
    }
    // A pin of a net with a blank in its name is still one site.
    names
        .into_iter()
        .map(find)
        .collect::<Result<_>>()
        .or_else(|error| find(text).map(|site| vec![site]).map_err(|_| error))
}
