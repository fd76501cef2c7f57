//! Turns an expression into logic, bit by bit.
//!
//! One pass from the root down gives each piece the width and sign of its context. A second, from the
//! leaves up, builds the values on a stack of lanes, the lowest bit first.

use super::{Bitwise, Comparison, Digit, Lane, Operation, Piece, Shift, VectorType};
use crate::design::{BitValue, ExpressionGraph};
use crate::netlist::Place;
use crate::source::limits::Budget;
use crate::source::{Outcome, refuse};

/// An operand whose lanes are on the stack.
#[derive(Clone, Copy)]
struct Operand {
    start: usize,
    is_signed: bool,
}

#[derive(Default)]
pub(crate) struct Lowering {
    pub logic: ExpressionGraph,
    /// The value of the last expression.
    pub lanes: Vec<Lane>,
    /// The leaf that stands for the next X or Z in logic. Without one, a constant that is computed from them is X.
    pub next_unknown: Option<u32>,
    /// Whether this expression has computed with an X or Z that has no leaf.
    lost_a_state: bool,
    operands: Vec<Operand>,
    contexts: Vec<VectorType>,
    /// The contexts of operands that are still to come. None stands for the operand's own type.
    waiting: Vec<Option<VectorType>>,
    /// The lanes of an operator's operands, as 0 and 1.
    bits: Vec<BitValue>,
}

fn combine(logic: &mut ExpressionGraph, operator: Bitwise, values: impl IntoIterator<Item = BitValue>) -> BitValue {
    match operator {
        Bitwise::And => logic.and(values),
        Bitwise::Or => logic.or(values),
        Bitwise::Xor => logic.xor(values),
    }
}

impl Lowering {
    /// Leaves in `lanes` the value that `pieces` gives to a target of `width` bits.
    pub fn lower(&mut self, pieces: &[Piece], width: usize, budget: &mut Budget, place: Place) -> Outcome<()> {
        self.find_contexts(pieces, width as u32);
        self.lanes.clear();
        self.operands.clear();
        for piece in pieces {
            let context = self.contexts.pop().expect("each piece has a context");
            budget.spend(1 + u64::from(context.width), place)?;
            let first = self.operands.len() - piece.arity as usize;
            let start = self.operands.get(first).map_or(self.lanes.len(), |operand| operand.start);
            self.apply(piece, context, first, budget, place)?;
            let extends = context.is_signed
                || matches!(piece.operation, Operation::Digits { is_sized: false, fill, .. } if fill != Digit::Zero);
            let fill = self.lanes[start..].last().filter(|_| extends).copied().unwrap_or(Lane::ZERO);
            self.lanes.resize(start + context.width as usize, fill);
            self.operands.truncate(first);
            self.operands.push(Operand { start, is_signed: context.is_signed });
        }
        self.lanes.truncate(width);
        if std::mem::take(&mut self.lost_a_state) && self.lanes.iter().all(|lane| lane.digit().is_some()) {
            self.lanes.fill(Lane::of_digit(Digit::Unknown));
        }
        Ok(())
    }

    /// The digits that `pieces` gives to a target of `width` bits, unless it depends on a net.
    pub fn constant(
        &mut self,
        pieces: &[Piece],
        width: usize,
        budget: &mut Budget,
        place: Place,
    ) -> Outcome<Option<Vec<Digit>>> {
        self.lower(pieces, width, budget, place)?;
        Ok(self.lanes.iter().map(|lane| lane.digit()).collect())
    }

    /// The lane in two values, with a leaf of its own for an X or Z.
    pub fn plain(&mut self, lane: Lane) -> BitValue {
        let value = self.driven(lane);
        if lane.floats == BitValue::FALSE {
            return value;
        }
        let floating = self.unknown();
        match lane.floats {
            BitValue::TRUE => floating,
            floats => self.logic.choose(floats, floating, value),
        }
    }

    /// The lane's value where it does not float.
    fn driven(&mut self, lane: Lane) -> BitValue {
        if lane.is_unknown { self.unknown() } else { lane.value }
    }

    fn unknown(&mut self) -> BitValue {
        self.lost_a_state |= self.next_unknown.is_none();
        let Some(next) = &mut self.next_unknown else { return BitValue::FALSE };
        BitValue::leaf(std::mem::replace(next, *next + 1))
    }

