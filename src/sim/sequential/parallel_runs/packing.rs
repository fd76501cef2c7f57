//! When runs leave their block for [`Packed`] lanes, and what all threads share for that.
//!
//! The times here are nanoseconds on a fast core. They decide the speed of a job, and never its counts.

use std::sync::OnceLock;

use super::Cycles;
use super::packed::Packed;
use super::program::{Layout, Program};
use super::recording::Recording;
use super::relevance::Relevance;
use super::targets::Target;
use crate::netlist::Logic;
use crate::sim::Run;
use crate::sim::program::block::Width;
use crate::simd::{Level, Line};

/// Fewer targets are followed sooner than a recording is made.
const LEAST_TARGETS: usize = 24;
/// A thread's recording takes at most this much, or else no runs are packed.
const MOST_BYTES: usize = 400 << 20;
/// A block is narrowed to stay within this.
const USUAL_BYTES: usize = 48 << 20;
/// A program with the masks of fewer targets is faster, but each must be compiled. The best number of programs is the
/// root of the work, measured in so many cycles of single runs.
const CYCLES_LIKE_COMPILING: f64 = 1e8;
const MOST_PROGRAMS: usize = 48;

pub(super) struct Packing<'a> {
    logic: &'a Logic,
    gates: f32,
    pub cycles: Cycles<'a>,
    pub targets: &'a [Target<'a>],
    pub level: Level,
    pub layout: Layout,
    pub relevance: Relevance,
    pub width: Width,
    /// How many targets share a program.
    pub share: usize,
    programs: Vec<OnceLock<Program>>,
    is_forced: bool,
}

impl<'a> Packing<'a> {
    /// There is none for counts per output, in which no run is decided before its end.
    pub fn new(logic: &'a Logic, targets: &'a [Target], cycles: Cycles<'a>, run: &Run) -> Option<Self> {
        let (circuit, level) = (&cycles.timeline.circuit, run.tuning.level);
        let has_coins = targets.iter().flat_map(|target| &target.effects).any(|effect| effect.has_coin());
        let layout = Layout::new(logic, circuit);
        let bytes = |lines: usize| {
            Recording::bytes(&layout, cycles, targets.len())
                .saturating_mul(lines.min(run.len().div_ceil(Line::BITS) as usize))
        };
        let is_wanted = run.tuning.pack.unwrap_or(targets.len() >= LEAST_TARGETS);
        if !is_wanted || cycles.per_output || has_coins || layout.fed.is_empty() || bytes(Width::STEP) > MOST_BYTES {
            return None;
        }
        let widest = Width::fitting(logic.len(), run.len());
        let fitting = Width::ALL.into_iter().rfind(|&width| width <= widest && bytes(width.lines()) <= USUAL_BYTES);
        let work = targets.len() as f64 * run.len() as f64 * f64::from(cycles.count);
        let programs = ((work / CYCLES_LIKE_COMPILING).sqrt() as usize).clamp(1, MOST_PROGRAMS);
        Some(Packing {
            relevance: Relevance::new(logic, circuit, &layout, targets, level),
            width: run.tuning.width.or(fitting).unwrap_or(Width::ALL[0]),
            share: targets.len().div_ceil(programs).max(1),
            programs: (0..programs).map(|_| OnceLock::new()).collect(),
            is_forced: run.tuning.pack.is_some(),
            logic,
            gates: logic.gates() as f32,
            targets,
            cycles,
            level,
            layout,
        })
    }

    pub fn shares(&self) -> std::slice::Chunks<'a, Target<'a>> {
        self.targets.chunks(self.share)
    }

    /// Empty lanes for a share of the targets.
    pub fn lanes(&self, share: usize) -> Packed<'_> {
        let (&Packing { logic, cycles, ref layout, level, .. }, [cycle, refill]) = (self, self.times());
        let targets = self.shares().nth(share).unwrap_or_default();
        let program =
            self.programs[share].get_or_init(|| Program::new(logic, &cycles.timeline.circuit, layout, targets, level));
        Packed::new(layout, (program, share * self.share), cycles.count, refill / cycle, level)
    }

    /// A cycle of all lanes, and transposing their registers there and back. Upsets are also checked for being over.
    fn times(&self) -> [f32; 2] {
        let ([states, feeds], gate) = (self.layout.groups(), if self.level.has_avx512() { 0.3 } else { 1.2 });
        let look = if self.cycles.timing.is_transient() { 400.0 } else { 0.0 };
        [gate * self.gates + 500.0 * feeds as f32, 200.0 + (150.0 + look) * states as f32]
    }

    /// The time of a cycle in a block of so many lines: of the fault-free runs, and of one event. The values of
    /// a larger circuit lie in a slower cache.
    pub fn times_in_block(&self, lines: usize) -> [f32; 2] {
        let is_forced = if self.is_forced { f32::INFINITY } else { 0.0 };
        [is_forced + self.gates * lines as f32, 24.0 + (1.5 + (self.gates / 2000.0).min(3.5)) * lines as f32]
    }

    /// The time that one packed run adds to a cycle, if so many are left.
    pub fn time_of_run(&self, cycles_left: u32) -> f32 {
        let entry = 10.0 + 2.0 * self.layout.groups()[0] as f32;
        1.3 * self.times()[0] / Line::LANES as f32 + entry / cycles_left.min(6) as f32
    }
}
