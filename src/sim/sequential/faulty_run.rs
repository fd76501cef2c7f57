//! A faulty run as its differences from the fault-free one, and the one way to take it through a clock cycle.
//!
//! Between two cycles, a [`FaultyRun`] is only the registers that differ. So a run whose state has healed costs
//! nothing more. Both the EPPs over cycles and the glitches that flip-flops have latched are followed in this way.
//! Each bit is a run of its own, and the caller has simulated the fault-free cycle into the block before.

use foldhash::HashMap;

use super::circuit::{Circuit, Role};
use crate::index::{LutId, OutputId};
use crate::netlist::Lists;
use crate::sim::program::block::{Block, VALID_SLOT, Width};
use crate::sim::program::good::Good;
use crate::sim::propagate::events::Events;
use crate::simd::{Bits, Level, Line};

/// What one fault has done so far to the vectors of a block.
#[derive(Default)]
pub(crate) struct FaultyRun {
    /// The nodes to invert in the next cycle, each with the start of its lines in `differences`. After any cycle they
    /// are the states that differ.
    pub states: Vec<(LutId, usize)>,
    pub differences: Vec<Line>,
    /// The vectors in which some watched node has been wrong.
    pub any: Vec<Line>,
    /// The same by output, if that is asked for. The entry for the state is that of the latest cycle.
    pub wrong: HashMap<OutputId, Vec<Line>>,
    /// With more states than this, simulating the whole circuit is likely to cost less than the events.
    pub widespread_above: usize,
}

impl FaultyRun {
    /// A run that does not differ yet, in so many lines.
    pub fn new(lines: usize) -> Self {
        FaultyRun { any: vec![Line::ZERO; lines], ..FaultyRun::default() }
    }

    pub fn is_widespread(&self) -> bool {
        self.states.len() > self.widespread_above
    }

    /// Adds vectors to those in which the next cycle inverts a node.
    pub fn invert(&mut self, node: LutId, vectors: impl Fn(usize) -> Line) {
        let lines = self.any.len();
        match self.states.iter().rev().find(|&&(known, _)| known == node) {
            Some(&(_, start)) => {
                let known = self.differences[start..][..lines].iter_mut();
                known.enumerate().for_each(|(line, known)| *known = *known | vectors(line));
            }
            None => {
                self.states.push((node, self.differences.len()));
                self.differences.extend((0..lines).map(vectors));
            }
        }
    }
}

/// Records in a faulty run what the differences at the logic's outputs mean: errors, or a wrong next state.
#[derive(Clone, Copy)]
pub(crate) struct OutputMonitor<'a> {
    pub good: &'a Good<'a>,
    pub circuit: &'a Circuit,
    pub outputs_at: &'a Lists<OutputId>,
    /// Whether to record each output. If not, a vector is followed only up to its first error.
    pub per_output: bool,
}

impl OutputMonitor<'_> {
    /// The vectors of a line whose answer may still change.
    pub fn open(&self, block: &Block, run: &FaultyRun, line: usize) -> Line {
        block.slot(VALID_SLOT)[line] & if self.per_output { !Line::ZERO } else { !run.any[line] }
    }

    /// Records that a node, which drives outputs of the logic, differs in the vectors of `shown`.
    pub fn note_node(&self, node: LutId, shown: &[Line], block: &Block, run: &mut FaultyRun) {
        self.outputs_at[node].iter().for_each(|&output| self.note(output, shown, block, run));
    }

    fn note(&self, output: OutputId, shown: &[Line], block: &Block, run: &mut FaultyRun) {
        let (column, strobe) = match self.circuit.role(output) {
            Role::Watched(watched) => (output, watched.strobe.map(|node| self.good.value(node))),
            Role::Auxiliary => return,
            Role::NextState(register) => {
                if let Some(state) = register.state {
                    run.states.push((state, run.differences.len()));
                    run.differences.extend(shown);
                }
                if !register.is_users() {
                    return;
                }
                (OutputId::STATE, None)
            }
        };
        let add = |sum: &mut [Line]| {
            for (line, (sum, &shown)) in sum.iter_mut().zip(shown).enumerate() {
                *sum = *sum | strobe.map_or(shown, |strobe| shown & block.line(strobe, line));
            }
        };
        if column != OutputId::STATE {
            add(&mut run.any);
        }
        if self.per_output {
            add(run.wrong.entry(column).or_insert_with(|| vec![Line::ZERO; shown.len()]));
        }
    }
}

