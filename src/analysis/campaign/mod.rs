//! What each fault does to one workload: whether an output goes wrong, and whether an alarm tells.

mod faults;
mod metrics;
mod options;
mod run;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use metrics::{CampaignMetrics, Latency};
pub use options::{CampaignOptions, Injections};

use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{Effect, FaultModel, Injection};
use crate::harness::with_races_decided;
use crate::keyword::keywords;
use crate::netlist::Netlist;
use crate::stats::{Assumption, Notes};

keywords! {
    /// What a fault did in a [`campaign`].
    pub enum CampaignClass("class") {
        /// A wrong output, and no alarm in time.
        DangerousUndetected = "dangerous-undetected",
        /// A wrong output, and an alarm.
        DangerousDetected = "dangerous-detected",
        /// An alarm, and no wrong output.
        AlarmOnly = "alarm-only",
        /// Neither, and it is proved unable to reach an observed output on any workload.
        Safe = "safe",
        /// Neither, but the state differs after the last edge.
        Latent = "latent",
        /// Neither, and the state is right after the last edge.
        Unobserved = "unobserved",
    }
}

impl CampaignClass {
    pub(crate) const ALL: [CampaignClass; 6] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::AlarmOnly,
        Self::Safe,
        Self::Latent,
        Self::Unobserved,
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
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Verdict {
    pub class: CampaignClass,
    pub first_error: Option<u32>,
    pub first_alarm: Option<u32>,
}

/// The result of [`campaign`].
#[derive(Clone, Debug)]
pub struct Campaign<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) faults: Vec<Injection>,
    pub(crate) verdicts: Vec<Verdict>,
    weights: faults::Weights,
    /// Those in which faults can act.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the front ends show it"))]
    pub(crate) cycles: std::ops::Range<u64>,
    pub(crate) notes: Notes,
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
    let script = options.workload().single_run(netlist, 0, options.cycles.unwrap_or(0), &mut notes)?;
    let cycles = script.start..script.trace.as_ref().map_or(0, |trace| trace.cycles);
    if cycles.end >= u64::from(u32::MAX) {
        return Err(Error::limit("a campaign takes fewer than 2^32 cycles").or(Remedy::Lower("stop")));
    }
    let watch = options.watch(netlist)?;
    watch.observer.note_macros(netlist, &mut notes);
    let (faults, weights) = faults::list(netlist, options, cycles.clone(), &mut notes)?;
    let verdicts = with_races_decided(netlist, &script, &mut notes, |script, notes| {
        run::Runner { netlist, script, watch: &watch, options }.verdicts(&faults, notes)
    })?;
    Ok(Campaign { netlist, faults, verdicts, weights, cycles, notes })
}

impl<'a> Campaign<'a> {
    /// The faults in the order of your list, or else of the netlist and then of the cycles.
    pub fn rows(&self) -> impl Iterator<Item = CampaignRow<'a>> {
        (0..self.faults.len()).map(|fault| self.row(fault))
    }

    pub(crate) fn row(&self, fault: usize) -> CampaignRow<'a> {
        let (Injection { site, effect, cycle }, verdict) = (self.faults[fault], self.verdicts[fault]);
        let fault = match effect {
            Effect::Stuck(false) => FaultModel::StuckAt0,
            Effect::Stuck(true) => FaultModel::StuckAt1,
            Effect::StuckAtCoin => FaultModel::Stuck,
            Effect::Flip => FaultModel::Flip,
            Effect::Bridged(_) => unreachable!("a campaign has no bridges"),
        };
        let [first_error, first_alarm] = [verdict.first_error, verdict.first_alarm].map(|cycle| cycle.map(u64::from));
        CampaignRow { site: site.name(self.netlist), fault, cycle, class: verdict.class, first_error, first_alarm }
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
