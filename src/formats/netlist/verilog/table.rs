//! The body of a user-defined primitive: IEEE 1364, section 8.

use std::rc::Rc;

use super::Parser;
use super::lexer::TokenKind;
use crate::design::Direction;
use crate::design::table::{Entry, PrimitiveRow, PrimitiveTable};
use crate::source::{Outcome, refuse};

/// Whether a symbol matches 0, and 1.
fn level(symbol: char) -> Option<[bool; 2]> {
    match symbol {
        '0' => Some([true, false]),
        '1' => Some([false, true]),
        'x' => Some([false, false]),
        '?' | 'b' => Some([true, true]),
        _ => None,
    }
}

fn entries(text: &str) -> Option<Vec<Entry>> {
    let (mut symbols, mut entries) = (text.chars(), Vec::new());
    while let Some(symbol) = symbols.next() {
        let edge = match symbol {
            '(' => {
                let (from, to) = (level(symbols.next()?)?, level(symbols.next()?)?);
                symbols.next().filter(|&end| end == ')')?;
                Some([from[1] && to[0], from[0] && to[1]])
            }
            'r' | 'p' => Some([false, true]),
            'f' | 'n' => Some([true, false]),
            '*' => Some([true, true]),
            _ => None,
        };
        entries.push(Entry { matches: edge.or_else(|| level(symbol))?, is_edge: edge.is_some() });
    }
    Some(entries)
}

/// `text` is in lower case, and without blanks.
fn row(text: &str, width: usize, is_sequential: bool) -> Option<PrimitiveRow> {
    let (inputs, state, next) = match text.split(':').collect::<Vec<_>>()[..] {
        [inputs, next] if !is_sequential => (inputs, "?", next),
        [inputs, state, next] if is_sequential => (inputs, state, next),
        _ => return None,
    };
    let next = match next {
        "0" | "1" => [Some(next == "1"); 2],
        "x" => [None; 2],
        "-" if is_sequential => [Some(false), Some(true)],
        _ => return None,
    };
    let (inputs, state) = (entries(inputs)?, level(state.parse().ok()?)?);
    let edges = inputs.iter().filter(|entry| entry.is_edge).count();
    (inputs.len() == width && edges <= usize::from(is_sequential)).then_some(PrimitiveRow { inputs, state, next })
}

impl Parser<'_, '_> {
    /// From after the primitive's name to `endprimitive`.
    pub fn primitive_body(&mut self) -> Outcome<()> {
        let listed = self.header()?;
        while self.token.text != "table" {
            self.is_sequential |= self.token.text == "reg";
            match self.token.text {
                "output" => {
                    let qualifiers = self.qualifiers()?;
                    self.is_sequential |= qualifiers.is_variable;
                    self.declare(qualifiers).and_then(|_| self.expect(";"))?;
                }
                "input" | "reg" => self.declaration()?,
                "initial" => self.advance().and_then(|()| self.initial())?,
                _ => return self.expected("a declaration or `table`"),
            }
        }
        self.add_ports(listed)?;
        let ports = &self.module.ports;
        let fits = |(at, port): (usize, &crate::design::Port)| {
            port.bits.len == 1 && port.direction == if at == 0 { Direction::Output } else { Direction::Input }
        };
        let names: foldhash::HashSet<&str> = ports.iter().map(|port| port.name).collect();
        if ports.len() < 2 || names.len() < ports.len() || !ports.iter().enumerate().all(fits) {
            return refuse(self.module.place, "a primitive has one output, then inputs, each of one bit");
        }
        let (width, is_sequential) = (ports.len() - 1, self.is_sequential);
        let initial = self.module.initial.get(&ports[0].bits.of(&self.module.bits)[0]).copied();
        self.advance()?;
        let mut rows = Vec::new();
        while !self.eat("endtable")? {
            let (place, mut text) = (self.place(), String::new());
            while !self.eat(";")? {
                if self.token.kind == TokenKind::End || self.token.text.starts_with("end") {
                    return self.expected("`;`");
                }
                text += &self.token.text.to_ascii_lowercase();
                self.advance()?;
            }
            let shape = if is_sequential {
                "at most one of them an edge, `:`, the state, `:` and the next"
            } else {
                "`:` and the output"
            };
            rows.push(
                row(&text, width, is_sequential)
                    .map_or_else(|| refuse(place, format!("expected a row of {width} inputs, {shape}")), Ok)?,
            );
        }
        self.module.table = Some(Rc::new(PrimitiveTable { rows, is_sequential, initial }));
        if self.token.text == "endprimitive" { Ok(()) } else { self.expected("`endprimitive`") }
    }
}
