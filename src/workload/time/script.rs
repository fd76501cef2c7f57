//! A workload in time, checked against its netlist: clocks, resets, the state at the start, and the inputs.

use super::clocks::Clocks;
use super::resets;
use super::schedule::{Pulse, Start};
use super::trace::Trace;
use crate::error::{Error, Remedy, Result, Warning, listed};
use crate::index::{Id, InputId};
use crate::netlist::{Netlist, Node, NodeId};
use crate::stats::{Assumed, Notes};
use crate::workload::{Conditions, Fill, Moment, NamedClock, Stimulus, Workload, bits, substream};

/// A random trace is held in memory.
const MAX_RANDOM_CYCLES: u64 = 1 << 27;
/// The streams of a seed that are no cycle's.
const UNKNOWN_STREAM: u64 = u64::MAX - 1;
const INITIAL_STREAM: u64 = u64::MAX - 2;

#[derive(Clone)]
pub(crate) struct Script<'a> {
    pub clocks: Clocks,
    pub resets: Vec<(InputId, Pulse)>,
    /// The first cycle with faults. Those before are the warm-up.
    pub start: u64,
    /// By flip-flop, before a waveform has its say.
    pub initial: Vec<Start>,
    pub stimulus: Stimulus<'a>,
    /// Without one, each vector is a run of its own with fresh inputs.
    pub trace: Option<Trace<'a>>,
    /// Whether a run that differs from the waveform is an error.
    pub is_checked: bool,
}

impl<'a> Workload<'a> {
    /// For many random runs, or for the user's trace.
    pub fn script(&self, netlist: &Netlist, warm_up: u64, notes: &mut Notes) -> Result<Script<'a>> {
        self.scripted(netlist, warm_up, None, notes)
    }

    /// For the user's trace, or else one random trace that goes on for `cycles` after the start.
    pub fn single_run(&self, netlist: &Netlist, warm_up: u64, cycles: u64, notes: &mut Notes) -> Result<Script<'a>> {
        self.scripted(netlist, warm_up, Some(cycles), notes)
    }

    fn scripted(
        &self,
        netlist: &Netlist,
        warm_up: u64,
        random_cycles: Option<u64>,
        notes: &mut Notes,
    ) -> Result<Script<'a>> {
        let conditions = self.conditions;
        let clocks = Clocks::find(netlist, &self.own_clocks(netlist))?;
        let resets = resets::find(netlist, &conditions.resets, &clocks)?;
        let is_supplied = |input: usize| {
            clocks.position(netlist.scan_inputs()[input]).is_some()
                || resets.iter().any(|reset| reset.0.index() == input)
        };
        let stimulus = Stimulus::in_time(netlist, self.probabilities, self.patterns, is_supplied)?;
        let (start, stop) = self.start_and_stop(warm_up)?;
        if start == 0 && !resets.is_empty() {
            return Err(
                Error::options("a reset acts in the warm-up, and there is none").or(Remedy::With("start", "give one"))
            );
        }
        let length = stop.or(random_cycles.map(|cycles| start.saturating_add(cycles)));
        if stop.is_none() && length > Some(MAX_RANDOM_CYCLES) {
            return Err(Error::limit(format!("a random trace may have at most {MAX_RANDOM_CYCLES} cycles")));
        }
        if self.patterns.is_none() {
            let is_fair = |input: usize| stimulus.probabilities().get(input).is_none_or(|&chance| chance == 0.5);
            let coins = (0..netlist.primary_inputs().len()).filter(|&input| is_fair(input) && !is_supplied(input));
            let coins = coins.filter(|_| !netlist.flip_flops().is_empty()).map(|input| netlist.scan_inputs()[input]);
            notes.warnings.extend(resets::warnings(netlist, coins));
            notes.warnings.extend(self.unused_probability(netlist, &clocks));
        }

        let pulse = |(input, active)| (input, Pulse::Reset { active, cycles: start.div_ceil(2) });
        let mut script = Script {
            resets: resets.iter().copied().map(pulse).collect(),
            initial: self.initial(netlist, length.is_some()),
            trace: length.map(|cycles| Trace::of_vectors(netlist, stimulus.vectors(self.seed), cycles)),
            is_checked: conditions.check,
            clocks,
            start,
            stimulus,
        };
        if let Some(trace) = &mut script.trace {
            self.patterns.map_or(Ok(()), |patterns| trace.add_recording(netlist, patterns))?;
            trace.fill_unknown(netlist, conditions.unknown, substream(self.seed, UNKNOWN_STREAM), notes);
            for &(input, pulse) in &script.resets {
                let column = bits::from_fn(trace.cycles, |cycle| pulse.at(cycle));
                trace.change(netlist, input.index(), |word, _| column[word]);
            }
        }
        script.note_assumptions(netlist, conditions, notes);
        if self.patterns.is_some() && !netlist.flip_flops().is_empty() {
            let text = "the inputs are replayed and do not react to a wrong output, so only the first error is sure";
            notes.assumptions.add(Assumed::Replay, text);
        }
        Ok(script)
    }

    /// The named clocks, less one that only told the reader when to sample its waveform.
    fn own_clocks(&self, netlist: &Netlist) -> Vec<NamedClock> {
        let is_recorded = self.patterns.is_some_and(|patterns| patterns.recording.is_some());
        let is_source = |node| netlist.node(node) == Node::Input || netlist.undriven(node).is_some();
        let is_own = |clock: &&NamedClock| !is_recorded || netlist.find(&clock.net).is_some_and(is_source);
        self.conditions.clocks.iter().filter(is_own).cloned().collect()
    }

    fn start_and_stop(&self, warm_up: u64) -> Result<(u64, Option<u64>)> {
        let Conditions { start, stop, .. } = *self.conditions;
        match (self.patterns, start, stop) {
            (Some(patterns), ..) => {
                let window = patterns.window(start, stop)?;
                Ok((start.map_or(warm_up, |_| window.start), Some(window.end)))
            }
            (None, None, None) => Ok((warm_up, None)),
            (None, Some(Moment::Cycle(start)), None) if start <= u64::from(u32::MAX) => Ok((start, None)),
            _ => Err(Error::options("random inputs have no stop and no times, and start at a cycle below 2^32")
                .or(Remedy::With("patterns", "give your own"))),
        }
    }

    fn initial(&self, netlist: &Netlist, is_one_run: bool) -> Vec<Start> {
        let drawn = |position: u64| substream(substream(self.seed, INITIAL_STREAM), position) & 1 == 1;
        let flip_flops = netlist.flip_flops().iter().zip(0..);
        let value = flip_flops.map(|(flip_flop, position)| {
            flip_flop.initial.or(self.conditions.initial.value()).or(is_one_run.then(|| drawn(position)))
        });
        value.map(|value| value.map_or(Start::Coin, Start::Value)).collect()
    }

    fn unused_probability(&self, netlist: &Netlist, clocks: &Clocks) -> Option<Warning> {
        self.probabilities.iter().find_map(|(name, _)| {
            let node = netlist.find(name)?;
            let (kind, reason) = match netlist.node(node) {
                Node::FlipFlop(_) => ("flip-flop", "it starts at its initial value"),
                _ => clocks.position(node).map(|_| ("clock", "it is no random input"))?,
            };
            Some(Warning::new(format!("the probability of {kind} `{name}` is not used: over cycles {reason}")))
        })
    }
}

