//! Every node's value in a circuit that has faults already, and what further faults change.
//!
//! Diagnosis asks what one more fault would do beside those that it has found. A [`Board`] keeps the circuit
//! with those, and a [`Ripple`] follows the further ones only as far as values change.

use crate::error::{Error, Result};
use crate::index::{Id, InputId, LutId};
use crate::netlist::lut::A;
use crate::netlist::{Logic, Queue};
use crate::simd::{Bits, Kernel, Level, Line};

const MAX_BYTES: usize = 4 << 30;
const UNCHANGED: u32 = u32::MAX;

/// What a node puts out in each vector: `value & keep ^ set`.
#[derive(Clone, PartialEq)]
pub(crate) struct Force {
    pub node: LutId,
    pub keep: Vec<Line>,
    pub set: Vec<Line>,
}

impl Force {
    /// From what the node puts out for a line and its healthy value there.
    pub fn new(node: LutId, lines: usize, faulty: impl Fn(usize, Line) -> Line) -> Force {
        let set: Vec<Line> = (0..lines).map(|line| faulty(line, Line::ZERO)).collect();
        let keep = (0..lines).map(|line| faulty(line, !Line::ZERO) ^ set[line]).collect();
        Force { node, keep, set }
    }

    fn apply(&self, values: &mut [Line]) {
        for (line, value) in values.iter_mut().enumerate() {
            *value = (*value & self.keep[line]) ^ self.set[line];
        }
    }
}

/// Computes a truth table into `out`, and tells whether that differs from `before`.
struct Compute<'a> {
    table: u8,
    operands: [&'a [Line]; 3],
    before: &'a [Line],
    out: &'a mut [Line],
}

impl Kernel for Compute<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Bits>(self) -> bool {
        #[inline(always)]
        fn choose<V: Bits>(select: V, low: V, high: V) -> V {
            low ^ (select & (low ^ high))
        }
        #[inline(always)]
        fn of_two<V: Bits>(rows: u8, a: V, b: V) -> V {
            let low = choose(a, V::filled(rows & 1 != 0), V::filled(rows & 2 != 0));
            choose(b, low, choose(a, V::filled(rows & 4 != 0), V::filled(rows & 8 != 0)))
        }
        let Compute { table, operands: [a, b, c], before, out } = self;
        let mut changed = V::splat(0);
        for line in 0..out.len() {
            let (a, b, c) = (V::load(&a[line]), V::load(&b[line]), V::load(&c[line]));
            let value = choose(c, of_two(table, a, b), of_two(table >> 4, a, b));
            changed = changed | (value ^ V::load(&before[line]));
            out[line] = value.line();
        }
        changed.any()
    }
}

/// How far an unknown value spreads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spreading {
    /// Through the gates whose other pins let it.
    ByValue,
    /// Along every path, as any fault may open one.
    ByPath,
}

pub(crate) struct Board<'a> {
    logic: &'a Logic,
    level: Level,
    lines: usize,
    /// The first row is zero. A buffer shares the row of its driver.
    rows: Vec<Line>,
    row_of: Vec<u32>,
    forces: Vec<Force>,
}

impl<'a> Board<'a> {
    /// `inputs` has `lines` lines for each scan input.
    pub fn new(logic: &'a Logic, lines: usize, inputs: &[Vec<Line>], forces: Vec<Force>) -> Result<Self> {
        let own_rows = 1 + forces.len() + logic.nodes().filter(|&node| logic.lut(node).table != A).count();
        if own_rows.saturating_mul(lines * size_of::<Line>()) > MAX_BYTES {
            return Err(Error::limit("so many tests of this circuit need more than 4 GiB; use fewer"));
        }
        let mut input_at: Vec<Option<InputId>> = vec![None; logic.len()];
        logic.inputs().iter().for_each(|&(input, node)| input_at[node] = Some(input));
        let mut rows = Vec::with_capacity(own_rows * lines);
        rows.resize(lines, Line::ZERO);
        let mut board = Board { logic, level: Level::best(), lines, rows, row_of: Vec::new(), forces };
        let mut out = vec![Line::ZERO; lines];
        for node in logic.nodes() {
            let (lut, force) = (logic.lut(node), board.force_at(node));
            if lut.table == A && force.is_none() {
                board.row_of.push(board.row_of[lut.signals()[0]]);
                continue;
            }
            match input_at[node] {
                Some(input) => out.copy_from_slice(&inputs[input]),
                None => _ = board.compute(node, |pin| board.value(pin), board.row(0), &mut out),
            }
            force.iter().for_each(|force| force.apply(&mut out));
            board.row_of.push((board.rows.len() / lines) as u32);
            board.rows.extend_from_slice(&out);
        }
        Ok(board)
    }

    #[inline]
    fn row(&self, row: u32) -> &[Line] {
        &self.rows[row as usize * self.lines..][..self.lines]
    }

    #[inline]
    pub fn value(&self, node: LutId) -> &[Line] {
        self.row(self.row_of[node])
    }

    #[inline]
    fn force_at(&self, node: LutId) -> Option<&Force> {
        self.forces.iter().find(|force| force.node == node)
    }

