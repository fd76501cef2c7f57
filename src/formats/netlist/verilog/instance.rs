//! `assign`, and instances of primitives, cells and modules.

use super::Parser;
use super::expression::Operation;
use super::lexer::TokenKind;
use crate::design::{Connection, Instance, Label, Span};
use crate::netlist::{GateKind, Place};
use crate::source::{Outcome, refuse};

const STRENGTHS: [&str; 5] = ["supply", "strong", "pull", "weak", "highz"];

impl<'a> Parser<'a, '_> {
    fn skip_strength(&mut self) -> Outcome<()> {
        if self.token.text == "(" {
            let next = self.lexer.clone().next(self.macros)?.text;
            if next.strip_suffix(['0', '1']).is_some_and(|word| STRENGTHS.contains(&word)) {
                self.advance()?;
                self.skip_until(&[")"])?;
                self.advance()?;
            }
        }
        Ok(())
    }

    pub fn assign(&mut self) -> Outcome<()> {
        self.skip_strength()?;
        self.delay()?;
        self.list(";", |parser| {
            let (place, target) = (parser.place(), parser.primary()?);
            let targets = parser.targets(target)?;
            parser.expect("=")?;
            let expression = parser.expression()?;
            parser.values.clear();
            parser.lower(expression, targets.len())?;
            targets.into_iter().enumerate().try_for_each(|(at, bit)| parser.drive(bit, parser.values[at], true, place))
        })
    }

    /// The bits of one connection. Logic in it becomes gates that are called `name`.
    fn connection(&mut self, port: &'a str, name: &'a str) -> Outcome<Connection<'a>> {
        if matches!(self.token.text, "," | ")") {
            return Ok(Connection { port, bits: Span::default(), is_constant: false });
        }
        let expression = self.expression()?;
        self.values.clear();
        self.lower(expression, expression.width)?;
        let is_number = matches!(expression.operation, Operation::Integer(_) | Operation::Digits(..));
        self.scratch.clear();
        for at in 0..expression.width {
            let bit = self.bit_for(self.values[at], name, true, expression.place)?;
            self.scratch.push(bit);
        }
        Ok(Connection {
            port,
            bits: Span::pushed(&mut self.module.bits, self.scratch.drain(..)),
            is_constant: is_number,
        })
    }

    /// `name [range] (connections)`. The connections are left at the end of the module's list.
    fn instance(&mut self, of: &'a str, is_primitive: bool) -> Outcome<(Instance<'a>, Place)> {
        let place = self.place();
        let name = if self.token.text == "(" { "" } else { self.name("an instance's name")? };
        let array = self.range()?;
        let start = self.module.connections.len();
        let label = if name.is_empty() { of } else { name };
        self.expect("(")?;
        if !self.eat(")")? {
            let by_name = self.token.text == "." && !is_primitive;
            self.list(")", |parser| {
                let connection = if !by_name {
                    parser.connection("", label)?
                } else if parser.token.text == ")" {
                    return Ok(());
                } else {
                    parser.expect(".")?;
                    let port = parser.name("a port's name")?;
                    parser.expect("(")?;
                    let connection = parser.connection(port, label)?;
                    parser.expect(")").map(|()| connection)?
                };
                parser.module.connections.push(connection);
                Ok(())
            })?;
        }
        let connections = Span { start: start as u32, len: (self.module.connections.len() - start) as u32 };
        Ok((Instance { of, name, array, connections, sets_parameters: false }, place))
    }

    pub fn instances(&mut self) -> Outcome<()> {
        let of = self.name("a declaration, an instance or `endmodule`")?;
        let sets_parameters = self.eat("#")?;
        if sets_parameters {
            self.skip_value()?;
        }
        self.list(";", |parser| {
            let (instance, place) = parser.instance(of, false)?;
            parser.module.add_instance(Instance { sets_parameters, ..instance }, place);
            Ok(())
        })
    }

    pub fn primitives(&mut self, kind: GateKind) -> Outcome<()> {
        let of = self.token.text;
        self.advance()?;
        self.skip_strength()?;
        self.delay()?;
        self.list(";", |parser| {
            let (instance, place) = parser.instance(of, true)?;
            parser
                .add_primitive(kind, &instance, place)
                .map_err(|cause| cause.within(format_args!("{of} `{}`", instance.name)))?;
            parser.module.connections.truncate(instance.connections.start as usize);
            Ok(())
        })
    }

    fn add_primitive(&mut self, kind: GateKind, instance: &Instance<'a>, place: Place) -> Outcome<()> {
        let (terminals, copies) = (instance.connections.len as usize, instance.copies() as usize);
        if terminals < 2 {
            return refuse(place, "it needs an output and an input");
        }
        self.design.budget.spend((terminals * copies) as u64, place)?;
        // `buf` and `not` have one input and any number of outputs.
        let outputs = if matches!(kind, GateKind::Buf | GateKind::Not) { terminals - 1 } else { 1 };
        let function = self.design.functions.primitive(kind, terminals - outputs);
        for copy in 0..copies {
            self.scratch.clear();
            for (at, connection) in instance.connections.of(&self.module.connections).iter().enumerate() {
                match connection.bits.of(&self.module.bits) {
                    [] => return refuse(place, format!("terminal {} is unconnected", at + 1)),
                    bits if bits.len() == copies => self.scratch.push(bits[copy]),
                    [bit, rest @ ..] if rest.is_empty() || connection.is_constant => self.scratch.push(*bit),
                    bits => return refuse(place, format!("terminal {} has {} bits, not {copies}", at + 1, bits.len())),
                }
            }
            let (outputs, pins) = self.scratch.split_at(outputs);
            for &net in outputs {
                self.module.add_logic(net, function, pins, true, place);
                if !instance.name.is_empty() {
                    let index = instance.index_of(copy as u32);
                    self.module.label_last(Label { of: instance.of, name: instance.name, index });
                }
            }
        }
        Ok(())
    }

    /// Skips what follows a `#`: one token, or a bracket.
    pub fn skip_value(&mut self) -> Outcome<()> {
        if self.eat("(")? {
            self.skip_until(&[")"])?;
        } else if !matches!(self.token.kind, TokenKind::Name | TokenKind::Number | TokenKind::Opaque) {
            return self.expected("a value after `#`");
        }
        self.advance()
    }
}
