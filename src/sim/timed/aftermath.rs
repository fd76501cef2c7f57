//! What becomes of a glitch that flip-flops latched, over the cycles that follow.
//!
//! Which flip-flops latch it depends on when the clock edge comes: on the slice of its exposure. A *layer* gives each
//! vector one slice, and is followed as one upset of several flip-flops.

use super::circuit::StageId;
use super::exposure::Exposure;
use super::regions::Arrival;
use super::strikes::{Scene, Takings};
use super::words::{LANES, LINES, Wide, Word};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Lists, Logic};
use crate::sim::cycles::timeline::Role;
use crate::sim::events::Events;
use crate::sim::machine::block::{Block, Width};
use crate::sim::machine::good::Good;
use crate::sim::{Run, Timeline};
use crate::timing::Femtoseconds;
use crate::workload::substream;

/// Layers that share one fault-free simulation of each cycle.
const BATCH: usize = 128;
const WIDTH: Width = Width::ALL[0];

/// The times of the clock edge that are tried for each vector.
#[derive(Clone, Copy)]
pub(crate) enum Phases {
    All,
    /// One of those at which anything is wrong.
    Random {
        seed: u64,
    },
}

pub(crate) struct Aftermath<'a> {
    good: Good<'a>,
    outputs_at: Lists<OutputId>,
    timeline: &'a Timeline,
    cycles: u32,
    /// The node of each input of the timed circuit.
    inputs: Vec<LutId>,
    /// By endpoint: the nodes to invert so that its flip-flop loads a wrong value. An output has `None`.
    taps: Vec<Option<Vec<LutId>>>,
    pub phases: Phases,
}

impl<'a> Aftermath<'a> {
    pub fn new(
        logic: &'a Logic,
        timeline: &'a Timeline,
        cycles: u32,
        inputs: Vec<LutId>,
        taps: Vec<Option<Vec<LutId>>>,
    ) -> Self {
        debug_assert_eq!(WIDTH.lines(), LINES);
        let (good, outputs_at) = (Good::new(logic), logic.outputs_by_node());
        Aftermath { good, outputs_at, timeline, cycles, inputs, taps, phases: Phases::All }
    }

    fn block(&self) -> Block {
        Block::new(self.good.program.slots(), WIDTH)
    }

    /// The inputs of the timed circuit in the cycle of the strike.
    pub(super) fn first_cycle(&self, run: &Run, first: u64) -> impl Iterator<Item = Wide> {
        let mut block = self.block();
        let mut state = self.timeline.start(&self.good, run, first, &mut block);
        self.timeline.observe(&self.good, run, (first, 0), &mut state, &mut block);
        self.inputs.iter().map(move |&node| Wide::from_lines(|line| block.line(self.good.value(node), line)))
    }
}

/// A round that waits for its layers.
struct Case {
    root: StageId,
    arrivals: Vec<Arrival>,
    /// By lane: the length of the exposure, and of the part of it that leads to a failure.
    exposed: Vec<Femtoseconds>,
    failing: Vec<Femtoseconds>,
    /// Its first layer.
    first: usize,
}

struct Layer {
    case: usize,
    /// The length of its slice. Without one it stands for the whole exposure.
    length: Option<Femtoseconds>,
    /// The nodes that are inverted in the next cycle: taps in the first, and states after that.
    inverted: Vec<(LutId, Wide)>,
    failed: Wide,
}

pub(super) struct Follower<'a> {
    aftermath: &'a Aftermath<'a>,
    period: Femtoseconds,
    run: &'a Run<'a>,
    events: Events<'a>,
    block: Block,
    cases: Vec<Case>,
    layers: Vec<Layer>,
}

impl<'a> Follower<'a> {
    pub fn new(aftermath: &'a Aftermath, period: Femtoseconds, run: &'a Run) -> Self {
        let (events, block) = (Events::new(&aftermath.good, run.tuning.level), aftermath.block());
        Follower { aftermath, period, run, events, block, cases: Vec::new(), layers: Vec::new() }
    }

    /// Starts a round.
    pub fn begin(&mut self, root: StageId, arrivals: Vec<Arrival>) {
        let first = self.layers.len();
        self.cases.push(Case { root, arrivals, exposed: vec![0; LANES], failing: vec![0; LANES], first });
    }

