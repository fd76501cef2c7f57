//! Which faults of a campaign the user's waivers are for.

use foldhash::{HashMap, HashSet};

use super::faults::Faults;
use super::population::Kinds;
use super::sites::SiteRun;
use crate::error::{Result, did_you_mean};
use crate::fault::{FaultModel, FaultSite, MemoryBit, Pin, Reader, SingleFault, Waiver, Waivers, Wiring};
use crate::netlist::{Netlist, WordValues};
use crate::pattern::matches;

/// Waivers go by their positions in the list. Of several for one fault, the first counts.
#[derive(Clone, Debug, Default)]
pub(super) struct Waived {
    pub list: Waivers,
    /// The net that stands for a memory's bit is for that bit of all words.
    sites: HashMap<(FaultSite, FaultModel), usize>,
    words: Vec<(usize, FaultModel, WordValues)>,
}

/// What one waiver names.
enum Named {
    Sites(Vec<FaultSite>),
    Words(WordValues),
}

impl Waived {
    /// Refuses a waiver that is for none of the `kinds` of fault.
    pub fn new(netlist: &Netlist, list: &Waivers, kinds: &Kinds) -> Result<Self> {
        let stand_in = |site: FaultSite| if let FaultSite::Bit(bit) = site { FaultSite::Net(bit.net) } else { site };
        let known: HashSet<_> = kinds.iter().map(|&(run, model)| (stand_in(run.first), model)).collect();
        let pins =
            kinds.iter().filter_map(|(run, _)| if let FaultSite::Pin(pin) = run.first { Some(pin) } else { None });
        let pins = Vec::from_iter(HashSet::from_iter(pins).into_iter().map(|pin| (pin, pin.name(netlist))));
        let bits = Vec::from_iter(kinds.iter().filter(|(run, _)| matches!(run.first, FaultSite::Bit(_))));
        let (wiring, mut waived) = (Wiring::new(netlist), Waived { list: list.clone(), ..Waived::default() });

        for (index, waiver @ Waiver { site, fault, reason, .. }) in list.entries.iter().enumerate() {
            if reason.trim().is_empty() {
                return Err(list.error(index, "a waiver needs a reason"));
            }
            let named = named(netlist, &wiring, &pins, site).map_err(|error| list.error(index, error.message()))?;
            let mut is_used = false;
            for model in waiver.models() {
                let mut runs = bits.iter().filter(|own| own.1 == model).map(|own| own.0);
                match &named {
                    Named::Sites(sites) => {
                        for &site in sites {
                            is_used |= known.contains(&(site, model)) || runs.clone().any(|run| has_bit(run, site));
                            waived.sites.entry((site, model)).or_insert(index);
                        }
                    }
                    Named::Words(words) => {
                        is_used |= runs.any(|run| overlaps(run, words));
                        waived.words.push((index, model, words.clone()));
                    }
                }
            }
            if !is_used {
                let hint = match &named {
                    Named::Sites(sites) if sites.is_empty() => did_you_mean(site, netlist.nets().map(|(name, _)| name)),
                    _ => String::new(),
                };
                return Err(list
                    .error(index, &format!("the waiver of `{site}` {fault} matches no fault of this campaign{hint}")));
            }
        }
        Ok(waived)
    }

    /// The waiver of a fault's first part, if all its parts have one.
    pub fn of(&self, faults: &Faults, fault: usize) -> Option<usize> {
        if self.list.entries.is_empty() {
            return None;
        }
        let mut waivers = faults.parts(fault).map(|part| self.of_part(part));
        waivers.next()?.filter(|_| waivers.all(|own| own.is_some()))
    }

    fn of_part(&self, part: SingleFault) -> Option<usize> {
        let (site, model) = (part.site(), part.model());
        let own = self.sites.get(&(site, model)).copied();
        let FaultSite::Bit(bit) = site else { return own };
        let of_memory = self.sites.get(&(FaultSite::Net(bit.net), model)).copied();
        let of_words = self.words.iter().find(|(_, own, words)| *own == model && site.value_in(words).is_some());
        [own, of_memory, of_words.map(|own| own.0)].into_iter().flatten().min()
    }
}

/// A name means one site. A bus, an instance, a module or a pattern also has the `pins` of its gates.
fn named(netlist: &Netlist, wiring: &Wiring, pins: &[(Pin, String)], name: &str) -> Result<Named> {
    let is_pin = name.contains(Pin::ARROW) || netlist.instance_pin(name).is_some();
    if netlist.find(name).is_some() || (is_pin && !name.contains(['*', '?'])) {
        return Ok(Named::Sites(vec![FaultSite::find_in(netlist, wiring, name)?]));
    } else if let Some(Ok(bit)) = MemoryBit::find(netlist, name) {
        return Ok(Named::Sites(vec![FaultSite::Bit(bit)]));
    } else if !netlist.words_named(name)?.is_empty() {
        return Ok(Named::Words(WordValues::new(netlist, [(name, 1.0)], "waiver")?));
    }
    let nodes = HashSet::from_iter(netlist.sites_matching(name));
    let is_named = |(pin, own): &&(Pin, String)| {
        matches(name, own)
            || matches!(pin.reader, Reader::Gate(node, _) | Reader::FlipFlop(node) if nodes.contains(&node))
    };
    let pins = pins.iter().filter(is_named).map(|&(pin, _)| FaultSite::Pin(pin));
    Ok(Named::Sites(nodes.iter().map(|&node| FaultSite::Net(node)).chain(pins).collect()))
}

fn has_bit(run: SiteRun, site: FaultSite) -> bool {
    let (FaultSite::Bit(first), FaultSite::Bit(bit)) = (run.first, site) else { return false };
    bit.word.checked_sub(first.word).is_some_and(|index| index < run.count && run.get(index) == site)
}

fn overlaps(run: SiteRun, words: &WordValues) -> bool {
    let FaultSite::Bit(first) = run.first else { return false };
    let changes = words.changes(first.memory.into()).filter_map(|word| (word as u32).checked_sub(first.word));
    changes.chain([0]).any(|index| index < run.count && run.get(index).value_in(words).is_some())
}
