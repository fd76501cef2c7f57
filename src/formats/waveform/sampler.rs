//! Turns changes in time into cycles.
//!
//! With a clock, a cycle has the values from before the time of its ending edge. Without one, each time step is a
//! cycle, with the values that it settles to. The work is per change: a bit that rests costs nothing.

use std::sync::Arc;

use super::Request;
use super::header::SignalId;
use super::names::Role;
use super::plan::{Plan, Slot, Tap};
use super::steps::{MAX_STEPS, Steps};
use super::track::{Level, Track, inverted, padded};
use crate::error::{Error, Remedy, Result, Warning};
use crate::formats::listed;
use crate::workload::Patterns;
use crate::workload::recording::{Recording, Seen, time_text};

pub(super) struct Sampler<'r> {
    request: &'r Request<'r>,
    plan: Plan,
    /// By slot: the latest level, the level before this time, and the cycles so far.
    levels: Vec<Level>,
    settled: Vec<Level>,
    tracks: Vec<Track>,
    changed: Vec<Slot>,
    /// By slot, for those of data inputs: the cycles at whose very edge they change between 0 and 1.
    races: Vec<Option<Vec<u64>>>,
    /// The slots that leave a sample out when they are unknown, and how many of them are.
    is_vital: Vec<bool>,
    unknown_vital: usize,
    /// The main clock's last level of 0 or 1.
    clock: Level,
    time: u64,
    has_changes: bool,
    has_started: bool,
    is_paused: bool,
    has_resumed: bool,
    /// By rival.
    clock_differs: Vec<bool>,
    steps: Option<Steps>,
    recording: Recording,
}

impl<'r> Sampler<'r> {
    pub fn new(mut plan: Plan, request: &'r Request<'r>) -> Self {
        let mut is_vital = vec![false; plan.slot_count()];
        let vital = plan.columns.iter().filter(|column| column.is_needed && !plan.is_trace);
        vital.filter_map(|column| column.slot).for_each(|slot| is_vital[slot.0] = true);
        let mut races = vec![None; is_vital.len()];
        let data = plan.columns.iter().filter(|column| plan.is_trace && column.role == Role::Input && !column.is_clock);
        data.filter_map(|column| column.slot).for_each(|slot| races[slot.0] = Some(Vec::new()));
        let recording = Recording {
            file: request.file.to_owned(),
            scope: plan.scope.clone(),
            timescale: plan.timescale,
            is_two_state: plan.is_two_state,
            warnings: plan
                .warnings
                .drain(..)
                .map(|it| Warning::new(format!("{}: {}", request.file, it.message)))
                .collect(),
            ..Recording::default()
        };
        Sampler {
            request,
            levels: vec![Level::Unknown; is_vital.len()],
            settled: vec![Level::Unknown; is_vital.len()],
            tracks: vec![Track::default(); is_vital.len()],
            changed: Vec::new(),
            races,
            unknown_vital: is_vital.iter().filter(|&&is_vital| is_vital).count(),
            is_vital,
            clock: Level::Unknown,
            time: 0,
            has_changes: false,
            has_started: false,
            is_paused: false,
            has_resumed: false,
            clock_differs: vec![false; plan.rivals.len()],
            steps: plan.has_several_clocks.then(|| Steps::new(&plan)),
            recording,
            plan,
        }
    }

    pub fn warn(&mut self, warning: Warning) {
        self.recording.warnings.push(warning);
    }

    /// Takes a signal's new value, from the left. Fails if a digit that is needed is none.
    #[inline]
    pub fn change(&mut self, signal: SignalId, digits: &[u8], is_port: bool) -> Option<()> {
        self.has_changes = true;
        for &Tap { from_right, slot } in self.plan.taps.get(signal.0).into_iter().flatten() {
            let level = match digits.iter().nth_back(from_right) {
                Some(&digit) => Level::of(digit, is_port)?,
                // A short value is filled with 0, or with its leading X or Z.
                None if Level::of(*digits.first()?, is_port)? == Level::Unknown => Level::Unknown,
                None => Level::Low,
            };
            if std::mem::replace(&mut self.levels[slot.0], level) != level {
                self.changed.push(slot);
            }
        }
        Some(())
    }

