//! Ports, wires and parameters.

use super::expression::{Expression, Operation};
use super::lexer::{Lexer, Token, TokenKind};
use super::number::Digit;
use super::{Parser, number};
use crate::design::{BitValue, Direction, Port, Span};
use crate::netlist::Place;
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse, refuse_second};

#[derive(Clone, Copy)]
pub(super) struct Declared {
    /// An index into `Module::wires`.
    pub wire: u32,
    pub direction: Option<Direction>,
    pub is_signed: bool,
}

/// A port in a module's header. `.name(nets)` is parsed later, when the nets are declared.
pub(super) struct Listed<'a> {
    name: &'a str,
    place: Place,
    nets: Option<(Lexer<'a>, Token<'a>)>,
}

#[derive(Clone, Copy, Default)]
struct Qualifiers {
    direction: Option<Direction>,
    is_variable: bool,
    is_signed: bool,
    supply: Option<bool>,
    range: Option<(i32, i32)>,
}

pub(super) fn starts_declaration(word: &str) -> bool {
    matches!(word, "input" | "output" | "inout" | "wire" | "tri" | "uwire" | "reg" | "logic" | "supply0" | "supply1")
}

/// The value of the attribute `name`: empty if it has none.
pub(super) fn attribute<'a>(attributes: &[&'a str], name: &str) -> Option<&'a str> {
    let pairs =
        attributes.iter().flat_map(|list| list.split(',')).map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    pairs.into_iter().find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