    /// Fills `contexts`, the last piece's first.
    fn find_contexts(&mut self, pieces: &[Piece], width: u32) {
        self.contexts.clear();
        self.waiting.clear();
        self.waiting
            .extend(pieces.last().map(|root| Some(VectorType { width: width.max(root.own.width), ..root.own })));
        for piece in pieces.iter().rev() {
            let context = self.waiting.pop().flatten().unwrap_or(piece.own);
            self.contexts.push(context);
            self.waiting.extend((0..piece.arity).map(|position| match piece.operation {
                Operation::Not | Operation::Negate | Operation::Bitwise(_) | Operation::Arithmetic(_) => Some(context),
                Operation::Power | Operation::Shift(_) if position == 0 => Some(context),
                Operation::Choose if position > 0 => Some(context),
                Operation::Compare(_, sides) => Some(sides),
                _ => None,
            }));
        }
    }

    /// Replaces the lanes of the operands from `first` up by those of the piece.
    fn apply(
        &mut self,
        piece: &Piece,
        context: VectorType,
        first: usize,
        budget: &mut Budget,
        place: Place,
    ) -> Outcome<()> {
        let (own, width) = (piece.own.width as usize, context.width as usize);
        let start = self.operands.get(first).map_or(self.lanes.len(), |operand| operand.start);
        match piece.operation {
            Operation::Bits(low) => self.lanes.extend((low..low + own as u32).map(BitValue::leaf).map(Lane::plain)),
            Operation::Small(value) => {
                self.lanes.extend((0..own).map(|at| Lane::plain(BitValue::of(at < 64 && value >> at & 1 == 1))));
            }
            Operation::Digits { ref spelled, fill, .. } => {
                let digits = spelled.iter().copied().chain(std::iter::repeat(fill));
                self.lanes.extend(digits.take(own).map(Lane::of_digit));
            }
            Operation::Real => return refuse(place, "a real number is no logic value"),
            Operation::Cast => self.lanes.truncate(start + own),
            Operation::Concatenate => self.concatenate(first, own),
            Operation::Choose => self.choose(start, width),
            Operation::Shift(shift) => self.shift(start, context, shift, budget, place)?,
            Operation::Compare(Comparison::Identical, sides) if self.settle_other_states(start, sides) => {
                self.lanes.truncate(start);
                self.lanes.push(Lane::ZERO);
            }
            _ => {
                self.bits.clear();
                for at in start..self.lanes.len() {
                    let bit = self.plain(self.lanes[at]);
                    self.bits.push(bit);
                }
                self.lanes.truncate(start);
                self.apply_to_bits(piece, context, first, budget, place)?;
            }
        }
        Ok(())
    }

    /// The operators that know only 0 and 1. Their operands are in `bits`.
    fn apply_to_bits(
        &mut self,
        piece: &Piece,
        context: VectorType,
        first: usize,
        budget: &mut Budget,
        place: Place,
    ) -> Outcome<()> {
        let Lowering { logic, lanes, bits, operands, .. } = self;
        let width = context.width as usize;
        match piece.operation {
            Operation::Not => lanes.extend(bits.iter().map(|&bit| Lane::plain(!bit))),
            Operation::Bitwise(operator) => {
                let column = |at: usize| bits[at..].iter().copied().step_by(width);
                lanes.extend((0..width).map(|at| Lane::plain(combine(logic, operator, column(at)))));
            }
            Operation::Reduce(operator) => lanes.push(Lane::plain(combine(logic, operator, bits.iter().copied()))),
            Operation::LogicalNot => lanes.push(Lane::plain(!logic.or(bits.iter().copied()))),
            Operation::Logical(operator) => {
                let starts = operands[first..].iter().map(|operand| operand.start - lanes.len());
                let ranges = starts.clone().zip(starts.skip(1).chain([bits.len()]));
                let truths: Vec<_> = ranges.map(|(start, end)| logic.or(bits[start..end].iter().copied())).collect();
                lanes.push(Lane::plain(combine(logic, operator, truths)));
            }
            Operation::Compare(comparison, sides) => {
                let (left, right) = bits.split_at(sides.width as usize);
                lanes.push(Lane::plain(match comparison {
                    Comparison::Equal | Comparison::Identical => super::arithmetic::equal(logic, left, right),
                    Comparison::Less => super::arithmetic::less(logic, left, right, sides.is_signed),
                    Comparison::Greater => super::arithmetic::less(logic, right, left, sides.is_signed),
                }));
            }
            ref operation => {
                let last_is_signed = operands.last().is_some_and(|operand| operand.is_signed);
                let mut calculator = super::arithmetic::Calculator { logic, budget, place, context };
                match calculator.calculate(operation, bits, last_is_signed)? {
                    Some(result) => lanes.extend(result.into_iter().map(Lane::plain)),
                    None => lanes.extend(std::iter::repeat_n(Lane::of_digit(Digit::Unknown), width)),
                }
            }
        }
        Ok(())
    }

