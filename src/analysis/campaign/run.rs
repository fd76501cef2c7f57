//! From faults in the user's design to trials on a circuit with one clock, and from their outcomes to verdicts.

use super::alarms::Watch;
use super::faults::Faults;
use super::{CampaignClass, CampaignOptions, Verdict};
use crate::error::{Result, Warning};
use crate::harness::{Clocked, FaultSites, by_reach, further_runs};
use crate::netlist::{Logic, Netlist};
use crate::solve::experiment::{Experiment, Outcome, Reach, Runner};
use crate::solve::variant;
use crate::stats::Notes;
use crate::workload::{Observer, Script};

/// Keeps the progress of a few faults on a long trace from moving in jumps.
const WORK_PER_FAULT: u64 = 1024;
/// The faults that are followed together. Each takes about 200 bytes meanwhile.
const BATCH: usize = 1 << 20;

/// Checks the fault-free run against its waveform, if it has one.
pub(super) fn check(netlist: &Netlist, script: &Script, watch: &Watch, notes: &mut Notes) -> Result<()> {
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
    mut take: impl FnMut(usize, Verdict),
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

    let stretches = faults.by_site();
    for alike in by_reach(netlist, stretches.iter().map(|(site, _)| std::slice::from_ref(site))) {
        let effect = |stretch: usize| faults.get(stretches[stretch].1.start).effect();
        let (stuck, upsets): (Vec<_>, Vec<_>) = alike.into_iter().partition(|&own| !effect(own).acts_on_storage());
        for members in [stuck, upsets].into_iter().filter(|members| !members.is_empty()) {
            let sites = Vec::from_iter(members.iter().map(|&stretch| stretches[stretch].0));
            let fault_sites = FaultSites::with_effect(&sites, effect(members[0]));
            let mut runners = Vec::new();
            for &(name, netlist, script, watching) in &variants {
                let all = Observer { watched: [&watching.watched[..], &alarms].concat(), ..watching.clone() };
                let clocked = Clocked::new(netlist, script, &all, fault_sites, &[], notes);
                // The name of an experiment has its inputs, and so its resets.
                let variant = variant(false, observer, name);
                runners.push(Runner::new(clocked, watching.watched.len(), options.within, variant));
            }
            let mut indices = members.iter().flat_map(|&stretch| stretches[stretch].1.clone()).peekable();
            while indices.peek().is_some() {
                let batch: Vec<usize> = indices.by_ref().take(BATCH).collect();
                let run = |runner: &mut Runner| -> Result<Vec<Verdict>> {
                    let progress = options.progress.portion(batch.len() as u64 * WORK_PER_FAULT);
                    let follow = |experiment: &Experiment| options.follower.follow(experiment, &progress);
                    Ok(runner.run(batch.iter().map(|&index| faults.get(index)), follow)?.map(verdict).collect())
                };
                let mut found = run(&mut runners[0])?;
                for runner in &mut runners[1..] {
                    found.iter_mut().zip(run(runner)?).for_each(|(own, other)| own.take_worse(other));
                }
                batch.iter().zip(found).for_each(|(&index, verdict)| take(index, verdict));
            }
        }
    }
    if script.trace.as_ref().is_some_and(|trace| trace.segments.len() > 1) {
        notes.warn(Warning::new("the waveform has pauses, and a fault is followed only up to the next one"));
    }
    Ok(())
}

fn verdict((Outcome { first_error, first_alarm, is_latent }, reach): (Outcome, Reach)) -> Verdict {
    let class = match (first_error, first_alarm) {
        (Some(_), None) => CampaignClass::DangerousUndetected,
        (Some(_), Some(_)) => CampaignClass::DangerousDetected,
        (None, Some(_)) => CampaignClass::AlarmOnly,
        (None, None) if !reach.output && reach.alarm => CampaignClass::MechanismUndetected,
        (None, None) if !reach.output => CampaignClass::Safe,
        (None, None) if is_latent => CampaignClass::Latent,
        (None, None) => CampaignClass::Unobserved,
    };
    Verdict::new(class, first_error, first_alarm)
}
