//! What drives a circuit's inputs: weighted coins, or the user's own vectors.

use std::ops::Range;
use std::sync::Arc;

use super::recording::Recording;
use super::scan::ScanTest;
use super::{Moment, bits};
use crate::error::{Error, Result, Warning};
use crate::netlist::{Netlist, by_input};

/// Input vectors given by the user. With cycles, they are a trace in time.
///
/// Two are equal if their names and vectors are, whichever file they came from.
#[derive(Clone, Debug, Eq)]
pub struct Patterns {
    pub(crate) len: usize,
    /// Each column's net, and its values with vector `k` in bit `k % 64` of word `k / 64`.
    pub(crate) columns: Vec<(String, Vec<u64>)>,
    /// What else the waveform holds, if they come from one.
    pub(crate) recording: Option<Arc<Recording>>,
    /// The number that their file gives each vector, if it gives any.
    pub(crate) numbers: Option<Vec<u64>>,
}

impl PartialEq for Patterns {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.columns == other.columns
    }
}

impl Patterns {
    /// No vectors yet, for the inputs and flip-flops of these names.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let columns = names.into_iter().map(|name| (name.into(), Vec::new())).collect();
        Patterns { len: 0, columns, recording: None, numbers: None }
    }

    /// So many vectors, from a column for each name. Vector `k` is bit `k % 64` of a column's word `k / 64`.
    pub fn from_columns(len: usize, columns: impl IntoIterator<Item = (String, Vec<u64>)>) -> Self {
        let columns = columns.into_iter().map(|(name, words)| (name, bits::slice(&words, 0..len as u64))).collect();
        Patterns { len, columns, recording: None, numbers: None }
    }

    /// Appends a vector with one value per name.
    pub fn push(&mut self, vector: &[bool]) -> Result<()> {
        if vector.len() != self.columns.len() {
            let (row, found, wanted) = (self.len + 1, vector.len(), self.columns.len());
            return Err(Error::input(format!("vector {row} has {found} values for {wanted} inputs")));
        }
        for ((_, words), &value) in self.columns.iter_mut().zip(vector) {
            words.resize(self.len / 64 + 1, 0);
            words[self.len / 64] |= u64::from(value) << (self.len % 64);
        }
        self.len += 1;
        // They are no longer what the waveform recorded, or what their file numbered.
        (self.recording, self.numbers) = (None, None);
        Ok(())
    }

    /// The number of vectors.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no vectors.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The names of the inputs and flip-flops.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// The vectors, each with one value per name.
    pub fn vectors(&self) -> impl Iterator<Item = Vec<bool>> {
        (0..self.len).map(|at| self.columns.iter().map(|(_, words)| words[at / 64] >> (at % 64) & 1 == 1).collect())
    }

    /// What the reader of their waveform had to remark.
    pub fn warnings(&self) -> &[Warning] {
        self.recording.as_ref().map_or(&[], |recording| &recording.warnings)
    }

    /// How a tester applies them, if they come from STIL.
    pub(crate) fn scan(&self) -> Option<&ScanTest> {
        self.recording.as_ref()?.scan.as_ref()
    }

    /// The numbers that their file gives them, unless some repeat and so name no one pattern.
    pub(crate) fn distinct_numbers(&self) -> Option<&[u64]> {
        self.numbers.as_deref().filter(|numbers| foldhash::HashSet::from_iter(*numbers).len() == numbers.len())
    }

    /// The vectors from `start` up to `stop`.
    pub(crate) fn window(&self, start: Option<Moment>, stop: Option<Moment>) -> Result<Range<u64>> {
        let length = self.len as u64;
        let cycle = |moment: Moment| match (moment, &self.recording) {
            (Moment::Cycle(cycle), _) => Ok(cycle),
            (Moment::Femtoseconds(time), Some(recording)) if recording.timescale.is_some() => {
                Ok(recording.first_cycle_from(time).map_or(length, |cycle| cycle as u64))
            }
            _ => Err(Error::options(format!("the time {moment} needs a waveform with a timescale; give a cycle"))),
        };
        let window = start.map_or(Ok(0), cycle)?..stop.map_or(Ok(length), cycle)?.min(length);
        if !window.is_empty() {
            return Ok(window);
        }
        if length == 0 {
            return Err(Error::input("the patterns hold no vector"));
        }
        let waveform = self.recording.as_ref().filter(|recording| recording.scan.is_none());
        let end = waveform.map(|recording| format!(", up to {}", recording.time_text(self.len - 1)));
        let (Range { start, end: stop }, end) = (window, end.unwrap_or_default());
        let place = if start >= length { "so late".to_owned() } else { format!("from {start} to before {stop}") };
        Err(Error::input(format!("no cycle lies {place}; the patterns have {length}{end}")))
    }

    pub(super) fn sliced(&self, window: Range<u64>) -> Patterns {
        let columns = self.columns.iter().map(|(name, words)| (name.clone(), bits::slice(words, window.clone())));
        Patterns { len: (window.end - window.start) as usize, columns: columns.collect(), ..Patterns::new([""; 0]) }
    }

    /// The column of each of the netlist's inputs and flip-flops, where there is one.
    pub(crate) fn columns_for(&self, netlist: &Netlist) -> Result<Vec<Option<&[u64]>>> {
        by_input(netlist, self.columns.iter().map(|(name, words)| (name.as_str(), words.as_slice())))
    }
}
