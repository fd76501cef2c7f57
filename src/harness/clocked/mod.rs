//! Any design as a netlist with one clock, whose cycle is what a simulator without delays does between two main edges.
//!
//! A cycle is a few *steps*, in each of which the inputs and clocks stand still (`steps`). A step has *rounds*, as a
//! simulator has delta cycles: the logic settles, then all flip-flops and latches act at once (`storage`). Each round
//! sees a copy of the logic (`frame`), but only what is needed and differs from every earlier copy is built (`gates`).
//! So a design with one clock keeps its own gates, and a gated clock costs a multiplexer for each flip-flop.

mod frame;
mod gates;
mod memories;
mod steps;
mod storage;

use std::borrow::Cow;

use foldhash::HashMap;
use gates::Gates;
use steps::Feeds;
use storage::Storages;

use super::Harness;
use crate::error::Result;
use crate::fault::{Effect, FaultSite};
use crate::index::{Id, OutputId};
use crate::netlist::{Logic, Netlist, NodeId, Output};
use crate::sim::{Replay, watch_trace};
use crate::stats::{Assumed, Notes};
use crate::workload::{Access, Observer, Schedule, Script, Start, Strobe, Watched};

/// The user's nodes, inputs and flip-flops keep their numbers in it. Its outputs are the watched nets, then the strobes,
/// and then the pins of the accesses.
pub(crate) struct Clocked<'a> {
    pub netlist: Cow<'a, Netlist>,
    pub schedule: Schedule,
    /// What each cycle does with the memories, in that order. The data of reads are inputs that the schedule does not drive.
    pub accesses: Vec<Access>,
    /// For each of the nodes that were asked for, what it is when the outputs are read.
    pub probes: Vec<NodeId>,
    /// Whether it runs as if every flip-flop loaded in every cycle, from its own initial value or else 0.
    pub is_plain: bool,
    nodes: HashMap<FaultSite, Vec<NodeId>>,
}

/// The faults that a [`Clocked`] is for. Others must not be injected into it: their nodes may be folded away.
#[derive(Clone, Copy)]
pub(crate) struct FaultSites<'a> {
    /// The sites that are held at a value. At a flip-flop, such a fault acts on the output net, after any set or clear,
    /// and leaves the stored value alone.
    pub stuck: &'a [FaultSite],
    /// The sites that are inverted. At a flip-flop, such a fault acts on the stored value, so it lasts until the next
    /// load. No site may be in both lists.
    pub flipped: &'a [FaultSite],
}

impl<'a> FaultSites<'a> {
    pub const NONE: Self = FaultSites { stuck: &[], flipped: &[] };

    /// For faults that all have this effect.
    pub fn with_effect(sites: &'a [FaultSite], effect: Effect) -> Self {
        if !effect.acts_on_storage() {
            FaultSites { stuck: sites, flipped: &[] }
        } else {
            FaultSites { stuck: &[], flipped: sites }
        }
    }
}

impl<'a> Clocked<'a> {
    pub fn new(
        original: &'a Netlist,
        script: &Script,
        observer: &Observer,
        fault_sites: FaultSites,
        probes: &[NodeId],
        notes: &mut Notes,
    ) -> Self {
        let tapped = Harness::new(original, fault_sites.stuck.iter().chain(fault_sites.flipped).copied());
        let netlist = &*tapped.netlist;
        let stuck = fault_sites.stuck.iter().map(|&site| (site, netlist.visible(tapped.node(site))));
        let flipped = fault_sites.flipped.iter().map(|&site| (site, tapped.node(site)));
        let mut nodes: HashMap<_, _> =
            stuck.clone().chain(flipped.clone()).map(|(site, node)| (site, vec![node])).collect();
        let mut feeds = Feeds::new(netlist, script);
        let segments = script.trace.as_ref().map(|trace| trace.segments.clone()).unwrap_or_default();
        let (mut starts, mut strobes) = (script.initial.clone(), vec![None; observer.watched.len()]);
        let mut is_plain = starts_plainly(netlist, script);
        let has_late_inputs = script.trace.as_ref().is_some_and(|trace| !trace.late.is_empty());
        if !netlist.has_controls()
            && netlist.memories().is_empty()
            && !has_late_inputs
            && script.clocks.0.is_empty()
            && observer.is_plain
        {
            let schedule = Schedule { drives: feeds.drives, starts, strobes, segments };
            return Clocked {
                netlist: tapped.netlist,
                schedule,
                accesses: Vec::new(),
                probes: probes.to_vec(),
                is_plain,
                nodes,
            };
        }

        let mut gates = Gates::new(netlist, stuck.map(|(_, node)| node), flipped.map(|(_, node)| node));
        let steps = feeds.steps(&mut gates);
        let mut storages = Storages::new(netlist, &mut feeds, &mut gates);
        let mut read = storages.run_cycle(&steps, &mut feeds, &mut gates);

        let watched = |&Watched { name, point, .. }: &Watched| Output {
            name: name.to_owned(),
            node: read.value(point.node(netlist), &mut gates),
        };
        let mut outputs: Vec<Output> = observer.watched.iter().map(watched).collect();
        let mut built: HashMap<&Strobe, OutputId> = HashMap::default();
        for (watched, output) in observer.watched.iter().zip(&mut strobes) {
            let add = |strobe: &&Strobe| {
                let (function, pins) = strobe.as_gate();
                let pins = pins.into_iter().map(|pin| read.value(pin, &mut gates)).collect();
                outputs.push(Output { name: String::new(), node: gates.glue(function, pins) });
                OutputId::new(outputs.len() - 1)
            };
            *output = watched.strobe.as_ref().map(|strobe| *built.entry(strobe).or_insert_with_key(add));
        }
        let probes = probes.iter().map(|&node| read.value(node, &mut gates)).collect();

        let accesses = std::mem::take(&mut gates.accesses).in_order();
        for Access { address, data, enable, .. } in &accesses {
            let written = enable.iter().flat_map(|enable| enable.iter().chain(data));
            outputs.extend(address.iter().chain(written).map(|&node| Output { name: String::new(), node }));
        }
        gates.editor.inputs.append(&mut gates.read_inputs);

        if let Some(unsettled) = storages.unsettled {
            let name = netlist.name_of(unsettled);
            let text =
                format!("clocks and latches that feed back on themselves, as at `{name}`, settle within three rounds");
            notes.assumptions.add(Assumed::Clocks, text);
        }
        let nodes_of = |outputs: &[Output]| Vec::from_iter(outputs.iter().map(|output| output.node));
        is_plain &= nodes_of(&outputs) == nodes_of(netlist.primary_outputs()) && storages.are_plain(netlist);
        starts.extend(storages.finish(&mut gates.editor).map(Start::Level));
        for own in nodes.values_mut() {
            own.extend(gates.copies.get(&own[0]).into_iter().flatten());
        }
        gates.editor.outputs = outputs;
        let schedule = Schedule { drives: feeds.drives, starts, strobes, segments };
        Clocked { netlist: Cow::Owned(gates.editor.finish()), schedule, accesses, probes, is_plain, nodes }
    }

