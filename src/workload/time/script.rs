//! A workload in time, checked against its netlist: clocks, resets, the state at the start, and the inputs.

use super::clocks::Clocks;
use super::schedule::{Pulse, Start};
use super::trace::Trace;
use crate::error::{Error, Remedy, Result, Warning, listed};
use crate::index::{Id, InputId};
use crate::memory;
use crate::netlist::{Netlist, Node, NodeId};
use crate::stats::{Assumed, Notes};
use crate::workload::unknown::Ones;
use crate::workload::{
    Conditions, Fill, Moment, NamedClock, Patterns, Stimulus, Ties, Workload, bits, resets, substream,
};

/// A random trace is held in memory.
const MAX_RANDOM_CYCLES: u64 = 1 << 27;
/// So many copies of a trace's inputs can be alive at once, on their way to an engine and in a further fill.
const COPIES_OF_INPUTS: u64 = 6;
/// The streams of a seed that are no cycle's.
const UNKNOWN_STREAM: u64 = u64::MAX - 1;
const INITIAL_STREAM: u64 = u64::MAX - 2;

/// The fault-free cycles that come first, unless the user gives a start.
#[derive(Clone, Copy)]
pub(crate) enum WarmUp {
    Cycles(u64),
    /// None, unless there is a reset to assert. Then so many.
    ForResets(u64),
}

impl WarmUp {
    /// 16 cycles, and at most a quarter of a trace.
    pub fn usual(patterns: Option<&Patterns>) -> u64 {
        patterns.map_or(u64::MAX, |patterns| patterns.len() as u64 / 4).min(16)
    }
}

#[derive(Clone)]
pub(crate) struct Script<'a> {
    pub clocks: Clocks,
    pub resets: Vec<(InputId, Pulse)>,
    /// Whether any of those was found, and not named.
    pub has_found_resets: bool,
    pub ties: Ties,
    /// The first cycle from which the trace keeps to the ties. It is not after the start.
    pub tied_from: u64,
    /// The first cycle with faults. Those before are the warm-up.
    pub start: u64,
    /// By flip-flop, before a waveform has its say.
    pub initial: Vec<Start>,
    pub stimulus: Stimulus<'a>,
    /// Without one, each vector is a run of its own with fresh inputs.
    pub trace: Option<Trace<'a>>,
    /// Whether a run that differs from the waveform is an error.
    pub is_checked: bool,
    /// The first cycle in which such a difference counts.
    pub checked_from: u64,
    pub open: OpenValues,
}

/// The values that nobody gave, and for which the user chose no fill. The script has zeros for them.
#[derive(Clone, Default)]
pub(crate) struct OpenValues {
    /// The positions of the flip-flops whose first state is not known.
    pub states: Vec<usize>,
    /// Those whose state is not known after some pause of the waveform.
    pub after_pauses: Vec<usize>,
    /// The position of each input that is ever X or Z, and the column of those cycles.
    pub inputs: Vec<(usize, Vec<u64>)>,
    pub constants: Vec<NodeId>,
}

impl OpenValues {
    pub fn sources(&self, netlist: &Netlist) -> Vec<NodeId> {
        let states = self.states.iter().chain(&self.after_pauses).map(|&at| netlist.flip_flops()[at].state);
        let inputs = self.inputs.iter().map(|&(at, _)| netlist.primary_inputs()[at]);
        states.chain(inputs).chain(self.constants.iter().copied()).collect()
    }
}

