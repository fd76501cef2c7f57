//! Liberty's Boolean formulas. From tight to loose: `'` and `!`, `^`, AND (`&`, `*`, a blank), OR (`|`, `+`).

use nom::Parser;
use nom::bytes::complete::take_while1;

use crate::design::{BitValue, ExpressionGraph};
use crate::source::limits::MAX_NESTING;

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '[' | ']' | '.' | '$')
}

/// Builds `text` in `logic`. `lookup` knows the pins and state variables.
pub(super) fn parse(
    text: &str,
    logic: &mut ExpressionGraph,
    lookup: &dyn Fn(&str) -> Option<BitValue>,
) -> Result<BitValue, String> {
    let mut formula = Formula { rest: text, logic, lookup };
    let result = formula.sum(0).and_then(|sum| formula.peek().map_or(Ok(sum), |c| Err(format!("unexpected `{c}`"))));
    result.map_err(|cause| format!("{cause} in the formula \"{text}\""))
}

struct Formula<'a> {
    rest: &'a str,
    logic: &'a mut ExpressionGraph,
    lookup: &'a dyn Fn(&str) -> Option<BitValue>,
}

impl Formula<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\\' | '"'));
        self.rest.chars().next()
    }

    fn eat(&mut self, symbols: &str) -> bool {
        let found = self.peek().is_some_and(|next| symbols.contains(next));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn sum(&mut self, depth: usize) -> Result<BitValue, String> {
        if depth > MAX_NESTING {
            return Err(format!("brackets are nested deeper than the limit of {MAX_NESTING}"));
        }
        let mut products = vec![self.product(depth)?];
        while self.eat("|+") {
            self.eat("|");
            products.push(self.product(depth)?);
        }
        Ok(self.logic.or(products))
    }

    fn product(&mut self, depth: usize) -> Result<BitValue, String> {
        let mut factors = Vec::new();
        loop {
            let mut terms = vec![self.term(depth)?];
            while self.eat("^") {
                terms.push(self.term(depth)?);
            }
            factors.push(self.logic.xor(terms));
            if self.eat("&*") {
                self.eat("&");
            } else if !self.peek().is_some_and(|next| is_name(next) || "(!~".contains(next)) {
                return Ok(self.logic.and(factors));
            }
        }
    }

    fn term(&mut self, depth: usize) -> Result<BitValue, String> {
        let mut invert = false;
        while self.eat("!~") {
            invert = !invert;
        }
        let term = if self.eat("(") {
            let inner = self.sum(depth + 1)?;
            self.eat(")").then_some(inner).ok_or("a `)` is missing")?
        } else {
            let (rest, name) = take_while1::<_, _, ()>(is_name).parse(self.rest).map_err(|_| "a pin is missing")?;
            self.rest = rest;
            match name {
                "0" => BitValue::FALSE,
                "1" => BitValue::TRUE,
                _ => (self.lookup)(name).ok_or_else(|| format!("`{name}` is no input pin"))?,
            }
        };
        while self.eat("'") {
            invert = !invert;
        }
        Ok(term.inverted_if(invert))
    }
}
