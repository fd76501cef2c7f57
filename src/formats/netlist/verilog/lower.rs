//! From the values of expressions to the items of a module.

use super::Parser;
use super::expression::Expression;
use crate::design::cover::simplified;
use crate::design::expression::{Digit, Lane};
use crate::design::{Bit, BitValue, Drive, Item, Level, STRONG, Signal, Strengths};
use crate::netlist::Place;
use crate::source::{Outcome, refuse};
use crate::stats::Assumed;

impl<'a> Parser<'a, '_> {
    /// Leaves in `lowering.lanes` what the expression gives to a target of `width` bits.
    fn lower(&mut self, expression: Expression, width: usize) -> Outcome<()> {
        self.lowering.lower(
            &self.pieces[expression.start..expression.end],
            width,
            &mut self.design.budget,
            expression.place,
        )
    }

    /// As `lower`, in two values.
    pub fn values(&mut self, expression: Expression, width: usize) -> Outcome<Vec<BitValue>> {
        self.with_unknowns(expression.place, |parser| {
            parser.lower(expression, width)?;
            Ok((0..width).map(|at| parser.lowering.plain(parser.lowering.lanes[at])).collect())
        })
    }

    /// Gives the module one more bit for each X or Z that `lower` meets in logic.
    fn with_unknowns<T>(&mut self, place: Place, lower: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let first = self.module.wire_of.len() as Bit;
        self.lowering.next_unknown = Some(first);
        let outcome = lower(self);
        let end = self.lowering.next_unknown.take().unwrap_or(first);
        self.design.budget.spend(4 * u64::from(end - first), place)?;
        for _ in first..end {
            let bit = self.module.add_wire("unknown", None, true, place).first;
            self.add_unknown(bit, place);
        }
        outcome
    }

    fn add_unknown(&mut self, net: Bit, place: Place) {
        self.module.items.push((Item::Unknown(net), place));
        self.module.assume(Assumed::Undriven, "has X or Z in its logic, whose value is unknown");
    }

    /// As `lower`, unless it depends on a net.
    pub fn constant(&mut self, expression: Expression, width: usize) -> Outcome<Option<Vec<Digit>>> {
        self.lower(expression, width)?;
        Ok(self.lowering.lanes.iter().map(|lane| lane.digit()).collect())
    }

    pub fn truth(&mut self, expression: Expression) -> Outcome<BitValue> {
        self.values(expression, expression.width()).map(|values| self.lowering.logic.or(values))
    }

    /// A continuous assignment.
    pub fn assign_to(
        &mut self,
        targets: &[Bit],
        expression: Expression,
        strengths: Strengths,
        place: Place,
    ) -> Outcome<()> {
        self.with_unknowns(place, |parser| parser.lower(expression, targets.len()))?;
        for (at, &net) in targets.iter().enumerate() {
            let Lane { value, floats, is_unknown } = self.lowering.lanes[at];
            if is_unknown {
                self.add_unknown(net, place);
            } else if floats == BitValue::FALSE && strengths == STRONG {
                self.drive(net, value, true, place)?;
            } else {
                let (data, enable) = (self.level_for(value, place)?, self.level_for(!floats, place)?);
                let passes_floating = value.as_plain_leaf().is_some();
                self.module.add_drive(Drive { net, data, enable, strengths, passes_floating }, place);
            }
        }
        Ok(())
    }

    fn level_for(&mut self, value: BitValue, place: Place) -> Outcome<Level<Bit>> {
        match value.constant() {
            Some(value) => Ok(Level::Constant(value)),
            None => self.bit_for(value, "driver", false, place).map(|bit| Level::of(bit, false)),
        }
    }

    /// Drives `net` with `value`: as an alias or a constant if it can, else as one gate or as glue.
    pub fn drive(&mut self, net: Bit, value: BitValue, is_site: bool, place: Place) -> Outcome<()> {
        if let Some(target) = value.as_plain_leaf() {
            self.module.items.push((Item::Alias { net, target }, place));
            return Ok(());
        }
        let (function, pins) = self.lowering.logic.extract(value);
        self.design.budget.spend(function.steps().iter().map(|step| step.arguments.len() as u64).sum(), place)?;
        let function = self.design.functions.id(simplified(function));
        self.module.add_logic(net, function, &pins, is_site, place);
        Ok(())
    }

    /// A bit that carries `value`. If it takes a new one, that is called `name`.
    pub fn bit_for(&mut self, value: BitValue, name: &'a str, is_site: bool, place: Place) -> Outcome<Bit> {
        let constant = value.constant().map(usize::from);
        if let Some(bit) = value.as_plain_leaf().or_else(|| self.constants[constant?]) {
            return Ok(bit);
        }
        let name = constant.map_or(name, |value| ["const0", "const1"][value]);
        let bit = self.module.add_wire(name, None, !is_site || constant.is_some(), place).first;
        constant.inspect(|&value| self.constants[value] = Some(bit));
        self.drive(bit, value, is_site, place).map(|()| bit)
    }

    /// A flip-flop's control pin, unless it is never active.
    pub fn signal_for(&mut self, value: BitValue, place: Place) -> Outcome<Option<Signal<Bit>>> {
        Ok(match value.as_leaf() {
            _ if value == BitValue::FALSE => None,
            Some(net) => Some(Signal { net, inverted: value.is_inverted() }),
            None => Some(Signal { net: self.bit_for(value, "control", false, place)?, inverted: false }),
        })
    }

    /// The bits that an expression on the left of an assignment stands for.
    pub fn targets(&mut self, expression: Expression) -> Outcome<Vec<Bit>> {
        self.lower(expression, expression.width())?;
        let bits: Option<Vec<Bit>> = self.lowering.lanes.iter().map(|lane| lane.value.as_plain_leaf()).collect();
        bits.map_or_else(|| refuse(expression.place, "only nets can be assigned to"), Ok)
    }
}
