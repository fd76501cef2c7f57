//! Compiles on all threads: each takes a segment of the nodes, and the segments are then joined in order.
//!
//! A segment reads the answers of later nodes through imports, which are filled in when it is joined.

use std::ops::Range;

use rayon::prelude::*;

use super::{Compiler, PilotBlock};
use crate::error::Result;
use crate::index::{Id, LutId};
use crate::sim::Run;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::good::Good;

/// More segments than threads even out their work, but each has a cost in proportion to the whole logic.
const SEGMENTS_PER_THREAD: usize = 4;
const MAX_SEGMENTS: usize = 32;
const NODES_PER_REPORT: u64 = 256;

/// Cuts `0..count` into pieces that are worth a thread each.
pub(crate) fn pieces(count: usize, run: &Run) -> Vec<Range<usize>> {
    let wanted = match rayon::current_num_threads() {
        1 => 1,
        threads => (threads * SEGMENTS_PER_THREAD).min(MAX_SEGMENTS),
    };
    let pieces = wanted.min(count / run.tuning.least_segment).max(1);
    (0..pieces).map(|piece| count * piece / pieces..count * (piece + 1) / pieces).collect()
}

/// What to compile, and for which run.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub good: &'a Good<'a>,
    pub pilot_block: Option<&'a PilotBlock>,
    pub run: &'a Run<'a>,
    pub sites: &'a [LutId],
    /// The slots to leave to others.
    pub first_slot: usize,
}

/// Compiles the vectors in which a flip of each site reaches an output. Each segment makes a visitor, and passes it
/// that expression for each of its sites. The run's progress is planned here, and advances by the nodes.
pub(crate) fn observe_all<'a, Visitor: FnMut(&mut Assembler, LutId, Expression)>(
    Question { good, pilot_block, run, sites, first_slot }: Question<'a>,
    new_visitor: impl Fn() -> Visitor + Sync,
) -> Result<Compiler<'a>> {
    let logic = good.logic;
    let is_end = |node| logic.is_output(node);
    let (is_needed, mut is_site) = (logic.behind(sites, is_end), vec![false; logic.len()]);
    sites.iter().for_each(|&site| is_site[site] = true);
    let nodes: Vec<LutId> = logic.nodes().rev().filter(|&node| is_needed[node]).collect();
    run.progress.plan(nodes.len() as u64);

    let pieces = pieces(nodes.len(), run);
    let segment = |piece: &Range<usize>| {
        let mut compiler = Compiler::for_segment(good, pilot_block, run, first_slot, pieces.len());
        compiler.foreign_from = nodes.get(piece.start).map_or(LutId::NONE, |last| LutId::new(last.index() + 1));
        let (mut visit, mut done) = (new_visitor(), 0);
        compiler.walk(&nodes[piece.clone()], is_end, false, |assembler, node, observed| {
            if is_site[node] {
                visit(assembler, node, observed);
            }
            done += 1;
            if done % NODES_PER_REPORT == 0 { run.progress.advance(NODES_PER_REPORT) } else { Ok(()) }
        })?;
        compiler.tracer = None;
        Ok(compiler)
    };
    let mut segments = pieces.par_iter().map(segment).collect::<Result<Vec<Compiler>>>()?.into_iter();
    let mut whole = segments.next().expect("there is a piece");
    for (segment, piece) in segments.zip(&pieces[1..]) {
        let imports = segment.imports.iter().map(|&(node, register)| (register, whole.observed[node]));
        let moved = whole.assembler.append(segment.assembler, first_slot, imports);
        for &node in &nodes[piece.clone()] {
            whole.observed[node] = moved.expression(segment.observed[node]);
            whole.kept[node] = segment.kept[node].map(|kept| moved.stored(kept));
        }
    }
    Ok(whole)
}