    /// Ends the current time step, and starts the next.
    pub fn advance(&mut self, time: u64) -> Result<()> {
        self.end_step(self.has_changes || self.has_started)?;
        self.time = time;
        Ok(())
    }

    pub fn pause(&mut self) -> Result<()> {
        self.end_step(self.has_changes)?;
        (self.is_paused, self.clock) = (true, Level::Unknown);
        self.steps.iter_mut().for_each(Steps::drop_cycle);
        Ok(())
    }

    pub fn resume(&mut self) {
        self.has_resumed |= std::mem::take(&mut self.is_paused);
    }

    /// `is_pattern` says whether the step counts if there is no clock.
    fn end_step(&mut self, is_pattern: bool) -> Result<()> {
        self.has_started |= std::mem::take(&mut self.has_changes);
        let Some(edge) = self.plan.edge.as_ref().filter(|_| !self.is_paused) else {
            self.settle();
            if is_pattern && !self.is_paused {
                self.sample();
            }
            return Ok(());
        };
        let level = self.levels[edge.slot.0];
        let main_edge = if edge.is_falling { (Level::High, Level::Low) } else { (Level::Low, Level::High) };
        let is_edge = (self.clock, level) == main_edge;
        if level != Level::Unknown {
            self.clock = level;
        }
        for (rival, differs) in self.plan.rivals.iter().zip(&mut self.clock_differs) {
            *differs |= rival.clock.is_some_and(|slot| self.levels[slot.0] != level);
        }
        if let Some(steps) = &mut self.steps {
            steps.note_clocks(&self.settled, &self.levels, is_edge);
        }
        if is_edge {
            self.check_steps()?;
            self.note_races();
            self.sample();
        }
        self.settle();
        if let Some(steps) = self.steps.as_mut().filter(|_| self.has_started) {
            steps.note_data(&self.levels);
        }
        Ok(())
    }

    fn note_races(&mut self) {
        let cycle = self.recording.times.len();
        for &Slot(slot) in &self.changed {
            let toggles = matches!(
                (self.settled[slot], self.levels[slot]),
                (Level::Low, Level::High) | (Level::High, Level::Low)
            );
            if let Some(words) = self.races[slot].as_mut().filter(|_| toggles) {
                words.resize(cycle / 64 + 1, 0);
                words[cycle / 64] |= 1 << (cycle % 64);
            }
        }
    }

    fn check_steps(&mut self) -> Result<()> {
        if self.steps.take_if(|steps| steps.is_over_limit()).is_none() || !self.plan.is_trace {
            return Ok(());
        }
        let time = time_text(self.time, self.plan.timescale);
        let cause = format!(
            "in the cycle that ends at {time}, clocks and data change more often than the limit of {MAX_STEPS} times"
        );
        Err(Error::limit(cause).within(self.request.file).or(Remedy::With("clock", "name the fastest clock first")))
    }

    fn settle(&mut self) {
        let cycles = self.recording.times.len();
        for Slot(slot) in self.changed.drain(..) {
            let (old, new) = (std::mem::replace(&mut self.settled[slot], self.levels[slot]), self.levels[slot]);
            self.tracks[slot].fill(old, cycles);
            if self.is_vital[slot] {
                self.unknown_vital += usize::from(new == Level::Unknown);
                self.unknown_vital -= usize::from(old == Level::Unknown);
            }
        }
    }

    /// Makes a cycle of the settled levels.
    fn sample(&mut self) {
        let recording = &mut self.recording;
        if self.unknown_vital > 0 {
            recording.skipped += 1;
            return self.steps.iter_mut().for_each(Steps::drop_cycle);
        }
        if std::mem::take(&mut self.has_resumed) && !recording.times.is_empty() {
            recording.resumes.push(recording.times.len());
        }
        recording.times.push(self.time);
        self.steps.iter_mut().for_each(Steps::end_cycle);
    }

