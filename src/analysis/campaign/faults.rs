//! The faults of a campaign. Each has one or more parts, which are faults of one site each.

use std::borrow::Cow;
use std::ops::Range;

use crate::fault::{FaultModel, FaultSite, SingleFault};
use crate::netlist::{Lists, Netlist};

/// The faults in the order of a campaign's rows. The parts of one are all flips or all stuck, and come by cycle.
#[derive(Clone, Debug)]
pub(super) enum Faults {
    /// Each has one part.
    Listed(Vec<SingleFault>),
    /// The parts of each.
    Sets(Lists<SingleFault>),
    /// Every `width` of the sites with each model in each cycle. These can be billions, so they are made only when
    /// asked for.
    All { sites: Vec<FaultSite>, width: usize, models: Vec<FaultModel>, cycles: Range<u64> },
}

impl Faults {
    pub fn of_sets(sets: Lists<SingleFault>) -> Self {
        if sets.items().len() == sets.len() { Faults::Listed(sets.items().to_vec()) } else { Faults::Sets(sets) }
    }

    pub fn len(&self) -> usize {
        match self {
            Faults::Listed(faults) => faults.len(),
            Faults::Sets(sets) => sets.len(),
            Faults::All { sites, width, models, cycles } => {
                sites.len() / width * models.len() * (cycles.end - cycles.start) as usize
            }
        }
    }

    /// The first part of a fault, which tells its model, its start and its group.
    pub fn get(&self, index: usize) -> SingleFault {
        self.part(index, 0)
    }

    pub fn parts(&self, index: usize) -> impl ExactSizeIterator<Item = SingleFault> + Clone {
        let count = match self {
            Faults::Listed(_) => 1,
            Faults::Sets(sets) => sets[index].len(),
            Faults::All { width, .. } => *width,
        };
        (0..count).map(move |part| self.part(index, part))
    }

    fn part(&self, index: usize, part: usize) -> SingleFault {
        match self {
            Faults::Listed(faults) => faults[index],
            Faults::Sets(sets) => sets[index][part],
            Faults::All { sites, width, models, cycles } => {
                let length = (cycles.end - cycles.start) as usize;
                let (kind, cycle) = (index / length, cycles.start + (index % length) as u64);
                SingleFault::of_model(sites[kind / models.len() * width + part], models[kind % models.len()], cycle)
            }
        }
    }

    /// The names of its sites, with blanks between them.
    pub fn name<'n>(&self, netlist: &'n Netlist, index: usize) -> Cow<'n, str> {
        let names = self.parts(index).map(|part| part.site().name(netlist));
        names.reduce(|all, own| (all.into_owned() + " " + &own).into()).expect("a fault has a part")
    }

    /// Whether the parts of that fault start in different cycles.
    pub fn is_staggered(&self, index: usize) -> bool {
        matches!(self, Faults::Sets(_)) && self.parts(index).any(|part| part.start() != self.get(index).start())
    }

    /// Whether some are stuck and others are upsets.
    pub fn is_mixed(&self) -> bool {
        let is_unlike_the_first = |index| self.get(index).timing.is_transient() != self.get(0).timing.is_transient();
        !matches!(self, Faults::All { .. }) && (0..self.len()).any(is_unlike_the_first)
    }

    /// Cuts the faults into stretches with the same sites, in which all are flips or none is. Each comes after its
    /// first site.
    pub fn by_site(&self) -> Vec<(FaultSite, Range<usize>)> {
        if let Faults::All { sites, width, .. } = self {
            let each = self.len() / (sites.len() / width).max(1);
            return sites
                .iter()
                .step_by(*width)
                .enumerate()
                .map(|(at, &site)| (site, at * each..(at + 1) * each))
                .collect();
        }
        let kind = |index| self.parts(index).map(|part| (part.site(), part.effect().acts_on_storage()));
        let mut stretches = Vec::<(FaultSite, Range<usize>)>::new();
        for index in 0..self.len() {
            match stretches.last_mut().filter(|(_, last)| kind(last.start).eq(kind(index))) {
                Some((_, last)) => last.end += 1,
                None => stretches.push((self.get(index).site(), index..index + 1)),
            }
        }
        stretches
    }

    /// The sites of those stretches, once each and in the order of their first faults.
    pub fn sites_of(&self, stretches: &[(FaultSite, Range<usize>)]) -> Vec<FaultSite> {
        let mut known = foldhash::HashSet::default();
        let all = stretches.iter().flat_map(|(_, stretch)| self.parts(stretch.start).map(|part| part.site()));
        all.filter(|&site| known.insert(site)).collect()
    }
}
