//! From faults at the user's sites to the trials of an [`Experiment`].

use super::{Experiment, Outcome};
use crate::error::Result;
use crate::fault::{Fault, FaultSite, Part};
use crate::harness::Clocked;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::Circuit;
use crate::sim::parallel_faults::{Load, Trials};
use crate::workload::{Schedule, Segment, Start};

/// What a fault has a path to, over any number of cycles.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub output: bool,
    pub alarm: bool,
}

/// Runs batches of faults that share a harness.
pub(crate) struct Runner<'a> {
    clocked: Clocked<'a>,
    node_of: Vec<Option<LutId>>,
    /// Its trials are those of the current batch.
    experiment: Experiment,
    /// By node: whether it has a path to an observed net, and whether it has one to an alarm.
    reaches: [Vec<bool>; 2],
}

impl<'a> Runner<'a> {
    /// What the harness watches is an alarm from position `first_alarm` on, and counts up to `within` cycles after the
    /// first error. `variant` is as for [`variant`](crate::solve::variant).
    pub fn new(clocked: Clocked<'a>, first_alarm: usize, within: Option<u64>, variant: String) -> Self {
        let (netlist, schedule) = (&*clocked.netlist, &clocked.schedule);
        let logic = Logic::whole(netlist);
        let mut circuit = Circuit::new(netlist, &logic, schedule);
        circuit.watched.iter_mut().skip(first_alarm).for_each(|watched| watched.is_alarm = true);
        circuit.within = within.and_then(|cycles| cycles.try_into().ok()).unwrap_or(u32::MAX);
        let columns = schedule.columns().into_iter().map(|column| column.unwrap_or_default().to_vec()).collect();
        let reaches = [false, true].map(|alarms| circuit.reaching(&logic, alarms));
        let (node_of, loads) = (logic.node_map(netlist.node_count()), loads(schedule));
        let experiment = Experiment { logic, circuit, columns, loads, trials: Trials::default(), variant };
        Runner { clocked, node_of, experiment, reaches }
    }

    /// The outcome of each fault, which is followed up to the trace's end or next pause. `follow` has the trials run.
    pub fn run<Parts: IntoIterator<Item = Part<FaultSite>>>(
        &mut self,
        faults: impl Iterator<Item = Fault<Parts>>,
        follow: impl FnOnce(&Experiment) -> Result<Vec<Outcome>>,
    ) -> Result<impl Iterator<Item = (Outcome, Reach)>> {
        let (mut trials, segments) = (Trials::default(), &self.clocked.schedule.segments);
        let lowered = |(site, effect): Part<FaultSite>| {
            self.clocked
                .nodes(site)
                .iter()
                .filter_map(|node| self.node_of[node.index()])
                .map(move |node| (node, effect))
        };
        for Fault { parts, timing } in faults {
            let segment = segments.partition_point(|segment| segment.cycles.end <= timing.cycles().start);
            trials
                .add(Fault { parts: parts.into_iter().flat_map(lowered), timing }, segments[segment].cycles.end as u32);
        }
        self.experiment.trials = trials;
        let outcomes = follow(&self.experiment)?;
        let (trials, reaches) = (std::mem::take(&mut self.experiment.trials), &self.reaches);
        Ok(outcomes.into_iter().enumerate().map(move |(trial, outcome)| {
            let [output, alarm] = reaches.each_ref().map(|own| trials.parts[trial].iter().any(|&(node, _)| own[node]));
            (outcome, Reach { output, alarm })
        }))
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
