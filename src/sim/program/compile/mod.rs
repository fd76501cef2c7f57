//! Compiles the observability of all nodes into one program: in which vectors does a flip of the node reach an output?
//!
//! It goes from the outputs back. A node with one reader is observable where that reader is observable and is sensitive
//! to it (critical path tracing). Only a *stem*, a node with several readers, has its flip simulated, and only as far
//! as nodes whose own observability, their *answer*, is known.
//!
//! Which gates to simulate for a stem comes from a [`trace`] on a pilot block, or from a [`window`] for the
//! approximation. [`cone`] writes their instructions. A vector for which a trace does not hold *escapes*, and
//! [`Compiled::redo_stem`] simulates it event by event. So the answers of traces are exact whatever the pilot block
//! held.

pub(crate) mod cone;
pub(crate) mod cuts;
pub(crate) mod segments;
pub(crate) mod trace;
pub(crate) mod window;

use std::collections::VecDeque;

use super::assembler::{Assembler, Expression};
use super::block::{Block, Slot, Stored};
use super::good::Good;
use super::instructions::Program;
use crate::error::Result;
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::lut::{A, B, sensitivity};
use crate::sim::propagate::events::Events;
use crate::sim::{Run, Width};
use crate::simd::{Bits, Line};
use crate::workload::Vectors;
use cone::{ConeFaults, ConeWriter, Shown};
use cuts::Cuts;
use trace::{ConeStep, Goal, Pilot};
use window::Windows;

/// Traces made at a time.
const TRACE_BATCH: usize = 256;
/// One stem in so many keeps its answer, so that an escape finds one soon and few fill the cache.
const KEPT_STEM_SPACING: usize = 16;
/// A trace costs about as much as following events through this many vectors.
const VECTORS_WORTH_TRACING: u64 = 32_768;
/// A longer run repays a wider pilot, whose traces are escaped less often.
const VECTORS_PER_PILOT_VECTOR: u64 = 16;
const MAX_PILOT_BLOCKS: usize = 16;
const PILOT_BYTES: usize = 128 << 20;

/// What a run needs to compile stems: a fault-free block of sample vectors, on which the flip of each stem is traced,
/// and the cuts of the logic. The approximation needs no vectors, and has only the cuts.
pub(crate) struct PilotBlock {
    block: Option<Block>,
    cuts: Cuts,
}

impl PilotBlock {
    pub fn for_approximation(good: &Good) -> PilotBlock {
        PilotBlock { block: None, cuts: Cuts::new(good.logic) }
    }

    /// Whether the run is long enough for tracing to save more time than it takes.
    pub fn is_repaid(run: &Run) -> bool {
        run.tuning.trace.unwrap_or(run.len() > VECTORS_WORTH_TRACING)
    }

    /// None if the run is too short to repay it.
    pub fn new(good: &Good, run: &Run) -> Option<PilotBlock> {
        PilotBlock::is_repaid(run).then(|| {
            let slots = good.program.slots();
            let width = run.tuning.width.unwrap_or(Width::ALL[usize::from(slots < 200_000)]);
            let affordable = (run.len() / width.vectors() / VECTORS_PER_PILOT_VECTOR) as usize;
            let blocks =
                affordable.min(PILOT_BYTES / (slots * width.vectors() as usize / 8)).clamp(1, MAX_PILOT_BLOCKS);
            // One block of an enumeration holds most inputs constant, and so foretells little.
            let vectors = match run.vectors {
                Vectors::All => Vectors::Random { seed: 0, probabilities: &[] },
                vectors => vectors,
            };
            let (mut block, mut part) = (Block::new(slots, width.times(blocks)), Block::new(slots, width));
            for index in 0..blocks {
                good.simulate(run.tuning.level, &vectors, index as u64 * width.vectors(), &mut part);
                block.copy_in(&part, index * width.lines());
            }
            PilotBlock { block: Some(block), cuts: Cuts::new(good.logic) }
        })
    }
}

/// Where the steps of a stem's cone come from.
enum Tracer<'a> {
    Pilot(Pilot<'a>),
    Approximation(Windows<'a>),
}

pub(crate) struct Compiler<'a> {
    pub assembler: Assembler,
    good: &'a Good<'a>,
    run: &'a Run<'a>,
    tracer: Option<(Tracer<'a>, ConeWriter<'a>)>,
    traces: VecDeque<Option<Vec<ConeStep>>>,
    /// Beyond this many instructions, no more stems are traced.
    budget: usize,
    /// By node: the vectors in which its flip is observable.
    observed: Vec<Expression>,
    /// By node: where that answer stays in the block, if it does.
    kept: Vec<Option<Stored>>,
    /// The nodes from this one on belong to other segments, and these of them are read.
    foreign_from: LutId,
    imports: Vec<(LutId, Slot)>,
}

impl<'a> Compiler<'a> {
    pub fn new(good: &'a Good<'a>, pilot_block: Option<&'a PilotBlock>, run: &'a Run<'a>) -> Self {
        Self::for_segment(good, pilot_block, run, good.program.slots(), 1)
    }