    /// For `===`: whether one side has an X or Z that the other lacks. Those that both have become 0.
    fn settle_other_states(&mut self, start: usize, sides: VectorType) -> bool {
        let (left, right) = self.lanes[start..].split_at_mut(sides.width as usize);
        let other_state = |lane: &Lane| lane.digit().filter(|digit| matches!(digit, Digit::Unknown | Digit::Floating));
        left.iter_mut().zip(right).any(|(left, right)| {
            let states = (other_state(left), other_state(right));
            if states.0.is_some() {
                (*left, *right) = (Lane::ZERO, Lane::ZERO);
            }
            states.0 != states.1
        })
    }

    fn concatenate(&mut self, first: usize, width: usize) {
        let (start, end) = (self.operands[first].start, self.lanes.len());
        let ends = self.operands[first + 1..].iter().map(|operand| operand.start).chain([end]);
        for (operand, end) in self.operands[first..].iter().zip(ends) {
            self.lanes[operand.start..end].reverse();
        }
        self.lanes[start..].reverse();
        (end - start..width).for_each(|at| self.lanes.push(self.lanes[start + at - (end - start)]));
        self.lanes.truncate(start + width);
    }

    fn choose_lane(&mut self, select: BitValue, high: Lane, low: Lane) -> Lane {
        if let Some(is_high) = select.constant() {
            return if is_high { high } else { low };
        } else if high == low {
            return high;
        }
        let [high, low] = [high, low].map(|lane| Lane { value: self.driven(lane), ..lane });
        let value = match (high.floats, low.floats) {
            (BitValue::TRUE, _) => low.value,
            (_, BitValue::TRUE) => high.value,
            _ => self.logic.choose(select, high.value, low.value),
        };
        Lane { value, floats: self.logic.choose(select, high.floats, low.floats), is_unknown: false }
    }

    fn choose(&mut self, start: usize, width: usize) {
        let high = self.lanes.len() - 2 * width;
        let condition: Vec<BitValue> = (start..high).map(|at| self.plain(self.lanes[at])).collect();
        let select = self.logic.or(condition);
        for at in 0..width {
            self.lanes[start + at] = self.choose_lane(select, self.lanes[high + at], self.lanes[high + width + at]);
        }
        self.lanes.truncate(start + width);
    }

    /// The distance may be nets: Yosys writes a LUT as its table, shifted by its pins.
    fn shift(&mut self, start: usize, of: VectorType, shift: Shift, budget: &mut Budget, place: Place) -> Outcome<()> {
        let width = of.width as usize;
        let distance = self.lanes.split_off(start + width);
        let sign = self.lanes[start..].last().filter(|_| shift == Shift::Arithmetic && of.is_signed);
        let fill = sign.copied().unwrap_or(Lane::ZERO);
        for (power, lane) in distance.into_iter().enumerate() {
            let select = self.plain(lane);
            if select == BitValue::FALSE {
                continue;
            }
            budget.spend(width as u64 * 4, place)?;
            let (before, step) = (self.lanes.split_off(start), 1_usize << power.min(30));
            for at in 0..width {
                let source = if shift == Shift::Left { at.checked_sub(step) } else { Some(at + step) };
                let moved = source.and_then(|source| before.get(source)).copied().unwrap_or(fill);
                let lane = self.choose_lane(select, moved, before[at]);
                self.lanes.push(lane);
            }
        }
        Ok(())
    }
}
