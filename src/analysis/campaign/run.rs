//! From faults in the user's design to trials on a circuit with one clock, and from their outcomes to verdicts.

use std::ops::Range;

use super::alarms::Watch;
use super::faults::Faults;
use super::{CampaignClass, CampaignOptions, Verdict};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{Fault, FaultSite};
use crate::harness::{Clocked, FaultSites, by_reach, further_runs, with_races_decided};
use crate::netlist::{Lists, Logic, Netlist};
use crate::solve::experiment::{Experiment, Outcome, Reach, Runner};
use crate::solve::variant;
use crate::stats::Notes;
use crate::workload::{Observer, Script, WarmUp};

/// Keeps the progress of a few faults on a long trace from moving in jumps.
pub(super) const WORK_PER_FAULT: u64 = 1024;
/// The faults that are followed together. Each takes about 200 bytes meanwhile.
pub(super) const BATCH: usize = 1 << 20;

/// The trace of a campaign, once its fault-free run has been checked.
pub(super) fn script<'s>(
    netlist: &Netlist,
    watch: &Watch,
    options: &'s CampaignOptions,
    notes: &mut Notes,
) -> Result<Script<'s>> {
    let warm_up = WarmUp::ForResets(WarmUp::usual(options.patterns.as_ref()));
    let script = options.workload().single_run(netlist, warm_up, options.cycles.unwrap_or(0), notes)?;
    if script.trace.as_ref().is_some_and(|trace| trace.cycles >= u64::from(u32::MAX)) {
        return Err(Error::limit("a campaign takes fewer than 2^32 cycles").or(Remedy::Lower("stop")));
    }
    with_races_decided(netlist, &script, notes, |script, notes| {
        check(netlist, script, watch, notes).map(|()| script.clone())
    })
}

/// Checks the fault-free run against its waveform, if it has one.
fn check(netlist: &Netlist, script: &Script, watch: &Watch, notes: &mut Notes) -> Result<()> {
    if script.trace.as_ref().is_some_and(|trace| trace.recording.is_some()) || watch.observer.has_strobes() {
        let clocked =
            Clocked::new(netlist, script, &watch.observer, FaultSites::NONE, &script.seen_nodes(netlist)?, notes);
        let logic = Logic::whole(&clocked.netlist);
        if !clocked.probes.is_empty() {
            clocked.replay(&logic, script, true, notes)?;
        }
        clocked.check_strobes(&logic, &watch.observer, script.start)?;
    }
    Ok(())
}

/// Gives `take` the index and the verdict of each fault, in no particular order.
///
/// Each fault runs once with zeros for the unknown values, and again for each other way in which they are tried.
pub(super) fn verdicts<'n>(
    netlist: &'n Netlist,
    script: &Script,
    watch: &Watch<'n>,
    faults: &Faults,
    options: &CampaignOptions,
    notes: &mut Notes,
    mut take: impl FnMut(Range<usize>, Verdict),
) -> Result<()> {
    let (alarms, observer) = (watch.alarms(netlist, script)?, &watch.observer);
    let cycles = script.trace.as_ref().map_or(0, |trace| trace.cycles);
    let fills = further_runs(netlist, script, faults.len().div_ceil(8) as f64 * cycles as f64)?;
    let with_macros = observer.with_macro_pins(netlist);
    let mut variants = vec![("", netlist, script, observer)];
    variants.extend(fills.iter().map(|fill| (&*fill.name, &*fill.netlist, &fill.script, observer)));
    // An error that enters a macro may never come out, or may always.
    variants.extend(with_macros.iter().map(|observer| ("macros", netlist, script, observer)));
    options.progress.plan((faults.len() as u64).saturating_mul(WORK_PER_FAULT * variants.len() as u64));

    for stretches in sharing_a_harness(netlist, faults) {
        let sites = faults.sites_of(&stretches);
        let fault_sites = FaultSites::with_effect(&sites, faults.get(stretches[0].1.start).effect());
        let mut runners = Vec::new();
        for &(name, netlist, script, watching) in &variants {
            let all = Observer { watched: [&watching.watched[..], &alarms].concat(), ..watching.clone() };
            let clocked = Clocked::new(netlist, script, &all, fault_sites, &[], notes);
            // The name of an experiment has its inputs, and so its resets.
            let variant = variant(false, observer, name);
            runners.push(Runner::new(clocked, watching.watched.len(), options.within, variant));
        }
        let mut indices = stretches.into_iter().flat_map(|(_, stretch)| stretch).peekable();
        while indices.peek().is_some() {
            let batch: Vec<usize> = indices.by_ref().take(BATCH).collect();
            let run = |runner: &mut Runner| -> Result<Vec<Verdict>> {
                let progress = options.progress.portion(batch.len() as u64 * WORK_PER_FAULT);
                let follow = |experiment: &Experiment| options.follower.follow(experiment, &progress);
                let whole = |&index: &usize| Fault {
                    parts: faults.parts(index).flat_map(|part| part.parts),
                    timing: faults.get(index).timing,
                };
                Ok(runner.run(batch.iter().map(whole), follow)?.map(verdict).collect())
            };
            let mut found = run(&mut runners[0])?;
            for runner in &mut runners[1..] {
                found.iter_mut().zip(run(runner)?).for_each(|(own, other)| own.take_worse(other));
            }
            batch.iter().zip(found).for_each(|(&index, verdict)| take(index..index + 1, verdict));
        }
    }
    if script.trace.as_ref().is_some_and(|trace| trace.segments.len() > 1) {
        notes.warn(Warning::new("the waveform has pauses, and a fault is followed only up to the next one"));
    }
    Ok(())
}

/// The stretches of [`Faults::by_site`], in groups for one harness each. No group is empty.
pub(super) fn sharing_a_harness(netlist: &Netlist, faults: &Faults) -> Vec<Vec<(FaultSite, Range<usize>)>> {
    let (stretches, mut groups) = (faults.by_site(), Vec::new());
    let mut sites = Lists::default();
    stretches.iter().for_each(|(_, own)| _ = sites.push(faults.parts(own.start).map(|part| part.site())));
    for alike in by_reach(netlist, sites.iter()) {
        let members = alike.into_iter().map(|stretch| stretches[stretch].clone());
        let (upsets, stuck): (Vec<_>, Vec<_>) =
            members.partition(|own| faults.get(own.1.start).effect().acts_on_storage());
        groups.extend([stuck, upsets].into_iter().filter(|members| !members.is_empty()));
    }
    groups
}

pub(super) fn verdict((Outcome { first_error, first_alarm, alarm, is_latent }, reach): (Outcome, Reach)) -> Verdict {
    let class = match (first_error, first_alarm) {
        (Some(_), None) => CampaignClass::DangerousUndetected,
        (Some(_), Some(_)) => CampaignClass::DangerousDetected,
        (None, Some(_)) => CampaignClass::AlarmOnly,
        (None, None) if !reach.output && reach.alarm => CampaignClass::MechanismUndetected,
        (None, None) if !reach.output => CampaignClass::Safe,
        (None, None) if is_latent => CampaignClass::Latent,
        (None, None) => CampaignClass::Unobserved,
    };
    Verdict::new(class, first_error, first_alarm.map(|cycle| (cycle, alarm as u16)))
}
