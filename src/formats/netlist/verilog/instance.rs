//! `assign`, and instances of cells and modules.

use super::Parser;

use crate::design::expression::{Operation, Piece};
use crate::design::{Connection, Instance, STRONG, Span};
use crate::source::Outcome;

impl<'a> Parser<'a, '_> {
    pub fn assign(&mut self) -> Outcome<()> {
        let strengths = self.strengths(STRONG)?;
        self.delay()?;
        self.list(";", |parser| {
            parser.forget_expressions();
            let (place, target) = (parser.place(), parser.primary()?);
            let targets = parser.targets(target)?;
            parser.expect("=")?;
            let expression = parser.expression()?;
            parser.assign_to(&targets, expression, strengths, place)
        })
    }

    /// The bits of one connection. Logic in it becomes gates that are called `name`.
    fn connection(&mut self, port: &'a str, name: &'a str) -> Outcome<Connection<'a>> {
        if matches!(self.token.text, "," | ")") {
            return Ok(Connection { port, bits: Span::default(), is_constant: false, is_signed: false });
        }
        let expression = self.expression()?;
        let pieces = &self.pieces[expression.start..expression.end];
        let is_constant = !pieces.iter().any(|piece| matches!(piece.operation, Operation::Bits(_)));

        let bits = if let [Piece { operation: Operation::Bits(first), own, .. }] = *pieces {
            self.design.budget.spend(own.width.into(), expression.place)?;
            Span::pushed(&mut self.module.bits, first..first + own.width)
        } else {
            let values = self.values(expression, expression.width())?.into_iter();
            let bits =
                values.map(|value| self.bit_for(value, name, true, expression.place)).collect::<Outcome<Vec<_>>>()?;
            Span::pushed(&mut self.module.bits, bits)
        };
        Ok(Connection { port, bits, is_constant, is_signed: expression.own.is_signed })
    }

    fn named_connection(&mut self, label: &'a str) -> Outcome<Connection<'a>> {
        self.expect(".")?;
        let (place, port) = (self.place(), self.name("a port's name")?);
        // SystemVerilog's `.a` is `.a(a)`.
        if matches!(self.token.text, "," | ")") && self.place_of_wire(port).is_some() {
            let wire = self.declared(port, place).wire;
            let bits = self.module.wires[wire as usize].bits();
            self.design.budget.spend(bits.len() as u64, place)?;
            let is_signed = self.wires[port].is_signed;
            return Ok(Connection {
                port,
                bits: Span::pushed(&mut self.module.bits, bits),
                is_constant: false,
                is_signed,
            });
        }
        self.expect("(")?;
        let connection = self.connection(port, label)?;
        self.expect(")").map(|()| connection)
    }

    /// `name [range] (connections)`. The connections are left at the end of the module's list.
    pub fn instance(&mut self, of: &'a str, is_primitive: bool) -> Outcome<Instance<'a>> {
        let place = self.place();
        let name = if self.token.text == "(" { "" } else { self.name("an instance's name")? };
        let array = self.range()?;
        let start = self.module.connections.len();
        let label = if name.is_empty() { of } else { name };
        self.expect("(")?;
        if !self.eat(")")? {
            let by_name = self.token.text == "." && !is_primitive;
            self.list(")", |parser| {
                let connection = match by_name {
                    true if parser.token.text == ")" => return Ok(()),
                    true => parser.named_connection(label)?,
                    false => parser.connection("", label)?,
                };
                parser.module.connections.push(connection);
                Ok(())
            })?;
        }
        let connections = Span { start: start as u32, len: (self.module.connections.len() - start) as u32 };
        Ok(Instance { of, name, array, connections, place, ..Instance::default() })
    }

    pub fn instances(&mut self) -> Outcome<()> {
        let of = self.name("a declaration, an instance or `endmodule`")?;
        let overrides = self.instance_overrides()?;
        self.list(";", |parser| {
            parser.instance(of, false).map(|own| parser.module.add_instance(Instance { overrides, ..own }))
        })
    }
}
