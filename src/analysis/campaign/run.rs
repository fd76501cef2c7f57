//! From faults in the user's design to trials on a circuit with one clock, and from their outcomes to verdicts.

use super::options::Watch;
use super::{CampaignClass, CampaignOptions, Verdict};
use crate::error::{Result, Warning};
use crate::fault::{Effect, FaultSite, Injection};
use crate::harness::{Clocked, Fallible, by_reach};
use crate::index::LutId;
use crate::netlist::{Logic, Netlist, NodeId};
use crate::sim::lanes::{Circuit, Load, Outcome, Register, Trials, Watched, Window};
use crate::solve::experiment::Experiment;
use crate::stats::Notes;
use crate::workload::{Schedule, Script, Segment, Start};

/// Keeps the progress of a few faults on a long trace from moving in jumps.
const WORK_PER_FAULT: u64 = 1024;
const SAFE: Verdict = Verdict { class: CampaignClass::Safe, first_error: None, first_alarm: None };

pub(super) struct Runner<'a> {
    pub netlist: &'a Netlist,
    pub script: &'a Script<'a>,
    pub watch: &'a Watch<'a>,
    pub options: &'a CampaignOptions,
}

impl Runner<'_> {
    pub fn verdicts(&self, faults: &[Injection], notes: &mut Notes) -> Result<Vec<Verdict>> {
        let mut batches: Vec<Vec<usize>> = Vec::new();
        for alike in by_reach(self.netlist, faults.iter().map(|fault| std::slice::from_ref(&fault.site))) {
            let (stuck, upsets): (Vec<_>, Vec<_>) =
                alike.into_iter().partition(|&fault| faults[fault].effect.is_permanent());
            batches.extend([stuck, upsets].into_iter().filter(|batch| !batch.is_empty()));
        }
        // Without any fault, the waveform is still checked.
        batches.resize(batches.len().max(1), Vec::new());
        let mut verdicts = vec![SAFE; faults.len()];
        self.options.progress.plan(faults.len() as u64 * WORK_PER_FAULT);
        for (index, batch) in batches.into_iter().enumerate() {
            let found = self.run(batch.iter().map(|&fault| faults[fault]), index == 0, notes)?;
            batch.into_iter().zip(found).for_each(|(fault, verdict)| verdicts[fault] = verdict);
        }
        if self.script.trace.as_ref().is_some_and(|trace| trace.segments.len() > 1) {
            notes
                .warnings
                .push(Warning::new("the waveform has pauses, and a fault is followed only up to the next one"));
        }
        Ok(verdicts)
    }

    /// For faults that share a harness. One batch also checks the waveform.
    fn run(
        &self,
        faults: impl Iterator<Item = Injection> + Clone,
        is_checking: bool,
        notes: &mut Notes,
    ) -> Result<Vec<Verdict>> {
        let Runner { netlist, script, watch, options } = *self;
        let mut sites: Vec<FaultSite> = faults.clone().map(|fault| fault.site).collect();
        sites.dedup();
        let is_checking = is_checking && script.trace.as_ref().is_some_and(|trace| trace.recording.is_some());
        let probes = if is_checking { script.seen_nodes(netlist)? } else { Vec::new() };
        let fallible = Fallible::with_effect(&sites, faults.clone().next().map_or(Effect::Flip, |fault| fault.effect));
        let clocked = Clocked::new(netlist, script, &watch.observer, fallible, &probes, notes);
        let logic = Logic::whole(&clocked.netlist);
        if is_checking {
            clocked.replay(&logic, script, true, notes)?;
        }

        let (node_of, segments) = (logic.node_map(clocked.netlist.node_count()), &clocked.schedule.segments);
        let mut trials = Trials::default();
        for Injection { site, effect, cycle } in faults {
            let stop = segments[segments.partition_point(|segment| segment.cycles.end <= cycle)].cycles.end;
            let nodes = clocked.nodes(site).iter().filter_map(|node| node_of[node.index()]);
            trials.push(nodes.map(|node| (node, effect)), Window { start: cycle as u32, stop: stop as u32 });
        }
        let columns =
            clocked.schedule.columns().into_iter().map(|column| column.unwrap_or_default().to_vec()).collect();
        let (circuit, loads) = (self.circuit(&clocked, logic, &node_of), loads(&clocked.schedule));
        let experiment = Experiment { circuit, columns, loads, trials };
        let progress = options.progress.portion(experiment.trials.len() as u64 * WORK_PER_FAULT);
        let outcomes = options.follower.follow(&experiment, &progress)?;

        let reaches = experiment.circuit.reaching(false);
        let can_show = experiment.trials.defects.iter().map(|defects| defects.iter().any(|&(node, _)| reaches[node]));
        Ok(outcomes.into_iter().zip(can_show).map(|(outcome, can_show)| verdict(outcome, can_show)).collect())
    }

    fn circuit(&self, clocked: &Clocked, logic: Logic, node_of: &[Option<LutId>]) -> Circuit {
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
            is_alarm: position >= self.watch.first_alarm,
        });
        let within = self.options.within.and_then(|cycles| cycles.try_into().ok()).unwrap_or(u32::MAX);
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

fn verdict(Outcome { first_error, first_alarm, is_latent }: Outcome, can_show: bool) -> Verdict {
    let class = match (first_error, first_alarm) {
        (Some(_), None) => CampaignClass::DangerousUndetected,
        (Some(_), Some(_)) => CampaignClass::DangerousDetected,
        (None, Some(_)) => CampaignClass::AlarmOnly,
        (None, None) if !can_show => CampaignClass::Safe,
        (None, None) if is_latent => CampaignClass::Latent,
        (None, None) => CampaignClass::Unobserved,
    };
    Verdict { class, first_error, first_alarm }
}
