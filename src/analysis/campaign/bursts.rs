//! Upsets of neighbouring bits. A register is the flip-flops of one bus, and neighbours go by their indices.

use foldhash::HashMap;

use super::CampaignOptions;
use super::sites::SiteRun;
use crate::analysis::rates::Rates;
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultSite, MemoryBit, Selection};
use crate::netlist::{Netlist, NodeId};
use crate::pattern::split_bit;
use crate::stats::{Assumed, Notes};

/// The bursts of one width. All bits of one are among the chosen sites.
pub(super) struct Bursts<'a> {
    netlist: &'a Netlist,
    selection: Selection<'a>,
    width: usize,
    /// The flip-flops of each register, by index.
    registers: Vec<Vec<NodeId>>,
    /// The register of each flip-flop that is in one, and its position there.
    places: HashMap<NodeId, (usize, usize)>,
}

impl<'a> Bursts<'a> {
    /// It leaves in `runs` only the sites that are in some burst.
    pub fn new(
        netlist: &'a Netlist,
        options: &CampaignOptions,
        runs: &mut Vec<SiteRun>,
        rates: &Rates,
        notes: &mut Notes,
    ) -> Result<Self> {
        let selection = Selection::with_words(netlist, &options.conditions.only, &options.conditions.exclude)?;
        let mut bits = Vec::from_iter(
            netlist.flip_flops().iter().filter_map(|own| Some((split_bit(netlist.name_of(own.state))?, own.state))),
        );
        bits.sort_unstable();
        let registers = bits.chunk_by(|one, other| one.0.0 == other.0.0);
        let registers = Vec::from_iter(registers.map(|own| Vec::from_iter(own.iter().map(|&(_, node)| node))));
        let places = registers.iter().enumerate().flat_map(|(register, nodes)| {
            nodes.iter().enumerate().map(move |(position, &node)| (node, (register, position)))
        });
        let (places, width) = (places.collect(), usize::try_from(options.burst).unwrap_or(usize::MAX));
        let bursts = Bursts { netlist, selection, width, registers, places };

        let widest = runs.iter().filter_map(|run| bursts.place(run.first)).map(|(_, bits)| bits).max().unwrap_or(1);
        let left_out = runs.extract_if(.., |run| bursts.around(run.first).is_empty());
        let left_out: u64 = left_out.map(|run| u64::from(run.count)).sum();
        if runs.iter().all(|run| rates.at(run.first) == 0.0) {
            let cause = match widest < width {
                true => format!(
                    "a burst of {width} is wider than every register and word that can fail; the widest has {widest}"
                ),
                false => format!(
                    "a burst of {width} needs so many neighbouring bits that can fail, and no register or word has them"
                ),
            };
            return Err(Error::input(cause).or(Remedy::Lower("burst")).or(Remedy::With("sites", "choose others")));
        }
        if left_out > 0 {
            let text = format!(
                "sites that are not among {width} neighbouring bits of a register or word do not fail: {left_out}"
            );
            notes.assumptions.add(Assumed::Rates, text);
        }
        Ok(bursts)
    }

    /// The position of a site in its register or word, and the number of bits there.
    fn place(&self, site: FaultSite) -> Option<(usize, usize)> {
        match site {
            FaultSite::Net(net) => self.places.get(&net).map(|&(register, at)| (at, self.registers[register].len())),
            FaultSite::Bit(bit) => {
                Some((bit.position.into(), self.netlist.memories()[usize::from(bit.memory)].width()))
            }
            FaultSite::Pin(_) => None,
        }
    }

    /// The burst in the register or word of `site` whose lowest bit is at that position, if there is one.
    fn burst(&self, site: FaultSite, first: usize) -> Option<Vec<FaultSite>> {
        let end = first.checked_add(self.width).filter(|&end| self.place(site).is_some_and(|(_, bits)| end <= bits))?;
        let neighbour = |position: usize| match site {
            FaultSite::Bit(bit) => {
                let net = self.netlist.memories()[usize::from(bit.memory)].read_ports[0].data[position];
                FaultSite::Bit(MemoryBit { position: position as u16, net, ..bit })
            }
            _ => FaultSite::Net(self.registers[self.places[&site.net()].0][position]),
        };
        (first..end).map(|position| Some(neighbour(position)).filter(|&own| self.selection.has(own))).collect()
    }

    /// The burst whose lowest bit is this site.
    pub fn beginning_at(&self, site: FaultSite) -> Option<Vec<FaultSite>> {
        self.burst(site, self.place(site)?.0)
    }

    /// All that have this site.
    pub fn around(&self, site: FaultSite) -> Vec<Vec<FaultSite>> {
        let Some((at, _)) = self.place(site) else { return Vec::new() };
        (at.saturating_sub(self.width - 1)..=at).filter_map(|first| self.burst(site, first)).collect()
    }
}
