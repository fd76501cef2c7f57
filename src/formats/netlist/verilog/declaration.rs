//! Wires and variables.

use super::Parser;
use super::lexer::{Lexer, TokenKind};
use crate::design::expression::Digit;
use crate::design::{Bit, Direction, Drive, Level, STRONG, Strength, Strengths, Wiring};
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

#[derive(Clone, Copy, Default)]
pub(super) struct Qualifiers<'a> {
    pub direction: Option<Direction>,
    pub is_variable: bool,
    is_signed: bool,
    /// The level and strength of a supply or a pull.
    tie: Option<(bool, Strength)>,
    wiring: Option<Wiring>,
    strengths: Option<Strengths>,
    range: Option<(i32, i32)>,
    /// The text of Yosys's `init` attribute.
    initial: Option<&'a str>,
}

pub(super) fn starts_declaration(word: &str) -> bool {
    matches!(word, "input" | "output" | "inout" | "wire" | "tri" | "uwire" | "reg" | "logic")
        || matches!(word, "supply0" | "supply1" | "tri0" | "tri1" | "wand" | "triand" | "wor" | "trior" | "trireg")
}

/// The text after `name =` in a list of attributes: empty if it has no value.
pub(super) fn attribute<'a>(attributes: &[&'a str], name: &str) -> Option<&'a str> {
    attributes.iter().filter(|list| list.contains(name)).find_map(|list| {
        let (mut depth, mut in_string) = (0, false);
        let separates = |letter: char| {
            in_string ^= letter == '"';
            depth += i32::from(!in_string && "({".contains(letter)) - i32::from(!in_string && ")}".contains(letter));
            letter == ',' && depth == 0 && !in_string
        };
        let mut pairs = list.split(separates).map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    })
}

impl<'a> Parser<'a, '_> {
    /// The wire of that name. One that is not declared has one bit.
    pub fn declared(&mut self, name: &'a str, place: Place) -> Declared {
        *self.wires.entry(name).or_insert_with(|| {
            self.module.add_wire(name, None, false, place);
            Declared { wire: self.module.wires.len() as u32 - 1, direction: None, is_signed: false }
        })
    }

    pub fn place_of_wire(&self, name: &str) -> Option<Place> {
        self.wires.get(name).map(|declared| self.module.wires[declared.wire as usize].place)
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

    pub fn qualifiers(&mut self) -> Outcome<Qualifiers<'a>> {
        let mut qualifiers = Qualifiers { initial: attribute(&self.lexer.attributes, "init"), ..Qualifiers::default() };
        loop {
            match self.token.text {
                "input" => qualifiers.direction = Some(Direction::Input),
                "output" => qualifiers.direction = Some(Direction::Output),
                "inout" => qualifiers.direction = Some(Direction::Inout),
                "reg" | "logic" => qualifiers.is_variable = true,
                "signed" => qualifiers.is_signed = true,
                word @ ("supply0" | "supply1") => qualifiers.tie = Some((word == "supply1", Strength::Supply)),
                word @ ("tri0" | "tri1") => qualifiers.tie = Some((word == "tri1", Strength::Pull)),
                "wand" | "triand" => qualifiers.wiring = Some(Wiring::And),
                "wor" | "trior" => qualifiers.wiring = Some(Wiring::Or),
                "trireg" => self.charge = self.charge.or(Some(self.place())),
                "wire" | "tri" | "uwire" | "unsigned" | "scalared" | "vectored" => {}
                "(" if qualifiers.strengths.is_none() => {
                    qualifiers.strengths = Some(self.strengths(STRONG)?);
                    continue;
                }
                _ => break,
            }
            self.advance()?;
        }
        qualifiers.range = self.range()?;
        self.delay().map(|()| qualifiers)
    }

    pub fn declaration(&mut self) -> Outcome<()> {
        let qualifiers = self.qualifiers()?;
        self.list(";", |parser| parser.declare(qualifiers).map(drop))
    }

    pub fn declare(&mut self, qualifiers: Qualifiers<'a>) -> Outcome<&'a str> {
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

        if let Some(text) = qualifiers.initial {
            let digits = self.attribute_value(text, wire.width() as usize)?;
            self.start_at(wire.bits(), &digits);
        }
        if let Some((level, strength)) = qualifiers.tie {
            self.design.budget.spend(16 * u64::from(wire.width()), place)?;
            let drive = |bit| Drive::steady(bit, Level::Constant(level), [strength; 2]);
            wire.bits().for_each(|bit| self.module.add_drive(drive(bit), place));
        }
        self.module
            .wirings
            .extend(qualifiers.wiring.into_iter().flat_map(|wiring| wire.bits().map(move |bit| (bit, wiring))));
        if self.eat("=")? {
            let (expression, bits) = (self.expression()?, Vec::from_iter(wire.bits()));
            if qualifiers.is_variable {
                let Some(digits) = self.constant(expression, bits.len())? else {
                    return self.behavioural(place, "an initial value that is not constant");
                };
                self.start_at(wire.bits(), &digits);
                self.initialised.extend(bits.into_iter().map(|bit| (bit, place)));
            } else if direction == Some(Direction::Input) {
                return refuse(place, "default values of inputs are not supported");
            } else {
                self.assign_to(&bits, expression, qualifiers.strengths.unwrap_or(STRONG), place)?;
            }
        }
        Ok(name)
    }

    /// An X leaves the initial value open.
    pub fn start_at(&mut self, bits: impl IntoIterator<Item = Bit>, digits: &[Digit]) {
        let known = bits.into_iter().zip(digits).filter(|(_, digit)| matches!(digit, Digit::Zero | Digit::One));
        self.module.initial.extend(known.map(|(bit, &digit)| (bit, digit == Digit::One)));
    }

    fn attribute_value(&mut self, text: &'a str, width: usize) -> Outcome<Vec<Digit>> {
        let text = if text.is_empty() { "1" } else { text };
        let inner = Lexer { rest: text, suspended: Vec::new(), attributes: Vec::new(), ..self.lexer.clone() };
        let (outer, token) = (std::mem::replace(&mut self.lexer, inner), self.token);
        let parsed = self.advance().and_then(|()| Ok((self.token.kind, self.expression()?, self.token.kind)));
        self.lexer = Lexer { expanded: self.lexer.expanded, ..outer };
        self.token = token;
        let digits = match parsed? {
            (first, expression, TokenKind::End) if first != TokenKind::String => self.constant(expression, width)?,
            _ => None,
        };
        digits.map_or_else(|| refuse(self.lexer.place(text), "the attribute `init` needs a number"), Ok)
    }

    /// A variable that nothing assigns to keeps its initial value.
    pub fn keep_idle_variables(&mut self) {
        let states: foldhash::HashSet<Bit> = match self.initialised.is_empty() {
            true => return,
            false => self.module.storages.iter().map(|storage| storage.state).collect(),
        };
        for (bit, place) in std::mem::take(&mut self.initialised) {
            if let Some(&value) = self.module.initial.get(&bit).filter(|_| !states.contains(&bit)) {
                self.module.add_drive(Drive::steady(bit, Level::Constant(value), [Strength::Pull; 2]), place);
            }
        }
    }
}