    /// For one of so many segments of a program, which share its budget and the threads.
    pub fn for_segment(
        good: &'a Good<'a>,
        pilot_block: Option<&'a PilotBlock>,
        run: &'a Run<'a>,
        first_slot: usize,
        segments: usize,
    ) -> Self {
        let threads = rayon::current_num_threads().div_ceil(segments);
        let tracer = |pilot_block: &'a PilotBlock| {
            let tracer = match &pilot_block.block {
                Some(block) => Tracer::Pilot(Pilot::new(good, run.tuning, block, threads)),
                None => Tracer::Approximation(Windows::new(good.logic)),
            };
            (tracer, ConeWriter::new(good, &pilot_block.cuts))
        };
        Compiler {
            assembler: Assembler::after(first_slot),
            good,
            run,
            tracer: pilot_block.map(tracer),
            traces: VecDeque::new(),
            budget: (run.tuning.instruction_budget + 4 * good.logic.len()) / segments,
            observed: vec![Expression::FALSE; good.logic.len()],
            kept: vec![None; good.logic.len()],
            foreign_from: LutId::NONE,
            imports: Vec::new(),
        }
    }

    /// Compiles, for each of `sites`, the vectors in which its flip reaches a node for which `is_end` holds, and passes
    /// that expression to `visit`. With `keep`, the answers stay in the block after the program has run. When vectors
    /// escape, the program reports the stem's node as the job.
    pub fn observe(
        &mut self,
        sites: &[LutId],
        is_end: impl Fn(LutId) -> bool,
        keep: bool,
        mut visit: impl FnMut(&mut Assembler, LutId, Expression),
    ) -> Result<()> {
        let logic = self.good.logic;
        let mut is_site = vec![false; logic.len()];
        sites.iter().for_each(|&site| is_site[site] = true);
        let is_needed = logic.behind(sites, &is_end);
        let nodes: Vec<LutId> = logic.nodes().rev().filter(|&node| is_needed[node]).collect();
        self.walk(&nodes, is_end, keep, |assembler, node, observed| {
            if is_site[node] {
                visit(assembler, node, observed);
            }
            Ok(())
        })
    }

    /// As `observe`, for each of `nodes`. They come in falling order, and include every node of this segment that they
    /// lead to.
    fn walk(
        &mut self,
        nodes: &[LutId],
        is_end: impl Fn(LutId) -> bool,
        keep: bool,
        mut visit: impl FnMut(&mut Assembler, LutId, Expression) -> Result<()>,
    ) -> Result<()> {
        let logic = self.good.logic;
        let is_stem = |&node: &LutId| !is_end(node) && logic.readers(node).len() > 1;
        let stems: Vec<LutId> = nodes.iter().copied().filter(is_stem).collect();
        let can_escape = !matches!(self.tracer, Some((Tracer::Approximation(_), _)));

        let mut stems_done = 0;
        for &node in nodes {
            let (expression, should_keep) = if is_end(node) {
                (Expression::TRUE, true)
            } else if let &[reader] = logic.readers(node) {
                self.import(reader);
                (through(&mut self.assembler, self.good, node, self.observed[reader]), keep)
            } else {
                stems_done += 1;
                (self.stem(&stems[stems_done - 1..])?, keep || (can_escape && stems_done % KEPT_STEM_SPACING == 0))
            };
            let observed = if should_keep {
                Expression::from(*self.kept[node].insert(self.assembler.keep(expression)))
            } else {
                self.assembler.store(expression)
            };
            self.observed[node] = observed;
            visit(&mut self.assembler, node, observed)?;
        }
        Ok(())
    }

    /// Makes the answer of a node readable, if it is another segment's.
    fn import(&mut self, node: LutId) {
        if node >= self.foreign_from && self.observed[node] == Expression::FALSE {
            let register = self.assembler.import();
            self.observed[node] = Expression::of(register);
            self.imports.push((node, register));
        }
    }

    fn stem(&mut self, upcoming: &[LutId]) -> Result<Expression> {
        let shown = self.flip(upcoming, Goal::AnyOutput)?;
        if shown.escaped == Expression::FALSE {
            return Ok(shown.detected);
        }
        let answer = self.assembler.keep_apart(shown.detected);
        self.assembler.escape(shown.escaped, upcoming[0].0);
        Ok(Expression::from(*self.kept[upcoming[0]].insert(answer)))
    }

    /// Writes the cone of a flip of `upcoming[0]`. The next calls must be for the rest, in order.
    pub fn flip(&mut self, upcoming: &[LutId], goal: Goal) -> Result<Shown> {
        let Some(steps) = self.next_steps(upcoming, goal)? else {
            return Ok(Shown { detected: Expression::FALSE, outputs: Vec::new(), escaped: Expression::TRUE });
        };
        for &step in &steps {
            if let ConeStep::Exit(node) = step {
                self.import(node);
            }
        }
        let (_, writer) = self.tracer.as_mut().expect("the steps came from it");
        let flip = ConeFaults { sites: &upcoming[..1], effect: Effect::Flip, coins: &[] };
        Ok(writer.write(&mut self.assembler, flip, &steps, goal, &self.observed))
    }

    fn next_steps(&mut self, upcoming: &[LutId], goal: Goal) -> Result<Option<Vec<ConeStep>>> {
        Ok(match &mut self.tracer {
            Some((Tracer::Approximation(windows), _)) => Some(windows.steps(upcoming[0])),
            Some((Tracer::Pilot(pilot), _)) if self.assembler.len() <= self.budget => {
                if self.traces.is_empty() {
                    self.run.progress.check()?;
                    self.traces = pilot.traces(&upcoming[..upcoming.len().min(TRACE_BATCH)], goal).into();
                }
                self.traces.pop_front().flatten()
            }
            _ => None,
        })
    }

    pub fn finish(self) -> Compiled {
        Compiled { counters: self.assembler.counters(), program: self.assembler.finish(), kept: self.kept }
    }
}

