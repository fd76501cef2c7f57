//! Records how a flip spreads in one pilot block, so that later blocks can replay it without
//! scheduling or tests.
//!
//! A trace assumes that differences die where they died in the pilot. It lists those assumptions as
//! guards, and a vector that breaks one is redone by [`Events`]. So the pilot decides the speed of
//! a run and never its result.

use rayon::prelude::*;

use crate::index::LutId;
use crate::netlist::{Logic, Queue};
use crate::sim::program::block::{Block, Stored, Width, ZERO_SLOT};
use crate::sim::program::good::Good;
use crate::sim::propagate::events::Events;
use crate::sim::run::Tuning;

/// With more nodes pending than this, an exit line is not looked for.
const EXIT_SEARCH: usize = 48;

pub(crate) const ALL_VECTORS: Stored = Stored { slot: ZERO_SLOT, inverted: true };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// Whether any output differs. A vector that has reached one needs no more work.
    AnyOutput,
    /// Which outputs differ.
    EachOutput,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ConeStep {
    /// Compute the node's faulty value; later nodes read it.
    Spread(LutId),
    /// Compute the node's faulty value for the next step only.
    Probe(LutId),
    /// The node is an output.
    Output(LutId),
    /// The node reaches no output that the rest of the difference reaches, so its own observability
    /// tells what becomes of its difference (an exit line, after Maamari and Rajski).
    Exit(LutId),
    /// The node is taken not to differ in any vector that is still undecided.
    Guard(LutId),
    /// All vectors are taken to be decided.
    GuardRest,
}

pub(crate) struct Pilot<'a> {
    block: &'a Block,
    logic: &'a Logic,
    /// The outputs that each node reaches, folded into 128 bits.
    reach: Vec<u128>,
    workers: Vec<Events<'a>>,
    max_steps: usize,
}

impl<'a> Pilot<'a> {
    pub fn new(good: &'a Good<'a>, tuning: Tuning, block: &'a Block, threads: usize) -> Self {
        let logic = good.logic;
        let mut reach = vec![0_u128; logic.len()];
        logic.outputs().iter().enumerate().for_each(|(rank, &(_, node))| reach[node] |= 1 << (rank % 128));
        for node in logic.nodes().rev() {
            logic.lut(node).signals().iter().for_each(|&fanin| reach[fanin] |= reach[node]);
        }
        let workers = threads.min(logic.len() / 1000 + 1);
        let workers = (0..workers).map(|_| Events::new(good, tuning.level)).collect();
        Pilot { block, logic, reach, workers, max_steps: tuning.max_steps }
    }

    /// The trace of a flip of each of `sites`, where it is short enough.
    pub fn traces(&mut self, sites: &[LutId], goal: Goal) -> Vec<Option<Vec<ConeStep>>> {
        let mut workers = std::mem::take(&mut self.workers);
        let stride = workers.len();
        let share = |(first, events): (usize, &mut Events)| {
            let traces = sites.iter().skip(first).step_by(stride).map(|&site| self.best_trace(events, site, goal));
            traces.collect::<Vec<_>>().into_iter()
        };
        let mut shares: Vec<_> = workers.par_iter_mut().enumerate().map(share).collect();
        self.workers = workers;
        (0..sites.len()).map(|index| shares[index % stride].next().flatten()).collect()
    }

    /// An escape costs several times what its trace does, so a whole cone is better unless it is
    /// much larger. The wider the pilot, the rarer the escapes.
    fn best_trace(&self, events: &mut Events, site: LutId, goal: Goal) -> Option<Vec<ConeStep>> {
        let steps = self.trace(events, site, goal)?;
        if !steps.iter().any(|step| matches!(step, ConeStep::Guard(_))) {
            return Some(steps);
        }
        let limit = match goal {
            Goal::EachOutput => steps.len() * 3,
            Goal::AnyOutput if self.block.lines() < Width::MAX_LINES => steps.len() * 2,
            Goal::AnyOutput => steps.len() * 6 / 5,
        };
        Some(self.whole_cone(events.idle_queue(), site, goal, limit).unwrap_or(steps))
    }

    /// The steps that assume nothing, unless they are more than `limit`.
    fn whole_cone(&self, pending: &mut Queue, site: LutId, goal: Goal, limit: usize) -> Option<Vec<ConeStep>> {
        let mut steps = Vec::with_capacity(limit + 2);
        pending.push(site);
        while let Some(node) = pending.pop() {
            if steps.len() > limit {
                return None;
            }
            let (is_output, may_end) = (self.logic.is_output(node), goal == Goal::AnyOutput && node != site);
            if may_end && (is_output || self.is_exit(pending, node)) {
                steps.extend([
                    ConeStep::Probe(node),
                    if is_output { ConeStep::Output(node) } else { ConeStep::Exit(node) },
                ]);
            } else {
                steps.push(ConeStep::Spread(node));
                steps.extend(is_output.then_some(ConeStep::Output(node)));
                self.logic.readers(node).iter().for_each(|&reader| pending.push(reader));
            }
        }
        Some(steps)
    }

    fn trace(&self, events: &mut Events, site: LutId, goal: Goal) -> Option<Vec<ConeStep>> {
        let (block, logic) = (self.block, self.logic);
        let mut steps = Vec::with_capacity(16);
        steps.push(ConeStep::Spread(site));
        steps.extend(logic.is_output(site).then_some(ConeStep::Output(site)));
        events.start(block, 0..block.lines(), ALL_VECTORS);
        events.flip(block, site);
        while let Some(node) = events.next() {
            if steps.len() > self.max_steps {
                return None;
            }
            if !events.prune_fanins(block, node, |fanin| steps.push(ConeStep::Guard(fanin))) {
                continue;
            }
            let differs = events.evaluate(block, node);
            if goal == Goal::AnyOutput && logic.is_output(node) {
                steps.extend([ConeStep::Probe(node), ConeStep::Output(node)]);
                if differs && !events.close(block, node) && !events.pending().is_empty() {
                    steps.push(ConeStep::GuardRest);
                    break;
                }
            } else if goal == Goal::AnyOutput && self.is_exit(events.pending(), node) {
                steps.extend([ConeStep::Probe(node), ConeStep::Exit(node)]);
            } else {
                steps.push(if differs { ConeStep::Spread(node) } else { ConeStep::Probe(node) });
                steps.extend(logic.is_output(node).then_some(ConeStep::Output(node)));
                if differs {
                    events.spread(node);
                } else if !logic.readers(node).is_empty() {
                    steps.push(ConeStep::Guard(node));
                }
            }
        }
        Some(steps)
    }

    fn is_exit(&self, pending: &Queue, node: LutId) -> bool {
        let reach = self.reach[node];
        pending.len() <= EXIT_SEARCH && pending.iter().all(|other| self.reach[other] & reach == 0)
    }
}
