//! Every site's single fault at once, counted at each output that the site has a path to.
//!
//! A site's *root* is the last node through which all its paths lead ([`Logic::roots`]), and the sites of one root are
//! its *region*. Only roots are followed to the outputs. A site shows at an output where it flips its root and the
//! root's flip shows there.

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::sets::{count_alone, is_few};
use crate::error::Result;
use crate::fault::Activation;
use crate::index::{Id, LutId};
use crate::netlist::lut::{A, B};
use crate::netlist::{Lists, Logic};
use crate::sim::program::assembler::Assembler;
use crate::sim::program::block::{Block, Stored, VALID_SLOT};
use crate::sim::program::compile::cone::Shown;
use crate::sim::program::compile::segments::pieces;
use crate::sim::program::compile::trace::Goal;
use crate::sim::program::compile::{Compiled, Compiler, PilotBlock};
use crate::sim::program::good::Good;
use crate::sim::program::instructions::Program;
use crate::sim::propagate::events::Events;
use crate::sim::{Detections, Run, Width};
use crate::simd::{Bits, Line};

/// The sites of each root, as the vectors in which they flip it. Equal ones are listed once.
pub(crate) struct Regions {
    /// Each root that has sites, and its list in the program.
    pub roots: Vec<(LutId, u32)>,
    /// For each site, its root's position in `roots`, and its own in that root's list.
    pub places: Vec<(usize, usize)>,
    pub sizes: Vec<usize>,
}

impl Regions {
    pub fn compile(compiler: &mut Compiler, good: &Good, sites: &[LutId], activation: Activation) -> Result<Regions> {
        let root_of = good.logic.roots();
        let mut flips_root = vec![Stored::default(); good.logic.len()];
        compiler.observe(
            sites,
            |node| root_of[node] == node,
            true,
            |assembler, site, observed| {
                let active = assembler.apply(A & B, [observed, activation.of(good, site)]);
                flips_root[site] = assembler.keep(active);
            },
        )?;

        let root = |&index: &usize| root_of[sites[index]];
        let mut by_root: Vec<usize> = (0..sites.len()).collect();
        by_root.sort_by_key(root);
        let mut regions = Regions { roots: Vec::new(), places: vec![(0, 0); sites.len()], sizes: Vec::new() };
        for region in by_root.chunk_by(|one, other| root(one) == root(other)) {
            let (mut members, mut position_of) = (Vec::new(), HashMap::default());
            for &index in region {
                let position = *position_of.entry(flips_root[sites[index]]).or_insert_with_key(|&value| {
                    members.push(value);
                    members.len() - 1
                });
                regions.places[index] = (regions.roots.len(), position);
            }
            // A run over cycles simulates the good circuit again before it reads these.
            let is_good =
                |member: &&mut Stored| (VALID_SLOT.index() + 1..good.program.slots()).contains(&member.slot.index());
            for member in members.iter_mut().filter(is_good) {
                *member = compiler.assembler.keep_apart((*member).into());
            }
            regions.sizes.push(members.len());
            regions.roots.push((root(&region[0]), compiler.assembler.list(members)));
        }
        Ok(regions)
    }
}

/// Adds, for each value of a program's list, the valid vectors that it shares with `shown`.
#[inline(always)]
pub(crate) fn count_shared(members: &[Stored], block: &Block, first_line: usize, shown: &[Line], counters: &mut [u64]) {
    for (line, &shown) in (first_line..).zip(shown).filter(|(_, shown)| shown.any()) {
        let shown = shown & block.slot(VALID_SLOT)[line];
        for (&member, count) in members.iter().zip(&mut *counters) {
            *count += (shown & block.line(member, line)).count() as u64;
        }
    }
}

/// A root's counters: for `*` and then for each output node that it reaches, one per member.
struct Layout {
    regions: Regions,
    reached: Lists<LutId>,
    first_counters: Vec<u32>,
}

/// The vectors of a block that a trace could not decide.
struct Escape<'a> {
    block: &'a Block,
    escaped: Stored,
}

impl Layout {
    fn counter(&self, region: usize, output: Option<LutId>) -> u32 {
        let column = output.map_or(0, |node| 1 + self.reached[region].partition_point(|&other| other < node));
        self.first_counters[region] + (column * self.regions.sizes[region]) as u32
    }

    /// Writes the counting of the vectors that a root's trace decides, and the escape of the others.
    fn count(&self, assembler: &mut Assembler, region: usize, shown: Shown, logic: &Logic) {
        let escaped = assembler.store(shown.escaped);
        let outputs = shown.outputs.into_iter().map(|(node, difference)| (Some(node), difference));
        for (output, difference) in outputs.chain([(None, shown.detected)]) {
            let decided = assembler.apply(A & !B, [difference, escaped]);
            assembler.count_list(decided, self.regions.roots[region].1, self.counter(region, output));
        }
        assembler.escape(escaped, (logic.len() + region) as u32);
    }

