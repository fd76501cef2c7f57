//! What a campaign is asked for, and the checks on it.

use std::borrow::Cow;
use std::str::FromStr;

use crate::analysis::GroupBy;
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultModel, ListedFaults, Site, Waivers};
use crate::progress::Progress;
use crate::solve::Effort;
use crate::solve::execution::Execution;
use crate::solve::experiment::Follower;
use crate::workload::{Conditions, Patterns, Workload};

/// Which faults to inject.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Injections {
    /// Every stuck fault, or a sample of 10,000 upsets.
    #[default]
    Auto,
    /// So many faults, drawn independently, the sites in proportion to their rates.
    Sample(u64),
    /// Every fault: for upsets, every pair of a site and a cycle.
    All,
}

impl Injections {
    pub(crate) const USUAL_UPSETS: u64 = 10_000;
}

impl FromStr for Injections {
    type Err = Error;

    /// Reads a count, or `all`.
    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(count) => Ok(Injections::Sample(count)),
            Err(_) if text == "auto" => Ok(Injections::Auto),
            Err(_) if text == "all" => Ok(Injections::All),
            Err(_) => Err(Error::options(format!("`{text}` is no number of injections; give a count, or `all`"))),
        }
    }
}

impl std::fmt::Display for Injections {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Injections::Auto => f.write_str("auto"),
            Injections::Sample(count) => write!(f, "{count}"),
            Injections::All => f.write_str("all"),
        }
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
    /// In its place, several traces with a name each. A fault has its worst class over them.
    #[serde(skip)]
    pub tests: Vec<(String, Patterns)>,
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
    /// Which faults to inject; by default every stuck fault, or a sample of 10,000 upsets.
    pub injections: Injections,
    /// With `Flip`: each upset flips so many neighbouring bits of one register or word; by default 1.
    pub burst: u64,
    /// With `Flip`: each run has so many independent upsets, at their own cycles; by default 1.
    pub upsets: u64,
    /// Your own faults. They take the place of `fault_model`, `sites`, `injections`, `burst` and `upsets`.
    #[serde(skip)]
    pub faults: Option<ListedFaults>,
    /// Faults that count as safe on your word. It is an error if one of them is seen to be dangerous.
    #[serde(skip)]
    pub waivers: Option<Waivers>,
    /// Whether to try to prove each open fault harmless, which makes it safe: under the ties, no inputs ever show it at
    /// an observed net or an alarm, from the initial state or from any that the reset leads to.
    pub prove: bool,
    /// Bounds the work of each proof, in steps of the solver; by default 100,000. With 0, only constants prove.
    pub budget: u64,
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
            tests: Vec::new(),
            cycles: None,
            input_probabilities: Vec::new(),
            fault_model: FaultModel::default(),
            sites: vec![Site::Gates, Site::FlipFlops],
            injections: Injections::default(),
            burst: 1,
            upsets: 1,
            faults: None,
            waivers: None,
            prove: false,
            budget: 100_000,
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
    /// How many faults are drawn, if they are a sample.
    pub fn sample(&self) -> Option<u64> {
        match self.injections {
            _ if self.faults.is_some() => None,
            Injections::Auto => (self.fault_model == FaultModel::Flip).then_some(Injections::USUAL_UPSETS),
            Injections::Sample(count) => Some(count),
            Injections::All => None,
        }
    }

    /// Whether the parts of a fault may start in different cycles.
    pub(super) fn has_staggered_faults(&self) -> bool {
        let mut entries = self.faults.iter().flat_map(|list| &list.entries);
        self.upsets > 1 || entries.any(|entry| entry.site_cycles.iter().any(|&cycle| Some(cycle) != entry.cycle))
    }

    /// The options of each test, which has its trace as `patterns`.
    pub(super) fn of_each_test(&self) -> Vec<Cow<'_, CampaignOptions>> {
        if self.tests.is_empty() {
            return vec![Cow::Borrowed(self)];
        }
        let mut shared = CampaignOptions { waivers: None, ..self.clone() };
        let tests = std::mem::take(&mut shared.tests).into_iter();
        tests.map(|(_, patterns)| Cow::Owned(CampaignOptions { patterns: Some(patterns), ..shared.clone() })).collect()
    }

    pub(super) fn check(&self) -> Result<()> {
        Effort { confidence: self.confidence, ..Effort::default() }.checked()?;
        self.check_run()?;
        let (setting, count) = if self.upsets != 1 { ("upsets", self.upsets) } else { ("burst", self.burst) };
        let error = match self.fault_model {
            _ if count == 1 => return Ok(()),
            _ if self.burst.min(self.upsets) == 0 => {
                Error::options("a fault has at least one upset, of at least one bit")
            }
            _ if self.faults.is_some() => Error::options("faults that are listed name their own sites"),
            FaultModel::Flip if self.upsets > 1 && self.injections == Injections::All => {
                Error::options("runs with several upsets are too many to take all")
                    .or(Remedy::With("injections", "draw some"))
            }
            FaultModel::Flip => return Ok(()),
            _ => Error::options("bursts and several upsets are flips").or(Remedy::Use("fault_model", "flip")),
        };
        Err(error.or(Remedy::LeaveOut(if self.burst == 0 { "burst" } else { setting })))
    }

    fn check_run(&self) -> Result<()> {
        let selects = !self.conditions.only.is_empty() || !self.conditions.exclude.is_empty();
        Err(match (self.patterns.as_ref().or(self.tests.first().map(|test| &test.1)), self.cycles) {
            _ if self.patterns.is_some() && !self.tests.is_empty() => {
                Error::options("give patterns or tests, not both")
            }
            _ if self.tests.len() > u16::MAX.into() => Error::limit("a campaign takes fewer than 2^16 tests"),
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

    pub(crate) fn workload(&self) -> Workload<'_> {
        let (probabilities, patterns) = (&self.input_probabilities[..], self.patterns.as_ref());
        Workload { probabilities, patterns, conditions: &self.conditions, seed: self.seed }
    }
}