impl<'a> Parser<'a, '_> {
    /// The wire of that name. One that is not declared has one bit.
    pub fn declared(&mut self, name: &'a str, place: Place) -> Declared {
        *self.wires.entry(name).or_insert_with(|| {
            self.module.add_wire(name, None, false, place);
            Declared { wire: self.module.wires.len() as u32 - 1, direction: None, is_signed: false }
        })
    }

    pub fn range(&mut self) -> Outcome<Option<(i32, i32)>> {
        let place = self.place();
        if !self.eat("[")? {
            return Ok(None);
        }
        let left = self.constant_index()?;
        self.expect(":")?;
        let right = self.constant_index()?;
        check_width(u64::from(left.abs_diff(right)) + 1, place)?;
        self.expect("]").map(|()| Some((left, right)))
    }

    fn qualifiers(&mut self) -> Outcome<Qualifiers> {
        let mut qualifiers = Qualifiers::default();
        loop {
            match self.token.text {
                "input" => qualifiers.direction = Some(Direction::Input),
                "output" => qualifiers.direction = Some(Direction::Output),
                "inout" => qualifiers.direction = Some(Direction::Inout),
                "reg" | "logic" => qualifiers.is_variable = true,
                "signed" => qualifiers.is_signed = true,
                "supply0" | "supply1" => qualifiers.supply = Some(self.token.text == "supply1"),
                "wire" | "tri" | "uwire" | "unsigned" | "scalared" | "vectored" => {}
                _ => break,
            }
            self.advance()?;
        }
        qualifiers.range = self.range()?;
        self.delay().map(|()| qualifiers)
    }

    pub fn declaration(&mut self) -> Outcome<()> {
        let initial = attribute(&self.lexer.attributes, "init");
        let qualifiers = self.qualifiers()?;
        self.list(";", |parser| parser.declare(qualifiers, initial).map(drop))
    }

    fn declare(&mut self, qualifiers: Qualifiers, initial: Option<&str>) -> Outcome<Listed<'a>> {
        let (place, name) = (self.place(), self.name("a net's name")?);
        if self.token.text == "[" {
            return self.behavioural(place, "a memory");
        }
        let Qualifiers { range, direction, is_signed, .. } = qualifiers;
        self.design.budget.spend(range.map_or(0, |(left, right)| left.abs_diff(right).into()), place)?;
        let declared = self.wires.entry(name).or_insert_with(|| {
            self.module.add_wire(name, range, false, place);
            Declared { wire: self.module.wires.len() as u32 - 1, direction, is_signed }
        });
        let wire = self.module.wires[declared.wire as usize];
        if wire.range != range || direction.zip(declared.direction).is_some_and(|(new, old)| new != old) {
            return refuse_second(
                place,
                wire.place,
                format!("`{name}` was used or declared with another width or direction"),
            );
        }
        declared.direction = declared.direction.or(direction);
        declared.is_signed |= is_signed;

        let mut digits = Vec::new();
        if let Some(Ok(number)) = initial.map(|text| number::parse(text, &mut digits)) {
            let known = wire.bits().zip(digits.into_iter().chain(std::iter::repeat(number.fill)));
            let known = known.filter(|(_, digit)| matches!(digit, Digit::Zero | Digit::One));
            self.module.initial.extend(known.map(|(bit, digit)| (bit, digit == Digit::One)));
        }
        if let Some(value) = qualifiers.supply {
            wire.bits().try_for_each(|bit| self.drive(bit, BitValue::FALSE.inverted_if(value), false, place))?;
        }
        if self.eat("=")? {
            let (base, expression) = (self.values.len(), self.expression()?);
            self.lower(expression, wire.width() as usize)?;
            for (bit, value) in wire.bits().zip(self.values.split_off(base)) {
                match value.constant() {
                    _ if !qualifiers.is_variable => self.drive(bit, value, true, place)?,
                    Some(value) => _ = self.module.initial.insert(bit, value),
                    None => return self.behavioural(place, "an initial value that is not constant"),
                }
            }
        }
        Ok(Listed { name, place, nets: None })
    }

    /// `name = value`, after any keywords and a range.
    pub fn parameter(&mut self) -> Outcome<()> {
        let mut is_signed = None;
        if matches!(self.token.text, "parameter" | "localparam") {
            self.advance()?;
            while matches!(self.token.text, "signed" | "integer" | "int" | "real" | "realtime" | "time" | "string") {
                is_signed = Some(true);
                self.advance()?;
            }
            let width = self.range()?.map(|(left, right)| left.abs_diff(right) as usize + 1);
            self.parameter_type = (width, is_signed.or(width.map(|_| false)));
        }
        let (place, name) = (self.place(), self.name("a parameter's name")?);
        self.expect("=")?;
        let expression = self.expression()?;
        let (width, is_signed) = self.parameter_type;
        let value = if matches!(expression.operation, Operation::Opaque) { None } else { self.value(expression)? };
        let (width, is_signed) = (width.unwrap_or(expression.width), is_signed.unwrap_or(expression.is_signed));
        self.parameters.insert(
            name,
            Expression::leaf(value.map_or(Operation::Opaque, Operation::Integer), width, is_signed, place),
        );
        Ok(())
    }

    /// From after the module's name to the `;`.
    pub fn header(&mut self) -> Outcome<Vec<Listed<'a>>> {
        if self.eat("#")? {
            self.expect("(")?;
            if !self.eat(")")? {
                self.list(")", Self::parameter)?;
            }
        }
        let (mut listed, mut qualifiers) = (Vec::new(), None);
        if self.eat("(")? && !self.eat(")")? {
            self.list(")", |parser| {
                if starts_declaration(parser.token.text) {
                    let direction = qualifiers.and_then(|earlier: Qualifiers| earlier.direction);
                    let own = parser.qualifiers()?;
                    qualifiers = Some(Qualifiers { direction: own.direction.or(direction), ..own });
                }
                // Yosys allows a comma after the last port.
                if parser.token.text != ")" {
                    listed.push(if let Some(qualifiers) = qualifiers {
                        parser.declare(qualifiers, None)?
                    } else {
                        parser.listed()?
                    });
                }
                Ok(())
            })?;
        }
        self.expect(";").map(|()| listed)
    }

    fn listed(&mut self) -> Outcome<Listed<'a>> {
        let (place, is_renamed) = (self.place(), self.eat(".")?);
        let mut listed = Listed { name: self.name("a port's name")?, place, nets: None };
        if is_renamed {
            self.expect("(")?;
            listed.nets = Some((self.lexer.clone(), self.token));
            self.skip_until(&[")"])?;
            self.advance()?;
        }
        Ok(listed)
    }

    /// Gives the module its ports, once all its wires are declared.
    pub fn add_ports(&mut self, listed: Vec<Listed<'a>>) -> Outcome<()> {
        let mut is_port = vec![false; self.module.wires.len()];
        for Listed { name, place, nets } in listed {
            let bits = match nets {
                Some((lexer, token)) => {
                    let resume = (std::mem::replace(&mut self.lexer, lexer), std::mem::replace(&mut self.token, token));
                    let bits = self.expression().and_then(|nets| self.targets(nets));
                    (self.lexer, self.token) = resume;
                    bits?
                }
                None => {
                    let wire = self.declared(name, place).wire;
                    self.module.wires[wire as usize].bits().collect()
                }
            };
            self.design.budget.spend(bits.len() as u64, place)?;
            let Some(direction) = bits.first().and_then(|&bit| self.wires[self.module.wire(bit).name].direction) else {
                return refuse(place, format!("port `{name}` is declared neither as input nor as output"));
            };
            is_port.resize(self.module.wires.len(), false);
            bits.iter().for_each(|&bit| is_port[self.module.wire_of[bit as usize] as usize] = true);
            let bits = Span::pushed(&mut self.module.bits, bits);
            self.module.ports.push(Port { name, direction, bits, place });
        }
        let unlisted =
            self.wires.values().filter(|declared| declared.direction.is_some() && !is_port[declared.wire as usize]);
        match unlisted.map(|declared| declared.wire).min().map(|wire| self.module.wires[wire as usize]) {
            Some(wire) => refuse(wire.place, format!("`{}` is missing from the module's list of ports", wire.name)),
            None => Ok(()),
        }
    }

    /// Skips to one of `ends` outside all brackets.
    pub fn skip_until(&mut self, ends: &[&str]) -> Outcome<()> {
        let mut depth = 0_usize;
        while depth > 0 || !ends.contains(&self.token.text) {
            match (self.token.kind, self.token.text) {
                (TokenKind::End, _) | (_, "endmodule") => return self.expected(&format!("`{}`", ends[0])),
                (_, "(" | "{" | "[") => depth += 1,
                (_, ")" | "}" | "]") => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.advance()?;
        }
        Ok(())
    }
}
