//! Liberty's capacitances and its tables of delays, slews, and setup and hold times, with their units.

use foldhash::{HashMap, HashSet};

use super::condition;
use crate::formats::library::liberty::{Node, libraries};
use crate::source::{Outcome, Source, refuse};
use crate::timing::{Axis, CellTiming, Constraint, Quantity, Sense, Table, TableArc, TimingLibrary, unit};

const KEPT_GROUPS: &[&str] = &[
    "library",
    "lu_table_template",
    "cell",
    "pin",
    "bus",
    "bundle",
    "timing",
    "cell_rise",
    "cell_fall",
    "rise_transition",
    "fall_transition",
    "rise_propagation",
    "fall_propagation",
    "rise_constraint",
    "fall_constraint",
];
const EDGES: [(&str, bool); 2] = [("fall", false), ("rise", true)];

/// Adds the cells that are `wanted` and not yet known.
pub(super) fn parse(source: &Source, wanted: &HashSet<&str>, cells: &mut TimingLibrary) -> Outcome<()> {
    for library in libraries(source, KEPT_GROUPS)? {
        let reader = Reader::new(source, &library)?;
        for cell in library.all("cell") {
            if let Some(name) =
                cell.arguments.first().filter(|&&name| wanted.contains(name) && !cells.contains_key(name))
            {
                let timing = reader.cell(cell).map_err(|cause| cause.within(format!("cell `{name}`")))?;
                cells.insert((*name).to_owned(), timing);
            }
        }
    }
    Ok(())
}

