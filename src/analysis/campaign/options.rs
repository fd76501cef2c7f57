//! What a campaign is asked for, and the checks on it.

use std::str::FromStr;

use crate::analysis::GroupBy;
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultModel, ListedFaults, Site};
use crate::progress::Progress;
use crate::solve::Effort;
use crate::solve::execution::Execution;
use crate::solve::experiment::Follower;
use crate::workload::{Conditions, Patterns, Workload};

/// Which upsets to inject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Injections {
    /// So many pairs of a site and a cycle, drawn independently, the sites in proportion to their rates.
    Sample(u64),
    /// Every pair.
    All,
}

impl Default for Injections {
    fn default() -> Self {
        Injections::Sample(10_000)
    }
}

impl FromStr for Injections {
    type Err = Error;

    /// Reads a count, or `all`.
    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(count) => Ok(Injections::Sample(count)),
            Err(_) if text == "all" => Ok(Injections::All),
            Err(_) => Err(Error::options(format!("`{text}` is no number of injections; give a count, or `all`"))),
        }
    }
}

impl std::fmt::Display for Injections {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Injections::Sample(count) = self { write!(f, "{count}") } else { f.write_str("all") }
    }
}

crate::keyword::serde_as_text!(Injections);

/// The settings of [`campaign`](crate::campaign). Start from the default, and set `patterns` or `cycles`.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CampaignOptions {
    /// The trace: a vector of inputs for each cycle.
    #[serde(skip)]
    pub patterns: Option<Patterns>,
    /// In its place, one random trace that goes on for so many cycles after the start. With `done` it is only a
    /// limit, within which the fault-free run has to end; by default 2^23.
    pub cycles: Option<u64>,
    /// The probability of a 1 at the named inputs of a random trace.
    #[serde(skip)]
    pub input_probabilities: Vec<(String, f64)>,
    /// `Stuck`, the default, is both stuck-at faults of each site, from the start to the end. `Flip` is upsets.
    pub fault_model: FaultModel,
    /// The kinds of site that fail. By default, gates and flip-flops.
    pub sites: Vec<Site>,
    /// Which upsets `Flip` injects; by default a sample of 10,000.
    pub injections: Injections,
    /// Your own faults. They take the place of `fault_model`, `sites` and `injections`.
    #[serde(skip)]
    pub faults: Option<ListedFaults>,
    /// How often sites fail, as in [`HardenOptions`](crate::HardenOptions). The metrics are weighted by it.
    #[serde(skip)]
    pub rates: Vec<(String, f64)>,
    /// The safety mechanism's outputs or nets. Each is `NAME=1` or `NAME=0`, with the level at which it is raised,
    /// or `NAME` if the fault-free run holds it at the other. It counts in the cycles in which only the faulty run has it.
    #[serde(rename = "alarm")]
    pub alarms: Vec<String>,
    /// An alarm counts up to so many cycles after the first error; by default, to the end.
    pub within: Option<u64>,
    /// A condition such as `halted & !busy`. Each run ends in the first cycle in which it holds in that run, and each
    /// fault gets a [`CampaignOutcome`](crate::CampaignOutcome). The last row of the patterns stays until then.
    pub done: Option<String>,
    /// With `done`: what the program puts out. `NAME when CONDITION` is a sequence of values, whatever their timing,
    /// and `NAME` is the value at the end. By default, what is observed is read in this way.
    #[serde(rename = "result")]
    pub results: Vec<String>,
    /// With `done`: the last cycle of a faulty run. By default, twice the last of the fault-free run.
    pub timeout: Option<u64>,
    /// If set, the faults are summed up by group as they are run, and no row is kept. So their number costs no memory.
    pub group_by: Option<GroupBy>,
    /// The level of the intervals of a sample's metrics; 0.95 by default.
    pub confidence: f64,
    /// The same seed gives the same results on any CPU and any number of threads.
    pub seed: u64,
    /// Clocks, resets, the start, what is observed, and which sites can fail.
    #[serde(flatten)]
    pub conditions: Conditions,
    /// Follows and cancels the run.
    #[serde(skip)]
    pub progress: Progress,
    /// A checkpoint or a cluster; by default, neither.
    #[serde(skip)]
    pub execution: Execution,
    #[serde(skip)]
    pub(crate) follower: Follower,
    /// The bytes that the caller will need for each row, so that a campaign which cannot be held is refused at once.
    #[serde(skip)]
    pub bytes_per_row: u64,
}

impl Default for CampaignOptions {
    fn default() -> Self {
        let Effort { confidence, seed, progress, .. } = Effort::default();
        CampaignOptions {
            patterns: None,
            cycles: None,
            input_probabilities: Vec::new(),
            fault_model: FaultModel::default(),
            sites: vec![Site::Gates, Site::FlipFlops],
            injections: Injections::default(),
            faults: None,
            rates: Vec::new(),
            alarms: Vec::new(),
            within: None,
            done: None,
            results: Vec::new(),
            timeout: None,
            group_by: None,
            bytes_per_row: 0,
            confidence,
            seed,
            conditions: Conditions::default(),
            progress,
            execution: Execution::default(),
            follower: Follower::default(),
        }
    }
}

impl CampaignOptions {
    /// Sets `injections` as a user gave them, which is a mistake unless the fault model is `Flip`.
    pub fn set_injections(&mut self, injections: Injections) -> Result<()> {
        if self.fault_model != FaultModel::Flip {
            return Err(Error::options("injections are of upsets, as stuck faults are all run")
                .or(Remedy::Use("fault_model", "flip")));
        }
        self.injections = injections;
        Ok(())
    }

    pub(super) fn check(&self) -> Result<()> {
        Effort { confidence: self.confidence, ..Effort::default() }.checked()?;
        let selects = !self.conditions.only.is_empty() || !self.conditions.exclude.is_empty();
        Err(match (&self.patterns, self.cycles) {
            (None, None) if self.done.is_none() => Error::options("a campaign needs a trace")
                .or(Remedy::With("patterns", "give your own"))
                .or(Remedy::With("cycles", "draw a random one"))
                .or(Remedy::With("done", "run a program to its end")),
            (Some(_), Some(_)) if self.done.is_none() => {
                Error::options("the patterns already tell the cycles").or(Remedy::With("stop", "end them early"))
            }
            (_, Some(0)) => Error::options("the number of cycles must be at least 1"),
            _ if self.injections == Injections::Sample(0) => {
                Error::options("the number of injections must be at least 1")
            }
            _ if self.within.is_some() && self.alarms.is_empty() => {
                Error::options("there is no alarm that could come in time").or(Remedy::With("alarm", "name one"))
            }
            _ if self.done.is_none() && (self.timeout.is_some() || !self.results.is_empty()) => {
                Error::options("results and a timeout are for runs that end")
                    .or(Remedy::With("done", "say when they do"))
            }
            _ if !self.results.is_empty()
                && (!self.conditions.observe.is_empty() || !self.conditions.ignore.is_empty()) =>
            {
                Error::options("the results are all that is compared, which leaves nothing to observe or ignore")
            }
            _ if self.faults.is_some() && selects => {
                Error::options("faults that are listed leave no sites to select or exclude")
            }
            _ => return Ok(()),
        })
    }

    pub(super) fn workload(&self) -> Workload<'_> {
        let (probabilities, patterns) = (&self.input_probabilities[..], self.patterns.as_ref());
        Workload { probabilities, patterns, conditions: &self.conditions, seed: self.seed }
    }
}
