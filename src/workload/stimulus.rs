//! Where the inputs of a run come from, checked against its netlist.

use super::{Patterns, Vectors, bits};
use crate::error::{Error, Remedy, Result};
use crate::netlist::{Netlist, by_input};

#[derive(Clone)]
pub(crate) enum Stimulus<'a> {
    /// The probability of a 1 at each scan input; empty if all are fair.
    Coins(Vec<f64>),
    /// The user's vectors: a column for each scan input that has one. Patterns that do not compare every bit have a
    /// mask for each scan output after those.
    Given { columns: Vec<Option<&'a [u64]>>, count: u64 },
}

impl<'a> Stimulus<'a> {
    /// For a netlist whose flip-flops are cut.
    pub fn new(netlist: &Netlist, probabilities: &[(String, f64)], patterns: Option<&'a Patterns>) -> Result<Self> {
        Self::needing(netlist, probabilities, patterns, || netlist.live_nodes())
    }

    /// Patterns that are a trace in time need no values for the flip-flops, nor for inputs that are supplied.
    pub(super) fn in_time(
        netlist: &Netlist,
        probabilities: &[(String, f64)],
        patterns: Option<&'a Patterns>,
        is_supplied: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        Self::needing(netlist, probabilities, patterns, || {
            let (mut is_needed, primary) = (netlist.live_in_time(), netlist.primary_inputs().len());
            for (input, node) in netlist.scan_inputs().iter().enumerate() {
                is_needed[node.index()] &= input < primary && !is_supplied(input);
            }
            is_needed
        })
    }

    fn needing(
        netlist: &Netlist,
        probabilities: &[(String, f64)],
        patterns: Option<&'a Patterns>,
        needed_nodes: impl FnOnce() -> Vec<bool>,
    ) -> Result<Self> {
        match patterns {
            Some(_) if !probabilities.is_empty() => {
                Err(Error::options("give patterns or input probabilities, not both"))
            }
            Some(patterns) => Self::given(netlist, patterns, &needed_nodes()),
            None => Self::coins(netlist, probabilities),
        }
    }

    fn coins(netlist: &Netlist, named: &[(String, f64)]) -> Result<Self> {
        if let Some((name, value)) = named.iter().find(|(_, value)| !(0.0..=1.0).contains(value)) {
            return Err(Error::input(format!("the probability {value} of input `{name}` is not between 0 and 1")));
        }
        let given = by_input(netlist, named.iter().map(|(name, value)| (name.as_str(), *value)))?;
        let is_fair = given.iter().flatten().all(|&probability| probability == 0.5);
        Ok(Stimulus::Coins(if is_fair {
            Vec::new()
        } else {
            given.into_iter().map(|own| own.unwrap_or(0.5)).collect()
        }))
    }

    /// Every input that matters must have a column.
    fn given(netlist: &Netlist, patterns: &'a Patterns, is_needed: &[bool]) -> Result<Self> {
        if patterns.is_empty() {
            return Err(Error::input("the patterns hold no vector"));
        }
        let (columns, driven) = (patterns.columns_for(netlist)?, netlist.scan_inputs());
        let missing = (0..driven.len()).find(|&input| columns[input].is_none() && is_needed[driven[input].index()]);
        let Some(input) = missing else {
            return Ok(Stimulus::Given { columns, count: patterns.len() as u64 });
        };
        let name = netlist.name_of(driven[input]);
        if input < netlist.primary_inputs().len() {
            return Err(Error::input(format!("the patterns have no values for input `{name}`")));
        }
        let error = Error::input(format!("the patterns have no values for flip-flop `{name}`"));
        Err(error.or(Remedy::With("cycles", "add them, or run the patterns as a trace")))
    }

    /// The coins' probabilities; none if all are fair, or if there are no coins.
    pub fn probabilities(&self) -> &[f64] {
        match self {
            Stimulus::Coins(probabilities) => probabilities,
            Stimulus::Given { .. } => &[],
        }
    }

    pub fn has_masks(&self, netlist: &Netlist) -> bool {
        matches!(self, Stimulus::Given { columns, .. } if columns.len() > netlist.scan_inputs().len())
    }

    /// How many vectors the user gave.
    pub fn count(&self) -> Option<u64> {
        match *self {
            Stimulus::Coins(_) => None,
            Stimulus::Given { count, .. } => Some(count),
        }
    }

    pub fn vectors(&self, seed: u64) -> Vectors<'_> {
        match self {
            Stimulus::Coins(probabilities) => Vectors::Random { seed, probabilities },
            Stimulus::Given { columns, .. } => Vectors::Given(columns),
        }
    }

    /// The probability of a 1 at each scan input, be it given or counted in the patterns.
    pub fn signal_probabilities(&self) -> Vec<f64> {
        let Stimulus::Given { columns, count } = self else {
            return self.probabilities().to_vec();
        };

        columns.iter().map(|column| column.map_or(0, bits::count) as f64 / *count as f64).collect()
    }
}
