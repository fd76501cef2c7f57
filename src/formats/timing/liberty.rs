//! Liberty's capacitances and its tables of delays, slews, and setup and hold times, with their units.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::condition;
use super::tables::Tables;
use crate::formats::library::cell::Describer;
use crate::formats::library::liberty::{Node, libraries};
use crate::source::limits::Budget;
use crate::source::{Outcome, Source, refuse};
use crate::timing::{CellCondition, CellTiming, Constraint, Sense, Table, TableArc, TimingLibrary, Transition, causes};

const KEPT_GROUPS: &[&str] = &[
    "library",
    "lu_table_template",
    "type",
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
/// Of one cell. Two buses may have an arc from each bit to each bit.
const MAX_ARCS: usize = 1 << 20;

/// Adds the cells that are `wanted` and not yet known.
pub(super) fn parse(source: &Source, wanted: &HashSet<&str>, cells: &mut TimingLibrary) -> Outcome<()> {
    let mut budget = Budget::for_bytes(source.text.len());
    for library in libraries(source, KEPT_GROUPS)? {
        let (tables, describer) = (Tables::new(source, &library)?, Describer::new(source, &library, &mut budget));
        let (buses, timing) = Default::default();
        let mut reader = Reader { source, library: &library, tables, describer, buses, timing };
        for cell in library.all("cell") {
            if let Some(name) =
                cell.arguments.first().filter(|&&name| wanted.contains(name) && !cells.contains_key(name))
            {
                reader.cell(cell).map_err(|cause| cause.within(format!("cell `{name}`")))?;
                cells.insert((*name).to_owned(), std::mem::take(&mut reader.timing));
            }
        }
    }
    Ok(())
}

struct Reader<'a> {
    source: &'a Source,
    library: &'a Node<'a>,
    tables: Tables<'a>,
    describer: Describer<'a, 'a>,
    /// Of the current cell: the pins of each bus or bundle, the rightmost first, and what was read so far.
    buses: HashMap<String, Vec<String>>,
    timing: CellTiming,
}

impl<'a> Reader<'a> {
    fn cell(&mut self, cell: &Node<'a>) -> Outcome<()> {
        let spec = self.describer.cell(cell)?;
        self.buses = spec.bundles;
        for pin in spec.pins {
            let formula = |text: &Option<String>| {
                let mut formula = condition::parse(text.as_ref()?, condition::LIBERTY).ok()?;
                for name in &mut formula.pins {
                    // In the function of a bus, another bus stands for its bit in the same place.
                    if let Some(member) = pin.lane.and_then(|lane| self.buses.get(name)?.get(lane)) {
                        name.clone_from(member);
                    }
                }
                Some((pin.name.clone(), formula))
            };
            self.timing.functions.extend(formula(&pin.function));
            self.timing.enables.extend(formula(&pin.three_state));
        }
        for outer in cell.children.iter().filter(|group| matches!(group.name, "pin" | "bus" | "bundle")) {
            for group in [outer].into_iter().chain(outer.all("pin")) {
                let mut pins = Vec::new();
                group.arguments.iter().try_for_each(|name| self.bits(name, group).map(|bits| pins.extend(bits)))?;
                let capacitances = self.capacitances([group, outer])?;
                self.timing.capacitances.extend(pins.iter().map(|pin| (pin.clone(), capacitances)));
                for timing in group.all("timing") {
                    let kind = timing.value("timing_type").unwrap_or("combinational");
                    let is_constraint = kind.starts_with("setup_") || kind.starts_with("hold_");
                    let outcome = self.pairs(timing, &pins, group.name != "pin").and_then(|pairs| {
                        if is_constraint {
                            self.constraints(timing, kind, pairs)
                        } else {
                            self.arcs(timing, kind, pairs)
                        }
                    });
                    if let Err(cause) = outcome {
                        let CellTiming { unread_arcs, unread_constraints, .. } = &mut self.timing;
                        let cause = cause.within(format!("cell `{}`", cell.arguments[0]));
                        let unread = if is_constraint { unread_constraints } else { unread_arcs };
                        unread.get_or_insert_with(|| cause.located(std::slice::from_ref(self.source)));
                    }
                }
            }
        }
        Ok(())
    }

    /// The pins that a name stands for: those of a bus, of a range, or just one.
    fn bits(&mut self, name: &str, group: &Node) -> Outcome<Vec<String>> {
        match self.buses.get(name) {
            Some(members) => Ok(members.clone()),
            None => self.describer.names(&Node { name: group.name, arguments: vec![name], children: Vec::new() }),
        }
    }

    /// From the first of `groups` that has any.
    fn capacitances(&self, groups: [&Node; 2]) -> Outcome<[f64; 2]> {
        let direction = groups.iter().find_map(|group| group.value("direction")).unwrap_or("input");
        let default = self.library.value(&format!("default_{direction}_pin_cap"));
        let mut capacitances = [0.0; 2];
        for ((edge, _), capacitance) in EDGES.iter().zip(&mut capacitances) {
            let of_edge = format!("{edge}_capacitance");
            let given = groups.iter().find_map(|group| group.value(&of_edge).or(group.value("capacitance")));
            if let Some(text) = given.or(default) {
                *capacitance = self.tables.number(text)? * self.tables.load_unit;
            }
        }
        Ok(capacitances)
    }

