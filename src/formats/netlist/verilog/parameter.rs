//! Parameters, and the values that instances and `defparam`s give them: IEEE 1364, section 12.2.

use super::Parser;
use super::expression::Expression;
use super::lexer::TokenKind;
use crate::design::expression::{Operation, Piece, VectorType, has_real};
use crate::design::{Override, Span};
use crate::error::did_you_mean;
use crate::netlist::Place;
use crate::source::{Outcome, refuse, refuse_second};

pub(super) struct Parameter {
    /// All its digits, or a real number.
    pub value: Piece,
    pub range: (i32, i32),
    place: Place,
}

/// What a declaration says of all the parameters in its list.
#[derive(Clone, Copy, Default)]
struct ParameterType {
    range: Option<(i32, i32)>,
    is_signed: Option<bool>,
    is_real: bool,
    is_local: bool,
}

impl<'a> Parser<'a, '_> {
    /// The list in the module's header, up to `)`, or one declaration in its body, up to `;`.
    pub fn parameters(&mut self, end: &str) -> Outcome<()> {
        let mut declared = ParameterType::default();
        self.list(end, |parser| {
            declared = parser.parameter_type(declared)?;
            parser.parameter(declared)
        })
    }

    /// A keyword or a range starts a new type. Without one, that of the parameter before goes on.
    fn parameter_type(&mut self, before: ParameterType) -> Outcome<ParameterType> {
        let (mut declared, mut is_new) =
            (ParameterType { is_local: before.is_local, ..ParameterType::default() }, false);
        loop {
            let mut whole =
                |width: i32, is_signed| (declared.range, declared.is_signed) = (Some((width - 1, 0)), Some(is_signed));
            match self.token.text {
                "integer" | "int" => whole(32, true),
                "byte" => whole(8, true),
                "shortint" => whole(16, true),
                "longint" => whole(64, true),
                "time" => whole(64, false),
                "logic" | "bit" | "reg" => whole(1, false),
                "signed" | "unsigned" => declared.is_signed = Some(self.token.text == "signed"),
                "real" | "realtime" => declared.is_real = true,
                "parameter" | "localparam" => declared.is_local = self.token.text == "localparam",
                "string" => {}
                _ => break,
            }
            is_new = true;
            self.advance()?;
        }
        if let Some(range) = self.range()? {
            (declared.range, declared.is_signed, is_new) = (Some(range), declared.is_signed.or(Some(false)), true);
        }
        Ok(if is_new { declared } else { before })
    }

    fn parameter(&mut self, declared: ParameterType) -> Outcome<()> {
        let (place, name) = (self.place(), self.name("a parameter's name")?);
        if let Some(first) = self.parameters.get(name).map(|known| known.place).or(self.place_of_wire(name)) {
            return refuse_second(place, first, format!("`{name}` was used or declared before"));
        }
        self.expect("=")?;
        let mut expression = self.typical()?;
        if !declared.is_local {
            let at = self.overridable.len();
            let by_position = self.overrides.get(at).filter(|known| known.path[0].is_empty());
            if let Some(known) = self.overrides.iter().rfind(|known| known.path[0] == name).or(by_position) {
                let (start, own) = (self.pieces.len(), known.value[known.value.len() - 1].own);
                self.pieces.extend_from_slice(&known.value);
                expression = Expression { start, end: self.pieces.len(), own, place: known.place };
            }
            self.design.budget.spend(self.overrides.len() as u64 / 16, place)?;
            self.overridable.push(name);
        }
        let range = declared.range.unwrap_or((expression.own.width.max(1) as i32 - 1, 0));
        let value = if declared.is_real || has_real(&self.pieces[expression.start..]) {
            Piece::leaf(Operation::Real, VectorType::INTEGER)
        } else {
            let Some(digits) = self.constant(expression, range.0.abs_diff(range.1) as usize + 1)? else {
                return refuse(expression.place, format!("the value of `{name}` is not constant"));
            };
            Piece::constant(&digits, declared.is_signed.unwrap_or(expression.own.is_signed))
        };
        self.parameters.insert(name, Parameter { value, range, place });
        Ok(())
    }

    /// An expression, or the middle one of `least:typical:most`.
    fn typical(&mut self) -> Outcome<Expression> {
        let first = self.expression()?;
        if !self.eat(":")? {
            return Ok(first);
        }
        let typical = self.expression()?;
        self.expect(":")?;
        self.expression().map(|_| typical)
    }

    /// Refuses values for parameters that the module turned out not to have.
    pub fn check_overrides(&self) -> Outcome<()> {
        let module = self.module.name;
        for (at, Override { path, place, .. }) in self.overrides.iter().enumerate() {
            let cause = match path[0] {
                "" if at >= self.overridable.len() => {
                    format!("module `{module}` has only {} parameters", self.overridable.len())
                }
                name if name.is_empty() || self.overridable.contains(&name) => continue,
                name if self.parameters.contains_key(name) => format!("`{name}` is local to module `{module}`"),
                name => format!(
                    "module `{module}` has no parameter `{name}`{}",
                    did_you_mean(name, self.overridable.iter().copied())
                ),
            };
            return refuse(*place, cause);
        }
        Ok(())
    }

    fn override_with(&self, path: Vec<&'a str>, expression: Expression) -> Outcome<Override<'a>> {
        let (value, place) = (&self.pieces[expression.start..expression.end], expression.place);
        if value.iter().any(|piece| matches!(piece.operation, Operation::Bits(_))) {
            return refuse(place, "the value of a parameter must be constant");
        }
        Ok(Override { path, value: value.into(), place })
    }

    /// The `#(...)` of an instance.
    pub fn instance_overrides(&mut self) -> Outcome<Span> {
        let start = self.module.overrides.len();
        if !self.eat("#")? {
        } else if !self.eat("(")? {
            if self.token.kind == TokenKind::Symbol {
                return self.expected("a value after `#`");
            }
            self.delay_value()?;
        } else if !self.eat(")")? {
            let by_name = self.token.text == ".";
            self.list(")", |parser| {
                let mut name = "";
                if by_name {
                    name = parser.expect(".").and_then(|()| parser.name("a parameter's name"))?;
                    parser.expect("(")?;
                }
                if parser.token.text != ")" {
                    let value = parser.typical().and_then(|value| parser.override_with(vec![name], value))?;
                    parser.module.overrides.push(value);
                }
                if by_name { parser.expect(")") } else { Ok(()) }
            })?;
        }
        Ok(Span { start: start as u32, len: (self.module.overrides.len() - start) as u32 })
    }

    /// One token after a `#`. A name there is no call, even before a bracket.
    fn delay_value(&mut self) -> Outcome<()> {
        let place = self.place();
        match self.parameters.get(self.token.text).map(|known| known.value.clone()) {
            Some(value) => self.advance().map(|()| self.push_leaf(value, place))?,
            None => self.leaf()?,
        }
        let value = self.operands.pop().expect("a leaf is an operand");
        self.override_with(vec![""], value).map(|value| self.module.overrides.push(value))
    }

    pub fn defparam(&mut self) -> Outcome<()> {
        self.list(";", |parser| {
            let mut path = vec![parser.name("an instance's name")?];
            while path.len() == 1 || parser.token.text == "." {
                parser.expect(".")?;
                path.push(parser.name("an instance's or a parameter's name")?);
            }
            parser.expect("=")?;
            let defparam = parser.typical().and_then(|value| parser.override_with(path, value))?;
            parser.module.defparams.push(defparam);
            Ok(())
        })
    }
}
