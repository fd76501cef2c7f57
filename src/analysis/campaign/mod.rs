//! What each fault does to one workload: whether an output goes wrong, and whether an alarm tells.

mod alarms;
mod faults;
mod groups;
mod metrics;
mod options;
mod run;
pub(super) mod sites;
mod systems;
mod tally;
#[cfg(test)]
mod tests;
mod verdict;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

pub use metrics::{AlarmShare, CampaignMetrics, ClassRates, Latency, OutcomeShare};
pub use options::{CampaignOptions, Injections};
pub use verdict::CampaignOutcome;

use self::alarms::Watch;
use self::faults::{Faults, Weights};
use self::groups::{Group, GroupTallies, WordNames};
use self::systems::Systems;
use self::tally::Tally;
use self::verdict::Verdict;
use super::{GroupBy, manifest};
use crate::error::{Remedy, Result, Warning};
use crate::fault::{Effect, FaultModel};
use crate::keyword::keywords;
use crate::memory;
use crate::netlist::Netlist;
use crate::solve::warn_of_unknown;
use crate::stats::{Assumed, Assumption, Notes};
use crate::workload::Script;

keywords! {
    /// What a fault did in a [`campaign`].
    pub enum CampaignClass("class") {
        /// A wrong output, and no alarm in time.
        DangerousUndetected = "dangerous-undetected",
        /// A wrong output, and an alarm.
        DangerousDetected = "dangerous-detected",
        /// An alarm, and no wrong output.
        AlarmOnly = "alarm-only",
        /// Neither, and it is proved unable to reach an observed output or an alarm on any workload.
        Safe = "safe",
        /// Neither, but the state differs after the last edge.
        Latent = "latent",
        /// Neither, and the state is right after the last edge.
        Unobserved = "unobserved",
        /// Neither, and it can reach an alarm but no observed output. It may hide the next fault.
        MechanismUndetected = "mechanism-undetected",
        /// No wrong output, and a waiver declares it safe.
        Waived = "waived",
    }
}

impl CampaignClass {
    pub(crate) const ALL: [CampaignClass; 8] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::AlarmOnly,
        Self::Safe,
        Self::Latent,
        Self::Unobserved,
        Self::MechanismUndetected,
        Self::Waived,
    ];

    /// From the worst to the best.
    pub(crate) const BY_SEVERITY: [CampaignClass; 8] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::Latent,
        Self::MechanismUndetected,
        Self::Unobserved,
        Self::AlarmOnly,
        Self::Waived,
        Self::Safe,
    ];
}

/// One fault, and what it did. Cycles are those of the trace, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CampaignRow<'a> {
    /// The net, the pin, or the bit of a memory.
    pub site: Cow<'a, str>,
    /// `StuckAt0`, `StuckAt1` or `Flip`.
    pub fault: FaultModel,
    /// When it starts.
    pub cycle: u64,
    /// What it did.
    pub class: CampaignClass,
    /// When an observed output was first wrong. With `done`: when a result was first wrong, surplus or found missing.
    pub first_error: Option<u64>,
    /// When an alarm was first raised, unless that was too late.
    pub first_alarm: Option<u64>,
    /// Which alarm that was. Of several in the same cycle, it is the first in the design.
    pub alarm: Option<&'a str>,
    /// Whether the class depends on values that nobody gave, or on what a macro does. It is then the worst that was found.
    pub is_unknown: bool,
    /// With [`CampaignOptions::done`]: what became of the run.
    pub outcome: Option<CampaignOutcome>,
    /// And in which cycle it ended.
    pub last_cycle: Option<u64>,
}

/// The result of [`campaign`].
#[derive(Clone, Debug)]
pub struct Campaign<'a> {
    pub(crate) netlist: &'a Netlist,
    faults: Faults,
    /// By fault, unless `folded` has their sums.
    verdicts: Vec<Verdict>,
    weights: Weights,
    /// The tally of all faults.
    total: Tally,
    /// Those of the groups that [`CampaignOptions::group_by`] asked for.
    folded: Option<(GroupBy, Vec<(Group<'a>, Tally)>)>,
    word_names: OnceLock<WordNames>,
    alarms: Vec<&'a str>,
    /// The sum of the rates of all sites.
    rate: f64,
    /// The last cycle of a faulty run, if runs end when they are done.
    pub(crate) timeout: Option<u64>,
    /// Those in which faults can act.
    pub(crate) cycles: Range<u64>,
    pub(crate) notes: Notes,
    pub(crate) asked: Asked,
}

/// What the summary says of the options.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    /// What one fault is called.
    pub noun: &'static str,
    pub has_patterns: bool,
    pub has_alarms: bool,
    pub has_rates: bool,
    pub confidence: f64,
}

