//! The `always` and `initial` blocks that netlists have: flip-flops and latches, without logic.
//!
//! Conditions and values must be nets, inverted nets or constants, as synthesisers write them.

use std::collections::BTreeMap;

use super::Parser;
use super::lexer::TokenKind;
use crate::design::{Bit, BitValue, Storage};
use crate::netlist::Place;
use crate::source::Outcome;

/// For each bit that a statement assigns: when it does, and what.
type Effects = BTreeMap<Bit, (BitValue, BitValue)>;

#[derive(Default)]
struct Assignments {
    count: usize,
    blocking: Option<Place>,
}

impl Parser<'_, '_> {
    pub fn initial(&mut self) -> Outcome<()> {
        let place = self.place();
        for (bit, (when, value)) in self.statement(&mut Assignments::default())? {
            match (when, value.constant()) {
                (BitValue::TRUE, Some(value)) => _ = self.module.initial.insert(bit, value),
                _ => return self.behavioural(place, "an `initial` block with more than constants"),
            }
        }
        Ok(())
    }

    pub fn always(&mut self, place: Place) -> Outcome<()> {
        let mut edges = self.edges(place)?;
        let (mut assignments, mut forced, mut open_blocks) = (Assignments::default(), Vec::new(), 0);
        // Every edge but the clock's is tested first, as a set or clear.
        while edges.len() > 1 {
            while self.begin()? {
                open_blocks += 1;
            }
            let condition = if self.eat("if")? { Some(self.condition()?) } else { None };
            let Some(at) = edges.iter().position(|&edge| Some(edge) == condition) else {
                return self.behavioural(place, "an `always` block with several clocks");
            };
            forced.push((edges.remove(at), self.statement(&mut assignments)?));
            self.expect("else")?;
        }
        let clocked = self.statement(&mut assignments)?;
        (0..open_blocks).try_for_each(|_| self.expect("end"))?;
        if let Some(place) = assignments.blocking.filter(|_| assignments.count > 1 && !edges.is_empty()) {
            return self.behavioural(place, "a blocking assignment");
        } else if edges.is_empty() && clocked.values().any(|&(when, _)| when == BitValue::TRUE) {
            return self.behavioural(place, "an `always` block without a clock");
        }

        let mut states: Vec<Bit> =
            forced.iter().flat_map(|(_, effects)| effects.keys()).chain(clocked.keys()).copied().collect();
        states.sort_unstable();
        states.dedup();
        self.design.budget.spend((states.len() * (1 + forced.len()) * 4) as u64, place)?;
        for state in states {
            let held = BitValue::leaf(state);
            let mut next = clocked.get(&state).map_or(held, |&(when, value)| self.logic.choose(when, value, held));
            let (mut clear, mut preset, mut blocked) = (BitValue::FALSE, BitValue::FALSE, BitValue::FALSE);
            for (active, effects) in &forced {
                match effects.get(&state) {
                    Some(&(BitValue::TRUE, value)) => {
                        let clears = self.logic.and([*active, !value, !preset, !blocked]);
                        let sets = self.logic.and([*active, value, !blocked]);
                        (clear, preset) = (self.logic.or([clear, clears]), self.logic.or([preset, sets]));
                    }
                    Some(_) => return self.behavioural(place, "a conditional reset"),
                    None => blocked = self.logic.or([blocked, *active]),
                }
            }
            next = self.logic.choose(blocked, held, next);
            let clock = self.signal_for(edges.first().copied().unwrap_or(BitValue::FALSE), place)?;
            let (clear, preset) = (self.signal_for(clear, place)?, self.signal_for(preset, place)?);
            let next = self.bit_for(next, "next", false, place)?;
            self.module.add_storage(Storage { state, next, clock, clear, preset, is_latch: edges.is_empty() }, place);
        }
        Ok(())
    }

    /// The signals whose rise starts the block: none for a latch.
    fn edges(&mut self, place: Place) -> Outcome<Vec<BitValue>> {
        let mut edges = Vec::new();
        if !self.eat("@")? {
            return if self.token.text == "if" || self.token.text == "begin" {
                Ok(edges)
            } else {
                self.behavioural(place, "this `always` block")
            };
        } else if self.eat("*")? {
            return Ok(edges);
        }
        self.expect("(")?;
        while matches!(self.token.text, "posedge" | "negedge") {
            let falls = self.token.text == "negedge";
            self.advance()?;
            let signal = self.expression()?;
            edges.push(self.truth(signal)?.inverted_if(falls));
            if !self.eat(",")? && !self.eat("or")? {
                break;
            }
        }
        if edges.is_empty() {
            self.skip_until(&[")"])?;
        }
        self.expect(")").map(|()| edges)
    }

    fn begin(&mut self) -> Outcome<bool> {
        let begins = self.eat("begin")?;
        if begins && self.eat(":")? {
            self.name("a block's name")?;
        }
        Ok(begins)
    }

    fn plain(&self, value: BitValue, place: Place) -> Outcome<BitValue> {
        if value.as_leaf().is_none() && value.constant().is_none() {
            return self.behavioural(place, "logic inside a block");
        }
        Ok(value)
    }

    fn condition(&mut self) -> Outcome<BitValue> {
        self.expect("(")?;
        let (place, expression) = (self.place(), self.expression()?);
        self.expect(")")?;
        self.truth(expression).and_then(|value| self.plain(value, place))
    }

    fn statement(&mut self, assignments: &mut Assignments) -> Outcome<Effects> {
        self.delay()?;
        let (place, mut effects) = (self.place(), Effects::new());
        if self.begin()? {
            while !self.eat("end")? {
                for (bit, (when, value)) in self.nested(|parser| parser.statement(assignments))? {
                    let (before, old) = effects.get(&bit).copied().unwrap_or((BitValue::FALSE, value));
                    effects.insert(bit, (self.logic.or([before, when]), self.logic.choose(when, value, old)));
                }
            }
        } else if self.eat("if")? {
            let select = self.condition()?;
            let taken = self.nested(|parser| parser.statement(assignments))?;
            let mut other =
                if self.eat("else")? { self.nested(|parser| parser.statement(assignments))? } else { Effects::new() };
            for (bit, (when, value)) in taken {
                let (other_when, other_value) = other.remove(&bit).unwrap_or((BitValue::FALSE, value));
                effects.insert(
                    bit,
                    (self.logic.choose(select, when, other_when), self.logic.choose(select, value, other_value)),
                );
            }
            effects
                .extend(other.into_iter().map(|(bit, (when, value))| (bit, (self.logic.and([!select, when]), value))));
        } else if self.token.kind == TokenKind::End {
            return self.expected("a statement");
        } else if !self.eat(";")? {
            if super::is_behavioural(self.token.text) {
                return self.behavioural(place, &format!("`{}`", self.token.text));
            }
            let target = self.primary()?;
            let targets = self.targets(target)?;
            assignments.count += 1;
            if !self.eat("<=")? {
                assignments.blocking = Some(self.place());
                self.expect("=")?;
            }
            self.delay()?;
            let (base, expression) = (self.values.len(), self.expression()?);
            self.lower(expression, targets.len())?;
            for (bit, value) in targets.into_iter().zip(self.values.split_off(base)) {
                effects.insert(bit, (BitValue::TRUE, self.plain(value, place)?));
            }
            self.expect(";")?;
        }
        self.design.budget.spend(effects.len() as u64 * 4, place).map(|()| effects)
    }
}