    /// The nodes that fail together when the site does. Some may reach nothing.
    pub fn nodes(&self, site: FaultSite) -> &[NodeId] {
        &self.nodes[&site]
    }

    /// Runs the trace without faults. From `start` on, `look` gets each cycle and the value of the output at any
    /// position, and says whether to go on.
    pub fn watch_outputs(&self, logic: &Logic, start: u64, mut look: impl FnMut(u64, &dyn Fn(usize) -> bool) -> bool) {
        watch_trace(&self.netlist, logic, &self.schedule, |cycle, value_of| cycle < start || look(cycle, value_of));
    }

    /// Refuses a trace in which the strobe of one of the observer's nets is never true from `start` on.
    pub fn check_strobes(&self, logic: &Logic, observer: &Observer, start: u64) -> Result<()> {
        let strobes = self.schedule.strobes[..observer.watched.len()].iter().enumerate();
        let mut silent =
            Vec::from_iter(strobes.filter_map(|(watched, strobe)| Some((watched, strobe.as_ref()?.index()))));
        if !silent.is_empty() {
            self.watch_outputs(logic, start, |_, value_of| {
                silent.retain(|&(_, strobe)| !value_of(strobe));
                !silent.is_empty()
            });
        }
        let when = if start > 0 { format!("in the trace from cycle {start} on") } else { "in the trace".to_owned() };
        silent.first().map_or(Ok(()), |&(watched, _)| Err(observer.never_true(&self.netlist, watched, &when)))
    }

    /// Runs the trace without faults. If the probes are what a waveform saw, it is checked against that.
    pub fn replay(&self, logic: &Logic, script: &Script, is_probed: bool, notes: &mut Notes) -> Result<Replay<'_>> {
        let replay = Replay::new(&self.netlist, logic, &self.schedule, &[]);
        if let Some(trace) = &script.trace
            && let Some(recording) = trace.recording.filter(|_| is_probed)
        {
            let seen = &self.probes[..recording.seen.len()];
            recording.check(&replay.columns_of(seen), script.checked_from..trace.cycles, script.is_checked, notes)?;
        }
        Ok(replay)
    }
}

fn starts_plainly(netlist: &Netlist, script: &Script) -> bool {
    let own = |position: usize| netlist.flip_flops()[position].initial == Some(true);
    let agrees = |(position, dumped): (usize, &Option<bool>)| dumped.is_none_or(|value| value == own(position));
    let is_one_run = script.trace.as_ref().is_none_or(|trace| {
        trace.steps.is_empty() && matches!(&trace.segments[..], [only] if only.state.iter().enumerate().all(agrees))
    });
    is_one_run && script.initial.iter().enumerate().all(|(position, &start)| start == Start::Value(own(position)))
}

/// Sorts sets of faults into groups for a [`Clocked`] each, and returns their positions. No group is empty.
///
/// Faults that can reach a clock pin or a latch's enable need more copies of the logic. The rest should not pay.
pub(crate) fn by_reach<'s>(netlist: &Netlist, sets: impl Iterator<Item = &'s [FaultSite]>) -> Vec<Vec<usize>> {
    let controls = || (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    let cones = [false, true].map(|of_latches| {
        let own = controls().filter(|control| control.is_latch == of_latches);
        netlist.fan_in(own.filter_map(|control| Some(control.clock?.net)))
    });
    let mut groups = vec![Vec::new(); 4];
    for (position, set) in sets.enumerate() {
        let [clocks, enables] = cones.each_ref().map(|cone| usize::from(set.iter().any(|site| site.is_in(cone))));
        groups[2 * clocks + enables].push(position);
    }
    groups.retain(|group| !group.is_empty());
    groups
}
