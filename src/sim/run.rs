//! A run: a range of vectors, dealt out to the threads block by block.
//!
//! Each thread simulates its blocks without faults, lets the engine count on them, and keeps counters of its own. The
//! counters are integers and are added up at the end, so the order of the blocks cannot change a result.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::program::block::{Block, Width};
use super::program::good::Good;
use crate::error::Result;
use crate::progress::Progress;
use crate::simd::Level;
use crate::workload::vectors::Vectors;

/// The bytes that the blocks of one circuit may take together, though two threads always get one.
const WORKER_MEMORY: usize = 512 << 20;
/// The values that a thread computes between two visits to the shared counters.
const LINES_PER_TURN: u64 = 1 << 16;

/// Compiling takes about as long as counting this many vectors.
const VECTORS_LIKE_COMPILING: f64 = 65_536.0;

/// Choices that change the speed of a run and never its result. Tests try them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub level: Level,
    pub width: Option<Width>,
    /// Whether stems are compiled from traces, or left to the event-driven engine.
    pub trace: Option<bool>,
    /// Whether single faults at `*` are followed by the settling engine, with no cone compiled.
    pub settle: Option<bool>,
    /// Over cycles: whether runs are packed into lanes of their own as soon as they can be, or never.
    pub pack: Option<bool>,
    /// Up to this many single faults have only their own cones compiled.
    pub few_sites: usize,
    /// The fewest nodes that a thread compiles at a time.
    pub least_segment: usize,
    /// Stems that come after this many instructions, plus four per node, are left to the event-driven engine.
    pub instruction_budget: usize,
    /// So is a stem whose trace is longer than this, which is not worth its memory.
    pub max_steps: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            level: Level::best(),
            width: None,
            trace: None,
            settle: None,
            pack: None,
            few_sites: 4,
            least_segment: 1000,
            instruction_budget: 6 << 20,
            max_steps: 1 << 15,
        }
    }
}

pub(crate) struct Run<'a> {
    pub vectors: Vectors<'a>,
    /// The numbers of the vectors to run. The first is a multiple of 64.
    pub range: Range<u64>,
    /// Advances by vectors times faults; the caller plans that much.
    pub progress: &'a Progress,
    pub tuning: Tuning,
}

impl<'a> Run<'a> {
    pub fn new(vectors: Vectors<'a>, range: Range<u64>, progress: &'a Progress) -> Self {
        Run { vectors, range, progress, tuning: Tuning::default() }
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The same run, reporting to another handle.
    pub(super) fn watched_by<'b>(&'b self, progress: &'b Progress) -> Run<'b> {
        Run { vectors: self.vectors, range: self.range.clone(), progress, tuning: self.tuning }
    }

    /// Divides the progress for so many faults into a part for compiling and a part for counting. The compiler plans
    /// the first, and the second is planned here.
    pub(super) fn stages(&self, faults: usize) -> [Progress; 2] {
        let work = self.len().saturating_mul(faults as u64);
        let compiling = (work as f64 / (1.0 + self.len() as f64 / VECTORS_LIKE_COMPILING)) as u64;
        let counting = self.progress.portion(work.saturating_sub(compiling));
        counting.plan(work);
        [self.progress.portion(compiling), counting]
    }

    /// Simulates every block without faults, has a worker count on it, and adds up the counters.
    /// A worker gets the block and the number of its first vector.
    pub(super) fn add_up<Worker: FnMut(&mut Block, u64, &mut [u64])>(
        &self,
        good: &Good,
        slots: usize,
        counters: usize,
        faults: usize,
        new_worker: impl Fn() -> Worker + Sync,
    ) -> Result<Vec<u64>> {
        let width = self.tuning.width.unwrap_or_else(|| Width::fitting(slots, self.len()));
        let blocks = self.len().div_ceil(width.vectors());
        let bytes = slots * width.vectors() as usize / 8 + counters * 8;
        let threads = rayon::current_num_threads().min((WORKER_MEMORY / bytes).max(2)).min(blocks as usize).max(1);
        let turn = (LINES_PER_TURN / (slots * width.lines()) as u64).min(blocks / (8 * threads as u64)).max(1);

        let next_block = AtomicU64::new(0);
        let work = |_| {
            let (mut counts, mut state) = (vec![0; counters], None);
            loop {
                let start = next_block.fetch_add(turn, Ordering::Relaxed);
                if start >= blocks {
                    return Ok(counts);
                }
                let (block, worker) = state.get_or_insert_with(|| (Block::new(slots, width), new_worker()));
                let mut vectors = 0;
                for first in (start..blocks.min(start + turn)).map(|index| self.range.start + index * width.vectors()) {
                    vectors += width.vectors().min(self.range.end - first);
                    block.set_valid(self.range.end - first);
                    good.simulate(self.tuning.level, &self.vectors, first, block);
                    worker(block, first, &mut counts);
                }
                self.progress.advance(vectors.saturating_mul(faults as u64))?;
            }
        };
        let add = |mut sums: Vec<u64>, counts: Vec<u64>| {
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
            Ok(sums)
        };
        (0..threads).into_par_iter().with_max_len(1).map(work).try_reduce_with(add).expect("there is a thread")
    }
}