impl<'a> Workload<'a> {
    /// For many random runs, or for the user's trace.
    pub fn script(&self, netlist: &Netlist, warm_up: u64, notes: &mut Notes) -> Result<Script<'a>> {
        refuse_memories(netlist)?;
        self.scripted(netlist, WarmUp::Cycles(warm_up), None, notes)
    }

    /// For the user's trace, or else one random trace that goes on for `cycles` after the start.
    pub fn single_run(&self, netlist: &Netlist, warm_up: WarmUp, cycles: u64, notes: &mut Notes) -> Result<Script<'a>> {
        refuse_memories(netlist)?;
        self.run_of_system(netlist, warm_up, &|start| start.saturating_add(cycles), notes)
    }

    /// The same for an engine that knows memories. `length` gets the start, and gives the cycles of a random trace.
    pub fn run_of_system(
        &self,
        netlist: &Netlist,
        warm_up: WarmUp,
        length: &dyn Fn(u64) -> u64,
        notes: &mut Notes,
    ) -> Result<Script<'a>> {
        self.scripted(netlist, warm_up, Some(length), notes)
    }

    fn scripted(
        &self,
        netlist: &Netlist,
        warm_up: WarmUp,
        random_length: Option<&dyn Fn(u64) -> u64>,
        notes: &mut Notes,
    ) -> Result<Script<'a>> {
        let conditions = self.conditions;
        self.note_files(netlist, notes);
        let (ties, mut clocks) = (self.ties(netlist, notes)?, Clocks::find(netlist, &self.own_clocks(netlist))?);
        ties.stop_clocks(netlist, &mut clocks)?;
        let mut resets = resets::named(netlist, &conditions.resets, &clocks)?;
        let named_resets = resets.len();
        let treatment = "asserted in the first half of the warm-up, and released from then on";
        resets.extend(self.found_resets(netlist, (&clocks, &ties), treatment, notes));
        let is_supplied = |input: usize| {
            clocks.position(netlist.scan_inputs()[input]).is_some()
                || resets.iter().any(|reset| reset.0.index() == input)
                || ties.get(input).is_some()
        };
        let probabilities = match self.patterns {
            Some(_) => self.probabilities.to_vec(),
            None => ties.in_probabilities(netlist, self.probabilities),
        };
        let stimulus = Stimulus::in_time(netlist, &probabilities, self.patterns, is_supplied)?;
        let (start, stop) = self.start_and_stop(match warm_up {
            WarmUp::Cycles(cycles) => cycles,
            WarmUp::ForResets(cycles) => {
                if resets.is_empty() {
                    0
                } else {
                    cycles.max(1)
                }
            }
        })?;
        if start == 0 && named_resets > 0 {
            return Err(
                Error::options("a reset acts in the warm-up, and there is none").or(Remedy::With("start", "give one"))
            );
        }
        let length = stop.or(random_length.map(|length| length(start)));
        if let Some(cycles) = length.filter(|_| stop.is_none()) {
            check_random_trace(netlist, cycles)?;
        }
        if self.patterns.is_none() {
            notes.warnings.extend(self.unused_probability(netlist, &clocks));
        }

        let pulse = |(input, active)| (input, Pulse::Reset { active, cycles: start.div_ceil(2) });
        let mut script = Script {
            resets: resets.iter().copied().map(pulse).collect(),
            has_found_resets: resets.len() > named_resets,
            initial: self.initial(netlist, length.is_some()),
            trace: length.map(|cycles| Trace::of_vectors(netlist, stimulus.vectors(self.seed), cycles)),
            is_checked: conditions.check,
            checked_from: conditions.start.map_or(0, |_| start),
            open: OpenValues { constants: self.open_constants(netlist), ..OpenValues::default() },
            tied_from: 0,
            ties,
            clocks,
            start,
            stimulus,
        };
        if let Some(trace) = &mut script.trace {
            self.patterns.map_or(Ok(()), |patterns| trace.add_recording(netlist, patterns))?;
            trace.fill_unknown(netlist, conditions.unknown, substream(self.seed, UNKNOWN_STREAM), notes);
            if let Some(patterns) = self.patterns {
                script.tied_from = script.ties.in_trace(netlist, trace, patterns, script.checked_from)?;
            }
            for &(input, pulse) in &script.resets {
                let column = bits::from_fn(trace.cycles, |cycle| pulse.at(cycle));
                trace.change(netlist, input.index(), |word, _| column[word]);
            }
            if conditions.unknown == Fill::Open {
                script.open.inputs = trace.unknown_inputs(netlist);
                script.open.inputs.retain(|&(input, _)| {
                    script.clocks.position(netlist.primary_inputs()[input]).is_none()
                        && script.ties.get(input).is_none()
                        && resets.iter().all(|reset| reset.0.index() != input)
                });
            }
        }
        script.find_open_states(netlist, conditions.initial, notes);
        script.note_assumptions(netlist, notes);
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

