//! The `always` and `initial` blocks that netlists have: flip-flops and latches, without logic.
//!
//! Conditions and values must be nets, inverted nets or constants, as synthesisers write them.

use std::collections::BTreeMap;

use super::Parser;
use super::lexer::TokenKind;
use crate::design::expression::Digit;
use crate::design::{Bit, BitValue, Signal, Storage};
use crate::netlist::Place;
use crate::source::Outcome;
use crate::stats::Assumed;

/// For each bit that a statement assigns: when it does, and what.
type Effects = BTreeMap<Bit, (BitValue, BitValue)>;

#[derive(Default)]
struct Assignments {
    count: usize,
    blocking: Option<Place>,
    /// The bits that conditions and values read.
    read: Vec<Bit>,
    /// In an `initial` block, the bits that are set to X.
    open: Option<Vec<Bit>>,
}

/// What starts an `always` block.
enum Trigger {
    /// The signals whose rise does.
    Edges(Vec<BitValue>),
    /// A change of these bits, or of any.
    Levels(Option<Vec<Bit>>),
    Nothing,
}

impl Parser<'_, '_> {
    pub fn initial(&mut self) -> Outcome<()> {
        let (place, mut assignments) = (self.place(), Assignments { open: Some(Vec::new()), ..Assignments::default() });
        for (bit, (when, value)) in self.statement(&mut assignments)? {
            match (when, value.constant()) {
                (BitValue::TRUE, Some(value)) => _ = self.module.initial.insert(bit, value),
                _ => return self.behavioural(place, "an `initial` block with more than constants"),
            }
            self.initialised.push((bit, place));
        }
        assignments.open.iter().flatten().for_each(|bit| _ = self.module.initial.remove(bit));
        Ok(())
    }

    pub fn always(&mut self, place: Place) -> Outcome<()> {
        let trigger = self.trigger()?;
        let mut edges = if let Trigger::Edges(edges) = &trigger { edges.clone() } else { Vec::new() };
        let (mut assignments, mut forced, mut open_blocks) = (Assignments::default(), Vec::new(), 0);
        // Every edge but the clock's is tested first, as a set or clear.
        while edges.len() > 1 {
            while self.begin()? {
                open_blocks += 1;
            }
            let condition = if self.eat("if")? { Some(self.condition(&mut assignments)?) } else { None };
            let Some(at) = edges.iter().position(|&edge| Some(edge) == condition) else {
                return self.behavioural(place, "an `always` block with several clocks");
            };
            forced.push((edges.remove(at), self.statement(&mut assignments)?));
            self.expect("else")?;
        }
        let clocked = self.statement(&mut assignments)?;
        (0..open_blocks).try_for_each(|_| self.expect("end"))?;
        let is_latch = self.is_latch(trigger, &clocked, assignments, place)?;

        let mut states: Vec<Bit> =
            forced.iter().flat_map(|(_, effects)| effects.keys()).chain(clocked.keys()).copied().collect();
        states.sort_unstable();
        states.dedup();
        self.design.budget.spend((states.len() * (1 + forced.len()) * 4) as u64, place)?;
        for state in states {
            let held = BitValue::leaf(state);
            let mut next =
                clocked.get(&state).map_or(held, |&(when, value)| self.lowering.logic.choose(when, value, held));
            let (mut clear, mut preset, mut blocked) = (BitValue::FALSE, BitValue::FALSE, BitValue::FALSE);
            for (active, effects) in &forced {
                match effects.get(&state) {
                    Some(&(BitValue::TRUE, value)) => {
                        let clears = self.lowering.logic.and([*active, !value, !preset, !blocked]);
                        let sets = self.lowering.logic.and([*active, value, !blocked]);
                        (clear, preset) =
                            (self.lowering.logic.or([clear, clears]), self.lowering.logic.or([preset, sets]));
                    }
                    Some(_) => return self.behavioural(place, "a conditional reset"),
                    None => blocked = self.lowering.logic.or([blocked, *active]),
                }
            }
            next = self.lowering.logic.choose(blocked, held, next);
            let clock = if is_latch { clocked.get(&state).map(|&(open, _)| open) } else { edges.first().copied() };
            let clock = clock.map(|clock| self.clock_for(clock, place)).transpose()?;
            let (clear, preset) = (self.signal_for(clear, place)?, self.signal_for(preset, place)?);
            let next = self.bit_for(next, "next", false, place)?;
            self.module.add_storage(Storage { state, next, cut: None, clock, clear, preset, is_latch }, place);
        }
        Ok(())
    }

    /// Refuses blocks that are neither flip-flops nor latches.
    fn is_latch(
        &mut self,
        trigger: Trigger,
        effects: &Effects,
        assignments: Assignments,
        place: Place,
    ) -> Outcome<bool> {
        let is_unconditional = |&(when, _): &(BitValue, BitValue)| when == BitValue::TRUE;
        match trigger {
            Trigger::Edges(_) => match assignments.blocking.filter(|_| assignments.count > 1) {
                Some(place) => self.behavioural(place, "a blocking assignment"),
                None => Ok(false),
            },
            Trigger::Nothing if effects.values().all(is_unconditional) => {
                self.module
                    .assume(Assumed::Storage, "has an `always` block without a clock, which is taken for flip-flops");
                Ok(false)
            }
            _ if effects.values().any(is_unconditional) => self.behavioural(place, "an `always` block without a clock"),
            Trigger::Levels(Some(mut listed)) => {
                listed.sort_unstable();
                match assignments
                    .read
                    .iter()
                    .find(|bit| listed.binary_search(bit).is_err() && !effects.contains_key(bit))
                {
                    Some(&bit) => self.behavioural(
                        place,
                        &format!("a latch that does not wait for `{}`", self.module.wire(bit).name),
                    ),
                    None => Ok(true),
                }
            }
            _ => Ok(true),
        }
    }