    /// Counts for a root the vectors that its trace could not decide.
    fn redo(
        &self,
        region: usize,
        program: &Program,
        good: &Good,
        events: &mut Events,
        Escape { block, escaped }: Escape,
        counters: &mut [u64],
    ) {
        let (root, list) = self.regions.roots[region];
        for window in block.windows(escaped) {
            let mut count = |output, shown: &[Line]| {
                let counters = &mut counters[self.counter(region, output) as usize..];
                count_shared(program.list(list as usize), block, window.start, &shown[..window.len()], counters);
            };
            let (mut any, mut shown) = ([Line::ZERO; Width::MAX_LINES], [Line::ZERO; Width::MAX_LINES]);
            events.start(block, window.clone(), escaped);
            events.flip(block, root);
            let mut differing = Some(root);
            while let Some(node) = differing {
                if good.logic.is_output(node) {
                    for (line, difference) in events.difference(block, node).enumerate() {
                        (shown[line], any[line]) = (difference, any[line] | difference);
                    }
                    count(Some(node), &shown);
                }
                differing = events.next_differing(block);
            }
            count(None, &any);
        }
    }
}

fn compile(good: &Good, sites: &[LutId], activation: Activation, run: &Run) -> Result<(Layout, Compiled)> {
    let (logic, pilot_block) = (good.logic, PilotBlock::new(good, run));
    let mut whole = Compiler::new(good, pilot_block.as_ref(), run);
    let regions = Regions::compile(&mut whole, good, sites, activation)?;
    let roots: Vec<LutId> = regions.roots.iter().map(|&(root, _)| root).collect();
    let reached = logic.outputs_reached(&roots);
    let counters = |region: usize| whole.assembler.new_counters((1 + reached[region].len()) * regions.sizes[region]);
    let first_counters = (0..roots.len()).map(counters).collect::<Result<_>>()?;
    let layout = Layout { regions, reached, first_counters };

    run.progress.plan(roots.len() as u64);
    let (pieces, first_slot) = (pieces(roots.len(), run), whole.assembler.kept());
    let follow = |compiler: &mut Compiler, piece: &Range<usize>| {
        piece.clone().try_for_each(|region| {
            let shown = compiler.flip(&roots[region..piece.end], Goal::EachOutput)?;
            layout.count(&mut compiler.assembler, region, shown, logic);
            run.progress.advance(1)
        })
    };
    if let [only] = &pieces[..] {
        follow(&mut whole, only)?;
    } else {
        let segment = |piece| {
            let mut compiler = Compiler::for_segment(good, pilot_block.as_ref(), run, first_slot, pieces.len());
            follow(&mut compiler, piece).map(|()| compiler.assembler)
        };
        for segment in pieces.par_iter().map(segment).collect::<Result<Vec<_>>>()? {
            whole.assembler.append(segment, first_slot, std::iter::empty());
        }
    }
    Ok((layout, whole.finish()))
}

/// The detections of each of `sites`.
pub(crate) fn count_each(logic: &Logic, sites: &[LutId], activation: Activation, run: &Run) -> Result<Vec<Detections>> {
    if is_few(sites, run) {
        return count_alone(logic, sites, activation, run);
    }
    let (good, [compiling, counting]) = (Good::new(logic), run.stages(sites.len()));
    let (layout, compiled) = compile(&good, sites, activation, &run.watched_by(&compiling))?;
    drop(compiling);

    let level = run.tuning.level;
    let counts =
        run.watched_by(&counting).add_up(&good, compiled.program.slots(), compiled.counters, sites.len(), || {
            let (good, compiled, layout, mut events) = (&good, &compiled, &layout, Events::new(&good, level));
            move |block, _, counters| {
                compiled.program.run_with(level, block, counters, |job, escaped, block, counters| {
                    match (job as usize).checked_sub(logic.len()) {
                        None => compiled.redo_stem(good, &mut events, block, LutId(job), escaped),
                        Some(region) => layout.redo(
                            region,
                            &compiled.program,
                            good,
                            &mut events,
                            Escape { block, escaped },
                            counters,
                        ),
                    }
                });
            }
        })?;

    let outputs_at = logic.outputs_by_node();
    let detections = |&(region, member): &(usize, usize)| {
        let first = layout.counter(region, None) as usize + member;
        let mut detections =
            Detections { any: counts[first], outputs: Vec::with_capacity(layout.reached[region].len()) };
        let columns = counts[first..].iter().step_by(layout.regions.sizes[region]).skip(1);
        detections.set_outputs(&outputs_at, layout.reached[region].iter().copied().zip(columns.copied()));
        detections
    };
    Ok(layout.regions.places.par_iter().with_min_len(4096).map(detections).collect())
}
