//! What each fault does to a workload: whether an output goes wrong, and whether an alarm tells.
//!
//! The fault-free run of each test comes first (`suite`), as it tells in which cycles faults can start (`population`).
//! An engine then follows them (`run`, `systems`), and the `ledger` applies the waivers and the `proofs`, and adds the verdicts up.

mod alarms;
mod bursts;
mod class;
mod evidence;
mod faults;
mod groups;
mod ledger;
mod listing;
mod metrics;
mod options;
mod population;
mod proofs;
pub(super) mod races;
mod rows;
mod run;
pub(super) mod sites;
mod suite;
mod systems;
mod tally;
#[cfg(test)]
mod tests;
mod verdict;
mod waivers;

use std::ops::Range;
use std::sync::OnceLock;

pub use class::CampaignClass;
pub use metrics::{AlarmShare, CampaignMetrics, ClassRates, Latency, OutcomeShare};
pub use options::{CampaignOptions, Injections};
pub use proofs::ProofCounts;
pub use rows::CampaignRow;
pub use verdict::CampaignOutcome;

pub(crate) use self::alarms::Watch;
use self::groups::{Group, WordNames};
use self::ledger::Ledger;
use self::population::Population;
use self::proofs::Prover;
use self::suite::{Suite, Tests};
use self::tally::Tally;
use self::verdict::Verdict;
use self::waivers::Waived;
use super::{GroupBy, manifest};
use crate::error::{Result, Warning};
use crate::fault::FaultModel;
use crate::netlist::Netlist;
use crate::solve::warn_of_unknown;
use crate::stats::{Assumed, Assumption, Notes};

/// The result of [`campaign`].
#[derive(Clone, Debug)]
pub struct Campaign<'a> {
    pub(crate) netlist: &'a Netlist,
    population: Population,
    /// By fault, unless `folded` has their sums.
    verdicts: Vec<Verdict>,
    /// The tally of all faults.
    total: Tally,
    /// Those of the groups that [`CampaignOptions::group_by`] asked for.
    folded: Option<(GroupBy, Vec<(Group<'a>, Tally)>)>,
    word_names: OnceLock<WordNames>,
    alarms: Vec<&'a str>,
    waived: Waived,
    /// The count and the weight of each waiver's faults.
    of_waivers: Vec<(usize, f64)>,
    proofs: Option<ProofCounts>,
    pub(crate) tests: Tests,
    /// The last cycle of a faulty run of the longest test, if runs end when they are done.
    pub(crate) timeout: Option<u64>,
    /// Those of the longest test in which faults can act.
    pub(crate) cycles: Range<u64>,
    /// The memory and the offset of each word that a fault-free run reads, in order.
    pub(crate) read_words: Vec<(usize, u32)>,
    pub(crate) notes: Notes,
    pub(crate) asked: Asked,
}

/// What the tables and the summary need to know of the options.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    /// What one fault is called.
    pub noun: &'static str,
    pub burst: u64,
    pub upsets: u64,
    pub has_patterns: bool,
    pub has_alarms: bool,
    pub has_rates: bool,
    pub has_reasons: bool,
    pub has_site_cycles: bool,
    pub confidence: f64,
}

impl Asked {
    fn of(options: &CampaignOptions) -> Self {
        let noun = match (options.fault_model, options.sample()) {
            _ if options.faults.is_some() => "listed fault",
            _ if options.upsets > 1 => "sampled run",
            (FaultModel::Flip, None) => "upset",
            (FaultModel::Flip, Some(_)) => "sampled upset",
            (_, None) => "stuck-at fault",
            (_, Some(_)) => "sampled stuck-at fault",
        };
        Asked {
            noun,
            burst: options.burst,
            upsets: options.upsets,
            has_patterns: options.patterns.is_some() || !options.tests.is_empty(),
            has_alarms: !options.alarms.is_empty(),
            has_rates: !options.rates.is_empty(),
            has_reasons: options.waivers.is_some() || options.prove,
            has_site_cycles: options.has_staggered_faults(),
            confidence: options.confidence,
        }
    }
}

