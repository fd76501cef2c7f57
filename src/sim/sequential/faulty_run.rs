//! A faulty run as its differences from the fault-free one, and the one way to take it through a clock cycle.
//!
//! Between two cycles, a [`FaultyRun`] is only the registers that differ. So a run whose state has healed costs
//! nothing more. Both the EPPs over cycles and the glitches that flip-flops have latched are followed in this way.
//! Each bit is a run of its own, and the caller has simulated the fault-free cycle into the block before.

use foldhash::HashMap;

use super::circuit::{Circuit, Role};
use crate::fault::Effect;
use crate::index::{LutId, OutputId};
use crate::netlist::Lists;
use crate::sim::program::block::{Block, Stored, VALID_SLOT, Width, ZERO_SLOT};
use crate::sim::program::good::Good;
use crate::sim::propagate::events::Events;
use crate::simd::{Bits, Kernel, Level, Line};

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
    #[inline(always)]
    pub fn open<V: Bits>(&self, block: &Block, run: &FaultyRun, line: usize) -> Line {
        (V::load(&block.slot(VALID_SLOT)[line]) & (V::filled(self.per_output) | !V::load(&run.any[line]))).line()
    }

    /// Records that a node, which drives outputs of the logic, differs in the vectors of `shown`.
    #[inline(always)]
    pub fn note_node<V: Bits>(&self, node: LutId, shown: &[Line], block: &Block, run: &mut FaultyRun) {
        for &output in &self.outputs_at[node] {
            self.note::<V>(output, shown, block, run);
        }
    }

    #[inline(always)]
    fn note<V: Bits>(&self, output: OutputId, shown: &[Line], block: &Block, run: &mut FaultyRun) {
        let (column, strobe) = match self.circuit.role(output) {
            Role::Watched(watched) => (output, watched.strobe.map(|node| self.good.value(node))),
            Role::Auxiliary => return,
            Role::NextState(register) => {
                if let Some(state) = register.state {
                    run.states.push((state, run.differences.len()));
                    run.differences.extend_from_slice(shown);
                }
                if !register.is_users() {
                    return;
                }
                (OutputId::STATE, None)
            }
        };
        if column != OutputId::STATE {
            add_strobed::<V>(&mut run.any, shown, strobe, block);
        }
        if self.per_output {
            add_strobed::<V>(
                run.wrong.entry(column).or_insert_with(|| vec![Line::ZERO; shown.len()]),
                shown,
                strobe,
                block,
            );
        }
    }
}

#[inline(always)]
fn add_strobed<V: Bits>(sum: &mut [Line], shown: &[Line], strobe: Option<Stored>, block: &Block) {
    let strobe = strobe.unwrap_or(Stored { slot: ZERO_SLOT, inverted: true });
    for ((sum, shown), line) in sum.iter_mut().zip(shown).zip(block.slot(strobe.slot)) {
        *sum = (V::load(sum) | V::load(shown) & (V::load(line) ^ V::filled(strobe.inverted))).line();
    }
}

/// The parts of a fault that act in a cycle.
#[derive(Clone, Copy)]
pub(crate) struct Acting<'a> {
    pub nodes: &'a [LutId],
    pub effects: &'a [Effect],
    /// The coins of a part that has any, given its position and the number of a line.
    pub coins: &'a dyn Fn(usize, usize) -> Line,
}

impl Acting<'_> {
    /// What a part puts out in a line, given what its node computes there.
    #[inline(always)]
    fn value<V: Bits>(&self, part: usize, line: usize, healthy: V) -> V {
        match self.effects[part] {
            Effect::Flip => !healthy,
            Effect::Stuck(value) => V::filled(value),
            effect => effect.on_words(healthy, V::load(&(self.coins)(part, line))),
        }
    }
}

/// One thread's means to clock faulty runs.
pub(crate) struct CycleSimulator<'a> {
    pub monitor: OutputMonitor<'a>,
    pub events: Events<'a>,
    /// The difference of the latest node.
    difference: Box<[Line; Width::MAX_LINES]>,
    /// The lists that the last run has given up, for the next to fill.
    spare: (Vec<(LutId, usize)>, Vec<Line>),
    level: Level,
}

impl<'a> CycleSimulator<'a> {
    pub fn new(monitor: OutputMonitor<'a>, level: Level) -> Self {
        let (events, difference) = (Events::new(monitor.good, level), Box::new([Line::ZERO; Width::MAX_LINES]));
        CycleSimulator { monitor, events, difference, spare: Default::default(), level }
    }

    /// Takes a run through the cycle that is in the block, while no fault acts.
    pub fn clock(&mut self, block: &Block, run: &mut FaultyRun) -> usize {
        self.clock_with(block, run, Acting { nodes: &[], effects: &[], coins: &|_, _| Line::ZERO })
    }

    /// Takes a run through the cycle that is in the block, and returns the number of nodes evaluated.
    pub fn clock_with(&mut self, block: &Block, run: &mut FaultyRun, acting: Acting) -> usize {
        let level = self.level;
        level.run(Cycle { simulator: self, block, run, acting })
    }
}

struct Cycle<'a, 'b> {
    simulator: &'a mut CycleSimulator<'b>,
    block: &'a Block,
    run: &'a mut FaultyRun,
    acting: Acting<'a>,
}

impl Kernel for Cycle<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Bits>(self) -> usize {
        let Cycle { simulator: CycleSimulator { monitor, events, difference, spare, .. }, block, run, acting } = self;
        let (good, lines) = (monitor.good, run.any.len());
        let difference = &mut difference[..lines];
        events.start_with(
            0..lines,
            #[inline(always)]
            |line| monitor.open::<V>(block, run, line),
        );
        run.states.sort_unstable();
        let (states, inversions) = spare;
        std::mem::swap(states, &mut run.states);
        std::mem::swap(inversions, &mut run.differences);
        run.differences.clear();
        states.iter().map(|(node, _)| node).chain(acting.nodes).for_each(|&node| events.schedule(node));

        let (mut states, mut evaluated) = (states.drain(..).peekable(), 0);
        while let Some(node) = events.next() {
            evaluated += 1;
            let inverted = states.next_if(|&(state, _)| state == node).map(|(_, start)| &inversions[start..][..lines]);
            let part = acting.nodes.iter().position(|&own| own == node);
            if inverted.is_some() || part.is_some() {
                let is_computed =
                    good.logic.lut(node).arity() > 0 && part.is_none_or(|part| acting.effects[part].reads_healthy());
                let differs = is_computed
                    && events.evaluate(block, node)
                    && events.write_difference::<V>(block, node, difference);
                // Blocks store some values inverted, and a fault acts on the true value.
                let polarity = V::filled(good.value(node).inverted);
                events.replace_current(
                    block,
                    node,
                    #[inline(always)]
                    |line, stored| {
                        let mut value = V::load(&stored);
                        if differs {
                            value = value ^ V::load(&difference[line]);
                        }
                        if let Some(inverted) = inverted {
                            value = value ^ V::load(&inverted[line]);
                        }
                        if let Some(part) = part {
                            value = acting.value(part, line, value ^ polarity) ^ polarity;
                        }
                        value.line()
                    },
                );
            } else if !events.evaluate(block, node) {
                continue;
            }
            events.spread(node);
            if good.logic.is_output(node) && events.write_difference::<V>(block, node, difference) {
                monitor.note_node::<V>(node, difference, block, run);
            }
        }
        evaluated
    }
}
