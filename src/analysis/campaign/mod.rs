//! What each fault does to one workload: whether an output goes wrong, and whether an alarm tells.

mod alarms;
mod faults;
mod metrics;
mod options;
mod run;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use metrics::{CampaignMetrics, Latency};
pub use options::{CampaignOptions, Injections};

use self::alarms::Watch;
use self::faults::{Faults, Weights};
use self::metrics::{GroupTallies, Tally};
use super::{GroupBy, manifest};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{Effect, FaultModel};
use crate::harness::with_races_decided;
use crate::keyword::keywords;
use crate::memory;
use crate::netlist::Netlist;
use crate::solve::warn_of_unknown;
use crate::stats::{Assumption, Notes};
use crate::workload::WarmUp;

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
    }
}

impl CampaignClass {
    pub(crate) const ALL: [CampaignClass; 7] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::AlarmOnly,
        Self::Safe,
        Self::Latent,
        Self::Unobserved,
        Self::MechanismUndetected,
    ];

    /// From the worst to the best.
    pub(crate) const BY_SEVERITY: [CampaignClass; 7] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::Latent,
        Self::MechanismUndetected,
        Self::Unobserved,
        Self::AlarmOnly,
        Self::Safe,
    ];
}

/// One fault, and what it did. Cycles are those of the trace, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CampaignRow<'a> {
    /// The net or pin.
    pub site: Cow<'a, str>,
    /// `StuckAt0`, `StuckAt1` or `Flip`.
    pub fault: FaultModel,
    /// When it starts.
    pub cycle: u64,
    /// What it did.
    pub class: CampaignClass,
    /// When an observed output was first wrong.
    pub first_error: Option<u64>,
    /// When an alarm was first raised, unless that was too late.
    pub first_alarm: Option<u64>,
    /// Whether the class depends on values that nobody gave, or on what a macro does. It is then the worst that was found.
    pub is_unknown: bool,
}

/// A campaign keeps one for each row, so it is small.
#[derive(Clone, Copy, Debug)]
struct Verdict {
    class: CampaignClass,
    is_unknown: bool,
    /// The cycles of the first error and the first alarm, or `NEVER`.
    firsts: [u32; 2],
}

impl Verdict {
    const NEVER: u32 = u32::MAX;

    fn new(class: CampaignClass, first_error: Option<u32>, first_alarm: Option<u32>) -> Self {
        Verdict { class, is_unknown: false, firsts: [first_error, first_alarm].map(|own| own.unwrap_or(Self::NEVER)) }
    }

    fn firsts(self) -> [Option<u64>; 2] {
        self.firsts.map(|cycle| (cycle != Self::NEVER).then_some(cycle.into()))
    }

    /// Takes in the verdict under another choice of the unknown values.
    fn take_worse(&mut self, other: Verdict) {
        if other.class != self.class {
            let rank = |own: &Verdict| CampaignClass::BY_SEVERITY.iter().position(|&class| class == own.class);
            *self = Verdict { is_unknown: true, ..std::cmp::min_by_key(*self, other, rank) };
        }
    }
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
    folded: Option<(GroupBy, Vec<(&'a str, Tally)>)>,
    /// Those in which faults can act.
    pub(crate) cycles: std::ops::Range<u64>,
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

/// Runs one trace with each fault in turn. Flip-flops keep their state.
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
    let (workload, warm_up) = (options.workload(), WarmUp::ForResets(WarmUp::usual(options.patterns.as_ref())));
    let mut script = workload.single_run(netlist, warm_up, options.cycles.unwrap_or(0), &mut notes)?;
    let cycles = script.start..script.trace.as_ref().map_or(0, |trace| trace.cycles);
    if cycles.end >= u64::from(u32::MAX) {
        return Err(Error::limit("a campaign takes fewer than 2^32 cycles").or(Remedy::Lower("stop")));
    }
    let (filled, watch) = (workload.with_constants(netlist, &mut notes), Watch::new(netlist, options)?);
    watch.observer.note_macros(netlist, &mut notes);
    let (faults, weights) = faults::list(netlist, options, cycles.clone())?;
    let rows = if options.group_by.is_some() { 0 } else { faults.len() };
    memory::check((rows as u64).saturating_mul(size_of::<Verdict>() as u64 + options.bytes_per_row), || {
        format!("the rows of {rows} faults")
    })
    .map_err(|error| {
        error.or(Remedy::With("group_by", "sum them up")).or(Remedy::With("injections", "draw a sample"))
    })?;
    script = with_races_decided(&filled, &script, &mut notes, |script, notes| {
        run::check(&filled, script, &watch, notes).map(|()| script.clone())
    })?;

    let follower = options.execution.begin(|| manifest::campaign(netlist, options))?.follower();
    let sharded = follower.map(|follower| CampaignOptions { follower, ..options.clone() });
    let options = sharded.as_ref().unwrap_or(options);
    let (mut verdicts, mut total) = (vec![Verdict::new(CampaignClass::Safe, None, None); rows], Tally::default());
    let mut folded = options.group_by.map(|by| (by, GroupTallies::new(netlist, by, &faults)));
    run::verdicts(&filled, &script, &watch, &faults, options, &mut notes, |index, verdict| {
        let fault = faults.get(index);
        total.add(fault, verdict, &weights);
        match &mut folded {
            Some((_, groups)) => groups.of(fault.site()).add(fault, verdict, &weights),
            None => verdicts[index] = verdict,
        }
    })?;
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
    Ok(Campaign { netlist, faults, verdicts, weights, total, folded, cycles, notes, asked })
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
        CampaignRow { site: site.name(self.netlist), fault, cycle, class, first_error, first_alarm, is_unknown }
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
