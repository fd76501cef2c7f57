//! A workload for a netlist whose flip-flops are cut: vectors that each stand alone.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::recording::Recording;
use super::unknown::Ones;
use super::{Clocks, Fill, Patterns, Stimulus, Workload, bits, substream};
use crate::error::{Error, Remedy, Result};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Assumed, Notes};

/// The stream of a seed that draws the states that a waveform has at X or Z.
const STATES_STREAM: u64 = u64::MAX - 5;

#[derive(Clone)]
pub(crate) struct Cut<'a> {
    probabilities: Vec<(String, f64)>,
    patterns: Option<Cow<'a, Patterns>>,
    /// Whether a reset was found that the user did not name.
    pub has_found_resets: bool,
    /// The flip-flops that the waveform ever has at X or Z, or what STIL leaves open, for which the user chose no fill.
    open_states: Vec<OpenState>,
    open_constants: Vec<NodeId>,
    /// For STIL that does not compare every bit: by scan output, the vectors that compare it.
    masks: Vec<Vec<u64>>,
}

#[derive(Clone)]
struct OpenState {
    node: NodeId,
    /// Its position among the columns of the patterns.
    column: usize,
    vectors: Vec<u64>,
}

impl Cut<'_> {
    pub fn stimulus(&self, netlist: &Netlist) -> Result<Stimulus<'_>> {
        let mut stimulus = Stimulus::new(netlist, &self.probabilities, self.patterns.as_deref())?;
        if let Stimulus::Given { columns, .. } = &mut stimulus {
            columns.extend(self.masks.iter().map(|mask| Some(&mask[..])));
        }
        Ok(stimulus)
    }

    /// The flip-flops and constants whose values nobody gave. They are 0 here.
    pub fn open_sources(&self) -> Vec<NodeId> {
        self.open_states.iter().map(|state| state.node).chain(self.open_constants.iter().copied()).collect()
    }

    /// The same with ones for some of those flip-flops.
    pub fn filled(&self, ones: &Ones) -> Self {
        let mut cut = self.clone();
        cut.fill_states(|state, _| u64::from(ones.has(state.node)).wrapping_neg());
        cut
    }

    fn fill_states(&mut self, filling: impl Fn(&OpenState, usize) -> u64) {
        for state in std::mem::take(&mut self.open_states) {
            let columns = self.patterns.iter_mut().map(|patterns| &mut patterns.to_mut().columns[state.column].1);
            for (at, (word, is_open)) in columns.flatten().zip(&state.vectors).enumerate() {
                *word |= is_open & filling(&state, at);
            }
        }
    }
}

