//! The fault-free runs of a block, kept so that any one of them can be looked up in any cycle.

use super::Cycles;
use super::packing::Packing;
use super::program::Layout;
use crate::sim::Run;
use crate::sim::program::block::{Block, VALID_SLOT};
use crate::sim::program::good::Good;
use crate::sim::sequential::cycle::{Transposable, word_of};
use crate::simd::{Level, Line};

/// Some signals of each run in each cycle, in a *row* of words for each pair.
#[derive(Default)]
pub(super) struct Rows {
    pub words: Vec<u64>,
    pub width: usize,
}

impl Rows {
    fn resize(&mut self, rows: usize, signals: usize) {
        self.width = signals.div_ceil(64);
        self.words.resize(rows * self.width, 0);
    }

    /// Sets 512 rows, from the first on and so many apart, given a line for each signal.
    fn set(&mut self, (first, apart): (usize, usize), lines: &[Line], room: &mut Transposable, level: Level) {
        room.load(lines, level);
        for lane in 0..Line::LANES {
            let row = &mut self.words[(first + lane * apart) * self.width..][..self.width];
            row.iter_mut().zip(&mut room.0).for_each(|(word, group)| *word = *word_of(group, lane));
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.width..][..self.width]
    }
}

#[derive(Default)]
pub(super) struct Recording {
    /// The lines of the block that have runs.
    pub lines: usize,
    registers: usize,
    /// What a packed run is fed: see [`Layout::fed`]. By run and then by cycle, as a lane reads them in turn.
    pub feeds: Rows,
    /// The registers that are read, as each cycle begins. By cycle and then by run, as runs are packed in turn.
    pub states: Rows,
    /// For faults that stop acting: which of those are relevant. And the same by cycle, register and line.
    pub relevant: Rows,
    relevant_lines: Vec<Line>,
    /// By target, and then by line.
    candidates: Vec<Line>,
    /// The primary inputs by cycle, line and input. For one line, the registers by cycle, and the slots of `Relevance`.
    inputs: Vec<Line>,
    past: Vec<Line>,
    slots: Vec<Line>,
}

impl Recording {
    /// The bytes for each line of a block.
    pub fn bytes(layout: &Layout, cycles: Cycles, targets: usize) -> usize {
        let copies = if cycles.timing.is_transient() { 3 } else { 1 };
        ((copies * layout.registers.len() + 2 * layout.fed.len() + 128) * cycles.count as usize + targets)
            * size_of::<Line>()
    }

    /// Simulates the runs of the block that begins at vector `first`, from that state.
    pub fn record(
        &mut self,
        packing: &Packing,
        good: &Good,
        (run, first): (&Run, u64),
        start: &[Line],
        block: &mut Block,
    ) {
        let &Packing { ref layout, ref relevance, cycles, targets, level, .. } = packing;
        let (count, lines) = (cycles.count as usize, block.valid_lines());
        let (mut room, mut fed) = (Transposable::new(layout.groups().into_iter().fold(0, usize::max)), Vec::new());
        let (inputs, registers, is_transient) =
            (layout.primary(), layout.registers.len(), cycles.timing.is_transient());
        (self.lines, self.registers) = (lines, registers);
        self.feeds.resize(count * lines * Line::LANES, layout.fed.len());
        self.states.resize(count * lines * Line::LANES, registers);
        self.relevant.resize(count * lines * Line::LANES, if is_transient { registers } else { 0 });
        self.relevant_lines.resize(if is_transient { count * lines * registers } else { 0 }, Line::ZERO);
        self.candidates.resize(targets.len() * lines, Line::ZERO);
        self.inputs.clear();

        for cycle in 0..cycles.count {
            cycles.timeline.load_observed(good, run, (first, cycle), block);
            (0..lines)
                .for_each(|line| self.inputs.extend(inputs.iter().map(|&node| block.line(good.value(node), line))));
        }
        for line in (0..lines).take_while(|_| run.progress.check().is_ok()) {
            let inputs_at = |at: usize| &self.inputs[at * inputs.len()..][..inputs.len()];
            let state = relevance.begin(&mut self.slots).iter_mut();
            state.zip(start.chunks(block.lines())).for_each(|(own, start)| *own = start[line]);
            self.past.clear();
            for at in (line..count * lines).step_by(lines) {
                self.past.extend_from_slice(relevance.state(&self.slots));
                self.states.set((at * Line::LANES, 1), relevance.state(&self.slots), &mut room, level);
                fed.clear();
                fed.extend(relevance.forwards(&mut self.slots, inputs_at(at)));
                self.feeds.set((line * Line::LANES * count + at / lines, count), &fed, &mut room, level);
            }
            for cycle in (0..count).rev() {
                let (at, acts) = (cycle * lines + line, cycles.timing.cycles().contains(&(cycle as u64)));
                let state = &self.past[cycle * registers..][..registers];
                let relevant = relevance.backwards(&mut self.slots, acts, [state, inputs_at(at)]);
                if is_transient {
                    let own = self.relevant_lines[cycle * registers * lines..].iter_mut().skip(line).step_by(lines);
                    own.zip(relevant).for_each(|(own, relevant)| *own = *relevant);
                    self.relevant.set((at * Line::LANES, 1), relevant, &mut room, level);
                }
            }
            let (own, valid) = (self.candidates.iter_mut().skip(line).step_by(lines), block.slot(VALID_SLOT)[line]);
            own.zip(relevance.candidates(&self.slots)).for_each(|(own, &found)| *own = found & valid);
        }
    }

    pub fn candidates(&self, target: usize) -> &[Line] {
        &self.candidates[target * self.lines..][..self.lines]
    }

    /// The runs in which a register is relevant as that cycle begins.
    #[inline(always)]
    pub fn relevant_in(&self, cycle: u32, register: usize) -> &[Line] {
        &self.relevant_lines[(cycle as usize * self.registers + register) * self.lines..][..self.lines]
    }
}
