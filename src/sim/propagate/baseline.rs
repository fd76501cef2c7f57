//! Every node's value in the tests of a log, and what further faults change. This is the simulator of diagnosis.
//!
//! The other engines count and forget. Diagnosis asks about the same tests many times, and needs to know in which of
//! them each output is wrong. A [`Baseline`] keeps the values of the circuit, fault-free or with the faults found so
//! far. A [`Propagator`] adds further faults, and follows them only as far as values change. It leaves the baseline as
//! it is, so many threads can share one. All values are in memory, up to 4 GiB.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::index::{Id, InputId, LutId};
use crate::netlist::lut::A;
use crate::netlist::{Logic, Queue};
use crate::simd::{Bits, Kernel, Level, Line};

const MAX_BYTES: usize = 4 << 30;
const UNCHANGED: u32 = u32::MAX;

/// A fault at a node, as what the node puts out in each vector: `value & keep ^ set`. So in each vector it can leave
/// the value alone, invert it, or hold it at 0 or 1.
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
        self.apply_from(0, values);
    }

    /// Applies it to the lines from `first` on.
    fn apply_from(&self, first: usize, values: &mut [Line]) {
        for (line, value) in (first..).zip(values) {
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

pub(crate) struct Baseline<'a> {
    logic: &'a Logic,
    level: Level,
    lines: usize,
    /// The first row is zero. A buffer shares the row of its driver.
    rows: Vec<Line>,
    row_of: Vec<u32>,
    forces: Vec<Force>,
}

impl<'a> Baseline<'a> {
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
        let mut baseline = Baseline { logic, level: Level::best(), lines, rows, row_of: Vec::new(), forces };
        let mut out = vec![Line::ZERO; lines];
        for node in logic.nodes() {
            let (lut, force) = (logic.lut(node), baseline.force_at(node));
            if lut.table == A && force.is_none() {
                baseline.row_of.push(baseline.row_of[lut.signals()[0]]);
                continue;
            }
            match input_at[node] {
                Some(input) => out.copy_from_slice(&inputs[input]),
                None => _ = baseline.compute(node, |pin| baseline.value(pin), baseline.row(0), &mut out),
            }
            force.iter().for_each(|force| force.apply(&mut out));
            baseline.row_of.push((baseline.rows.len() / lines) as u32);
            baseline.rows.extend_from_slice(&out);
        }
        Ok(baseline)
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

/// How far a propagation went.
pub(crate) struct Propagated {
    /// The number of nodes, which budgets count.
    pub visited: usize,
    /// Whether the caller let it run to its end.
    pub is_complete: bool,
}

/// Propagates further faults on a baseline, and keeps the nodes that they change, with their new values.
pub(crate) struct Propagator {
    queue: Queue,
    rows: Vec<Line>,
    /// By node: its row in `rows`, or `UNCHANGED`.
    row_of: Vec<u32>,
    changed: Vec<LutId>,
}

impl Propagator {
    pub fn new(logic: &Logic) -> Self {
        let row_of = vec![UNCHANGED; logic.len()];
        Propagator { queue: Queue::new(logic.len()), rows: Vec::new(), row_of, changed: Vec::new() }
    }

    /// Forgets the last run, and propagates `forces` in all vectors. They act after the baseline's own.
    /// Returns the number of nodes visited.
    pub fn run(&mut self, baseline: &Baseline, forces: &[Force]) -> usize {
        let (sites, corrupt) =
            (forces.iter().map(|force| force.node), |at: usize, out: &mut [Line]| forces[at].apply(out));
        self.propagate(baseline, 0..baseline.lines, sites, corrupt, |_, _| true).visited
    }

    /// Propagates faults at `sites` in one line only, and reports the outputs as it reaches them.
    ///
    /// `force` gets a site's position and what its node computes, and returns what the node puts out. `visit` gets each
    /// output node that changes and the vectors in which it does, and says whether to go on. No values are kept.
    pub fn run_line(
        &mut self,
        baseline: &Baseline,
        line: usize,
        sites: &[LutId],
        mut force: impl FnMut(usize, Line) -> Line,
        mut visit: impl FnMut(LutId, Line) -> bool,
    ) -> Propagated {
        let corrupt = |at: usize, out: &mut [Line]| out[0] = force(at, out[0]);
        let report =
            |node, new: &[Line]| !baseline.logic.is_output(node) || visit(node, new[0] ^ baseline.value(node)[line]);
        let propagated = self.propagate(baseline, line..line + 1, sites.iter().copied(), corrupt, report);
        while self.queue.pop().is_some() {}
        self.forget();
        propagated
    }

    fn forget(&mut self) {
        self.changed.drain(..).for_each(|node| self.row_of[node] = UNCHANGED);
    }

    /// `corrupt` turns what the site at a position computes into what it puts out. `go_on` sees each node that changes.
    #[inline(always)]
    fn propagate(
        &mut self,
        baseline: &Baseline,
        window: Range<usize>,
        sites: impl Iterator<Item = LutId> + Clone,
        mut corrupt: impl FnMut(usize, &mut [Line]),
        mut go_on: impl FnMut(LutId, &[Line]) -> bool,
    ) -> Propagated {
        self.forget();
        sites.clone().for_each(|site| self.queue.push(site));
        let (lines, mut used, mut visited) = (window.len(), 0, 0);
        let unchanged = |node: LutId| &baseline.value(node)[window.clone()];
        while let Some(node) = self.queue.pop() {
            visited += 1;
            let lut = baseline.logic.lut(node);
            let (own, site) = (baseline.force_at(node), sites.clone().position(|site| site == node));
            let is_forced = own.is_some() || site.is_some();
            if lut.table == A && !is_forced {
                // It may have further pins that it ignores, and be here for one of those.
                self.row_of[node] = self.row_of[lut.signals()[0]];
                if self.row_of[node] == UNCHANGED {
                    continue;
                }
            } else {
                self.rows.resize(self.rows.len().max((used + 1) * lines), Line::ZERO);
                let (earlier, rest) = self.rows.split_at_mut(used * lines);
                let (out, before) = (&mut rest[..lines], unchanged(node));
                let value = |pin: LutId| match self.row_of[pin] {
                    UNCHANGED => unchanged(pin),
                    row => &earlier[row as usize * lines..][..lines],
                };
                let mut differs = baseline.compute(node, value, before, out);
                if is_forced {
                    match lut.arity() {
                        0 => out.copy_from_slice(before),
                        _ => own.iter().for_each(|force| force.apply_from(window.start, out)),
                    }
                    site.into_iter().for_each(|site| corrupt(site, out));
                    differs = out != before;
                }
                if !differs {
                    continue;
                }
                self.row_of[node] = used as u32;
                used += 1;
            }
            self.changed.push(node);
            if !go_on(node, &self.rows[self.row_of[node] as usize * lines..]) {
                return Propagated { visited, is_complete: false };
            }
            baseline.logic.readers(node).iter().for_each(|&reader| self.queue.push(reader));
        }
        Propagated { visited, is_complete: true }
    }

    pub fn changed(&self) -> &[LutId] {
        &self.changed
    }

    pub fn value<'b>(&'b self, baseline: &'b Baseline, node: LutId) -> &'b [Line] {
        match self.row_of[node.index()] {
            UNCHANGED => baseline.value(node),
            row => &self.rows[row as usize * baseline.lines..][..baseline.lines],
        }
    }

    /// What a node computed in the last run, before a force acted on it. The baseline must have no forces of its own.
    pub fn driven(&self, baseline: &Baseline, node: LutId) -> Vec<Line> {
        let mut out = baseline.value(node).to_vec();
        if baseline.logic.lut(node).arity() > 0 {
            baseline.compute(node, |pin| self.value(baseline, pin), baseline.row(0), &mut out);
        }
        out
    }
}