/// What follows the faults, once the fault-free run has been checked.
enum Engine<'n, 's> {
    Trace(Box<Script<'s>>),
    Systems(Systems<'n, 's>),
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
    let engine = if options.done.is_some() || !netlist.memories().is_empty() {
        Engine::Systems(Systems::new(&filled, &watch, options, &mut notes)?)
    } else {
        Engine::Trace(Box::new(run::script(&filled, &watch, options, &mut notes)?))
    };
    watch.observer.note_macros(netlist, &mut notes);
    let (cycles, timeout) = match &engine {
        Engine::Systems(systems) => (systems.cycles(), options.done.as_ref().map(|_| systems.timeout())),
        Engine::Trace(script) => (script.start..script.trace.as_ref().map_or(0, |trace| trace.cycles), None),
    };
    if options.done.is_some() && options.results.is_empty() && options.conditions.observe.is_empty() {
        notes
            .assumptions
            .add(Assumed::Results, "the results are the values of the outputs when a run is done, and no earlier ones");
    }
    let (faults, weights, rate) = faults::list(netlist, options, cycles.clone())?;
    let rows = if options.group_by.is_some() { 0 } else { faults.len() };
    memory::check((rows as u64).saturating_mul(size_of::<Verdict>() as u64 + options.bytes_per_row), || {
        format!("the rows of {rows} faults")
    })
    .map_err(|error| {
        error.or(Remedy::With("group_by", "sum them up")).or(Remedy::With("injections", "draw a sample"))
    })?;

    let follower = options.execution.begin(|| manifest::campaign(netlist, options))?.follower();
    let sharded = follower.map(|follower| CampaignOptions { follower, ..options.clone() });
    let options = sharded.as_ref().unwrap_or(options);
    let (mut verdicts, mut total) = (vec![Verdict::new(CampaignClass::Safe, None, None); rows], Tally::default());
    let mut folded = options.group_by.map(|by| (by, GroupTallies::new(netlist, by, &faults)));
    let take = |range: Range<usize>, verdict| {
        let (fault, count) = (faults.get(range.start), range.len());
        let weight = weights.of(fault.site());
        total.add(fault.timing, count, verdict, weight);
        match &mut folded {
            Some((_, groups)) => groups.of(fault.site()).add(fault.timing, count, verdict, weight),
            None => verdicts[range].fill(verdict),
        }
    };
    match &engine {
        Engine::Systems(systems) => systems.verdicts(&faults, options, &mut notes, take)?,
        Engine::Trace(script) => run::verdicts(&filled, script, &watch, &faults, options, &mut notes, take)?,
    }
    warn_of_unknown(total.unknown(), &mut notes);
    let folded = folded.map(|(by, groups)| (by, groups.tallies));
    let noun = match (options.fault_model, options.injections) {
        _ if options.faults.is_some() => "listed fault",
        (FaultModel::Flip, Injections::All) => "upset",
        (FaultModel::Flip, _) => "sampled upset",
        _ => "stuck-at fault",
    };
    let [has_alarms, has_rates] = [!options.alarms.is_empty(), !options.rates.is_empty()];
    let asked =
        Asked { noun, has_patterns: options.patterns.is_some(), has_alarms, has_rates, confidence: options.confidence };
    Ok(Campaign {
        netlist,
        faults,
        verdicts,
        weights,
        total,
        folded,
        word_names: OnceLock::new(),
        alarms: watch.alarm_nets().map(|alarm| alarm.name).collect(),
        rate,
        timeout,
        cycles,
        notes,
        asked,
    })
}

impl<'a> Campaign<'a> {
    /// The faults in the order of your list, or else of the netlist and then of the cycles.
    /// There are none after [`CampaignOptions::group_by`].
    pub fn rows(&self) -> impl ExactSizeIterator<Item = CampaignRow<'a>> {
        (0..self.verdicts.len()).map(|fault| self.row(fault))
    }

    /// The same rows, by class, and the dangerous ones by the cycles that they take to show.
    pub fn worst_first(&self) -> impl Iterator<Item = CampaignRow<'a>> {
        // Tables stop after a few rows, so of very many rows only the next so many are sorted at a time.
        const SORTED_AT_ONCE: usize = 1 << 20;
        let key = move |fault: usize| {
            let verdict = self.verdicts[fault];
            (verdict.class as u8, verdict.firsts()[0].map(|cycle| cycle - self.faults.get(fault).start()), fault)
        };
        let next = move |after: Option<(u8, Option<u64>, usize)>| {
            let mut keys = Vec::new();
            for key in (0..self.verdicts.len()).map(key).filter(|&key| Some(key) > after) {
                keys.push(key);
                if keys.len() == 2 * SORTED_AT_ONCE {
                    keys.select_nth_unstable(SORTED_AT_ONCE);
                    keys.truncate(SORTED_AT_ONCE);
                }
            }
            keys.sort_unstable();
            keys.truncate(SORTED_AT_ONCE);
            keys
        };
        let mut last = None;
        let chunks = std::iter::from_fn(move || {
            Some(next(last)).filter(|keys| !keys.is_empty()).inspect(|keys| last = keys.last().copied())
        });
        chunks.flatten().map(|(_, _, fault)| self.row(fault))
    }

    fn row(&self, fault: usize) -> CampaignRow<'a> {
        let (fault, verdict) = (self.faults.get(fault), self.verdicts[fault]);
        let (site, effect, cycle) = (fault.site(), fault.effect(), fault.start());
        let fault = match effect {
            Effect::Stuck(false) => FaultModel::StuckAt0,
            Effect::Stuck(true) => FaultModel::StuckAt1,
            Effect::StuckAtCoin => FaultModel::Stuck,
            Effect::Flip => FaultModel::Flip,
            Effect::Bridged(_) => unreachable!("a campaign has no bridges"),
        };
        let (Verdict { class, is_unknown, .. }, [first_error, first_alarm]) = (verdict, verdict.firsts());
        let (outcome, last_cycle) = verdict.ending().unzip();
        CampaignRow {
            site: site.name(self.netlist),
            fault,
            cycle,
            class,
            first_error,
            first_alarm,
            alarm: verdict.alarm().map(|alarm| self.alarms[alarm]),
            is_unknown,
            outcome,
            last_cycle,
        }
    }

    /// The names of the nets that are alarms, in the order of the design.
    pub fn alarms(&self) -> &[&'a str] {
        &self.alarms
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
