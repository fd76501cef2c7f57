//! The faults that a question is about.

use super::{Effect, FaultModel, FaultSite, Selection, Site, Timing};
use crate::error::{Error, Result};
use crate::netlist::{Lists, Netlist};

/// Faults in flat storage, each a row of a result. A fault is a *set* of sites that fail together. All parts of all
/// faults have one effect and one timing, so that the simulation of one flip can serve them all.
#[derive(Clone, Debug)]
pub(crate) struct FaultList {
    pub effect: Effect,
    /// Counted from the first observed cycle.
    pub timing: Timing,
    sets: Lists<FaultSite>,
}

impl FaultList {
    pub fn new(model: FaultModel, sets: impl IntoIterator<Item = impl IntoIterator<Item = FaultSite>>) -> Self {
        FaultList { effect: model.into(), timing: model.timing(0), sets: sets.into_iter().collect() }
    }

    /// Faults of the same effect and timing at other sites.
    pub fn with_sets(&self, sets: impl IntoIterator<Item = impl IntoIterator<Item = FaultSite>>) -> Self {
        FaultList { sets: sets.into_iter().collect(), ..*self }
    }

    /// Every selected site of these kinds, one at a time.
    pub fn of_kinds(netlist: &Netlist, kinds: &[Site], selection: &Selection, model: FaultModel) -> Self {
        FaultList::new(model, FaultSite::all(netlist, kinds).filter(|&site| selection.has(site)).map(|site| [site]))
    }

    pub fn named(netlist: &Netlist, sets: &[Vec<String>], model: FaultModel) -> Result<Self> {
        let find = |names: &Vec<String>| {
            let set = names.iter().map(|name| FaultSite::find(netlist, name)).collect::<Result<Vec<_>>>()?;
            match (0..set.len()).find(|&index| set[..index].contains(&set[index])) {
                Some(again) => Err(Error::options(format!("`{}` is in one set of faults twice", names[again]))),
                None if set.is_empty() => Err(Error::options("a set of faults is empty")),
                None => Ok(set),
            }
        };
        Ok(FaultList::new(model, sets.iter().map(find).collect::<Result<Vec<_>>>()?))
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
