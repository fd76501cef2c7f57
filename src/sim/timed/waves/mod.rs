//! Takes one pulse through its cone, gate by gate in topological order.
//!
//! A waveform tells when a net changes, starting from its fault-free value and ending there. Where a single pin
//! changes and no pulse is too short for the gate, the gate's waveform is that of the pin, later and in fewer
//! vectors. It then shares the pin's list of changes, and costs the same however long that is.

mod limited;

use super::circuit::{Circuit, Delay, StageId};
use super::exposure::Exposure;
use super::gate::{Gate, Settled};
use super::words::Word;
use crate::index::Id;
use crate::netlist::Queue;
use crate::timing::Femtoseconds;

const QUIET: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Wave {
    /// Its changes in `Waves::times` and `Waves::toggles`, in rising order of time.
    first: u32,
    end: u32,
    /// To be added to those times.
    shift: Femtoseconds,
    /// The position in `Waves::masks` of the vectors that change at all. Toggles count only in those.
    mask: u32,
    /// No vector changes twice in less time.
    shortest: Femtoseconds,
}

/// A pin that changes, and the rest of its waveform.
#[derive(Clone, Copy)]
struct Cursor {
    pin: usize,
    wave: Wave,
    /// Of its next change.
    time: Femtoseconds,
    has_just_changed: bool,
}

/// A change of the output that is due, unless the function changes back first.
#[derive(Clone, Copy)]
struct Due {
    time: Femtoseconds,
    /// A position in `Waves::promised`.
    lanes: usize,
}

/// Some net changes at more times than were allowed.
pub(super) struct TooLong;

pub(super) struct Waves<'a, W> {
    circuit: &'a Circuit,
    gate: Gate<'a, W>,
    queue: Queue<StageId>,
    /// A position in `waves` for each stage, or `QUIET`.
    wave_of: Vec<u32>,
    waves: Vec<(StageId, Wave)>,
    times: Vec<Femtoseconds>,
    toggles: Vec<W>,
    masks: Vec<W>,
    cursors: Vec<Cursor>,
    /// In rising order of time.
    due: Vec<Due>,
    promised: Vec<W>,
}

impl<'a, W: Word> Waves<'a, W> {
    pub fn new(circuit: &'a Circuit) -> Self {
        Waves {
            circuit,
            gate: Gate::new(circuit),
            queue: Queue::new(circuit.len()),
            wave_of: vec![QUIET; circuit.len()],
            waves: Vec::new(),
            times: Vec::new(),
            toggles: Vec::new(),
            masks: Vec::new(),
            cursors: Vec::new(),
            due: Vec::new(),
            promised: Vec::new(),
        }
    }

    /// Inverts `root` from time 0 on, in each set of vectors for its width. The sets are disjoint and the widths rise.
    #[inline(always)]
    pub fn strike(
        &mut self,
        root: StageId,
        pulses: impl Iterator<Item = (Femtoseconds, W)>,
        settled: Settled,
        most_changes: usize,
        exposure: &mut Exposure<W>,
    ) -> Result<(), TooLong> {
        self.forget();
        self.times.push(0);
        self.toggles.push(W::ZERO);
        for (width, lanes) in pulses {
            self.toggles[0] = self.toggles[0] | lanes;
            self.times.push(width);
            self.toggles.push(lanes);
        }
        let (mut stage, mut wave) = (root, self.finish(0, 0));
        exposure.clear();
        loop {
            if let Some(wave) = wave {
                if (wave.end - wave.first) as usize > most_changes {
                    return Err(TooLong);
                }
                self.spread(stage, wave, settled, exposure);
            }
            let Some(next) = self.queue.pop() else { return Ok(()) };
            (stage, wave) = (next, self.pass(next, settled));
        }
    }

    fn forget(&mut self) {
        while self.queue.pop().is_some() {}
        self.waves.drain(..).for_each(|(stage, _)| self.wave_of[stage] = QUIET);
        self.times.clear();
        self.toggles.clear();
        self.masks.clear();
    }

    #[inline(always)]
    fn spread(&mut self, stage: StageId, wave: Wave, settled: Settled, exposure: &mut Exposure<W>) {
        self.wave_of[stage] = self.waves.len() as u32;
        self.waves.push((stage, wave));
        for &reader in &self.circuit.readers[stage] {
            self.queue.push(reader);
        }
        for &position in &self.circuit.heard_by[stage] {
            let listener = &self.circuit.listeners[position as usize];
            let (mut counted, mut wrong) = (self.masks[wave.mask as usize], W::ZERO);
            if let Some(strobe) = listener.strobe {
                counted = counted & settled.of(strobe);
            }
            for change in wave.first as usize..wave.end as usize - 1 {
                wrong = wrong ^ (self.toggles[change] & counted);
                if wrong.any() {
                    exposure.add(listener, self.times[change] + wave.shift..self.times[change + 1] + wave.shift, wrong);
                }
            }
        }
    }

