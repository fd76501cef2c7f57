//! Whether single flips show, each in a vector of its own.
//!
//! The other engines follow one site through thousands of vectors. That is wasted if only a few scattered vectors matter
//! for each site. Here each lane has its own vector and its own flip, and the circuit is simulated twice side by side:
//! with the flips in the first half of a block's lines, and without them in the second.

use rayon::prelude::*;

use crate::error::Result;
use crate::index::{Id, InputId, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::{Block, Slot, ZERO_SLOT};
use crate::sim::program::instructions::Program;
use crate::sim::sequential::cycle::{Transposable, word_of};
use crate::sim::{Run, Width};
use crate::simd::Line;

/// A thread takes at least this many blocks, since it needs memory of its own.
const BLOCKS_PER_THREAD: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Flip {
    pub vector: u32,
    pub node: LutId,
}

/// For each flip, whether it reaches an output. They must be sorted. The run's range is not used, and its progress
/// advances by the flips.
pub(crate) fn flips_shown(logic: &Logic, flips: &[Flip], run: &Run) -> Result<Vec<bool>> {
    let (compiled, width) = (Compiled::new(logic, flips), run.tuning.width.unwrap_or(Width::ALL[1]));
    let lanes = width.vectors() as usize / 2;
    let share = flips.len().div_ceil(lanes).div_ceil(rayon::current_num_threads()).max(BLOCKS_PER_THREAD);
    let of_share = |flips: &[Flip]| {
        let (mut simulator, mut shown) = (FlipSimulator::new(&compiled, width, run), Vec::new());
        for flips in flips.chunks(lanes) {
            simulator.simulate(flips, &mut shown);
            run.progress.advance(flips.len() as u64)?;
        }
        Ok(shown)
    };
    Ok(flips.par_chunks(share * lanes).map(of_share).collect::<Result<Vec<_>>>()?.concat())
}

struct Compiled {
    program: Program,
    inputs: Vec<(InputId, Slot)>,
    /// By node: the slot that says in which lanes it is flipped.
    masks: Vec<Slot>,
    /// Of the outputs that the flips have a path to.
    outputs: Vec<Slot>,
}

impl Compiled {
    fn new(logic: &Logic, flips: &[Flip]) -> Self {
        let (mut assembler, mut values) = (Assembler::after(0), vec![None; logic.len()]);
        let (mut inputs, mut masks, mut flipped) = (Vec::new(), vec![ZERO_SLOT; logic.len()], Vec::new());
        for &(position, node) in logic.inputs() {
            let stored = assembler.reserve();
            values[node] = Some(Expression::from(stored));
            inputs.push((position, stored.slot));
        }
        for flip in flips {
            if masks[flip.node] == ZERO_SLOT {
                masks[flip.node] = assembler.reserve().slot;
                flipped.push(flip.node);
            }
        }
        let (is_reached, mut outputs) = (logic.behind(&flipped, |node| logic.is_output(node)), Vec::new());
        for node in logic.nodes() {
            let mut value = values[node].unwrap_or_else(|| {
                assembler.substitute(logic.lut(node), |fanin| values[fanin].expect("fan-ins come first"))
            });
            if masks[node] != ZERO_SLOT {
                value = assembler.apply(A ^ B, [value, Expression::of(masks[node])]);
            }
            if logic.is_output(node) && is_reached[node] {
                let stored = assembler.keep(value);
                outputs.push(stored.slot);
                value = stored.into();
            } else if logic.readers(node).len() > 1 {
                value = assembler.store(value);
            }
            values[node] = Some(value);
        }
        Compiled { program: assembler.finish(), inputs, masks, outputs }
    }
}

struct FlipSimulator<'a> {
    compiled: &'a Compiled,
    run: &'a Run<'a>,
    block: Block,
    /// The inputs of some consecutive vectors, and the number of the first.
    source: (Block, Option<u64>),
    /// The inputs of one line of those vectors by lane, and the number of its first vector.
    rows: (Transposable, Option<u64>),
    /// The inputs of one line of flips.
    gathered: Transposable,
}

impl<'a> FlipSimulator<'a> {
    fn new(compiled: &'a Compiled, width: Width, run: &'a Run<'a>) -> Self {
        let groups = compiled.inputs.len().div_ceil(64);
        let input_slots = compiled.inputs.last().map_or(0, |&(_, slot)| slot.index() + 1);
        FlipSimulator {
            compiled,
            run,
            block: Block::new(compiled.program.slots(), width),
            source: (Block::new(input_slots, Width::ALL[0]), None),
            rows: (Transposable::new(groups), None),
            gathered: Transposable::new(groups),
        }
    }

    fn simulate(&mut self, flips: &[Flip], shown: &mut Vec<bool>) {
        let (compiled, half) = (self.compiled, self.block.lines() / 2);
        for (line, flips) in flips.chunks(Line::LANES).enumerate() {
            self.gather(flips);
            for (&(_, slot), &values) in
                compiled.inputs.iter().zip(self.gathered.0.iter().flat_map(|group| &group[..64]))
            {
                let lines = self.block.slot_mut(slot);
                (lines[line], lines[half + line]) = (values, values);
            }
        }
        self.set_masks(flips, true);
        compiled.program.run(self.run.tuning.level, &mut self.block, &mut []);
        let mut differing = vec![Line::ZERO; half];
        for &output in &compiled.outputs {
            let (faulty, good) = self.block.slot(output).split_at(half);
            (0..half).for_each(|line| differing[line] = differing[line] | (faulty[line] ^ good[line]));
        }
        shown.extend((0..flips.len()).map(|lane| differing[lane / Line::LANES].lane(lane % Line::LANES)));
        self.set_masks(flips, false);
    }

    fn set_masks(&mut self, flips: &[Flip], value: bool) {
        for (lane, flip) in flips.iter().enumerate() {
            self.block.slot_mut(self.compiled.masks[flip.node])[lane / Line::LANES].set(lane % Line::LANES, value);
        }
    }

    /// Gives each lane of `gathered` the inputs of its flip's vector.
    fn gather(&mut self, flips: &[Flip]) {
        let mut first_lane = 0;
        for flips in flips.chunk_by(|one, next| one.vector / Line::BITS as u32 == next.vector / Line::BITS as u32) {
            self.load_rows(u64::from(flips[0].vector) / Line::BITS * Line::BITS);
            for (rows, gathered) in self.rows.0.0.iter_mut().zip(&mut self.gathered.0) {
                for (lane, flip) in (first_lane..).zip(flips) {
                    *word_of(gathered, lane) = *word_of(rows, flip.vector as usize % Line::LANES);
                }
            }
            first_lane += flips.len();
        }
        self.gathered.transpose(self.run.tuning.level);
    }

    fn load_rows(&mut self, first: u64) {
        let (inputs, level) = (&self.compiled.inputs, self.run.tuning.level);
        let ((rows, loaded), (source, source_first)) = (&mut self.rows, &mut self.source);
        if loaded.replace(first) == Some(first) {
            return;
        }
        let start = first - first % source.width().vectors();
        if source_first.replace(start) != Some(start) {
            self.run.vectors.load(level, inputs, start, source);
        }
        for (&(_, slot), row) in inputs.iter().zip(rows.0.iter_mut().flat_map(|group| &mut group[..64])) {
            *row = source.slot(slot)[((first - start) / Line::BITS) as usize];
        }
        rows.transpose(level);
    }
}