/// The parts of a fault that act in a cycle.
pub(crate) struct Acting<'a, Faulty> {
    pub nodes: &'a [LutId],
    /// Whether what they put out depends on what they compute.
    pub reads_healthy: bool,
    /// What a part puts out, given its position in `nodes`, the number of a line, and what its node computes there.
    pub faulty: Faulty,
}

/// One thread's means to clock faulty runs.
pub(crate) struct CycleSimulator<'a> {
    pub monitor: OutputMonitor<'a>,
    pub events: Events<'a>,
    /// The difference of the latest node.
    difference: Box<[Line; Width::MAX_LINES]>,
}

impl<'a> CycleSimulator<'a> {
    pub fn new(monitor: OutputMonitor<'a>, level: Level) -> Self {
        let (events, difference) = (Events::new(monitor.good, level), Box::new([Line::ZERO; Width::MAX_LINES]));
        CycleSimulator { monitor, events, difference }
    }

    /// Takes a run through the cycle that is in the block, while no fault acts.
    pub fn clock(&mut self, block: &Block, run: &mut FaultyRun) -> usize {
        self.clock_with(block, run, Acting { nodes: &[], reads_healthy: true, faulty: |_, _, healthy| healthy })
    }

    /// Takes a run through the cycle that is in the block, and returns the number of nodes evaluated.
    pub fn clock_with(
        &mut self,
        block: &Block,
        run: &mut FaultyRun,
        acting: Acting<impl Fn(usize, usize, Line) -> Line>,
    ) -> usize {
        let CycleSimulator { monitor, events, difference } = self;
        let (good, lines) = (monitor.good, run.any.len());
        let difference = &mut difference[..lines];
        events.start_with(0..lines, |line| monitor.open(block, run, line));
        run.states.sort_unstable();
        let (states, inversions) = (std::mem::take(&mut run.states), std::mem::take(&mut run.differences));
        states.iter().map(|(node, _)| node).chain(acting.nodes).for_each(|&node| events.schedule(node));

        let (mut states, mut evaluated) = (states.into_iter().peekable(), 0);
        while let Some(node) = events.next() {
            evaluated += 1;
            let inverted = states.next_if(|&(state, _)| state == node).map(|(_, start)| &inversions[start..][..lines]);
            let part = acting.nodes.iter().position(|&own| own == node);
            if inverted.is_some() || part.is_some() {
                let is_computed = good.logic.lut(node).arity() > 0 && (part.is_none() || acting.reads_healthy);
                let differs = is_computed && events.evaluate(block, node);
                if differs {
                    events.difference(block, node).zip(&mut *difference).for_each(|(line, kept)| *kept = line);
                }
                // Blocks store some values inverted, and a fault acts on the true value.
                let polarity = Line::filled(good.value(node).inverted);
                events.replace_current(block, node, |line, stored| {
                    let computed = if differs { stored ^ difference[line] } else { stored };
                    let value = inverted.map_or(computed, |inverted| computed ^ inverted[line]);
                    part.map_or(value, |part| (acting.faulty)(part, line, value ^ polarity) ^ polarity)
                });
            } else if !events.evaluate(block, node) {
                continue;
            }
            events.spread(node);
            if good.logic.is_output(node) {
                events.difference(block, node).zip(&mut *difference).for_each(|(line, kept)| *kept = line);
                if difference.iter().any(|line| line.any()) {
                    monitor.note_node(node, difference, block, run);
                }
            }
        }
        evaluated
    }
}
