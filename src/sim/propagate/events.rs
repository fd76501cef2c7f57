//! Follows differences from the fault-free values through a block, only as far as they go.
//!
//! The caller plants faults, then takes pending nodes in topological order, evaluates each and
//! decides whether to spread its difference. Only the *open* vectors are followed: the caller
//! closes those that it has an answer for. Work and memory are those of the nodes touched.

use std::ops::Range;

use super::compare::{Close, Differs, Evaluate};
use crate::index::{Id, LutId};
use crate::netlist::Queue;
use crate::sim::program::block::{Block, Stored, ZERO_SLOT};
use crate::sim::program::good::Good;
use crate::simd::{Bits, Level, Line};

const SAME: u32 = u32::MAX;

/// A faulty value, in the polarity in which the good one is stored.
struct Buffer {
    lines: Box<[Line]>,
    /// Pending reads. Buffers and inverters share the buffer of their driver.
    readers: u32,
    /// How often vectors had been closed when it was last seen to differ.
    checked_at: u32,
}

pub(crate) struct Events<'a> {
    good: &'a Good<'a>,
    level: Level,
    window: Range<usize>,
    open: Vec<Line>,
    closings: u32,
    queue: Queue,
    /// Each node's buffer, or `SAME` if it equals the good value in the open vectors.
    buffer_of: Vec<u32>,
    touched: Vec<LutId>,
    buffers: Vec<Buffer>,
    free: Vec<u32>,
    /// The buffer of the node that was evaluated last.
    current: u32,
}

impl<'a> Events<'a> {
    pub fn new(good: &'a Good<'a>, level: Level) -> Self {
        Events {
            good,
            level,
            window: 0..0,
            open: Vec::new(),
            closings: 0,
            queue: Queue::new(good.logic.len()),
            buffer_of: vec![SAME; good.logic.len()],
            touched: Vec::new(),
            buffers: Vec::new(),
            free: Vec::new(),
            current: SAME,
        }
    }

    /// Forgets all faults, and opens the vectors of `open` in a window of the block's lines.
    pub fn start(&mut self, block: &Block, window: Range<usize>, open: Stored) {
        self.start_with(window, |line| block.line(open, line));
    }

    /// As `start`, with the open vectors of each line.
    #[inline(always)]
    pub fn start_with(&mut self, window: Range<usize>, open: impl Fn(usize) -> Line) {
        self.idle_queue();
        for node in self.touched.drain(..) {
            let buffer = std::mem::replace(&mut self.buffer_of[node], SAME);
            if buffer != SAME && std::mem::take(&mut self.buffers[buffer as usize].readers) > 0 {
                self.free.push(buffer);
            }
        }
        self.release_current();
        self.open.clear();
        for line in window.clone() {
            self.open.push(open(line));
        }
        self.window = window;
    }

    /// Inverts a node in all vectors.
    pub fn flip(&mut self, block: &Block, node: LutId) {
        self.replace_current(block, node, |_, good| !good);
        self.spread(node);
    }

    /// Makes `next` return the node in its turn.
    pub fn schedule(&mut self, node: LutId) {
        self.queue.push(node);
    }

    /// In place of evaluating a node, gives it the stored value that `faulty` makes of each line's
    /// position and good value.
    #[inline(always)]
    pub fn replace_current(&mut self, block: &Block, node: LutId, faulty: impl Fn(usize, Line) -> Line) {
        self.new_current(block);
        let good = self.good_lines(block, node);
        let lines = &mut self.buffers[self.current as usize].lines;
        for (line, (own, &good)) in lines.iter_mut().zip(good).enumerate() {
            *own = faulty(line, good);
        }
    }

    /// The earliest node with a differing fan-in.
    #[inline]
    pub fn next(&mut self) -> Option<LutId> {
        self.queue.pop()
    }

    /// The queue, emptied, for a walk of the caller's own.
    pub fn idle_queue(&mut self) -> &mut Queue {
        while self.queue.pop().is_some() {}
        &mut self.queue
    }

    pub fn pending(&self) -> &Queue {
        &self.queue
    }

    /// Stops following the fan-ins of `node` that differ only in closed vectors, and reports each.
    /// Returns whether any fan-in still differs; if none does, the node is done with.
    #[inline]
    pub fn prune_fanins(&mut self, block: &Block, node: LutId, mut pruned: impl FnMut(LutId)) -> bool {
        let mut any_differs = false;
        for &fanin in self.good.logic.lut(node).signals() {
            let index = self.buffer_of[fanin];
            if index == SAME {
                continue;
            }
            if self.buffers[index as usize].checked_at == self.closings || self.differs(block, fanin, index) {
                self.buffers[index as usize].checked_at = self.closings;
                any_differs = true;
            } else {
                let readers = self.good.logic.readers(fanin);
                self.buffer_of[fanin] = SAME;
                self.release(index, (readers.len() - readers.partition_point(|&reader| reader < node)) as u32);
                pruned(fanin);
            }
        }
        any_differs
    }