/// Runs one trace with each fault in turn. Flip-flops and memories keep their state.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use errprop::{CampaignClass, CampaignOptions};
///
/// let twins = "INPUT(a)\nOUTPUT(q)\nOUTPUT(differ)\nq = DFF(a)\ntwin = DFF(a)\ndiffer = XOR(q, twin)";
/// let netlist = errprop::parse("twins.bench", twins)?;
/// let mut options = CampaignOptions::default();
/// options.cycles = Some(100);
/// options.alarms = vec!["differ".into()];
///
/// let campaign = errprop::campaign(&netlist, &options)?;
/// assert!(campaign.rows().filter(|row| row.site == "q").all(|row| row.class == CampaignClass::DangerousDetected));
/// assert_eq!(campaign.metrics().diagnostic_coverage.unwrap().value(), 1.0);
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn campaign<'a>(netlist: &'a Netlist, options: &CampaignOptions) -> Result<Campaign<'a>> {
    options.check()?;
    let mut notes = Notes::assuming(netlist.assumptions());
    let (filled, watch) = (options.workload().with_constants(netlist, &mut notes), Watch::new(netlist, options)?);
    let (mut each, names) = (options.of_each_test(), Vec::from_iter(options.tests.iter().map(|test| test.0.clone())));
    for own in each.iter_mut().filter(|_| options.done.is_some() || !netlist.memories().is_empty()) {
        races::decide(&filled, own, &mut notes)?;
    }
    let suite = Suite::new(&filled, &watch, &each, &names, &mut notes)?;
    let tests = suite.summary(names);
    watch.observer.note_macros(netlist, &mut notes);
    if options.done.is_some() && options.results.is_empty() && options.conditions.observe.is_empty() {
        let text = "the results are the values of the outputs when a run is done, and no earlier ones";
        notes.assumptions.add(Assumed::Results, text);
    }
    let (population, kinds) = Population::new(netlist, options, tests.longest(), &mut notes)?;
    if population.faults.is_mixed() {
        let text =
            "stuck faults and upsets share their sites' rates, and are added up; a safety case needs a list for each";
        notes.assumptions.add(Assumed::Rates, text);
    }
    let waived = options.waivers.as_ref().map_or(Ok(Waived::default()), |list| Waived::new(netlist, list, &kinds))?;

    let workloads = Vec::from_iter(each.iter().map(|test| test.workload()));
    let prover = options.prove.then(|| Prover::new([netlist, &filled], &watch, &workloads, options, &mut notes));
    let prover = prover.transpose()?;

    let mut ledger = Ledger::new(netlist, (&population, &tests, &waived), options)?;
    let follower = options.execution.begin(|| manifest::campaign(netlist, options))?.follower();
    suite.verdicts(&population.faults, &tests, follower, &mut notes, |range, verdict| ledger.take(range, verdict))?;
    ledger.check_waivers(netlist)?;
    let proofs = prover.map(|prover| ledger.close(&prover, &mut notes)).transpose()?;

    let Ledger { verdicts, folded, total, of_waivers, .. } = ledger;
    if let count @ 1.. = of_waivers.iter().map(|own| own.0).sum::<usize>() {
        notes.assumptions.add(Assumed::Waivers, format!("the waived faults are safe: {count}"));
    }
    warn_of_unknown(total.unknown(), &mut notes);
    Ok(Campaign {
        netlist,
        population,
        verdicts,
        total,
        folded: folded.map(|groups| (groups.by, groups.tallies)),
        word_names: OnceLock::new(),
        alarms: watch.alarm_nets().map(|alarm| alarm.name).collect(),
        waived,
        of_waivers,
        proofs,
        timeout: suite.timeout(),
        cycles: tests.longest(),
        read_words: suite.read_words(),
        tests,
        notes,
        asked: Asked::of(options),
    })
}

impl<'a> Campaign<'a> {
    /// The names of the nets that are alarms, in the order of the design.
    pub fn alarms(&self) -> &[&'a str] {
        &self.alarms
    }

    /// What became of the open faults, if there were to be [proofs](CampaignOptions::prove).
    pub fn proofs(&self) -> Option<ProofCounts> {
        self.proofs
    }

    /// What the classes rest on, beside the netlist and the trace.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// What the run had to remark.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes.warnings
    }
}
