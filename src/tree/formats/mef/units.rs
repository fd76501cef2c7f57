//! The units of time, and of rates. The model counts in hours.
//!
//! The expression of a parameter is computed in the parameter's own unit of time, so that its bare numbers mean what
//! their author meant. The parameters and times that it uses are converted to that unit, and its result to hours.

use super::{Element, Reader};
use crate::source::Outcome;
use crate::tree::model::{Operator, ValueId};

const HOURS_PER_YEAR: f64 = 8760.0;
const HOURS_PER_FIT: f64 = 1e9;
const LAWS: [&str; 4] = ["exponential", "GLM", "Weibull", "periodic-test"];

/// So many hours, or one per so many hours.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub hours: f64,
    pub is_rate: bool,
}

impl Element<'_> {
    /// The unit that it states, if that has to do with time.
    pub(super) fn unit(self) -> Outcome<Option<Unit>> {
        let Some(name) = self.node.attribute("unit") else { return Ok(None) };
        let (hours, is_rate) = match name.trim().to_ascii_lowercase().as_str() {
            "bool" | "int" | "float" | "demands" => return Ok(None),
            "hours" => (1.0, false),
            "hours-1" => (1.0, true),
            "years" => (HOURS_PER_YEAR, false),
            "years-1" => (HOURS_PER_YEAR, true),
            "fit" => (HOURS_PER_FIT, true),
            _ => {
                let known = "hours, hours-1, years, years-1, fit, demands, bool, int or float";
                return self.refuse(format!("has the unknown unit `{name}`; use {known}"));
            }
        };
        Ok(Some(Unit { hours, is_rate }))
    }
}

impl<'a> Reader<'a> {
    /// A time or rate in `unit`, in the unit of so many `hours`.
    pub(super) fn converted(&mut self, value: ValueId, unit: Unit, hours: f64, at: Element) -> ValueId {
        let (from, to) = if unit.is_rate { (hours, unit.hours) } else { (unit.hours, hours) };
        let (operator, factor) = match () {
            () if from == to => return value,
            () if from > to => (Operator::Mul, from / to),
            () => (Operator::Div, to / from),
        };
        let factor = self.builder.model.expressions_mut().number(factor, at.place());
        self.operate(operator, &[value, factor], at.origin("unit"))
    }

    /// The value, in hours, that `given` has as that of the parameter which `definition` defines.
    pub(super) fn value_of_parameter(
        &mut self,
        definition: Element,
        given: Element<'a>,
        scope: &str,
    ) -> Outcome<ValueId> {
        let Some(unit) = definition.unit()? else { return self.expression(given, scope) };
        let value = self.expression_in(given, scope, unit.hours)?;
        Ok(self.converted(value, unit, 1.0, definition))
    }

    /// An expression that states no unit of its own. It is in hours, unless it asks for the mission time in years
    /// beside numbers without a unit, which are then in years too.
    pub(super) fn expression(&mut self, element: Element<'a>, scope: &str) -> Outcome<ValueId> {
        let mut leaves = Vec::new();
        if self.has_units {
            element.descendants(&["system-mission-time", "mission-time", "float", "int", "parameter"], &mut leaves)?;
        }
        let (mut hours, mut has_bare) = (1.0, false);
        for leaf in leaves {
            match (leaf.tag().ends_with("time"), self.unit_of(leaf, scope)?) {
                (true, unit) => hours = unit.map_or(hours, |unit| unit.hours),
                (false, unit) => has_bare |= unit.is_none(),
            }
        }
        self.expression_in(element, scope, if has_bare { hours } else { 1.0 })
    }

    /// The unit that an element states, or that of the parameter which it names.
    pub(super) fn unit_of(&self, element: Element, scope: &str) -> Outcome<Option<Unit>> {
        if element.tag() != "parameter" {
            return element.unit();
        }
        let definition = self.names.definitions[self.names.find(element, scope)?].element;
        let (used, defined) = (element.unit()?, definition.unit()?);
        match element.node.attribute("unit").zip(definition.node.attribute("unit")) {
            Some((one, other)) if used.map(|unit| unit.is_rate) != defined.map(|unit| unit.is_rate) => {
                element.refuse(format!("is used in {one} but defined in {other}"))
            }
            _ => Ok(defined.or(used)),
        }
    }

    /// Refuses an operation whose meaning depends on whether its author counted on units being converted.
    pub(super) fn check_units(
        &self,
        operation: Element,
        arguments: &[Element],
        scope: &str,
        hours: f64,
    ) -> Outcome<()> {
        let bare = |argument: &Element| {
            let is_bare = matches!(argument.tag(), "float" | "int") && !argument.node.has_attribute("unit");
            argument.node.attribute("value").filter(|_| is_bare)?.trim().parse::<f64>().ok()
        };
        for &argument in arguments {
            let Some(unit) = self.unit_of(argument, scope)?.filter(|unit| unit.hours != hours) else { continue };
            let ratio = (unit.hours / hours).ln().abs();
            let converts = |number: f64| (number.ln().abs() - ratio).abs() < 1e-3;
            if matches!(operation.tag(), "mul" | "div") && arguments.iter().filter_map(bare).any(converts) {
                return operation
                    .refuse("seems to convert a unit, which is done for it; leave out the factor or the unit");
            }
            if LAWS.contains(&operation.tag())
                && unit.hours == HOURS_PER_YEAR
                && arguments.last().and_then(bare).is_some()
            {
                return operation.refuse("has an argument in years, and a time without a unit; give that one too");
            }
        }
        Ok(())
    }
}
