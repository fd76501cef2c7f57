//! The leaves of expressions: numbers, and wires and parameters with their selects.

use super::expression::Expression;
use super::lexer::TokenKind;
use super::{Parser, number};
use crate::design::expression::{Digit, Operation, Piece, Shift, VectorType};
use crate::netlist::Place;
use crate::source::{Outcome, Refusal, refuse};

impl Parser<'_, '_> {
    pub fn leaf(&mut self) -> Outcome<()> {
        let (token, place) = (self.token, self.place());
        let mut piece = match token.kind {
            TokenKind::Name => return self.reference(),
            TokenKind::Number => number::piece(token.text, place)?,
            TokenKind::String => number::string(token.text, place)?,
            TokenKind::Real => Piece::leaf(Operation::Real, VectorType::INTEGER),
            _ => return self.expected("a net or a constant"),
        };
        self.advance()?;
        // The size of a number may come from a macro.
        if self.token.kind == TokenKind::Number && self.token.text.starts_with('\'') && token.kind == TokenKind::Number
        {
            piece = number::piece(&[token.text, self.token.text].concat(), place)?;
            self.advance()?;
        }
        self.push_leaf(piece, place);
        Ok(())
    }

    /// The value of the last expression, which is then dropped, unless it depends on a net.
    fn take_integer(&mut self, expression: Expression) -> Outcome<Option<i32>> {
        let value = match &self.pieces[expression.start..expression.end] {
            [Piece { operation: Operation::Small(value), .. }] => *value as i32,
            _ => {
                let Some(digits) = self.constant(expression, expression.width())? else { return Ok(None) };
                if digits.iter().any(|digit| matches!(digit, Digit::Unknown | Digit::Floating)) {
                    return refuse(expression.place, "this number is X or Z, as after a division by zero");
                }
                let sign = -i32::from(expression.own.is_signed && digits.last() == Some(&Digit::One));
                let append =
                    |value: i32, digit: &Digit| value.checked_mul(2)?.checked_add((*digit == Digit::One).into());
                let value = digits.iter().rev().try_fold(sign, append);
                value.ok_or_else(|| Refusal::limit(expression.place, "this number is beyond the limit of 2^31"))?
            }
        };
        self.pieces.truncate(expression.start);
        Ok(Some(value))
    }

    pub fn index(&mut self, expression: Expression) -> Outcome<i32> {
        self.take_integer(expression)?
            .map_or_else(|| self.behavioural(expression.place, "an index that is not constant"), Ok)
    }

    pub fn constant_index(&mut self) -> Outcome<i32> {
        let expression = self.nested(Self::expression)?;
        self.index(expression)
    }

    /// A wire or a parameter, or a part of one.
    fn reference(&mut self) -> Outcome<()> {
        let (place, name) = (self.place(), self.name("a net")?);
        if self.token.text == "(" || self.token.text == "." {
            return self.behavioural(place, &format!("`{name}{}`", self.token.text));
        }
        let (whole, range) = match self.parameters.get(name) {
            Some(parameter) => (parameter.value.clone(), Some(parameter.range)),
            None => {
                let declared = self.declared(name, place);
                let wire = &self.module.wires[declared.wire as usize];
                let own = VectorType { width: wire.width(), is_signed: declared.is_signed };
                (Piece::leaf(Operation::Bits(wire.first), own), wire.range)
            }
        };
        self.push_leaf(whole, place);
        if !self.eat("[")? {
            return Ok(());
        }
        let Some(range) = range else { return refuse(place, format!("`{name}` is not declared as a bus")) };
        let first = self.nested(Self::expression)?;
        match self.take_integer(first)? {
            Some(first) => self.select(name, range, first.into(), place)?,
            None => self.look_up(range, first)?,
        }
        self.expect("]")
    }

    /// Narrows the last operand, a whole wire or parameter, to the select that starts with `first`.
    fn select(&mut self, name: &str, (left, right): (i32, i32), first: i64, place: Place) -> Outcome<()> {
        let (separator, mut second) = (self.token.text, first);
        if matches!(separator, ":" | "+:" | "-:") {
            self.advance()?;
            second = self.constant_index()?.into();
        }
        let offset = |index: i64| if left >= right { index - i64::from(right) } else { i64::from(right) - index };
        let ordered = |other: i64| (offset(first).max(offset(other)), offset(first).min(offset(other)));
        let (high, low) = match separator {
            "+:" | "-:" if second < 1 => (-1, -1),
            "+:" => ordered(first + second - 1),
            "-:" => ordered(first - second + 1),
            _ => (offset(first), offset(second)),
        };
        if low < 0 || high < low || high > left.abs_diff(right).into() {
            return refuse(place, format!("this select is outside `{name}[{left}:{right}]`, or runs the other way"));
        }
        self.operands.pop();
        let part = match self.pieces.pop().map(|whole| whole.operation) {
            Some(Operation::Bits(first)) => {
                Piece::leaf(Operation::Bits(first + low as u32), VectorType::unsigned((high - low + 1) as u32))
            }
            Some(Operation::Digits { spelled, .. }) => {
                self.design.budget.spend((high - low) as u64, place)?;
                Piece::constant(&spelled[low as usize..=high as usize], false)
            }
            _ => return refuse(place, "a real number has no bits"),
        };
        self.push_leaf(part, place);
        Ok(())
    }

    /// A bit that nets choose, as in a LUT's `INIT[{I1, I0}]`. No value of theirs may lie outside the range.
    fn look_up(&mut self, (left, right): (i32, i32), index: Expression) -> Outcome<()> {
        let is_inside = right == 0
            && !index.own.is_signed
            && index.own.width < 31
            && 1 << index.own.width <= left.saturating_add(1);
        if !is_inside || self.token.text != "]" {
            return self.behavioural(index.place, "an index that is not constant");
        }
        self.operands.push(index);
        self.apply(Operation::Shift(Shift::Right), 2, VectorType::unsigned(left as u32 + 1));
        self.apply(Operation::Cast, 1, VectorType::BIT);
        Ok(())
    }
}
