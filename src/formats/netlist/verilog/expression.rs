//! Parses expressions into a tree whose nodes know their own width. Arithmetic is for constants only.

use super::lexer::TokenKind;
use super::number::Digit;
use super::{Parser, number};
use crate::design::{Bit, Span};
use crate::netlist::Place;
use crate::source::limits::{check_nesting, check_width};
use crate::source::{Outcome, Refusal, refuse};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bitwise {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy)]
pub(super) enum Operation {
    /// Adjacent bits of a wire, from this one up.
    Bits(Bit),
    Integer(i64),
    Digits(Span, Digit),
    /// A string or a real number: fine for a parameter that nothing uses.
    Opaque,
    Not,
    Bitwise(Bitwise),
    Reduce(Bitwise),
    /// Of the operands' truth values.
    Logical(Bitwise),
    LogicalNot,
    Equal,
    Shift {
        left: bool,
    },
    Choose,
    /// The operands, the highest first, as many times as fill the width.
    Concatenate,
}

#[derive(Clone, Copy)]
pub(super) struct Expression {
    pub operation: Operation,
    pub operands: Span,
    pub width: usize,
    pub is_signed: bool,
    depth: usize,
    pub place: Place,
}

impl Expression {
    pub fn leaf(operation: Operation, width: usize, is_signed: bool, place: Place) -> Self {
        Expression { operation, operands: Span::default(), width, is_signed, depth: 0, place }
    }

    fn integer(value: i64, place: Place) -> Self {
        Self::leaf(Operation::Integer(value), if i32::try_from(value).is_ok() { 32 } else { 64 }, true, place)
    }
}

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" | "~^" | "^~" => 4,
        "&" => 5,
        "==" | "!=" | "===" | "!==" => 6,
        "<" | "<=" | ">" | ">=" => 7,
        "<<" | ">>" | "<<<" | ">>>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        _ => return None,
    })
}