/// Where a flip of a node with one reader shows, given where that reader's does.
pub(crate) fn through(assembler: &mut Assembler, good: &Good, node: LutId, of_reader: Expression) -> Expression {
    let mut lut = *good.logic.lut(good.logic.readers(node)[0]);
    if lut.is_wire() {
        return of_reader;
    }
    let pin = lut.signals().iter().position(|&fanin| fanin == node).expect("a reader has the node as a fan-in");
    lut.table = sensitivity(lut.table, pin);
    let sensitive = assembler.substitute(&lut, |fanin| good.value(fanin).into());
    assembler.apply(A & B, [sensitive, of_reader])
}

pub(crate) struct Compiled {
    pub program: Program,
    pub counters: usize,
    kept: Vec<Option<Stored>>,
}

impl Compiled {
    /// Corrects a stem's answer in the vectors that its trace could not decide.
    pub fn redo_stem(&self, good: &Good, events: &mut Events, block: &mut Block, stem: LutId, escaped: Stored) {
        let answer = self.kept[stem].expect("a stem that can escape keeps its answer");
        for window in block.windows(escaped) {
            let mut via_exit = [Line::ZERO; Width::MAX_LINES];
            events.start(block, window.clone(), escaped);
            events.flip(block, stem);
            while let Some(node) = events.next() {
                if !events.prune_fanins(block, node, |_| {}) || !events.evaluate(block, node) {
                    continue;
                }
                if good.logic.is_output(node) {
                    if !events.close(block, node) {
                        break;
                    }
                } else if let Some(observed) = self.kept[node].filter(|_| events.pending().is_empty()) {
                    for (line, difference) in window.clone().zip(events.difference(block, node)) {
                        via_exit[line] = difference & block.line(observed, line);
                    }
                } else {
                    events.spread(node);
                }
            }
            for (line, &open) in window.zip(events.open()) {
                let redone = block.line(escaped, line);
                let detected = (block.line(answer, line) & !redone) | (redone & !open) | via_exit[line];
                block.slot_mut(answer.slot)[line] = detected ^ Line::filled(answer.inverted);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Logic, generate};
    use crate::progress::Progress;
    use crate::sim::run::Tuning;
    use crate::sim::{count_any, count_each, oracle::plain};
    use crate::{FaultModel, fault::Activation};

    #[test]
    fn stems_beyond_either_limit_fall_back_to_events_and_count_the_same() {
        let netlist = generate::multiplier(8);
        let (logic, progress) = (Logic::whole(&netlist), Progress::new());
        let (good, vectors) = (Good::new(&logic), Vectors::Random { seed: 1, probabilities: &[] });
        let sites: Vec<LutId> = logic.nodes().filter(|&node| logic.origin(node).is_some()).collect();
        let sets: Vec<_> = sites.iter().map(|&site| Vec::from_iter(logic.origin(site))).collect();
        let expected = plain::Injector::new(&netlist, &sets).count(FaultModel::Flip, vectors, 0..3000);

        let usual = Tuning { trace: Some(true), settle: Some(false), ..Tuning::default() };
        let limited = [Tuning { instruction_budget: 0, ..usual }, Tuning { max_steps: 12, ..usual }];
        for (tuning, falls_back) in [(usual, false), (limited[0], true), (limited[1], true)] {
            let run = Run { vectors, range: 0..3000, progress: &progress, tuning };
            let pilot_block = PilotBlock::new(&good, &run);
            let mut compiler = Compiler::new(&good, pilot_block.as_ref(), &run);
            let mut untraced = 0;
            for next in 0..sites.len() {
                let shown = compiler.flip(&sites[next..], Goal::EachOutput).unwrap();
                untraced += usize::from(shown.escaped == Expression::TRUE);
            }
            assert_eq!((untraced > 0, untraced < sites.len()), (falls_back, true), "{tuning:?}");

            assert_eq!(count_each(&logic, &sites, Activation::Always, &run).unwrap(), expected);
            let any = count_any(&logic, &sites, Activation::Always, &run).unwrap();
            assert!(any.into_iter().eq(expected.iter().map(|detections| detections.any)));
        }
    }
}
