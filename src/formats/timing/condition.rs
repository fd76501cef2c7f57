//! The conditions of delays: `COND` in SDF, which has Verilog's operators, and `when` in Liberty.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, recognize};
use nom::multi::many1_count;
use nom::{IResult, Parser};

use crate::netlist::{Function, Term};
use crate::source::limits::MAX_NESTING;
use crate::timing::CellCondition;

#[derive(Clone, Copy)]
enum Operation {
    Any,
    All,
    Unequal,
    Equal,
}

/// Each level's operators, from the loosest to the tightest.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    levels: &'static [&'static [(&'static str, Operation)]],
    /// The level at which two operands without an operator are joined.
    juxtaposed: Option<usize>,
}

pub(super) const SDF: Dialect = Dialect {
    levels: &[
        &[("||", Operation::Any)],
        &[("&&", Operation::All)],
        &[("|", Operation::Any)],
        &[("^", Operation::Unequal), ("~^", Operation::Equal), ("^~", Operation::Equal)],
        &[("&", Operation::All)],
        &[("==", Operation::Equal), ("===", Operation::Equal), ("!=", Operation::Unequal), ("!==", Operation::Unequal)],
    ],
    juxtaposed: None,
};

pub(super) const LIBERTY: Dialect = Dialect {
    levels: &[
        &[("|", Operation::Any), ("||", Operation::Any), ("+", Operation::Any)],
        &[("&", Operation::All), ("&&", Operation::All), ("*", Operation::All)],
        &[("^", Operation::Unequal)],
    ],
    juxtaposed: Some(1),
};

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || "_$[].".contains(letter)
}

fn token(text: &str) -> IResult<&str, &str, ()> {
    let constant = recognize((opt(char('1')), char('\''), one_of("bB"), one_of("01")));
    let escaped = recognize((char('\\'), one_of("[]$._/")));
    let name = recognize(many1_count(alt((take_while1(is_in_name), escaped))));
    let long = alt((tag("==="), tag("!=="), tag("=="), tag("!="), tag("&&"), tag("||"), tag("~^"), tag("^~")));
    alt((constant, name, long, recognize(one_of("()!~'&|^*+")))).parse(text)
}

fn constant(token: &str) -> Option<bool> {
    (matches!(token, "0" | "1") || (token.len() > 1 && token.contains('\''))).then(|| token.ends_with('1'))
}

fn is_pin(token: &str) -> bool {
    constant(token).is_none() && token.starts_with(|letter| is_in_name(letter) || letter == '\\')
}

pub(super) fn parse(text: &str, dialect: Dialect) -> Result<CellCondition, String> {
    let (mut rest, mut tokens) = (text.trim(), Vec::new());
    while let Some(next) = rest.chars().next() {
        let (after, token) = token(rest).map_err(|_| format!("`{next}` is not read in a condition"))?;
        tokens.push(token);
        rest = after.trim_start().trim_start_matches("\\\n").trim_start();
    }
    let mut pins: Vec<&str> = tokens.iter().copied().filter(|token| is_pin(token)).collect();
    pins.sort_unstable();
    pins.dedup();
    let mut builder = Builder { tokens: &tokens, pins: &pins, dialect, function: Function::new(pins.len()) };
    let result = builder.level(0, 0).filter(|_| builder.tokens.is_empty());
    let result = result.ok_or_else(|| format!("`{}` is no condition", text.trim()))?;
    let pins = pins.iter().map(|pin| pin.replace('\\', "")).collect();
    Ok(CellCondition { function: builder.function.returning(result), pins })
}

/// What conditions have in common that hold in the same states of the same pins.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    Table(Vec<String>, Vec<u64>),
    /// For one with too many pins for a truth table.
    Structure(Vec<String>, Function),
}

impl Meaning {
    const MOST_PINS: usize = 10;

    pub fn of(CellCondition { function, pins }: &CellCondition) -> Meaning {
        if pins.len() > Self::MOST_PINS {
            return Meaning::Structure(pins.clone(), function.clone());
        }
        let scratch = &mut Vec::new();
        let value = |state: u64| function.evaluate((0..pins.len()).map(|pin| state >> pin), scratch) & 1;
        Meaning::Table(pins.clone(), (0..1 << pins.len()).map(value).collect())
    }
}

struct Builder<'a> {
    tokens: &'a [&'a str],
    pins: &'a [&'a str],
    dialect: Dialect,
    function: Function,
}

impl Builder<'_> {
    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.tokens.first() == Some(&token);
        self.tokens = &self.tokens[usize::from(is_next)..];
        is_next
    }

    fn level(&mut self, level: usize, depth: usize) -> Option<Term> {
        let Some(&operators) = self.dialect.levels.get(level) else { return self.operand(depth) };
        let mut left = self.level(level + 1, depth)?;
        loop {
            let starts_operand = self.tokens.first().is_some_and(|&next| is_pin(next) || ["(", "!"].contains(&next));
            let operation = match operators.iter().find(|(symbol, _)| self.eat(symbol)) {
                Some(&(_, operation)) => operation,
                None if starts_operand && self.dialect.juxtaposed == Some(level) => Operation::All,
                None => return Some(left),
            };
            let both = [left, self.level(level + 1, depth)?];
            left = match operation {
                Operation::Any => self.function.or(both),
                Operation::All => self.function.and(both),
                Operation::Unequal => self.function.xor(both),
                Operation::Equal => !self.function.xor(both),
            };
        }
    }

    fn operand(&mut self, depth: usize) -> Option<Term> {
        let mut invert = false;
        while self.eat("!") || self.eat("~") {
            invert = !invert;
        }
        let (&token, rest) = self.tokens.split_first()?;
        self.tokens = rest;
        let term = match constant(token) {
            Some(value) => Term::FALSE.inverted_if(value),
            None if token == "(" && depth < MAX_NESTING => self.level(0, depth + 1).filter(|_| self.eat(")"))?,
            None => Function::pin(self.pins.binary_search(&token).ok()?),
        };
        while self.eat("'") {
            invert = !invert;
        }
        Some(term.inverted_if(invert))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::lut::{A, B, C, VARIABLES};

    #[test]
    fn each_dialect_has_its_own_precedence() {
        let table = |text, dialect| {
            let CellCondition { function, pins } = parse(text, dialect).unwrap();
            function.evaluate(VARIABLES[..pins.len()].iter().map(|&pin| u64::from(pin)), &mut Vec::new()) as u8
        };
        assert_eq!(table("A & B ^ C", SDF), (A & B) ^ C);
        assert_eq!(table("A & B ^ C", LIBERTY), A & (B ^ C));
        assert_eq!(table("(A==1'b0) && B === 'b1 || C != 1", SDF), (!A & B) | !C);
        assert_eq!(table("A' B + !(C*A)'", LIBERTY), (!A & B) | (C & A));
        assert!(["", "A &", "(A", "A B", "A ? B : C", "A == 1'bx"].iter().all(|text| parse(text, SDF).is_err()));
    }
}