impl Parser<'_, '_> {
    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.depth += 1;
        let outcome = check_nesting(self.depth, "the code is", self.place()).and_then(|()| parse(self));
        self.depth -= 1;
        outcome
    }

    /// The node over the expressions on the stack from `base` up.
    fn node_from(&mut self, operation: Operation, base: usize, place: Place) -> Outcome<Expression> {
        let span = Span::pushed(&mut self.operands, self.stack.drain(base..));
        let operands = span.of(&self.operands);
        let widest = |operands: &[Expression]| {
            (
                operands.iter().map(|operand| operand.width as u64).max().unwrap_or(1),
                operands.iter().all(|operand| operand.is_signed),
            )
        };
        let (width, is_signed) = match operation {
            Operation::Not | Operation::Bitwise(_) => widest(operands),
            Operation::Shift { .. } => widest(&operands[..1]),
            Operation::Choose => widest(&operands[1..]),
            Operation::Concatenate => (operands.iter().map(|operand| operand.width as u64).sum(), false),
            _ => (1, false),
        };
        let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        check_nesting(depth, "the expression is", place)?;
        Ok(Expression { operation, operands: span, width: check_width(width, place)?, is_signed, depth, place })
    }

    fn node(&mut self, operation: Operation, operands: &[Expression], place: Place) -> Outcome<Expression> {
        self.stack.extend_from_slice(operands);
        self.node_from(operation, self.stack.len() - operands.len(), place)
    }

    pub fn expression(&mut self) -> Outcome<Expression> {
        let (select, place) = (self.binary(0)?, self.place());
        if !self.eat("?")? {
            return Ok(select);
        }
        let high = self.nested(Self::expression)?;
        self.expect(":")?;
        let low = self.nested(Self::expression)?;
        self.node(Operation::Choose, &[select, high, low], place)
    }

    /// An expression of the operators that bind tighter than `above`.
    fn binary(&mut self, above: u8) -> Outcome<Expression> {
        let mut left = self.unary()?;
        while let Some(level) = precedence(self.token.text).filter(|&level| level > above) {
            let (operator, place, base) = (self.token.text, self.place(), self.stack.len());
            let operation = match operator {
                "||" => Operation::Logical(Bitwise::Or),
                "&&" => Operation::Logical(Bitwise::And),
                "|" => Operation::Bitwise(Bitwise::Or),
                "&" => Operation::Bitwise(Bitwise::And),
                "^" | "~^" | "^~" => Operation::Bitwise(Bitwise::Xor),
                "==" | "!=" | "===" | "!==" => Operation::Equal,
                "<<" | "<<<" => Operation::Shift { left: true },
                ">>" => Operation::Shift { left: false },
                _ => Operation::Opaque,
            };
            self.stack.push(left);
            // A chain of one associative operator is one node, however long it is.
            while self.token.text == operator
                && (self.stack.len() == base + 1 || matches!(operator, "|" | "&" | "^" | "||" | "&&"))
            {
                self.advance()?;
                let right = self.nested(|parser| parser.binary(level))?;
                self.stack.push(right);
            }
            left = self.node_from(operation, base, place)?;
            left = match (operator, operation) {
                ("~^" | "^~", _) => self.node(Operation::Not, &[left], place)?,
                ("!=" | "!==", _) => self.node(Operation::LogicalNot, &[left], place)?,
                (_, Operation::Opaque) => {
                    self.arithmetic(operator, [0, 1].map(|at| left.operands.of(&self.operands)[at]), place)?
                }
                _ => left,
            };
        }
        Ok(left)
    }

    fn arithmetic(&mut self, operator: &str, [left, right]: [Expression; 2], place: Place) -> Outcome<Expression> {
        if [left, right].iter().any(|operand| matches!(operand.operation, Operation::Opaque)) {
            return Ok(Expression::leaf(Operation::Opaque, 1, false, place));
        }
        let (Some(a), Some(b)) = (self.value(left)?, self.value(right)?) else {
            return self.behavioural(place, &format!("`{operator}` on nets"));
        };
        let is_signed = left.is_signed && right.is_signed;
        let truth = |holds: bool| Ok(Expression::leaf(Operation::Integer(holds.into()), 1, false, place));
        let value = match operator {
            // The result would depend on the width of its context.
            _ if !is_signed && (a < 0 || b < 0) => None,
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "/" => a.checked_div(b),
            "%" => a.checked_rem(b),
            "<" => return truth(a < b),
            "<=" => return truth(a <= b),
            ">" => return truth(a > b),
            ">=" => return truth(a >= b),
            _ => u32::try_from(b).ok().and_then(|b| a.checked_shr(b)),
        };
        let Some(value) = value else { return refuse(place, "this constant overflows, or divides by zero") };
        Ok(Expression::leaf(Operation::Integer(value), left.width.max(right.width), is_signed, place))
    }

    fn unary(&mut self) -> Outcome<Expression> {
        let (operator, place) = (self.token.text, self.place());
        if self.token.kind != TokenKind::Symbol
            || !matches!(operator, "~" | "!" | "&" | "|" | "^" | "~^" | "^~" | "-" | "+")
        {
            return self.primary();
        }
        self.advance()?;
        // `~&` and `~|` are single operators, with a result of one bit.
        let inverts_reduction = operator == "~" && matches!(self.token.text, "&" | "|");
        let operand = self.nested(Self::unary)?;
        let operation = match operator {
            "-" | "+" => {
                let zero = Expression { operation: Operation::Integer(0), ..operand };
                return self.arithmetic(operator, [zero, operand], place);
            }
            "~" if !inverts_reduction => Operation::Not,
            "~" | "!" => Operation::LogicalNot,
            "&" => Operation::Reduce(Bitwise::And),
            "|" => Operation::Reduce(Bitwise::Or),
            _ => Operation::Reduce(Bitwise::Xor),
        };
        let result = self.node(operation, &[operand], place)?;
        if operator.len() == 2 { self.node(Operation::LogicalNot, &[result], place) } else { Ok(result) }
    }

    pub fn primary(&mut self) -> Outcome<Expression> {
        let (token, place) = (self.token, self.place());
        let leaf = match (token.kind, token.text) {
            (TokenKind::Name, _) => return self.reference(),
            (TokenKind::Opaque, _) => Expression::leaf(Operation::Opaque, 1, false, place),
            (TokenKind::Number, text) => match text.parse() {
                Ok(value) => Expression::integer(value, place),
                Err(_) => {
                    let start = self.digits.len();
                    let number = number::parse(text, &mut self.digits).or_else(|cause| refuse(place, cause))?;
                    let digits = Span { start: start as u32, len: (self.digits.len() - start) as u32 };
                    Expression::leaf(
                        Operation::Digits(digits, number.fill),
                        check_width(number.width, place)?,
                        number.is_signed,
                        place,
                    )
                }
            },
            (_, "(") => {
                self.advance()?;
                let inner = self.nested(Self::expression)?;
                return self.expect(")").map(|()| inner);
            }
            (_, "{") => return self.nested(Self::concatenation),
            _ => return self.expected("a net or a constant"),
        };
        self.advance().map(|()| leaf)
    }

    fn concatenation(&mut self) -> Outcome<Expression> {
        let (place, base) = (self.place(), self.stack.len());
        self.advance()?;
        let first = self.expression()?;
        if self.token.text == "{" {
            let (count, mut repeated) = (self.index(first)?, self.nested(Self::concatenation)?);
            let Ok(count) = u64::try_from(count) else { return refuse(place, "this count is negative") };
            repeated.width = check_width(count * repeated.width as u64, place)?;
            return self.expect("}").map(|()| repeated);
        }
        self.stack.push(first);
        while self.eat(",")? {
            let next = self.expression()?;
            self.stack.push(next);
        }
        self.expect("}")?;
        self.node_from(Operation::Concatenate, base, place)
    }

    fn index(&mut self, expression: Expression) -> Outcome<i32> {
        match self.value(expression)?.map(i32::try_from) {
            Some(Ok(index)) => Ok(index),
            Some(Err(_)) => Err(Refusal::limit(expression.place, "this number is beyond the limit of 2^31")),
            None => self.behavioural(expression.place, "an index that is not constant"),
        }
    }

    pub fn constant_index(&mut self) -> Outcome<i32> {
        let expression = self.nested(Self::expression)?;
        self.index(expression)
    }

    /// A wire, a part of one, or a parameter.
    fn reference(&mut self) -> Outcome<Expression> {
        let place = self.place();
        let name = self.name("a net")?;
        if self.token.text == "(" || self.token.text == "." {
            return self.behavioural(place, &format!("`{name}{}`", self.token.text));
        } else if let Some(&parameter) = self.parameters.get(name) {
            self.module.uses_parameters = true;
            return Ok(Expression { place, ..parameter });
        }
        let declared = self.declared(name, place);
        let wire = self.module.wires[declared.wire as usize];
        if !self.eat("[")? {
            return Ok(Expression::leaf(Operation::Bits(wire.first), wire.width() as usize, declared.is_signed, place));
        }
        let Some((left, right)) = wire.range else {
            return refuse(place, format!("`{name}` is not declared as a bus"));
        };
        let (first, separator) = (i64::from(self.constant_index()?), self.token.text);
        let mut second = first;
        if matches!(separator, ":" | "+:" | "-:") {
            self.advance()?;
            second = self.constant_index()?.into();
        }
        self.expect("]")?;
        let offset = |index: i64| if left >= right { index - i64::from(right) } else { i64::from(right) - index };
        let ordered = |other: i64| (offset(first).max(offset(other)), offset(first).min(offset(other)));
        let (high, low) = match separator {
            "+:" | "-:" if second < 1 => (-1, -1),
            "+:" => ordered(first + second - 1),
            "-:" => ordered(first - second + 1),
            _ => (offset(first), offset(second)),
        };
        if low < 0 || high < low || high >= wire.width().into() {
            return refuse(place, format!("this select is outside `{name}[{left}:{right}]`, or runs the other way"));
        }
        Ok(Expression::leaf(Operation::Bits(wire.first + low as Bit), (high - low + 1) as usize, false, place))
    }
}
