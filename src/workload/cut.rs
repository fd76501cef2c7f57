//! A workload for a netlist whose flip-flops are cut: vectors that each stand alone.

use std::borrow::Cow;

use foldhash::HashSet;

use super::recording::Recording;
use super::{Fill, Patterns, Stimulus, Workload};
use crate::error::{Error, Remedy, Result};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Assumed, Notes};

pub(crate) struct Cut<'a> {
    probabilities: Vec<(String, f64)>,
    patterns: Option<Cow<'a, Patterns>>,
}

impl Cut<'_> {
    pub fn stimulus(&self, netlist: &Netlist) -> Result<Stimulus<'_>> {
        Stimulus::new(netlist, &self.probabilities, self.patterns.as_deref())
    }
}

impl<'a> Workload<'a> {
    /// The vectors between start and stop, checked against their waveform. A reset is held inactive.
    pub fn cut(&self, netlist: &Netlist, notes: &mut Notes) -> Result<Cut<'a>> {
        let conditions = self.conditions;
        let needs_cycles = |what: &str| {
            Err(Error::options(format!("{what} only over cycles")).or(Remedy::With("cycles", "give them")))
        };
        if conditions.initial != Fill::Zero {
            return needs_cycles("flip-flops have an initial state");
        }
        if conditions.unknown != Fill::Zero {
            return needs_cycles("unknown inputs are filled in");
        }
        let mut probabilities = self.probabilities.to_vec();
        let Some(patterns) = self.patterns else {
            if conditions.start.or(conditions.stop).is_some() {
                return Err(Error::options("random vectors have no start or stop")
                    .or(Remedy::With("patterns", "give your own")));
            }
            probabilities.extend(conditions.resets.iter().map(|reset| (reset.net.clone(), f64::from(!reset.active))));
            return Ok(Cut { probabilities, patterns: None });
        };
        if !conditions.resets.is_empty() {
            return needs_cycles("a reset overrides the patterns");
        }
        let window = patterns.window(conditions.start, conditions.stop)?;
        self.check_vectors(netlist, patterns, window.end, notes)?;
        let is_whole = window == (0..patterns.len() as u64);
        let patterns = if is_whole { Cow::Borrowed(patterns) } else { Cow::Owned(patterns.sliced(window)) };
        Ok(Cut { probabilities, patterns: Some(patterns) })
    }

    fn check_vectors(&self, netlist: &Netlist, patterns: &Patterns, count: u64, notes: &mut Notes) -> Result<()> {
        let Some(recording) = &patterns.recording else { return Ok(()) };
        if let skipped @ 1.. = recording.skipped {
            let text =
                format!("samples with an input at X or Z are left out: {skipped} of {}", skipped + patterns.len());
            notes.assumptions.add(Assumed::UnknownInputs, text);
        }
        let is_state = |(name, _): &&(String, _)| netlist.flip_flop_named(name).is_some();
        if let states @ 1.. = recording.unknown.iter().filter(is_state).count() {
            let text = format!("flip-flops are taken as 0 where the waveform has them at X or Z, as it has {states}");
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
        let simulated = netlist.columns_of(&nodes, count.div_ceil(64) as usize, input, |_, _, value| value);
        Recording { seen, ..Recording::clone(recording) }.check(&simulated, count, self.conditions.check, notes)
    }
}

/// Whether a node only repeats a flip-flop. To compare it would be to compare the waveform with itself.
fn shows_state(netlist: &Netlist) -> impl Fn(NodeId) -> bool {
    let states: HashSet<NodeId> = netlist.flip_flops().iter().map(|own| netlist.visible(own.state)).collect();
    move |node| {
        let driver = |&node: &NodeId| if let [only] = netlist.pins(node) { Some(*only) } else { None };
        std::iter::successors(Some(node), driver).any(|node| states.contains(&node))
    }
}