    /// Each related pin with each of `pins` that it acts on. Between two buses, `related_pin` goes bit by bit and
    /// `related_bus_pins` from every bit to every bit.
    fn pairs(&mut self, timing: &Node, pins: &[String], is_bus: bool) -> Outcome<Vec<(String, String)>> {
        let mut pairs = Vec::new();
        for (attribute, is_bitwise) in [("related_pin", is_bus), ("related_bus_pins", false)] {
            for name in timing.value(attribute).unwrap_or_default().split_whitespace() {
                let related = self.bits(name, timing)?;
                let known = self.timing.arcs.len() + self.timing.constraints.len() + pairs.len();
                if is_bitwise && related.len() > 1 {
                    pairs.extend(related.into_iter().zip(pins.iter().cloned()));
                } else if known + related.len() * pins.len() <= MAX_ARCS {
                    pairs.extend(related.iter().flat_map(|from| pins.iter().map(|to| (from.clone(), to.clone()))));
                } else {
                    return refuse(self.source.place(name), format!("it has more arcs than the limit of {MAX_ARCS}"));
                }
            }
        }
        Ok(pairs)
    }

    fn constraints(&mut self, group: &Node, kind: &str, pairs: Vec<(String, String)>) -> Outcome<()> {
        let (is_setup, clock_rises) = (kind.starts_with("setup"), kind.ends_with("rising"));
        for (edge, to) in EDGES {
            let Some(time) = self.table(group, edge, &format!("{edge}_constraint"))? else { continue };
            let constraint = |(clock, pin)| Constraint { pin, to, clock, clock_rises, is_setup, time: time.clone() };
            self.timing.constraints.extend(pairs.iter().cloned().map(constraint));
        }
        Ok(())
    }

    /// Other checks have no tables of delays, and give no arcs.
    fn arcs(&mut self, group: &Node, kind: &str, pairs: Vec<(String, String)>) -> Outcome<()> {
        if ["recovery", "removal", "skew", "non_seq", "nochange", "min", "max"].iter().any(|own| kind.starts_with(own))
        {
            return Ok(());
        }
        let transition = match kind {
            _ if kind.starts_with("three_state_enable") => Transition::FromZ,
            _ if kind.starts_with("three_state_disable") => Transition::ToZ,
            _ => Transition::Driven,
        };
        let given = match group.value("timing_sense") {
            Some("positive_unate") => Some(Sense::Same),
            Some("negative_unate") => Some(Sense::Opposite),
            Some("non_unate") => Some(Sense::Either),
            None => None,
            Some(other) => return refuse(self.source.place(other), format!("`{other}` is no timing sense")),
        };
        // A type such as `combinational_rise` leaves out the other edge.
        for (edge, to) in EDGES.into_iter().filter(|&(_, to)| !kind.ends_with(if to { "_fall" } else { "_rise" })) {
            let Some(delay) = self.table(group, edge, &format!("cell_{edge}"))? else { continue };
            let parsed = |text| {
                condition::parse(text, condition::LIBERTY).or_else(|cause| refuse(self.source.place(text), cause))
            };
            let when = group.value("when").map(parsed).transpose()?;
            let slew = self.tables.table(group, &format!("{edge}_transition"), self.tables.slew_derate)?;
            for (input, output) in pairs.iter().cloned() {
                let sense = self.sense(kind, transition, given, (&input, &output));
                let (when, delay, slew) = (when.clone(), delay.clone(), slew.clone());
                self.timing.arcs.push(TableArc { input, output, to, transition, sense, when, delay, slew });
            }
        }
        Ok(())
    }

    /// Where none is given, it follows from the output's function, or from when it floats.
    fn sense(&self, kind: &str, transition: Transition, given: Option<Sense>, (input, output): (&str, &str)) -> Sense {
        let of = |formulas: &HashMap<String, CellCondition>| {
            let polarities =
                |own: &CellCondition| Some(causes(&own.function)[own.pins.iter().position(|pin| pin == input)?]);
            match formulas.get(output).and_then(polarities) {
                Some([true, false]) => Sense::Same,
                Some([false, true]) => Sense::Opposite,
                _ => Sense::Either,
            }
        };
        match (kind, transition) {
            ("rising_edge", _) => Sense::Edge(true),
            ("falling_edge", _) => Sense::Edge(false),
            (_, Transition::Driven) => given.unwrap_or_else(|| of(&self.timing.functions)),
            // The sense of an arc to or from Z names the edge of its input, whichever way the output goes.
            _ => {
                let implied = || of(&self.timing.enables).edge(transition == Transition::ToZ);
                given.map_or_else(implied, |sense| sense.edge(true)).map_or(Sense::Either, Sense::Edge)
            }
        }
    }

    /// Refuses a value that an older delay model gives in place of the table.
    fn table(&self, group: &Node, edge: &str, name: &str) -> Outcome<Option<Rc<Table>>> {
        let (table, older) =
            (self.tables.table(group, name, 1.0)?, [format!("{edge}_propagation"), format!("intrinsic_{edge}")]);
        match group.children.iter().find(|child| table.is_none() && older.iter().any(|name| name == child.name)) {
            Some(Node { name: found, .. }) => refuse(
                self.source.place(found),
                format!("`{found}` belongs to a delay model that is not read; only `{name}` tables are"),
            ),
            None => Ok(table),
        }
    }
}
