//! Parses expressions into postfix order. What is still open waits on a stack, so brackets may be of any depth.

use super::Parser;
use super::lexer::TokenKind;
use crate::design::expression::{Arithmetic, Bitwise, Comparison, Operation, Piece, Shift, VectorType};
use crate::netlist::Place;
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse};

/// A run of `Parser::pieces`.
#[derive(Clone, Copy)]
pub(super) struct Expression {
    pub start: usize,
    pub end: usize,
    pub own: VectorType,
    pub place: Place,
}

impl Expression {
    pub fn width(self) -> usize {
        self.own.width as usize
    }
}

const UNARY: u8 = 12;

/// What waits for its last operand.
#[derive(Clone, Copy)]
pub(super) enum Pending<'a> {
    /// `?:` is `?` with three operands, once its `:` is read.
    Operator {
        symbol: &'a str,
        level: u8,
        arity: usize,
    },
    Question,
    Bracket,
    Call(&'a str),
    Brace {
        arity: usize,
    },
    Repeat {
        count: u64,
    },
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
        "**" => 11,
        _ => return None,
    })
}

impl<'a> Parser<'a, '_> {
    pub fn expression(&mut self) -> Outcome<Expression> {
        self.parse_expression(false)
    }

    /// One operand, as on the left of an assignment.
    pub fn primary(&mut self) -> Outcome<Expression> {
        self.parse_expression(true)
    }

    fn parse_expression(&mut self, stops_early: bool) -> Outcome<Expression> {
        let (base, place) = (self.pending.len(), self.place());
        loop {
            self.open_operand()?;
            if !self.close_operand(base, stops_early)? {
                return Ok(Expression { place, ..self.operands.pop().expect("an expression leaves one operand") });
            }
        }
    }

    /// Reads up to and including the next net or constant.
    fn open_operand(&mut self) -> Outcome<()> {
        loop {
            self.check_growth(self.pending.len() + self.pieces.len(), "operators and operands in one statement")?;
            let pending = match (self.token.kind, self.token.text) {
                (TokenKind::Name, name @ ("$signed" | "$unsigned" | "$clog2")) => {
                    self.advance()?;
                    if self.token.text != "(" {
                        return self.expected("`(`");
                    }
                    Pending::Call(name)
                }
                (TokenKind::Symbol, "(") => Pending::Bracket,
                (TokenKind::Symbol, "{") => Pending::Brace { arity: 1 },
                (TokenKind::Symbol, symbol @ ("~" | "!" | "&" | "|" | "^" | "~&" | "~|" | "~^" | "^~" | "-" | "+")) => {
                    Pending::Operator { symbol, level: UNARY, arity: 1 }
                }
                _ => return self.leaf(),
            };
            self.pending.push(pending);
            self.advance()?;
        }
    }

    /// Reads what follows an operand. Returns whether another one must come.
    fn close_operand(&mut self, base: usize, stops_early: bool) -> Outcome<bool> {
        loop {
            let symbol = self.token.text;
            if stops_early && self.pending.len() == base {
                return Ok(false);
            } else if let Some(level) = precedence(symbol).or((symbol == "?").then_some(0)) {
                self.begin_operator(base, symbol, level)?;
                return self.advance().map(|()| true);
            }
            self.apply_operators(base, 0)?;
            let Some(open) = (self.pending.len() > base).then(|| self.pending.pop()).flatten() else {
                return Ok(false);
            };
            let reopened = match (open, symbol) {
                (Pending::Question, ":") => Pending::Operator { symbol: "?", level: 0, arity: 3 },
                (Pending::Brace { arity }, ",") => Pending::Brace { arity: arity + 1 },
                (Pending::Brace { arity: 1 }, "{") => {
                    let count = self.operands.pop().expect("the brace has an operand");
                    let Ok(count) = u64::try_from(self.index(count)?) else {
                        return refuse(count.place, "this count is negative");
                    };
                    self.pending.push(Pending::Repeat { count });
                    return Ok(true);
                }
                _ => {
                    self.close(open)?;
                    continue;
                }
            };
            self.pending.push(reopened);
            return self.advance().map(|()| true);
        }
    }

    fn begin_operator(&mut self, base: usize, symbol: &'a str, level: u8) -> Outcome<()> {
        self.apply_operators(base, level + 1)?;
        match &mut self.pending[base..] {
            _ if symbol == "?" => self.pending.push(Pending::Question),
            // A chain of one associative operator is one piece, however long it is.
            [.., Pending::Operator { symbol: known, arity, .. }]
                if *known == symbol && matches!(symbol, "|" | "&" | "^" | "||" | "&&") =>
            {
                *arity += 1;
            }
            _ => {
                self.apply_operators(base, level)?;
                self.pending.push(Pending::Operator { symbol, level, arity: 2 });
            }
        }
        Ok(())
    }

    /// Applies the waiting operators that bind at least so tightly.
    fn apply_operators(&mut self, base: usize, least: u8) -> Outcome<()> {
        while let [.., Pending::Operator { symbol, level, arity }] = self.pending[base..]
            && level >= least
        {
            self.pending.pop();
            if arity == 1 { self.unary(symbol) } else { self.binary(symbol, arity) }
        }
        Ok(())
    }

    fn close(&mut self, open: Pending) -> Outcome<()> {
        let (last, place) = (self.last_type(), self.place());
        match open {
            Pending::Bracket => {}
            Pending::Call("$clog2") => self.apply(Operation::Logarithm, 1, VectorType::INTEGER),
            Pending::Call(name) => self.apply(Operation::Cast, 1, VectorType { is_signed: name == "$signed", ..last }),
            Pending::Brace { arity } => {
                let width = self.operands.iter().rev().take(arity).map(|operand| u64::from(operand.own.width)).sum();
                self.apply(Operation::Concatenate, arity, VectorType::unsigned(check_width(width, place)? as u32));
            }
            Pending::Repeat { count } => {
                let width = check_width(count * u64::from(last.width), place)?;
                self.apply(Operation::Concatenate, 1, VectorType::unsigned(width as u32));
            }
            Pending::Question | Pending::Operator { .. } => return self.expected("`:`"),
        }
        self.expect(if matches!(open, Pending::Bracket | Pending::Call(_)) { ")" } else { "}" })
    }

    fn last_type(&self) -> VectorType {
        self.operands[self.operands.len() - 1].own
    }

    pub fn push_leaf(&mut self, piece: Piece, place: Place) {
        self.operands.push(Expression { start: self.pieces.len(), end: self.pieces.len() + 1, own: piece.own, place });
        self.pieces.push(piece);
    }

    /// Makes one operand of the last `arity`.
    pub fn apply(&mut self, operation: Operation, arity: usize, own: VectorType) {
        self.pieces.push(Piece { operation, arity: arity as u32, own });
        let first = self.operands.len() - arity;
        self.operands.truncate(first + 1);
        self.operands[first] = Expression { end: self.pieces.len(), own, ..self.operands[first] };
    }

    fn unary(&mut self, symbol: &str) {
        let own = self.last_type();
        match symbol {
            "+" => {}
            "-" => self.apply(Operation::Negate, 1, own),
            "~" => self.apply(Operation::Not, 1, own),
            "!" => self.apply(Operation::LogicalNot, 1, VectorType::BIT),
            "&" | "~&" => self.apply(Operation::Reduce(Bitwise::And), 1, VectorType::BIT),
            "|" | "~|" => self.apply(Operation::Reduce(Bitwise::Or), 1, VectorType::BIT),
            _ => self.apply(Operation::Reduce(Bitwise::Xor), 1, VectorType::BIT),
        }
        if symbol.len() == 2 {
            self.unary("!");
        }
    }

    fn binary(&mut self, symbol: &str, arity: usize) {
        let operands = &self.operands[self.operands.len() - arity..];
        let values = &operands[usize::from(symbol == "?")..];
        let (left, common) = (operands[0].own, values.iter().fold(values[0].own, |all, operand| all.with(operand.own)));
        let compare = |comparison| (Operation::Compare(comparison, common), VectorType::BIT);
        let calculate = |operator| (Operation::Arithmetic(operator), common);
        let (operation, own) = match symbol {
            "?" => (Operation::Choose, common),
            "||" => (Operation::Logical(Bitwise::Or), VectorType::BIT),
            "&&" => (Operation::Logical(Bitwise::And), VectorType::BIT),
            "|" => (Operation::Bitwise(Bitwise::Or), common),
            "&" => (Operation::Bitwise(Bitwise::And), common),
            "^" | "~^" | "^~" => (Operation::Bitwise(Bitwise::Xor), common),
            "==" | "!=" => compare(Comparison::Equal),
            "===" | "!==" => compare(Comparison::Identical),
            "<" | ">=" => compare(Comparison::Less),
            ">" | "<=" => compare(Comparison::Greater),
            "<<" | "<<<" => (Operation::Shift(Shift::Left), left),
            ">>" => (Operation::Shift(Shift::Right), left),
            ">>>" => (Operation::Shift(Shift::Arithmetic), left),
            "+" => calculate(Arithmetic::Add),
            "-" => calculate(Arithmetic::Subtract),
            "*" => calculate(Arithmetic::Multiply),
            "/" => calculate(Arithmetic::Divide),
            "%" => calculate(Arithmetic::Remainder),
            _ => (Operation::Power, left),
        };
        self.apply(operation, arity, own);
        match symbol {
            "~^" | "^~" => self.unary("~"),
            "!=" | "!==" | ">=" | "<=" => self.unary("!"),
            _ => {}
        }
    }
}