    fn clock_for(&mut self, value: BitValue, place: Place) -> Outcome<Signal<Bit>> {
        match self.signal_for(value, place)? {
            Some(signal) => Ok(signal),
            None => self.bit_for(value, "control", false, place).map(|net| Signal { net, inverted: false }),
        }
    }

    fn trigger(&mut self) -> Outcome<Trigger> {
        if self.token.text == "#" {
            return self.behavioural(self.place(), "an `always` block that waits for a time");
        } else if !self.eat("@")? {
            return Ok(Trigger::Nothing);
        } else if self.eat("*")? {
            return Ok(Trigger::Levels(None));
        }
        self.expect("(")?;
        if self.eat("*")? {
            return self.expect(")").map(|()| Trigger::Levels(None));
        }
        let (mut edges, mut levels, place) = (Vec::new(), Vec::new(), self.place());
        loop {
            let (falls, rises) = (self.eat("negedge")?, self.eat("posedge")?);
            let signal = self.expression()?;
            if falls || rises {
                edges.push(self.values(signal, 1)?[0].inverted_if(falls));
            } else {
                levels.extend(self.values(signal, signal.width())?.into_iter().filter_map(BitValue::as_leaf));
            }
            if !self.eat(",")? && !self.eat("or")? {
                break;
            }
        }
        if !edges.is_empty() && !levels.is_empty() {
            return self.behavioural(place, "an `always` block that waits for both edges and levels");
        }
        self.expect(")").map(|()| if edges.is_empty() { Trigger::Levels(Some(levels)) } else { Trigger::Edges(edges) })
    }

    fn begin(&mut self) -> Outcome<bool> {
        let begins = self.eat("begin")?;
        if begins && self.eat(":")? {
            self.name("a block's name")?;
        }
        Ok(begins)
    }

    fn plain(&self, value: BitValue, assignments: &mut Assignments, place: Place) -> Outcome<BitValue> {
        assignments.read.extend(value.as_leaf().filter(|&bit| !self.module.wire(bit).hidden));
        if value.as_leaf().is_none() && value.constant().is_none() {
            return self.behavioural(place, "logic inside a block");
        }
        Ok(value)
    }

    fn condition(&mut self, assignments: &mut Assignments) -> Outcome<BitValue> {
        self.expect("(")?;
        let (place, expression) = (self.place(), self.expression()?);
        self.expect(")")?;
        self.truth(expression).and_then(|value| self.plain(value, assignments, place))
    }

    fn statement(&mut self, assignments: &mut Assignments) -> Outcome<Effects> {
        self.delay()?;
        let (place, mut effects) = (self.place(), Effects::new());
        if self.begin()? {
            while !self.eat("end")? {
                for (bit, (when, value)) in self.nested(|parser| parser.statement(assignments))? {
                    let (before, old) = effects.get(&bit).copied().unwrap_or((BitValue::FALSE, value));
                    effects.insert(
                        bit,
                        (self.lowering.logic.or([before, when]), self.lowering.logic.choose(when, value, old)),
                    );
                }
            }
        } else if self.eat("if")? {
            let select = self.condition(assignments)?;
            let taken = self.nested(|parser| parser.statement(assignments))?;
            let mut other =
                if self.eat("else")? { self.nested(|parser| parser.statement(assignments))? } else { Effects::new() };
            for (bit, (when, value)) in taken {
                let (other_when, other_value) = other.remove(&bit).unwrap_or((BitValue::FALSE, value));
                effects.insert(
                    bit,
                    (
                        self.lowering.logic.choose(select, when, other_when),
                        self.lowering.logic.choose(select, value, other_value),
                    ),
                );
            }
            effects.extend(
                other.into_iter().map(|(bit, (when, value))| (bit, (self.lowering.logic.and([!select, when]), value))),
            );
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
            let expression = self.expression()?;
            let values = match &mut assignments.open {
                None => self.values(expression, targets.len())?,
                Some(open) => {
                    let Some(digits) = self.constant(expression, targets.len())? else {
                        return self.behavioural(place, "an `initial` block with more than constants");
                    };
                    let is_open = |digit: Digit| matches!(digit, Digit::Unknown | Digit::Floating);
                    open.extend(targets.iter().zip(&digits).filter(|&(_, &digit)| is_open(digit)).map(|(&bit, _)| bit));
                    digits.into_iter().map(|digit| BitValue::of(digit == Digit::One)).collect()
                }
            };
            for (bit, value) in targets.into_iter().zip(values) {
                effects.insert(bit, (BitValue::TRUE, self.plain(value, assignments, place)?));
            }
            self.expect(";")?;
        }
        self.design.budget.spend(effects.len() as u64 * 4, place).map(|()| effects)
    }
}