struct Reader<'a> {
    source: &'a Source,
    library: &'a Node<'a>,
    templates: HashMap<&'a str, &'a Node<'a>>,
    /// In femtoseconds and farads.
    time_unit: f64,
    load_unit: f64,
    /// What the slews in its tables are to be multiplied by, to give those between its thresholds.
    slew_derate: f64,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, library: &'a Node<'a>) -> Outcome<Self> {
        let templates =
            library.all("lu_table_template").filter_map(|own| Some((*own.arguments.first()?, own))).collect();
        let mut reader = Reader { source, library, templates, time_unit: 1e6, load_unit: 1e-12, slew_derate: 1.0 };
        let positive =
            |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite() && *number > 0.0);
        if let Some(text) = library.value("time_unit") {
            let (amount, name) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
            let Some((amount, unit)) = positive(amount).zip(unit(name)) else {
                return refuse(source.place(text), format!("`{text}` is no unit of time such as 1ns or 10ps"));
            };
            reader.time_unit = amount * unit;
        }
        if let Some(given) = library.all("capacitive_load_unit").last() {
            reader.load_unit = match given.arguments[..] {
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
            reader.slew_derate = positive(text).map_or_else(refusal, Ok)?;
        }
        Ok(reader)
    }

    fn number(&self, text: &str) -> Outcome<f64> {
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

    fn cell(&self, cell: &Node) -> Outcome<CellTiming> {
        let mut timing = CellTiming::default();
        for group in cell.children.iter().filter(|group| matches!(group.name, "pin" | "bus" | "bundle")) {
            let own = |pin: &'_ Node<'_>| Vec::from_iter(pin.arguments.iter().map(|&name| name.to_owned()));
            if group.name == "pin" {
                own(group).iter().try_for_each(|name| self.pin(name, &[group], &mut timing))?;
                continue;
            }
            let mut members: Vec<String> = group.all("members").chain(group.all("pin")).flat_map(own).collect();
            members.sort_unstable();
            members.dedup();
            for name in &members {
                let inner = group.all("pin").find(|pin| pin.arguments.contains(&name.as_str()));
                self.pin(name, &Vec::from_iter(inner.into_iter().chain([group])), &mut timing)?;
            }
        }
        Ok(timing)
    }

    /// Its attributes are in the first of `groups` that has them.
    fn pin(&self, name: &str, groups: &[&Node], timing: &mut CellTiming) -> Outcome<()> {
        let value = |attribute: &str| groups.iter().find_map(|group| group.value(attribute));
        let default = self.library.value(&format!("default_{}_pin_cap", value("direction").unwrap_or("input")));
        let mut capacitances = [0.0; 2];
        for ((edge, _), capacitance) in EDGES.iter().zip(&mut capacitances) {
            if let Some(text) = value(&format!("{edge}_capacitance")).or(value("capacitance")).or(default) {
                *capacitance = self.number(text)? * self.load_unit;
            }
        }
        timing.capacitances.insert(name.to_owned(), capacitances);
        let own = groups.iter().find(|group| group.all("timing").next().is_some());
        for group in own.iter().flat_map(|own| own.all("timing")) {
            for related in group.value("related_pin").unwrap_or_default().split_whitespace() {
                match group.value("timing_type").unwrap_or("combinational").split_once('_') {
                    Some((kind @ ("setup" | "hold"), edge)) => {
                        for (own, to) in EDGES {
                            let Some(time) = self.table(group, &format!("{own}_constraint"), 1.0)? else { continue };
                            let (pin, clock, clock_rises) = (name.to_owned(), related.to_owned(), edge == "rising");
                            timing.constraints.push(Constraint {
                                pin,
                                to,
                                clock,
                                clock_rises,
                                is_setup: kind == "setup",
                                time,
                            });
                        }
                    }
                    _ => self.arcs(group, related, name, &mut timing.arcs)?,
                }
            }
        }
        Ok(())
    }

    /// Other checks have no tables of delays, and give no arcs.
    fn arcs(&self, group: &Node, input: &str, output: &str, arcs: &mut Vec<TableArc>) -> Outcome<()> {
        let sense = match (group.value("timing_type"), group.value("timing_sense")) {
            (Some("rising_edge"), _) => Sense::Edge(true),
            (Some("falling_edge"), _) => Sense::Edge(false),
            (Some("three_state_disable"), _) => return Ok(()),
            (Some("three_state_enable"), Some("positive_unate")) => Sense::Edge(true),
            (Some("three_state_enable"), Some("negative_unate")) => Sense::Edge(false),
            (_, Some("positive_unate")) => Sense::Same,
            (_, Some("negative_unate")) => Sense::Opposite,
            (_, Some("non_unate") | None) => Sense::Either,
            (_, Some(other)) => return refuse(self.source.place(other), format!("`{other}` is no timing sense")),
        };
        for (edge, to) in EDGES {
            let Some(delay) = self.table(group, &format!("cell_{edge}"), 1.0)? else {
                let older = [format!("{edge}_propagation"), format!("intrinsic_{edge}")];
                if let Some(found) = group.children.iter().find(|child| older.iter().any(|name| name == child.name)) {
                    let cause = format!(
                        "`{}` belongs to a delay model that is not read; only `cell_{edge}` tables are",
                        found.name
                    );
                    return refuse(self.source.place(found.name), cause);
                }
                continue;
            };
            let parsed = |text| {
                condition::parse(text, condition::LIBERTY).or_else(|cause| refuse(self.source.place(text), cause))
            };
            let when = group.value("when").map(parsed).transpose()?;
            let slew = self.table(group, &format!("{edge}_transition"), self.slew_derate)?;
            arcs.push(TableArc { input: input.to_owned(), output: output.to_owned(), to, sense, when, delay, slew });
        }
        Ok(())
    }

    fn table(&self, group: &Node, name: &str, factor: f64) -> Outcome<Option<Table>> {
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
                "constrained_pin_transition" => Quantity::DataSlew,
                other => return refuse(place, format!("a table over `{other}` is not read")),
            };
            let scale = if quantity == Quantity::Load { self.load_unit } else { self.time_unit * self.slew_derate };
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
        Ok(Some(Table { axes, values }))
    }
}