    #[inline]
    fn compute<'b>(
        &'b self,
        node: LutId,
        value: impl Fn(LutId) -> &'b [Line],
        before: &[Line],
        out: &mut [Line],
    ) -> bool {
        let lut = self.logic.lut(node);
        let operand = |at: usize| lut.signals().get(at).map_or(self.row(0), |&pin| value(pin));
        self.level.run(Compute { table: lut.table, operands: [operand(0), operand(1), operand(2)], before, out })
    }

    /// The vectors in which inverting `pin` inverts its `reader`.
    pub fn sensitivity(&self, pin: LutId, reader: LutId) -> Vec<Line> {
        let inverse: Vec<Line> = self.value(pin).iter().map(|&line| !line).collect();
        let mut out = vec![Line::ZERO; self.lines];
        self.compute(reader, |node| if node == pin { &inverse } else { self.value(node) }, self.row(0), &mut out);
        self.force_at(reader).iter().for_each(|force| force.apply(&mut out));
        out.iter_mut().zip(self.value(reader)).for_each(|(line, &before)| *line = *line ^ before);
        out
    }

    /// For each of `Logic::outputs`, the vectors in which it may depend on the `unknown` values of the scan inputs.
    pub fn unknown_outputs(&self, unknown: &[Vec<Line>], spreading: Spreading) -> Vec<Vec<Line>> {
        let logic = self.logic;
        let mut of_outputs = vec![Vec::with_capacity(self.lines); logic.outputs().len()];
        let mut is_unknown = vec![Line::ZERO; logic.len()];
        #[expect(clippy::needless_range_loop, reason = "it indexes the lines of each input")]
        for line in 0..self.lines {
            is_unknown.fill(Line::ZERO);
            logic.inputs().iter().for_each(|&(input, node)| is_unknown[node] = unknown[input][line]);
            for node in logic.nodes() {
                let reached = logic.lut(node).signals().iter().fold(Line::ZERO, |any, &pin| any | is_unknown[pin]);
                if reached.any() {
                    is_unknown[node] = match spreading {
                        Spreading::ByValue => self.can_be_either(node, line, &is_unknown),
                        Spreading::ByPath => reached,
                    };
                }
                self.force_at(node).iter().for_each(|force| is_unknown[node] = is_unknown[node] & force.keep[line]);
            }
            of_outputs.iter_mut().zip(logic.outputs()).for_each(|(lines, &(_, node))| lines.push(is_unknown[node]));
        }
        of_outputs
    }

    fn can_be_either(&self, node: LutId, line: usize, is_unknown: &[Line]) -> Line {
        let (lut, mut can_be) = (self.logic.lut(node), [Line::ZERO; 2]);
        for row in 0..1 << lut.arity() {
            let mut possible = !Line::ZERO;
            for (at, &pin) in lut.signals().iter().enumerate() {
                let agrees = self.value(pin)[line] ^ Line::filled(row >> at & 1 == 0);
                possible = possible & (agrees | is_unknown[pin]);
            }
            let result = usize::from(lut.table >> row & 1);
            can_be[result] = can_be[result] | possible;
        }
        can_be[0] & can_be[1]
    }
}

/// The nodes of a board that further forces change, and their new values.
pub(crate) struct Ripple {
    queue: Queue,
    rows: Vec<Line>,
    row_of: Vec<u32>,
    changed: Vec<LutId>,
}

impl Ripple {
    pub fn new(logic: &Logic) -> Self {
        let row_of = vec![UNCHANGED; logic.len()];
        Ripple { queue: Queue::new(logic.len()), rows: Vec::new(), row_of, changed: Vec::new() }
    }

    /// Forgets the last run. `forces` act after the board's own. Returns the number of nodes visited.
    pub fn run(&mut self, board: &Board, forces: &[Force]) -> usize {
        self.changed.drain(..).for_each(|node| self.row_of[node] = UNCHANGED);
        forces.iter().for_each(|force| self.queue.push(force.node));
        let (lines, mut used, mut visited) = (board.lines, 0, 0);
        while let Some(node) = self.queue.pop() {
            visited += 1;
            let lut = board.logic.lut(node);
            let (own, further) = (board.force_at(node), forces.iter().find(|force| force.node == node));
            let is_forced = own.is_some() || further.is_some();
            if lut.table == A && !is_forced {
                self.row_of[node] = self.row_of[lut.signals()[0]];
            } else {
                self.rows.resize(self.rows.len().max((used + 1) * lines), Line::ZERO);
                let (earlier, rest) = self.rows.split_at_mut(used * lines);
                let (out, before) = (&mut rest[..lines], board.value(node));
                let value = |pin: LutId| match self.row_of[pin] {
                    UNCHANGED => board.value(pin),
                    row => &earlier[row as usize * lines..][..lines],
                };
                let mut differs = board.compute(node, value, before, out);
                if is_forced {
                    match lut.arity() {
                        0 => out.copy_from_slice(before),
                        _ => own.iter().for_each(|force| force.apply(out)),
                    }
                    further.iter().for_each(|force| force.apply(out));
                    differs = out != before;
                }
                if !differs {
                    continue;
                }
                self.row_of[node] = used as u32;
                used += 1;
            }
            self.changed.push(node);
            board.logic.readers(node).iter().for_each(|&reader| self.queue.push(reader));
        }
        visited
    }

    pub fn changed(&self) -> &[LutId] {
        &self.changed
    }

    pub fn value<'b>(&'b self, board: &'b Board, node: LutId) -> &'b [Line] {
        match self.row_of[node.index()] {
            UNCHANGED => board.value(node),
            row => &self.rows[row as usize * board.lines..][..board.lines],
        }
    }

    /// What a node computes before the further forces act on it, on a board without forces of its own.
    pub fn driven(&self, board: &Board, node: LutId) -> Vec<Line> {
        let mut out = board.value(node).to_vec();
        if board.logic.lut(node).arity() > 0 {
            board.compute(node, |pin| self.value(board, pin), board.row(0), &mut out);
        }
        out
    }
}