/// An engine that took a memory's read data for free inputs would give wrong numbers.
fn refuse_memories(netlist: &Netlist) -> Result<()> {
    let Some(memory) = netlist.memories().first() else { return Ok(()) };
    let cause = format!(
        "only `campaign` and `explain` follow a fault over cycles through a memory, such as `{}`; \
         `campaign` with flips, grouped by site, gives the share of each site's upsets that show",
        memory.name
    );
    Err(Error::input(cause).or(Remedy::LeaveOut("cycles")).or(Remedy::With("black_box", "cut the memory's module")))
}

fn check_random_trace(netlist: &Netlist, cycles: u64) -> Result<()> {
    if cycles > MAX_RANDOM_CYCLES {
        let cause = format!("a random trace may have at most {MAX_RANDOM_CYCLES} cycles, and this has {cycles}");
        return Err(Error::limit(cause).or(Remedy::Lower("cycles")));
    }
    let inputs =
        netlist.primary_inputs().iter().filter(|&&input| netlist.memory_behind(input).is_none()).count() as u64;
    let what = || format!("{cycles} random cycles of {inputs} inputs");
    memory::check(COPIES_OF_INPUTS * inputs * cycles.div_ceil(8), what)
        .map_err(|error| error.or(Remedy::Lower("cycles")))
}

impl<'a> Script<'a> {
    /// The same run with ones for some of the open values. No waveform says what that should give.
    pub fn filled(&self, netlist: &Netlist, ones: &Ones) -> Script<'a> {
        let mut script = Script { open: OpenValues::default(), ..self.clone() };
        let is_one = |at: usize| ones.has(netlist.flip_flops()[at].state);
        self.open.states.iter().for_each(|&at| script.initial[at] = Start::Value(is_one(at)));
        if let Some(trace) = &mut script.trace {
            trace.recording = None;
            for (input, cycles) in self.open.inputs.iter().filter(|(at, _)| ones.has(netlist.primary_inputs()[*at])) {
                trace.change(netlist, *input, |word, known| known | cycles[word]);
            }
            for segment in &mut trace.segments[1..] {
                self.open.after_pauses.iter().for_each(|&at| _ = segment.state[at].get_or_insert(is_one(at)));
            }
        }
        script
    }

    /// The nodes that its waveform saw, if it has one.
    pub fn seen_nodes(&self, netlist: &Netlist) -> Result<Vec<NodeId>> {
        let recording = self.trace.as_ref().and_then(|trace| trace.recording);
        recording.map_or(Ok(Vec::new()), |recording| recording.seen_nodes(netlist))
    }

    fn find_open_states(&mut self, netlist: &Netlist, mut fill: Fill, notes: &mut Notes) {
        let (segments, flip_flops) =
            (self.trace.as_ref().map_or(&[][..], |trace| &trace.segments), netlist.flip_flops());
        let is_dumped = |position: usize| segments.first().is_some_and(|first| first.state[position].is_some());
        let states =
            Vec::from_iter((0..flip_flops.len()).filter(|&at| flip_flops[at].initial.is_none() && !is_dumped(at)));
        let is_lost = |&at: &usize| segments.iter().skip(1).any(|segment| segment.state[at].is_none());
        let after_pauses = Vec::from_iter((0..flip_flops.len()).filter(is_lost));
        if !after_pauses.is_empty() {
            let state = if fill == Fill::Open { "are unknown after" } else { "keep their state across" };
            let text = format!("flip-flops that the waveform lacks {state} its pauses");
            notes.assumptions.add(Assumed::InitialState, text);
        }
        if fill == Fill::Open {
            self.open.after_pauses = after_pauses;
            fill = if netlist.starts_at_zero() { Fill::Zero } else { fill };
        }
        if !states.is_empty() {
            let state = match fill {
                Fill::Open => "start unknown".to_owned(),
                Fill::Random if self.trace.is_some() => "start at random, drawn once".to_owned(),
                _ => format!("start at {fill}"),
            };
            let text = format!("flip-flops without an initial value {state}: {} of {}", states.len(), flip_flops.len());
            notes.assumptions.add(Assumed::InitialState, text);
        }
        if fill == Fill::Open {
            self.open.states = states;
        }
    }

    fn note_assumptions(&self, netlist: &Netlist, notes: &mut Notes) {
        let flip_flops = netlist.flip_flops();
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
