//! A module's header and its ports.

use super::Parser;
use super::declaration::{Qualifiers, starts_declaration};
use super::lexer::{Lexer, Token, TokenKind};
use crate::design::{Bit, Direction, Port, Span};
use crate::netlist::Place;
use crate::source::{Outcome, refuse};

/// A port in a module's header. An expression there is parsed later, when its nets are declared.
pub(super) struct Listed<'a> {
    /// Empty for a concatenation or a select.
    name: &'a str,
    place: Place,
    nets: Option<Box<(Lexer<'a>, Token<'a>)>>,
}

impl<'a> Parser<'a, '_> {
    /// From after the module's name to the `;`.
    pub fn header(&mut self) -> Outcome<Vec<Listed<'a>>> {
        if self.eat("#")? {
            self.expect("(")?;
            if !self.eat(")")? {
                self.parameters(")")?;
            }
        }
        let (mut listed, mut qualifiers) = (Vec::new(), None);
        if self.eat("(")? && !self.eat(")")? {
            self.list(")", |parser| {
                if starts_declaration(parser.token.text) {
                    let direction = qualifiers.and_then(|earlier: Qualifiers| earlier.direction);
                    let mut own = parser.qualifiers()?;
                    own.direction = own.direction.or(direction);
                    parser.is_sequential |= own.is_variable;
                    qualifiers = Some(own);
                }
                let place = parser.place();
                match qualifiers {
                    // Yosys allows a comma after the last port.
                    _ if parser.token.text == ")" => {}
                    Some(qualifiers) => listed.push(Listed { name: parser.declare(qualifiers)?, place, nets: None }),
                    None => listed.push(parser.listed()?),
                }
                Ok(())
            })?;
        }
        self.expect(";").map(|()| listed)
    }

    fn listed(&mut self) -> Outcome<Listed<'a>> {
        let (place, mut name) = (self.place(), "");
        let is_renamed = self.eat(".")?;
        if is_renamed {
            name = self.name("a port's name")?;
            self.expect("(")?;
        }
        let start = (self.lexer.clone(), self.token);
        if !is_renamed && !matches!(self.token.text, "{" | ",") {
            let name = self.name("a port's name")?;
            if self.token.text != "[" {
                return Ok(Listed { name, place, nets: None });
            }
        }
        self.skip_until(&[")", ","])?;
        if is_renamed {
            self.expect(")")?;
        }
        Ok(Listed { name, place, nets: Some(Box::new(start)) })
    }

    fn bits_of(&mut self, listed: Listed<'a>) -> Outcome<(Vec<Bit>, bool)> {
        let Some(start) = listed.nets else {
            let declared = self.declared(listed.name, listed.place);
            return Ok((self.module.wires[declared.wire as usize].bits().collect(), declared.is_signed));
        };
        if matches!(start.1.text, ")" | ",") {
            return Ok((Vec::new(), false));
        }
        let resume = (std::mem::replace(&mut self.lexer, start.0), std::mem::replace(&mut self.token, start.1));
        let bits = self.expression().and_then(|nets| Ok((self.targets(nets)?, nets.own.is_signed)));
        (self.lexer, self.token) = resume;
        bits
    }

    /// Gives the module its ports, once all its wires are declared.
    pub fn add_ports(&mut self, listed: Vec<Listed<'a>>) -> Outcome<()> {
        let mut is_port = vec![false; self.module.wires.len()];
        for listed in listed {
            let (name, place) = (listed.name, listed.place);
            let (bits, is_signed) = self.bits_of(listed)?;
            self.design.budget.spend(bits.len() as u64, place)?;
            is_port.resize(self.module.wires.len(), false);
            let mut direction = None;
            for run in
                bits.chunk_by(|&one, &next| self.module.wire_of[one as usize] == self.module.wire_of[next as usize])
            {
                let wire = self.module.wire(run[0]).name;
                let Some(own) = self.wires.get(wire).and_then(|declared| declared.direction) else {
                    return refuse(place, format!("port `{wire}` is declared neither as input nor as output"));
                };
                if *direction.get_or_insert(own) != own {
                    return refuse(place, "the nets of one port must have one direction");
                }
                is_port[self.module.wire_of[run[0] as usize] as usize] = true;
            }
            let (direction, bits) = (direction.unwrap_or(Direction::Inout), Span::pushed(&mut self.module.bits, bits));
            self.module.ports.push(Port { name, direction, bits, is_signed, place });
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

    /// For a macro: reads the declarations of ports and parameters, and passes over all else.
    pub fn only_ports(&mut self) -> Outcome<()> {
        while self.token.text != "endmodule" {
            self.forget_expressions();
            match self.token.text {
                _ if self.token.kind == TokenKind::End => return self.expected("`endmodule`"),
                "input" | "output" | "inout" => self.declaration()?,
                "function" => self.skip_until(&["endfunction"])?,
                "task" => self.skip_until(&["endtask"])?,
                // A port that needs a parameter which could not be read is refused in its turn.
                "parameter" | "localparam" => {
                    _ = self.parameters(";");
                    if matches!(self.token.text, "parameter" | "localparam") && self.pieces.is_empty() {
                        _ = self.advance();
                    }
                }
                _ => _ = self.advance(),
            }
        }
        Ok(())
    }
}