impl<'a> Workload<'a> {
    /// The vectors between start and stop, checked against their waveform. A reset is held inactive.
    pub fn cut(&self, netlist: &Netlist, notes: &mut Notes) -> Result<Cut<'a>> {
        let conditions = self.conditions;
        self.note_files(netlist, notes);
        let needs_cycles = |what: &str| {
            Err(Error::options(format!("{what} only over cycles")).or(Remedy::With("cycles", "give them")))
        };
        let ties = self.ties(netlist, notes)?;
        let mut cut = Cut {
            probabilities: self.probabilities.to_vec(),
            patterns: None,
            has_found_resets: false,
            open_states: Vec::new(),
            masks: Vec::new(),
            open_constants: self.open_constants(netlist),
        };
        let is_recorded = self.patterns.is_some_and(|patterns| patterns.recording.is_some());
        if conditions.initial.value() != Some(false) && !is_recorded {
            return needs_cycles("flip-flops have an initial state");
        }
        let Some(patterns) = self.patterns else {
            if conditions.start.or(conditions.stop).is_some() {
                return Err(Error::options("random vectors have no start or stop")
                    .or(Remedy::With("patterns", "give your own")));
            }
            cut.probabilities = ties.in_probabilities(netlist, self.probabilities);
            let released = |net: &str, active: bool| (net.to_owned(), f64::from(!active));
            cut.probabilities.extend(conditions.resets.iter().map(|reset| released(&reset.net, reset.active)));
            // The literature's figures for its benchmarks have every input as a coin.
            if !netlist.is_benchmark() {
                for (input, active) in self.found_resets(netlist, (&Clocks::default(), &ties), "released", notes) {
                    cut.probabilities.push(released(netlist.name_of(netlist.primary_inputs()[input]), active));
                    cut.has_found_resets = true;
                }
            }
            return Ok(cut);
        };
        if !conditions.resets.is_empty() {
            return needs_cycles("a reset overrides the patterns");
        }
        let window = patterns.window(conditions.start, conditions.stop)?;
        let tied = ties.in_patterns(netlist, patterns, &window)?;
        match patterns.scan() {
            Some(scan) => cut.masks = scan.masks(netlist, window.clone())?,
            None => self.check_vectors(netlist, &tied, window.clone(), notes)?,
        }
        cut.open_states = open_states(netlist, &tied, window.clone());
        let is_whole = window == (0..patterns.len() as u64);
        cut.patterns = Some(if is_whole { tied } else { Cow::Owned(tied.sliced(window)) });
        if let states @ 1.. = cut.open_states.len() {
            let fill = if patterns.scan().is_some() { conditions.unknown } else { conditions.initial };
            let text = match patterns.scan() {
                Some(_) => format!(
                    "inputs and flip-flops {} where the patterns leave them open, as they do {states}",
                    fill.in_words()
                ),
                None => {
                    format!("flip-flops {} where the waveform has them at X or Z, as it has {states}", fill.in_words())
                }
            };
            notes.assumptions.add(Assumed::UnknownInputs, text);
            if fill != Fill::Open {
                cut.fill_states(|state, word| fill.word(substream(self.seed, STATES_STREAM), state.column, word));
            }
        }
        Ok(cut)
    }

    fn check_vectors(
        &self,
        netlist: &Netlist,
        patterns: &Patterns,
        window: Range<u64>,
        notes: &mut Notes,
    ) -> Result<()> {
        let Some(recording) = &patterns.recording else { return Ok(()) };
        if let skipped @ 1.. = recording.skipped {
            let text =
                format!("samples with an input at X or Z are left out: {skipped} of {}", skipped + patterns.len());
            notes.assumptions.add(Assumed::UnknownInputs, text);
        }
        let stimulus = Stimulus::new(netlist, &[], Some(patterns))?;
        let (vectors, nodes) = (stimulus.vectors(self.seed), recording.seen_nodes(netlist)?);
        let is_given = shows_state(netlist);
        let (seen, nodes): (Vec<_>, Vec<_>) =
            recording.seen.iter().cloned().zip(nodes).filter(|&(_, node)| !is_given(node)).unzip();
        if seen.len() < recording.seen.len() {
            let text = "the flip-flops have the waveform's values, which only a run over cycles checks";
            notes.assumptions.add(Assumed::InitialState, text);
        }
        let input = |position, word| vectors.column_word(position, word as u64);
        let simulated = netlist.simulator(nodes).columns(window.end.div_ceil(64) as usize, input, |_, _, value| value);
        Recording { seen, ..Recording::clone(recording) }.check(&simulated, window, self.conditions.check, notes)
    }
}

fn open_states(netlist: &Netlist, patterns: &Patterns, window: Range<u64>) -> Vec<OpenState> {
    let unknown: HashMap<&String, &Vec<u64>> =
        patterns.recording.iter().flat_map(|recording| &recording.unknown).map(|(name, at)| (name, at)).collect();
    let is_live = std::cell::LazyCell::new(|| netlist.live_nodes());
    let state = |(column, (name, _)): (usize, &(String, _))| {
        let vectors = Some(bits::slice(unknown.get(name)?, window.clone())).filter(|at| bits::first(at).is_some())?;
        let node = netlist.scan_inputs()[netlist.input_position(name).ok()?];
        let is_open =
            if patterns.scan().is_some() { is_live[node.index()] } else { netlist.flip_flop_named(name).is_some() };
        is_open.then_some(OpenState { node, column, vectors })
    };
    patterns.columns.iter().enumerate().filter_map(state).collect()
}

/// Whether a node only repeats a flip-flop. To compare it would be to compare the waveform with itself.
fn shows_state(netlist: &Netlist) -> impl Fn(NodeId) -> bool {
    let states: HashSet<NodeId> = netlist.flip_flops().iter().map(|own| netlist.visible(own.state)).collect();
    move |node| {
        let driver = |&node: &NodeId| if let [only] = netlist.pins(node) { Some(*only) } else { None };
        std::iter::successors(Some(node), driver).any(|node| states.contains(&node))
    }
}
