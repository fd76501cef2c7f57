//! From the sites of a fan-out-free region to the pulses that arrive at its root.
//!
//! A site has one path to the root. A pulse passes a gate on it if the gate is sensitive to that pin, and if the pulse
//! lasts at least as long as the delay of its first edge (less where SDF limits let shorter pulses through). It then
//! grows by the difference between the delays of its two edges. Only its width at the root matters, as a later arrival
//! shifts all that follows alike.
//!
//! So sites whose pulses arrive equally wide share one simulation of the root, a *round*. So do pulses of different
//! widths that arrive in different vectors.

use super::circuit::{Circuit, StageId};
use super::gate::{Gate, Settled};
use super::words::{Wide, Word};
use crate::timing::Femtoseconds;

/// How many of the latest rounds a pulse tries to join.
const OPEN_ROUNDS: usize = 8;

/// In these vectors, a pulse of at least `least` reaches the root, longer by `growth`.
#[derive(Clone, Copy)]
struct Passage {
    least: Femtoseconds,
    growth: Femtoseconds,
    lanes: Wide,
}

/// A pulse of one width at one site, as it reaches the root in some vectors.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// Where it is counted.
    pub tally: usize,
    pub width: Femtoseconds,
    pub lanes: Wide,
}

/// One simulation of the root.
#[derive(Clone)]
pub(super) struct Round {
    /// Rising widths, in disjoint vectors.
    pub pulses: Vec<(Femtoseconds, Wide)>,
    /// Positions of the arrivals that it answers.
    pub arrivals: Vec<usize>,
}

/// A walk through a region, from its root.
pub(super) struct Walk<'a> {
    circuit: &'a Circuit,
    gate: Gate<'a, Wide>,
    /// The stages to visit, each with the number of its passages, which lie in the same order in `passages`.
    open: Vec<(StageId, usize)>,
    passages: Vec<Passage>,
    current: Vec<Passage>,
    /// By their delay, the vectors in which a pulse starts, and those in which it ends.
    edges: [Vec<(Femtoseconds, Wide)>; 2],
}

impl<'a> Walk<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let (open, passages, current) = (Vec::new(), Vec::new(), Vec::new());
        Walk { circuit, gate: Gate::new(circuit), open, passages, current, edges: Default::default() }
    }

    pub fn start(&mut self, root: StageId, lanes: Wide) {
        self.open.push((root, 1));
        self.passages.push(Passage { least: 1, growth: 0, lanes });
    }

    /// The next stage from which any pulse reaches the root.
    #[inline(always)]
    pub fn next(&mut self, settled: Settled) -> Option<StageId> {
        let (stage, count) = self.open.pop()?;
        self.current.clear();
        self.current.extend_from_slice(&self.passages[self.passages.len() - count..]);
        self.passages.truncate(self.passages.len() - count);
        let circuit = self.circuit;
        for (position, pin) in circuit.pins[stage].iter().enumerate() {
            if circuit.is_inner(pin.driver) {
                let known = self.passages.len();
                self.find_edges(stage, position, settled);
                self.extend_passages(stage, position);
                self.open.extend((self.passages.len() > known).then_some((pin.driver, self.passages.len() - known)));
            }
        }
        Some(stage)
    }

    /// How a pulse of that width at the current stage arrives.
    pub fn arrivals(&self, width: Femtoseconds, tally: usize) -> impl Iterator<Item = Arrival> {
        let passed = self.current.iter().filter(move |passage| passage.least <= width);
        passed.map(move |passage| Arrival { tally, width: width + passage.growth, lanes: passage.lanes })
    }

    #[inline(always)]
    fn find_edges(&mut self, stage: StageId, pin: usize, settled: Settled) {
        let good: Wide = settled.of(stage);
        self.gate.load(stage, settled);
        self.gate.toggle(pin, !Wide::ZERO);
        let sensitive = self.gate.evaluate() ^ good;
        for (edges, value) in self.edges.iter_mut().zip([!good, good]) {
            edges.clear();
            self.gate.split(pin, sensitive, value, |delay, lanes| edges.push((delay, lanes)));
            self.gate.toggle(pin, !Wide::ZERO);
        }
    }

    /// Adds the passages that lead through the edges and then through those of the current stage.
    #[inline(always)]
    fn extend_passages(&mut self, stage: StageId, pin: usize) {
        let known = self.passages.len();
        for (leading, starts) in &self.edges[0] {
            for (trailing, ends) in &self.edges[1] {
                let shortest = leading - self.circuit.allowance(stage, pin, *trailing);
                for after in &self.current {
                    let (own, lanes) = (trailing - leading, *starts & *ends & after.lanes);
                    if !lanes.any() {
                        continue;
                    }
                    let (least, growth) = ((after.least - own).max(shortest).max(1), after.growth + own);
                    match self.passages[known..].iter_mut().find(|other| (other.least, other.growth) == (least, growth))
                    {
                        Some(same) => same.lanes = same.lanes | lanes,
                        None => self.passages.push(Passage { least, growth, lanes }),
                    }
                }
            }
        }
    }
}

/// Packs arrivals into few rounds.
#[inline(always)]
pub(super) fn rounds(arrivals: &[Arrival]) -> Vec<Round> {
    let mut order: Vec<usize> = (0..arrivals.len()).collect();
    order.sort_by_key(|&at| arrivals[at].width);
    let (mut rounds, mut taken): (Vec<Round>, Vec<Wide>) = Default::default();
    for alike in order.chunk_by(|&one, &next| arrivals[one].width == arrivals[next].width) {
        let mut lanes = Wide::ZERO;
        for &at in alike {
            lanes = lanes | arrivals[at].lanes;
        }
        let mut round = rounds.len().saturating_sub(OPEN_ROUNDS);
        while round < rounds.len() && (taken[round] & lanes).any() {
            round += 1;
        }
        if round == rounds.len() {
            rounds.push(Round { pulses: Vec::new(), arrivals: Vec::new() });
            taken.push(Wide::ZERO);
        }
        taken[round] = taken[round] | lanes;
        rounds[round].pulses.push((arrivals[alike[0]].width, lanes));
        rounds[round].arrivals.extend(alike);
    }
    rounds
}
