//! One run in time: every input in every cycle, and the state wherever a waveform gives it.

use std::ops::Range;

use foldhash::HashMap;

use super::starts::Starts;
use crate::error::{Error, Result};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Assumed, Notes};
use crate::workload::recording::Recording;
use crate::workload::{Fill, Patterns, Vectors, bits};

/// Cycles without a pause between them.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub cycles: Range<u64>,
    /// By flip-flop of the user's: its value at the start, where the waveform has one.
    pub state: Vec<Option<bool>>,
}

#[derive(Clone)]
pub(crate) struct Trace<'a> {
    pub cycles: u64,
    /// By primary input: its value when the outputs are read. That of a memory's read data is empty.
    pub columns: Vec<Vec<u64>>,
    pub segments: Vec<Segment>,
    /// With several clocks in a waveform, the instants of a cycle: the column of each input and clock.
    pub steps: Vec<Vec<(NodeId, Vec<u64>)>>,
    /// Inputs that the main edge sees with other values than these: the node and its column then.
    pub late: Vec<(NodeId, Vec<u64>)>,
    pub recording: Option<&'a Recording>,
}

impl<'a> Trace<'a> {
    /// The first `cycles` of any vectors.
    pub(super) fn of_vectors(netlist: &Netlist, vectors: Vectors, cycles: u64) -> Self {
        let column = |input: usize| {
            let cycles = if netlist.memory_behind(netlist.primary_inputs()[input]).is_some() { 0 } else { cycles };
            bits::from_words(cycles, |word| vectors.column_word(input, word as u64))
        };
        Trace {
            cycles,
            columns: (0..netlist.primary_inputs().len()).map(column).collect(),
            segments: vec![Segment { cycles: 0..cycles, state: vec![None; netlist.flip_flops().len()] }],
            steps: Vec::new(),
            late: Vec::new(),
            recording: None,
        }
    }

    /// Takes the states, pauses and steps from the waveform of `patterns`, if they have one.
    pub(super) fn add_recording(&mut self, netlist: &Netlist, patterns: &'a Patterns) -> Result<()> {
        let Some(recording) = patterns.recording.as_deref() else { return Ok(()) };
        if recording.skipped > 0 {
            return Err(Error::input(format!(
                "{} was read as single vectors, and {} cycles with X or Z were left out; read it as a trace",
                recording.file, recording.skipped
            )));
        }
        let resumes = recording.resumes.iter().map(|&cycle| cycle as u64).filter(|&cycle| cycle < self.cycles);
        let bounds: Vec<u64> = [0].into_iter().chain(resumes).chain([self.cycles]).collect();
        let segment =
            |ends: &[u64]| Segment { cycles: ends[0]..ends[1], state: vec![None; netlist.flip_flops().len()] };
        self.segments = bounds.windows(2).map(segment).collect();
        for seen in recording.seen.iter().filter(|seen| seen.is_state) {
            let name = &seen.node_name;
            let position = netlist.flip_flop_named(name).ok_or_else(|| recording.of_another_netlist(name))?;
            for Segment { cycles, state } in &mut self.segments {
                state[position] = bits::get(&seen.known, cycles.start).then(|| bits::get(&seen.ones, cycles.start));
            }
        }
        let resolved = |(name, words): &(String, Vec<u64>)| {
            let node = netlist.find(name).ok_or_else(|| recording.of_another_netlist(name))?;
            Ok((node, bits::slice(words, 0..self.cycles)))
        };
        self.steps = recording.steps.iter().map(|step| step.iter().map(resolved).collect()).collect::<Result<_>>()?;
        let late: Vec<NodeId> = recording.late.iter().filter_map(|name| netlist.find(name)).collect();
        for (name, raced) in
            recording.races.iter().filter(|(name, _)| netlist.find(name).is_some_and(|own| late.contains(&own)))
        {
            let input = netlist.input_position(name)?;
            let column = bits::from_words(self.cycles, |word| self.columns[input][word] ^ raced[word]);
            self.late.push((netlist.primary_inputs()[input], column));
        }
        self.recording = Some(recording);
        Ok(())
    }

    /// The inputs that the waveform ever has at X or Z, each with the column of those cycles.
    pub fn unknown_inputs(&self, netlist: &Netlist) -> Vec<(usize, Vec<u64>)> {
        let unknown = self.recording.iter().flat_map(|recording| &recording.unknown);
        let unknown: HashMap<NodeId, _> = unknown.filter_map(|(name, at)| Some((netlist.find(name)?, at))).collect();
        let inputs = netlist.primary_inputs().iter().enumerate();
        let columns = inputs.filter_map(|(input, node)| Some((input, bits::slice(unknown.get(node)?, 0..self.cycles))));
        columns.filter(|(_, cycles)| bits::first(cycles).is_some()).collect()
    }

    /// Gives a value to the inputs that the waveform has at X or Z. They are 0 until then.
    pub(super) fn fill_unknown(&mut self, netlist: &Netlist, fill: Fill, seed: u64, notes: &mut Notes) {
        let unknown = self.unknown_inputs(netlist);
        for (input, is_unknown) in &unknown {
            self.change(netlist, *input, |word, known| known | is_unknown[word] & fill.word(seed, *input, word));
        }
        if let values @ 1.. = unknown.iter().map(|(_, cycles)| bits::count(cycles)).sum::<u64>() {
            let text = format!("inputs at X or Z {}: {values} values of {} inputs", fill.in_words(), unknown.len());
            notes.assumptions.add(Assumed::UnknownInputs, text);
        }
    }

    /// Replaces each word of an input, at all instants.
    pub fn change(&mut self, netlist: &Netlist, input: usize, changed: impl Fn(usize, u64) -> u64) {
        let in_steps = self
            .steps
            .iter_mut()
            .flatten()
            .chain(&mut self.late)
            .filter(|(node, _)| *node == netlist.primary_inputs()[input]);
        for words in in_steps.map(|(_, words)| words).chain([&mut self.columns[input]]) {
            words.iter_mut().enumerate().for_each(|(at, word)| *word = changed(at, *word));
        }
    }

    /// Makes it at least so many cycles long, by repeating its last.
    pub fn hold_last(&mut self, cycles: u64) {
        let (old, cycles) = (self.cycles, cycles.max(self.cycles));
        let at_instants = self.steps.iter_mut().flatten().chain(&mut self.late).map(|(_, words)| words);
        for words in at_instants.chain(&mut self.columns).filter(|words| !words.is_empty()) {
            let last = u64::from(bits::get(words, old - 1)).wrapping_neg();
            let others = bits::from_words(old, |word| words[word] ^ last);
            *words = bits::from_words(cycles, |word| others.get(word).unwrap_or(&0) ^ last);
        }
        self.segments.last_mut().into_iter().for_each(|segment| segment.cycles.end = cycles);
        self.cycles = cycles;
    }

    /// The cycles from `first` on that have `observed` cycles before the next pause or the end.
    pub fn starts(&self, first: u64, observed: u64) -> Starts {
        let run = |Segment { cycles, .. }: &Segment| cycles.start.max(first)..(cycles.end + 1).saturating_sub(observed);
        self.segments.iter().map(run).collect()
    }
}