    /// Takes the round's exposure in the vectors from that word on.
    pub fn add<W: Word>(&mut self, exposure: &Exposure<W>, word: usize, lengths: &[Femtoseconds], scene: &Scene) {
        let position = self.cases.len() - 1;
        let case = &mut self.cases[position];
        case.exposed[64 * word..][..lengths.len()].copy_from_slice(lengths);
        let layer = |length| Layer { case: position, length, inverted: Vec::new(), failed: Wide::ZERO };
        let Phases::Random { seed } = self.aftermath.phases else {
            let first = self.layers.len();
            self.layers.extend(exposure.slices().map(|(length, _)| layer(Some(length))));
            for (interval, lanes) in exposure.intervals() {
                for layer in &mut self.layers[first..][exposure.slices_of(interval)] {
                    layer.add(&self.aftermath.taps[interval.endpoint], lanes.widened(word));
                }
            }
            return;
        };

        let seed = substream(seed, case.root.index() as u64);
        let draw = |(lane, &length): (usize, &Femtoseconds)| {
            let coin = substream(seed, scene.first + (64 * word + lane) as u64);
            ((u128::from(coin) * length as u128) >> 64) as Femtoseconds
        };
        let mut left: Vec<Femtoseconds> = lengths.iter().enumerate().map(draw).collect();
        // For each slice, the vectors whose edge comes before it.
        let (mut earlier, mut past) = (vec![Wide::ZERO], Wide::ZERO);
        for (length, wrong) in exposure.slices() {
            (wrong & !W::of(&past, word)).for_each_lane(|lane| {
                left[lane] -= length;
                if left[lane] < 0 {
                    past.set(64 * word + lane);
                }
            });
            earlier.push(past);
        }
        if self.layers.len() == case.first {
            self.layers.push(layer(None));
        }
        for (interval, lanes) in exposure.intervals() {
            let slices = exposure.slices_of(interval);
            let caught = lanes.widened(word) & (earlier[slices.end] ^ earlier[slices.start]);
            self.layers[case.first].add(&self.aftermath.taps[interval.endpoint], caught);
        }
    }

    pub fn follow_if_full(&mut self, scene: &Scene, takings: &mut Takings) {
        if self.layers.len().max(self.cases.len()) >= BATCH {
            self.follow(scene, takings);
        }
    }

    /// Answers all rounds so far.
    pub fn follow(&mut self, scene: &Scene, takings: &mut Takings) {
        let Aftermath { good, timeline, cycles, .. } = self.aftermath;
        let (mut layers, mut state) = (std::mem::take(&mut self.layers), None);
        for cycle in 0..*cycles {
            if layers.iter().all(|layer| layer.inverted.is_empty()) || self.run.progress.check().is_err() {
                break;
            }
            let state = state.get_or_insert_with(|| timeline.start(good, self.run, scene.first, &mut self.block));
            timeline.observe(good, self.run, (scene.first, cycle), state, &mut self.block);
            layers.iter_mut().filter(|layer| !layer.inverted.is_empty()).for_each(|layer| self.clock(layer));
        }
        for layer in layers {
            let Case { exposed, failing, .. } = &mut self.cases[layer.case];
            layer.failed.for_each_lane(|lane| failing[lane] += layer.length.unwrap_or(exposed[lane]));
        }
        for Case { arrivals, exposed, failing, .. } in self.cases.drain(..) {
            let latched = |(exposed, failing): (Femtoseconds, Femtoseconds)| {
                failing as f64 * if exposed > self.period { self.period as f64 / exposed as f64 } else { 1.0 }
            };
            let latched: Vec<f64> = exposed.into_iter().zip(failing).map(latched).collect();
            arrivals.iter().for_each(|arrival| takings.add(arrival, &latched, scene));
        }
    }

    /// Takes a layer through the cycle that is in the block.
    fn clock(&mut self, layer: &mut Layer) {
        let (Aftermath { good, timeline, outputs_at, .. }, block, events) =
            (self.aftermath, &self.block, &mut self.events);
        let mut inverted = std::mem::take(&mut layer.inverted);
        inverted.sort_unstable_by_key(|&(node, _)| node);
        events.start_with(0..LINES, |line| !layer.failed.line(line));
        inverted.iter().for_each(|&(node, _)| events.schedule(node));
        let mut inverted = inverted.iter().peekable();
        let difference = |events: &Events, node| {
            let mut lines = events.difference(block, node);
            Wide::from_lines(|_| lines.next().expect("the window has that many lines"))
        };
        while let Some(node) = events.next() {
            let differs = good.logic.lut(node).arity() > 0 && events.evaluate(block, node);
            if let Some(&(_, lanes)) = inverted.next_if(|(next, _)| *next == node) {
                let own = if differs { lanes ^ difference(events, node) } else { lanes };
                events.replace_current(block, node, |line, good| good ^ own.line(line));
            } else if !differs {
                continue;
            }
            events.spread(node);
            for &output in &outputs_at[node] {
                let wrong = difference(events, node);
                match timeline.role(output) {
                    Role::Watched { strobe } => {
                        let holds = |strobe| Wide::from_lines(|line| block.line(good.value(strobe), line));
                        layer.failed = layer.failed | strobe.map_or(wrong, |strobe| wrong & holds(strobe));
                    }
                    Role::Next { state: Some(state), .. } if wrong.any() => layer.inverted.push((state, wrong)),
                    Role::Next { .. } | Role::Strobe => {}
                }
            }
        }
    }
}

impl Layer {
    /// The endpoint with these taps is wrong at the edge in these vectors.
    fn add(&mut self, taps: &Option<Vec<LutId>>, lanes: Wide) {
        let Some(taps) = taps else { return self.failed = self.failed | lanes };
        for &tap in taps.iter().filter(|_| lanes.any()) {
            // An endpoint's intervals come in a row, but they may overlap.
            match self.inverted.iter_mut().rev().find(|(known, _)| *known == tap) {
                Some((_, known)) => *known = *known | lanes,
                None => self.inverted.push((tap, lanes)),
            }
        }
    }
}
