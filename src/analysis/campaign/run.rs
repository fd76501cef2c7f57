//! From faults in the user's design to trials on a circuit with one clock, and from their outcomes to verdicts.

use super::alarms::Watch;
use super::faults::Faults;
use super::{CampaignClass, CampaignOptions, Verdict};
use crate::error::{Result, Warning};
use crate::fault::{Effect, Injection};
use crate::harness::{Clocked, Fallible, by_reach, further_runs};
use crate::index::LutId;
use crate::netlist::{Logic, Netlist, NodeId};
use crate::sim::lanes::{Circuit, Load, Outcome, Register, Trials, Watched, Window};
use crate::solve::experiment::Experiment;
use crate::solve::variant;
use crate::stats::Notes;
use crate::workload::{self, Observer, Schedule, Script, Segment, Start};

/// Keeps the progress of a few faults on a long trace from moving in jumps.
const WORK_PER_FAULT: u64 = 1024;
/// The faults that are followed together. Each takes about 200 bytes meanwhile.
const BATCH: usize = 1 << 20;

/// Checks the fault-free run against its waveform, if it has one.
pub(super) fn check(netlist: &Netlist, script: &Script, watch: &Watch, notes: &mut Notes) -> Result<()> {
    if script.trace.as_ref().is_some_and(|trace| trace.recording.is_some()) || watch.observer.has_strobes() {
        let clocked =
            Clocked::new(netlist, script, &watch.observer, Fallible::NONE, &script.seen_nodes(netlist)?, notes);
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
        let effect = |stretch: usize| faults.get(stretches[stretch].1.start).effect;
        let (stuck, upsets): (Vec<_>, Vec<_>) = alike.into_iter().partition(|&own| effect(own).is_permanent());
        for members in [stuck, upsets].into_iter().filter(|members| !members.is_empty()) {
            let sites = Vec::from_iter(members.iter().map(|&stretch| stretches[stretch].0));
            let fallible = Fallible::with_effect(&sites, effect(members[0]));
            let mut runners = Vec::new();
            for &(name, netlist, script, watching) in &variants {
                let mut runner = Runner::new(netlist, script, watching, &alarms, fallible, options, notes);
                // The name of an experiment has its inputs, and so its resets.
                runner.experiment.variant = variant(false, observer, name);
                runners.push(runner);
            }
            let mut indices = members.iter().flat_map(|&stretch| stretches[stretch].1.clone()).peekable();
            while indices.peek().is_some() {
                let batch: Vec<usize> = indices.by_ref().take(BATCH).collect();
                let injections = || batch.iter().map(|&index| faults.get(index));
                let mut found = runners[0].run(injections(), options)?;
                for runner in &mut runners[1..] {
                    found
                        .iter_mut()
                        .zip(runner.run(injections(), options)?)
                        .for_each(|(own, other)| own.take_worse(other));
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

/// Follows faults that share a harness.
struct Runner<'a> {
    clocked: Clocked<'a>,
    node_of: Vec<Option<LutId>>,
    /// Its trials are those of the latest batch.
    experiment: Experiment,
    /// By node: whether it has a path to an observed net, and whether it has one to an alarm.
    reaches: [Vec<bool>; 2],
}

impl<'a> Runner<'a> {
    fn new(
        netlist: &'a Netlist,
        script: &Script,
        observer: &Observer,
        alarms: &[workload::Watched],
        fallible: Fallible,
        options: &CampaignOptions,
        notes: &mut Notes,
    ) -> Self {
        let all = Observer { watched: [&observer.watched, alarms].concat(), ..observer.clone() };
        let clocked = Clocked::new(netlist, script, &all, fallible, &[], notes);
        let logic = Logic::whole(&clocked.netlist);
        let node_of = logic.node_map(clocked.netlist.node_count());
        let within = options.within.and_then(|cycles| cycles.try_into().ok()).unwrap_or(u32::MAX);
        let circuit = Self::circuit(&clocked, logic, &node_of, observer.watched.len(), within);
        let columns =
            clocked.schedule.columns().into_iter().map(|column| column.unwrap_or_default().to_vec()).collect();
        let (reaches, loads) = ([false, true].map(|alarms| circuit.reaching(alarms)), loads(&clocked.schedule));
        let experiment = Experiment { circuit, columns, loads, trials: Trials::default(), variant: String::new() };
        Runner { clocked, node_of, experiment, reaches }
    }

    fn run(&mut self, faults: impl Iterator<Item = Injection>, options: &CampaignOptions) -> Result<Vec<Verdict>> {
        let (mut trials, segments) = (Trials::default(), &self.clocked.schedule.segments);
        for Injection { site, effect, cycle } in faults {
            let stop = segments[segments.partition_point(|segment| segment.cycles.end <= cycle)].cycles.end;
            let nodes = self.clocked.nodes(site).iter().filter_map(|node| self.node_of[node.index()]);
            trials.push(nodes.map(|node| (node, effect)), Window { start: cycle as u32, stop: stop as u32 });
        }
        let progress = options.progress.portion(trials.len() as u64 * WORK_PER_FAULT);
        self.experiment.trials = trials;
        let outcomes = options.follower.follow(&self.experiment, &progress)?;
        let trials = std::mem::take(&mut self.experiment.trials);
        let reaches =
            |defects: &[(LutId, Effect)]| self.reaches.each_ref().map(|own| defects.iter().any(|&(node, _)| own[node]));
        Ok(outcomes
            .into_iter()
            .zip(trials.defects.iter())
            .map(|(outcome, defects)| verdict(outcome, reaches(defects)))
            .collect())
    }

    fn circuit(clocked: &Clocked, logic: Logic, node_of: &[Option<LutId>], first_alarm: usize, within: u32) -> Circuit {
        let (netlist, schedule) = (&*clocked.netlist, &clocked.schedule);
        let lowered = |node: NodeId| node_of[node.index()].expect("the logic has all outputs");
        let registers = netlist.flip_flops().iter().zip(&schedule.starts).map(|(flip_flop, start)| Register {
            state: node_of[flip_flop.state.index()],
            next: lowered(flip_flop.next),
            level: if let Start::Level(node) = *start { node_of[node.index()] } else { None },
            is_users: !matches!(start, Start::Level(_)),
        });
        let outputs = netlist.primary_outputs();
        let watched = schedule.strobes.iter().zip(outputs).enumerate().map(|(position, (strobe, output))| Watched {
            node: lowered(output.node),
            strobe: strobe.map(|strobe| lowered(outputs[strobe].node)),
            is_alarm: position >= first_alarm,
        });
        Circuit { logic, registers: registers.collect(), watched: watched.collect(), within }
    }
}

/// The state at the start, and what the waveform says of it after each pause.
fn loads(schedule: &Schedule) -> Vec<Load> {
    let load = |(index, segment): (usize, &Segment)| {
        let value = |(position, &start): (usize, &Start)| {
            let dumped = segment.state.get(position).copied().flatten();
            dumped.or((index == 0).then_some(start == Start::Value(true)))
        };
        Load { cycle: segment.cycles.start as u32, values: schedule.starts.iter().enumerate().map(value).collect() }
    };
    schedule.segments.iter().filter(|segment| !segment.cycles.is_empty()).enumerate().map(load).collect()
}

fn verdict(Outcome { first_error, first_alarm, is_latent }: Outcome, [can_show, can_alarm]: [bool; 2]) -> Verdict {
    let class = match (first_error, first_alarm) {
        (Some(_), None) => CampaignClass::DangerousUndetected,
        (Some(_), Some(_)) => CampaignClass::DangerousDetected,
        (None, Some(_)) => CampaignClass::AlarmOnly,
        (None, None) if !can_show && can_alarm => CampaignClass::MechanismUndetected,
        (None, None) if !can_show => CampaignClass::Safe,
        (None, None) if is_latent => CampaignClass::Latent,
        (None, None) => CampaignClass::Unobserved,
    };
    Verdict::new(class, first_error, first_alarm)
}
