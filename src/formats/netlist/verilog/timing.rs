//! Delays and `specify` blocks. They are passed over, but for the nets that timing checks drive.

use super::Parser;
use super::lexer::TokenKind;
use crate::design::{Bit, Item};
use crate::source::Outcome;

const TIMING: &str = "delays and timing checks are ignored: timing is not modelled";

/// The position of the delayed copy of a timing check's first signal. That of the second follows.
const DELAYED: usize = 7;

impl Parser<'_, '_> {
    pub fn delay(&mut self) -> Outcome<()> {
        let place = self.place();
        if !self.eat("#")? {
            return Ok(());
        }
        self.module.warn_once(place, TIMING);
        if self.eat("(")? {
            self.skip_until(&[")"])?;
        } else if !matches!(self.token.kind, TokenKind::Name | TokenKind::Number | TokenKind::Real) {
            return self.expected("a value after `#`");
        }
        self.advance()
    }

    pub fn specify(&mut self) -> Outcome<()> {
        self.module.warn_once(self.place(), TIMING);
        self.module.has_specify_block |= self.token.text == "specify";
        let end = if self.token.text == "specify" { "endspecify" } else { ";" };
        loop {
            self.skip_until(&[end, "$setuphold", "$recrem"])?;
            if self.eat(end)? {
                return Ok(());
            }
            self.timing_check()?;
        }
    }

    /// Cell models read their pins through the delayed copies that `$setuphold` and `$recrem` make.
    fn timing_check(&mut self) -> Outcome<()> {
        let place = self.place();
        self.advance().and_then(|()| self.expect("("))?;
        let mut nets: Vec<Vec<Bit>> = Vec::new();
        self.list(")", |parser| {
            if matches!(parser.token.text, "posedge" | "negedge" | "edge") {
                parser.advance()?;
                if parser.eat("[")? {
                    parser.skip_until(&["]"]).and_then(|()| parser.advance())?;
                }
            }
            let is_net = !(2..DELAYED).contains(&nets.len()) && parser.token.kind == TokenKind::Name;
            nets.push(if is_net { parser.primary().and_then(|net| parser.targets(net))? } else { Vec::new() });
            parser.skip_until(&[",", ")"])
        })?;
        for (delayed, signal) in nets.iter().skip(DELAYED).zip(&nets) {
            for (&net, &target) in delayed.iter().zip(signal).filter(|&(&net, _)| self.delayed.insert(net)) {
                self.module.items.push((Item::Alias { net, target }, place));
            }
        }
        Ok(())
    }
}