    /// The waveform of a gate that has a pin with one.
    #[inline(always)]
    fn pass(&mut self, stage: StageId, settled: Settled) -> Option<Wave> {
        let pins = &self.circuit.pins[stage];
        self.cursors.clear();
        for (pin, own) in pins.iter().enumerate() {
            if let Some(&(_, wave)) = self.waves.get(self.wave_of[own.driver.index()] as usize) {
                let time = self.times[wave.first as usize] + wave.shift;
                self.cursors.push(Cursor { pin, wave, time, has_just_changed: false });
            }
        }
        if let [Cursor { pin, wave, .. }] = self.cursors[..]
            && let Delay::Even(delay) = pins[pin].delay
            && delay <= wave.shortest
        {
            let later = Wave { shift: wave.shift + delay, ..wave };
            if pins.len() == 1 && self.circuit.function(stage).result().index() == 1 {
                return Some(later);
            }
            self.gate.load(stage, settled);
            self.gate.toggle(pin, self.masks[wave.mask as usize]);
            let passed = self.gate.evaluate() ^ settled.of(stage);
            if !passed.any() {
                return None;
            }
            self.masks.push(passed);
            return Some(Wave { mask: self.masks.len() as u32 - 1, ..later });
        }
        self.gate.load(stage, settled);
        if self.circuit.stages[stage].has_limits {
            return self.simulate_with_limits(stage, settled.of(stage));
        }
        self.simulate(stage, settled.of(stage))
    }

    /// Goes through the changes of the pins in time. `value` is the gate's function.
    #[inline(always)]
    fn simulate(&mut self, stage: StageId, mut value: W) -> Option<Wave> {
        let (first, timing) = (self.times.len(), self.circuit.stages[stage]);
        self.due.clear();
        self.promised.clear();
        // The vectors with a change that is due, and how many of `due` have come.
        let (mut waiting, mut come) = (W::ZERO, 0);
        loop {
            let now = self.cursors.iter().fold(Femtoseconds::MAX, |earliest, cursor| earliest.min(cursor.time));
            while let Some(&due) = self.due.get(come).filter(|due| due.time <= now) {
                let lanes = self.promised[due.lanes];
                waiting = waiting ^ lanes;
                self.record(first, due.time, lanes);
                come += 1;
            }
            if now == Femtoseconds::MAX {
                return self.finish(first, timing.least_delay);
            }
            self.advance(now);
            let changed = self.gate.evaluate() ^ value;
            let (undone, fresh) = (changed & waiting, changed & !waiting);
            (value, waiting) = (value ^ changed, waiting ^ changed);
            if undone.any() {
                for due in &self.due[come..] {
                    self.promised[due.lanes] = self.promised[due.lanes] & !undone;
                }
            }
            if !fresh.any() {
                continue;
            }
            if timing.is_even {
                self.due.push(Due { time: now + timing.least_delay, lanes: self.promised.len() });
                self.promised.push(fresh);
            } else {
                self.promise(now, fresh, value, come);
            }
        }
    }

    /// Applies the changes of the pins at that time.
    #[inline(always)]
    fn advance(&mut self, now: Femtoseconds) {
        for cursor in &mut self.cursors {
            cursor.has_just_changed = cursor.time == now;
            if cursor.has_just_changed {
                let wave = &mut cursor.wave;
                self.gate.toggle(cursor.pin, self.toggles[wave.first as usize] & self.masks[wave.mask as usize]);
                wave.first += 1;
                let has_more = wave.first < wave.end;
                cursor.time = if has_more { self.times[wave.first as usize] + wave.shift } else { Femtoseconds::MAX };
            }
        }
    }

    /// Makes a change due in the `fresh` vectors. Of pins that change together, the quickest counts.
    #[inline(always)]
    fn promise(&mut self, now: Femtoseconds, fresh: W, value: W, come: usize) {
        let (known, mut pins) = (self.due.len(), 0);
        for Cursor { pin, wave, .. } in self.cursors.iter().filter(|cursor| cursor.has_just_changed) {
            let lanes = fresh & self.toggles[wave.first as usize - 1] & self.masks[wave.mask as usize];
            self.gate.split(
                *pin,
                lanes,
                value,
                #[inline(always)]
                |delay, part| {
                    if part.any() {
                        self.due.push(Due { time: now + delay, lanes: self.promised.len() });
                        self.promised.push(part);
                    }
                },
            );
            pins += 1;
        }
        if pins > 1 {
            self.due[known..].sort_unstable_by_key(|due| due.time);
            let mut rest = fresh;
            for due in &self.due[known..] {
                self.promised[due.lanes] = self.promised[due.lanes] & rest;
                rest = rest ^ self.promised[due.lanes];
            }
        }
        for mut at in known..self.due.len() {
            while at > come && self.due[at - 1].time > self.due[at].time {
                self.due.swap(at - 1, at);
                at -= 1;
            }
        }
    }

    /// Appends a change to the waveform that starts at `first`. Two at one time cancel each other.
    #[inline(always)]
    fn record(&mut self, first: usize, time: Femtoseconds, lanes: W) {
        let count = self.times.len();
        if count > first && self.times[count - 1] == time {
            self.toggles[count - 1] = self.toggles[count - 1] ^ lanes;
        } else if lanes.any() {
            self.times.push(time);
            self.toggles.push(lanes);
        }
    }

    /// The waveform of the changes from `first` on. No pulse in it is shorter than `least_delay`.
    #[inline(always)]
    fn finish(&mut self, first: usize, least_delay: Femtoseconds) -> Option<Wave> {
        let mut mask = W::ZERO;
        for &lanes in &self.toggles[first..] {
            mask = mask | lanes;
        }
        if !mask.any() {
            return None;
        }
        self.masks.push(mask);
        let closest = self.times[first..].windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(0);
        let (end, mask) = (self.times.len() as u32, self.masks.len() as u32 - 1);
        Some(Wave { first: first as u32, end, shift: 0, mask, shortest: closest.max(least_delay) })
    }
}