impl Script<'_> {
    /// The nodes that its waveform saw, if it has one.
    pub fn seen_nodes(&self, netlist: &Netlist) -> Result<Vec<NodeId>> {
        let recording = self.trace.as_ref().and_then(|trace| trace.recording);
        recording.map_or(Ok(Vec::new()), |recording| recording.seen_nodes(netlist))
    }

    fn note_assumptions(&self, netlist: &Netlist, conditions: &Conditions, notes: &mut Notes) {
        let (segments, flip_flops) =
            (self.trace.as_ref().map_or(&[][..], |trace| &trace.segments), netlist.flip_flops());
        let is_dumped = |position: usize| segments.first().is_some_and(|first| first.state[position].is_some());
        let open = (0..flip_flops.len()).filter(|&at| flip_flops[at].initial.is_none() && !is_dumped(at)).count();
        if open > 0 {
            let drawn = if conditions.initial == Fill::Random && self.trace.is_some() { ", drawn once" } else { "" };
            let (fill, all) = (conditions.initial, flip_flops.len());
            let text = format!("flip-flops without an initial value start at {fill}{drawn}: {open} of {all}");
            notes.assumptions.add(Assumed::InitialState, text);
        }
        if segments.iter().skip(1).any(|segment| segment.state.contains(&None)) {
            let text = "flip-flops that the waveform lacks keep their state across its pauses";
            notes.assumptions.add(Assumed::InitialState, text);
        }
        let has_controls = |at| netlist.control(at).clear.or(netlist.control(at).preset).is_some();
        if self.trace.as_ref().is_some_and(|trace| trace.recording.is_some()) && (0..flip_flops.len()).any(has_controls)
        {
            let text =
                "inputs that set or clear are sampled before each edge, as data is: a pulse between edges is lost";
            notes.assumptions.add(Assumed::SampledControls, text);
        }
        if self.clocks.0.len() > 1 && self.trace.as_ref().is_none_or(|trace| trace.steps.is_empty()) {
            let names = listed(self.clocks.0.iter().map(|clock| netlist.name_of(clock.node)));
            notes.assumptions.add(Assumed::Clocks, format!("the clocks {names} are in phase: their edges coincide"));
        }
    }
}