    pub fn finish(mut self) -> Result<Patterns> {
        // A last time with nothing after it only marks the end.
        self.end_step(self.has_changes)?;
        let cycles = self.recording.times.len();
        self.tracks.iter_mut().zip(&self.settled).for_each(|(track, &level)| track.fill(level, cycles));
        self.check_rivals()?;
        if cycles == 0 {
            return Err(self.no_cycles());
        }
        self.recording.times.shrink_to_fit();
        self.recording.steps = self.steps.map(Steps::finish).unwrap_or_default();
        for column in self.plan.columns.iter().filter(|column| column.role == Role::Input) {
            let raced = column.slot.and_then(|slot| self.races[slot.0].clone()).filter(|words| !words.is_empty());
            self.recording.races.extend(raced.map(|words| (column.name.clone(), padded(words, cycles))));
        }
        Ok(collect(self.plan, self.tracks, self.recording))
    }

    fn check_rivals(&self) -> Result<()> {
        let differ = |&(own, other): &(Slot, Slot)| self.tracks[own.0] != self.tracks[other.0];
        if !self.clock_differs.contains(&true) && !self.plan.rivals.iter().flat_map(|rival| &rival.pairs).any(differ) {
            return Ok(());
        }
        let scopes = listed(self.plan.rivals.iter().map(|rival| &rival.scope).chain([&self.plan.scope]));
        let cause = format!("the scopes {scopes} match the design equally well, and their values differ");
        Err(self.request.error(cause).or(Remedy::With("scope", "choose one")))
    }

    fn no_cycles(&self) -> Error {
        let is_unknown = |slot: Slot| self.is_vital[slot.0] && self.settled[slot.0] == Level::Unknown;
        let unknown = self.plan.columns.iter().filter(|column| column.is_needed && column.slot.is_some_and(is_unknown));
        let names = listed(unknown.map(|column| &column.name));
        match (self.recording.skipped, &self.plan.edge) {
            (0, None) => self.request.error("the waveform has no values; is it truncated?"),
            (0, Some(edge)) => {
                let direction = if edge.is_falling { "falling" } else { "rising" };
                self.request.error(format!("the clock `{}` has no {direction} edge", edge.signal))
            }
            (skipped, _) => {
                let example = if names.is_empty() { names } else { format!(", at the end {names}") };
                let error = self.request.error(format!("in all {skipped} samples some input is X or Z{example}"));
                error.or(Remedy::With("cycles", "replay them as a trace"))
            }
        }
    }
}

/// Hands each track to the columns that it serves. The last of them takes it without a copy.
fn collect(plan: Plan, mut tracks: Vec<Track>, mut recording: Recording) -> Patterns {
    let (cycles, mut columns) = (recording.times.len(), Vec::new());
    let mut users = vec![0; tracks.len()];
    plan.columns.iter().filter_map(|column| column.slot).for_each(|slot| users[slot.0] += 1);
    for column in plan.columns {
        let track = column.slot.map(|Slot(slot)| {
            users[slot] -= 1;
            if users[slot] == 0 { std::mem::take(&mut tracks[slot]) } else { tracks[slot].clone() }
        });
        if column.role == Role::Clock || (column.role != Role::Input && track.is_none()) {
            continue;
        }
        let Track { ones, unknown, .. } = track.unwrap_or_default();
        let ones = padded(ones, cycles);
        let is_column = column.role == Role::Input || (column.role == Role::State && !plan.is_trace);
        if is_column && !unknown.is_empty() {
            recording.unknown.push((column.name.clone(), padded(unknown.clone(), cycles)));
        }
        if column.role == Role::Input {
            columns.push((column.name, ones));
            continue;
        }
        columns.extend(is_column.then(|| (column.name.clone(), ones.clone())));
        let (is_state, known) = (column.role == Role::State, inverted(unknown, cycles));
        recording.seen.push(Seen { node_name: column.name, is_state, signal: column.signal, ones, known });
    }
    Patterns { len: cycles, columns, recording: Some(Arc::new(recording)), numbers: None }
}