    fn differs(&self, block: &Block, node: LutId, buffer: u32) -> bool {
        let faulty = &self.buffers[buffer as usize].lines;
        self.level.run(Differs { faulty, good: self.good_lines(block, node), open: &self.open })
    }

    /// Computes the faulty value of the node that `next` returned. Tells whether it differs.
    #[inline]
    pub fn evaluate(&mut self, block: &Block, node: LutId) -> bool {
        let lut = self.good.logic.lut(node);
        if lut.is_wire() && self.buffer_of[lut.signals()[0]] != SAME {
            // The pending read of the fan-in becomes that of `current`.
            self.release_current();
            self.current = self.buffer_of[lut.signals()[0]];
            return true;
        }
        self.new_current(block);
        let gate = self.good.gate(node);
        let mut out = std::mem::take(&mut self.buffers[self.current as usize].lines);
        let [a, b, c] = gate.fanins;
        let operands = [self.operand(block, a), self.operand(block, b), self.operand(block, c)];
        let good = self.good_lines(block, node);
        let differs = self.level.run(Evaluate { table: gate.table, operands, out: &mut out, good, open: &self.open });
        self.buffers[self.current as usize].lines = out;
        for fanin in gate.fanins.into_iter().filter(|&fanin| fanin != LutId::NONE) {
            self.release(self.buffer_of[fanin], 1);
        }
        differs
    }

    /// Evaluates and spreads up to the next node that differs, and returns it.
    #[inline]
    pub fn next_differing(&mut self, block: &Block) -> Option<LutId> {
        loop {
            let node = self.next()?;
            if self.evaluate(block, node) {
                self.spread(node);
                return Some(node);
            }
        }
    }

    /// Passes the value just evaluated on to the node's readers.
    #[inline]
    pub fn spread(&mut self, node: LutId) {
        let readers = self.good.logic.readers(node);
        if !readers.is_empty() {
            self.buffers[self.current as usize].readers += readers.len() as u32;
            self.buffer_of[node] = self.current;
            self.touched.push(node);
            readers.iter().for_each(|&reader| self.queue.push(reader));
        }
    }

    /// The open vectors in which the node just evaluated differs, a line of the window at a time.
    pub fn difference<'b>(&'b self, block: &'b Block, node: LutId) -> impl Iterator<Item = Line> + 'b {
        let faulty = self.buffers[self.current as usize].lines.iter();
        faulty.zip(self.good_lines(block, node)).zip(&self.open).map(|((&faulty, &good), &open)| (faulty ^ good) & open)
    }

    /// As `difference`, for a kernel. Tells whether there are any such vectors.
    #[inline(always)]
    pub fn write_difference<V: Bits>(&self, block: &Block, node: LutId, lines: &mut [Line]) -> bool {
        let (faulty, mut any) = (self.buffers[self.current as usize].lines.iter(), V::splat(0));
        for (((faulty, good), open), line) in faulty.zip(self.good_lines(block, node)).zip(&self.open).zip(lines) {
            let difference = (V::load(faulty) ^ V::load(good)) & V::load(open);
            (*line, any) = (difference.line(), any | difference);
        }
        any.any()
    }

    /// Closes the vectors in which the node just evaluated differs. Tells whether any stay open.
    pub fn close(&mut self, block: &Block, node: LutId) -> bool {
        self.closings = self.closings.wrapping_add(1);
        let (faulty, good) = (&self.buffers[self.current as usize].lines, self.good_lines(block, node));
        self.level.run(Close { faulty, good, open: &mut self.open })
    }

    pub fn open(&self) -> &[Line] {
        &self.open
    }

    #[inline(always)]
    fn operand<'b>(&'b self, block: &'b Block, fanin: LutId) -> &'b [Line] {
        match self.buffer_of.get(fanin.index()) {
            None => &block.slot(ZERO_SLOT)[self.window.clone()],
            Some(&SAME) => self.good_lines(block, fanin),
            Some(&buffer) => &self.buffers[buffer as usize].lines,
        }
    }

    #[inline(always)]
    fn good_lines<'b>(&self, block: &'b Block, node: LutId) -> &'b [Line] {
        &block.slot(self.good.value(node).slot)[self.window.clone()]
    }

    #[inline]
    fn new_current(&mut self, block: &Block) {
        self.release_current();
        self.current = self.free.pop().unwrap_or_else(|| {
            let lines = vec![Line::ZERO; block.lines()].into();
            self.buffers.push(Buffer { lines, readers: 0, checked_at: 0 });
            self.buffers.len() as u32 - 1
        });
        let buffer = &mut self.buffers[self.current as usize];
        (buffer.readers, buffer.checked_at) = (1, self.closings);
    }

    #[inline]
    fn release_current(&mut self) {
        let current = std::mem::replace(&mut self.current, SAME);
        self.release(current, 1);
    }

    #[inline]
    fn release(&mut self, index: u32, reads: u32) {
        if let Some(buffer) = self.buffers.get_mut(index as usize).filter(|buffer| buffer.readers > 0) {
            buffer.readers -= reads;
            if buffer.readers == 0 {
                self.free.push(index);
            }
        }
    }
}
