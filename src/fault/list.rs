//! The faults that a question is about.

use super::{Effect, FaultSite, Selection, Site, Timing};
use crate::error::{Error, Result};
use crate::netlist::{Lists, Netlist};

/// One fault: where, what, and from which cycle on. Whether it stays is up to its effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Injection {
    pub site: FaultSite,
    pub effect: Effect,
    /// Counted from the first observed cycle.
    pub cycle: u64,
}

impl Injection {
    pub fn fault(self) -> super::Fault<[super::Part<FaultSite>; 1]> {
        let timing = if self.effect.is_permanent() { Timing::From(self.cycle) } else { Timing::At(self.cycle) };
        super::Fault { parts: [(self.site, self.effect)], timing }
    }
}

/// Sets of simultaneous faults, each a row of a result. They share one effect, so that one flip can serve them all.
#[derive(Clone, Debug)]
pub(crate) struct FaultList {
    pub effect: Effect,
    /// Counted from the first observed cycle.
    pub timing: Timing,
    sets: Lists<FaultSite>,
}

impl FaultList {
    pub fn new(effect: Effect, sets: impl IntoIterator<Item = impl IntoIterator<Item = FaultSite>>) -> Self {
        let timing = if effect.is_permanent() { super::FaultModel::Stuck } else { super::FaultModel::Flip }.timing(0);
        FaultList { effect, timing, sets: sets.into_iter().collect() }
    }

    /// Every selected site of these kinds, one at a time.
    pub fn of_kinds(netlist: &Netlist, kinds: &[Site], selection: &Selection, effect: Effect) -> Self {
        FaultList::new(effect, FaultSite::all(netlist, kinds).filter(|&site| selection.has(site)).map(|site| [site]))
    }

    pub fn named(netlist: &Netlist, sets: &[Vec<String>], effect: Effect) -> Result<Self> {
        let find = |names: &Vec<String>| {
            let set = names.iter().map(|name| FaultSite::find(netlist, name)).collect::<Result<Vec<_>>>()?;
            match (0..set.len()).find(|&index| set[..index].contains(&set[index])) {
                Some(again) => Err(Error::options(format!("`{}` is in one set of faults twice", names[again]))),
                None if set.is_empty() => Err(Error::options("a set of faults is empty")),
                None => Ok(set),
            }
        };
        Ok(FaultList::new(effect, sets.iter().map(find).collect::<Result<Vec<_>>>()?))
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }

    pub fn set(&self, index: usize) -> &[FaultSite] {
        &self.sets[index]
    }

    pub fn sets(&self) -> impl Iterator<Item = &[FaultSite]> {
        self.sets.iter()
    }

    /// The sites of all sets in a row.
    pub fn sites(&self) -> &[FaultSite] {
        self.sets.items()
    }
}
