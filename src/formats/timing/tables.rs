//! Liberty's units, and its tables with the templates that they name.

use std::rc::Rc;

use foldhash::HashMap;

use crate::formats::library::liberty::Node;
use crate::source::{Outcome, Source, refuse};
use crate::timing::{Axis, Quantity, Table, unit};

pub(super) struct Tables<'a> {
    source: &'a Source,
    templates: HashMap<&'a str, &'a Node<'a>>,
    /// In femtoseconds and farads.
    time_unit: f64,
    pub load_unit: f64,
    /// What the slews in its tables are to be multiplied by, to give those between its thresholds.
    pub slew_derate: f64,
}

impl<'a> Tables<'a> {
    pub fn new(source: &'a Source, library: &'a Node<'a>) -> Outcome<Self> {
        let templates =
            library.all("lu_table_template").filter_map(|own| Some((*own.arguments.first()?, own))).collect();
        let mut tables = Tables { source, templates, time_unit: 1e6, load_unit: 1e-12, slew_derate: 1.0 };
        let positive =
            |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite() && *number > 0.0);
        if let Some(text) = library.value("time_unit") {
            let (amount, name) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
            let Some((amount, unit)) = positive(amount).zip(unit(name)) else {
                return refuse(source.place(text), format!("`{text}` is no unit of time such as 1ns or 10ps"));
            };
            tables.time_unit = amount * unit;
        }
        if let Some(given) = library.all("capacitive_load_unit").last() {
            tables.load_unit = match given.arguments[..] {
                [amount, name] if name.eq_ignore_ascii_case("pf") => positive(amount).map(|amount| amount * 1e-12),
                [amount, name] if name.eq_ignore_ascii_case("ff") => positive(amount).map(|amount| amount * 1e-15),
                _ => None,
            }
            .map_or_else(
                || refuse(source.place(given.name), "expected a unit of capacitance such as (1, pf) or (1, ff)"),
                Ok,
            )?;
        }
        if let Some(text) = library.value("slew_derate_from_library") {
            let refusal = || refuse(source.place(text), format!("`{text}` is no factor above 0"));
            tables.slew_derate = positive(text).map_or_else(refusal, Ok)?;
        }
        Ok(tables)
    }

    pub fn number(&self, text: &str) -> Outcome<f64> {
        let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
        number.map_or_else(|| refuse(self.source.place(text), format!("`{text}` is not a number")), Ok)
    }

    fn numbers(&self, list: &Node, scale: f64) -> Outcome<Vec<f64>> {
        let words = list
            .arguments
            .iter()
            .flat_map(|row| row.split(|letter: char| letter.is_whitespace() || ",\\".contains(letter)));
        words.filter(|word| !word.is_empty()).map(|word| Ok(self.number(word)? * scale)).collect()
    }

    /// The table of that name in a `timing` group, with its values times `factor`.
    pub fn table(&self, group: &Node, name: &str, factor: f64) -> Outcome<Option<Rc<Table>>> {
        let Some(table) = group.all(name).last() else { return Ok(None) };
        let place = self.source.place(table.name);
        let template = match table.arguments.first().copied() {
            None | Some("scalar") => None,
            Some(name) => Some(
                self.templates.get(name).map_or_else(|| refuse(place, format!("there is no template `{name}`")), Ok)?,
            ),
        };
        let mut axes = Vec::new();
        for (template, number) in
            template.into_iter().flat_map(|template| (1..=3).map(move |number| (template, number)))
        {
            let Some(variable) = template.value(&format!("variable_{number}")) else { break };
            let quantity = match variable {
                "input_net_transition" | "input_transition_time" | "related_pin_transition" => Quantity::Slew,
                "total_output_net_capacitance" => Quantity::Load,
                "related_out_total_output_net_capacitance" => Quantity::RelatedLoad,
                "constrained_pin_transition" => Quantity::DataSlew,
                other => return refuse(place, format!("a table over `{other}` is not read")),
            };
            let scale = if matches!(quantity, Quantity::Load | Quantity::RelatedLoad) {
                self.load_unit
            } else {
                self.time_unit * self.slew_derate
            };
            let index = format!("index_{number}");
            let points = table.all(&index).last().or(template.all(&index).last());
            let points = points.map_or(Ok(Vec::new()), |points| self.numbers(points, scale))?;
            if points.is_empty() || !points.is_sorted_by(|one, next| one < next) {
                return refuse(place, format!("`{index}` of this table must be a list of rising numbers"));
            }
            axes.push(Axis { quantity, points });
        }
        let values = table
            .all("values")
            .last()
            .map_or(Ok(Vec::new()), |values| self.numbers(values, self.time_unit * factor))?;
        let wanted = axes.iter().fold(1_usize, |product, axis| product.saturating_mul(axis.points.len()));
        if values.len() != wanted {
            return refuse(place, format!("this table has {} values for {wanted} points", values.len()));
        }
        let related_output = group.value("related_output_pin").map(str::to_owned);
        Ok(Some(Rc::new(Table { axes, values, related_output })))
    }
}
