//! Turns expressions into logic, bit by bit, by Verilog's rules for widths and signs.
//!
//! Values are built on the stack `Parser::values`, the lowest bit first.

use super::Parser;
use super::expression::{Bitwise, Expression, Operation};
use super::number::Digit;
use crate::design::cover::simplified;
use crate::design::{Bit, BitValue, Item, Scratchpad, Signal};
use crate::netlist::Place;
use crate::source::{Outcome, refuse};

fn combine(logic: &mut Scratchpad, operator: Bitwise, literals: impl IntoIterator<Item = BitValue>) -> BitValue {
    match operator {
        Bitwise::And => logic.and(literals),
        Bitwise::Or => logic.or(literals),
        Bitwise::Xor => logic.xor(literals),
    }
}

impl<'a> Parser<'a, '_> {
    /// Pushes the `width` lowest bits of an expression that stands by itself, or is assigned to that many.
    pub fn lower(&mut self, expression: Expression, width: usize) -> Outcome<()> {
        let base = self.values.len();
        self.lower_in(expression, width.max(expression.width), expression.is_signed)?;
        self.values.truncate(base + width);
        Ok(())
    }

    fn reduce(&mut self, expression: Expression, operator: Bitwise) -> Outcome<BitValue> {
        let base = self.values.len();
        self.lower(expression, expression.width)?;
        Ok(combine(&mut self.logic, operator, self.values.drain(base..)))
    }

    pub fn truth(&mut self, expression: Expression) -> Outcome<BitValue> {
        self.reduce(expression, Bitwise::Or)
    }

    /// The value of a constant expression that fits in 64 bits.
    pub fn value(&mut self, expression: Expression) -> Outcome<Option<i64>> {
        if let (Operation::Integer(value @ 0..=0x7fff_ffff), 32) = (expression.operation, expression.width) {
            return Ok(Some(value));
        }
        let base = self.values.len();
        self.lower(expression, expression.width)?;
        let mut bits = self.values.drain(base..).rev().map(BitValue::constant).peekable();
        let sign = -i64::from(expression.is_signed && bits.peek() == Some(&Some(true)));
        Ok(bits.try_fold(sign, |value, bit| value.checked_mul(2)?.checked_add(bit?.into())))
    }

    /// Pushes `width` bits, which is at least the expression's own width.
    fn lower_in(&mut self, expression: Expression, width: usize, is_signed: bool) -> Outcome<()> {
        let Expression { operation, operands, width: own, place, .. } = expression;
        self.design.budget.spend(1 + width as u64, place)?;
        let (base, count) = (self.values.len(), operands.len as usize);
        let operand = |parser: &Self, at: usize| operands.of(&parser.operands)[at];
        match operation {
            Operation::Bits(first) => self.values.extend((first..first + own as Bit).map(BitValue::leaf)),
            Operation::Integer(value) => {
                self.values.extend((0..own).map(|at| BitValue::FALSE.inverted_if(value >> at.min(63) & 1 == 1)));
            }
            Operation::Digits(digits, fill) => {
                for digit in digits.of(&self.digits).iter().copied().chain(std::iter::repeat(fill)).take(own) {
                    if matches!(digit, Digit::Unknown | Digit::Floating) {
                        self.floating += usize::from(digit == Digit::Floating);
                        self.module.warn_once(place, "X and Z are not modelled; such constants are read as 0");
                    }
                    self.values.push(BitValue::FALSE.inverted_if(digit == Digit::One));
                }
            }
            Operation::Opaque => return refuse(place, "a string or a real number is no logic value"),
            Operation::Not => {
                self.lower_in(operand(self, 0), width, is_signed)?;
                self.values[base..].iter_mut().for_each(|value| *value = !*value);
            }
            Operation::Bitwise(operator) => {
                (0..count).try_for_each(|at| self.lower_in(operand(self, at), width, is_signed))?;
                for at in base..base + width {
                    self.values[at] =
                        combine(&mut self.logic, operator, self.values[at..].iter().copied().step_by(width));
                }
                self.values.truncate(base + width);
            }
            Operation::Reduce(operator) => {
                self.reduce(operand(self, 0), operator).map(|value| self.values.push(value))?
            }
            Operation::LogicalNot => self.truth(operand(self, 0)).map(|value| self.values.push(!value))?,
            Operation::Logical(operator) => {
                (0..count).try_for_each(|at| self.truth(operand(self, at)).map(|value| self.values.push(value)))?;
                let value = combine(&mut self.logic, operator, self.values.drain(base..));
                self.values.push(value);
            }
            Operation::Equal => self.equal([0, 1].map(|at| operand(self, at)))?,
            Operation::Shift { left } => {
                self.lower_in(operand(self, 0), width, is_signed)?;
                self.shift(base, operand(self, 1), left)?;
            }
            Operation::Choose => {
                let (select, floating) = (self.truth(operand(self, 0))?, self.floating);
                (1..3).try_for_each(|at| self.lower_in(operand(self, at), width, is_signed))?;
                if self.floating != floating {
                    return refuse(place, "this drives Z: tri-state buses are not modelled; use a multiplexer");
                }
                for at in base..base + width {
                    self.values[at] = self.logic.choose(select, self.values[at], self.values[at + width]);
                }
                self.values.truncate(base + width);
            }
            Operation::Concatenate => {
                (0..count).rev().try_for_each(|at| self.lower(operand(self, at), operand(self, at).width))?;
                let once = self.values.len() - base;
                (once..own).for_each(|at| self.values.push(self.values[base + at - once]));
                self.values.truncate(base + own);
            }
        }
        let fill = self.values[base..].last().filter(|_| is_signed).copied().unwrap_or(BitValue::FALSE);
        self.values.resize(base + width, fill);
        Ok(())
    }

    fn equal(&mut self, sides: [Expression; 2]) -> Outcome<()> {
        let (base, width) = (self.values.len(), sides[0].width.max(sides[1].width));
        sides.iter().try_for_each(|&side| self.lower_in(side, width, sides[0].is_signed && sides[1].is_signed))?;
        for at in base..base + width {
            self.values[at] = !self.logic.xor([self.values[at], self.values[at + width]]);
        }
        let equal = self.logic.and(self.values.drain(base..).take(width));
        self.values.push(equal);
        Ok(())
    }

    /// Shifts the values from `base` up. Yosys writes a LUT as its table, shifted by its pins.
    fn shift(&mut self, base: usize, distance: Expression, left: bool) -> Outcome<()> {
        let width = self.values.len() - base;
        self.lower(distance, distance.width)?;
        for (power, select) in self.values.split_off(base + width).into_iter().enumerate() {
            if select != BitValue::FALSE {
                self.design.budget.spend(width as u64 * 4, distance.place)?;
                let (before, step) = (self.values.split_off(base), 1_usize << power.min(30));
                for at in 0..width {
                    let source = if left { at.checked_sub(step) } else { Some(at + step) };
                    let moved = source.and_then(|source| before.get(source)).copied().unwrap_or(BitValue::FALSE);
                    self.values.push(self.logic.choose(select, moved, before[at]));
                }
            }
        }
        Ok(())
    }

    /// Drives `net` with `value`: as an alias or a constant if it can, else as one gate or as glue.
    pub fn drive(&mut self, net: Bit, value: BitValue, is_site: bool, place: Place) -> Outcome<()> {
        if let Some(target) = value.as_plain_leaf() {
            self.module.items.push((Item::Alias { net, target }, place));
            return Ok(());
        }
        let (function, pins) = self.logic.extract(value);
        self.design.budget.spend(function.steps().iter().map(|step| step.arguments.len() as u64).sum(), place)?;
        let function = self.design.functions.id(simplified(function));
        self.module.add_logic(net, function, &pins, is_site, place);
        Ok(())
    }

    /// A bit that carries `value`. If it takes a new one, that is called `name`.
    pub fn bit_for(&mut self, value: BitValue, name: &'a str, is_site: bool, place: Place) -> Outcome<Bit> {
        let constant = value.constant().map(usize::from);
        if let Some(bit) = value.as_plain_leaf().or_else(|| self.constants[constant?]) {
            return Ok(bit);
        }
        let name = constant.map_or(name, |value| ["const0", "const1"][value]);
        let bit = self.module.add_wire(name, None, !is_site || constant.is_some(), place).first;
        constant.inspect(|&value| self.constants[value] = Some(bit));
        self.drive(bit, value, is_site, place).map(|()| bit)
    }

    /// A flip-flop's control pin, unless it is never active.
    pub fn signal_for(&mut self, value: BitValue, place: Place) -> Outcome<Option<Signal<Bit>>> {
        Ok(match value.as_leaf() {
            _ if value == BitValue::FALSE => None,
            Some(net) => Some(Signal { net, inverted: value.is_inverted() }),
            None => Some(Signal { net: self.bit_for(value, "control", false, place)?, inverted: false }),
        })
    }

    /// The bits that an expression on the left of an assignment stands for.
    pub fn targets(&mut self, expression: Expression) -> Outcome<Vec<Bit>> {
        let base = self.values.len();
        self.lower(expression, expression.width)?;
        let bits: Option<Vec<Bit>> = self.values.drain(base..).map(BitValue::as_plain_leaf).collect();
        bits.map_or_else(|| refuse(expression.place, "only nets can be assigned to"), Ok)
    }
}
