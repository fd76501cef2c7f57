//! What a Liberty cell group means: pins, buses, storage and area.

use foldhash::HashMap;

use super::liberty::Node;
use crate::design::table::StateTable;
use crate::design::{CellSpec, Conflict, Direction, PinSpec, StorageSpec, supply};
use crate::source::limits::{Budget, check_width};
use crate::source::{Outcome, Source, refuse};
use crate::stats::Assumed;

const MAX_LANES: usize = 64;
/// Of a cell with functions. Wider ones are memories.
const MAX_PINS: usize = 1024;
/// In units of the budget, for the description of one pin.
const PIN_COST: usize = 32;

pub(crate) struct Describer<'d, 'a> {
    source: &'a Source,
    budget: &'d mut Budget,
    types: HashMap<&'a str, &'d Node<'a>>,
    /// Such as `%s[%d]`.
    naming: &'a str,
}

/// The indices of a range from its right end, which is the least significant.
fn from_right(left: i32, right: i32) -> impl Iterator<Item = i32> {
    (0..=left.abs_diff(right)).map(move |step| if left >= right { right + step as i32 } else { right - step as i32 })
}

/// For `D[3:0]`, its bus and range.
fn as_range(name: &str) -> Option<(&str, i32, i32)> {
    let (bus, range) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = range.split_once(':').unwrap_or((range, range));
    Some((bus, left.trim().parse().ok()?, right.trim().parse().ok()?))
}

fn types_in<'d, 'a>(group: &'d Node<'a>) -> HashMap<&'a str, &'d Node<'a>> {
    group
        .children
        .iter()
        .filter(|own| own.name == "type")
        .filter_map(|own| Some((*own.arguments.first()?, own)))
        .collect()
}

impl<'d, 'a> Describer<'d, 'a> {
    pub fn new(source: &'a Source, library: &'d Node<'a>, budget: &'d mut Budget) -> Self {
        let naming = library.value("bus_naming_style").filter(|style| style.len() < 16).unwrap_or("%s[%d]");
        Describer { source, budget, types: types_in(library), naming }
    }

    pub fn cell(&mut self, cell: &Node<'a>) -> Outcome<CellSpec> {
        let area = cell.value("area").map(|text| match text.parse::<f64>() {
            Ok(area) if area.is_finite() && area >= 0.0 => Ok(area),
            _ => refuse(self.source.place(text), format!("the area `{text}` is not a number of 0 or more")),
        });
        let (mut spec, types) = (CellSpec { area: area.transpose()?, ..CellSpec::default() }, types_in(cell));
        let special = ["dont_use", "pad_cell", "is_level_shifter", "is_isolation_cell", "always_on"];
        spec.is_avoided = special.iter().any(|attribute| cell.value(attribute) == Some("true"));
        for group in &cell.children {
            match group.name {
                "pin" | "pg_pin" => self.add_pins(group, &mut spec)?,
                "bus" | "bundle" => self.add_lanes(group, &types, &mut spec)?,
                "ff" | "latch" => add_storage(group, None, &mut spec),
                "ff_bank" | "latch_bank" => {
                    let lanes = group.arguments.get(2).and_then(|count| count.parse().ok());
                    let Some(lanes) = lanes.filter(|&count| count <= MAX_LANES) else {
                        let cause = format!("a bank needs a size, up to the limit of {MAX_LANES}");
                        return refuse(self.source.place(group.name), cause);
                    };
                    (0..lanes).for_each(|lane| add_storage(group, Some(lane), &mut spec));
                }
                "statetable" => {
                    let names =
                        |at: usize| group.arguments.get(at).into_iter().flat_map(|list| list.split_whitespace());
                    let [inputs, nodes] = [0, 1].map(|at| names(at).map(str::to_owned).collect());
                    spec.state_table =
                        Some(StateTable { inputs, nodes, text: group.value("table").unwrap_or_default().into() });
                }
                _ => {}
            }
        }
        if !spec.storages.is_empty() {
            spec.state_table = None;
        } else if spec.state_table.is_none() {
            describe_clock_gate(cell, &mut spec);
        }
        let signals = || spec.pins.iter().filter(|pin| pin.direction.is_some());
        let has_logic = signals().any(|pin| pin.function.is_some() || pin.pull.is_some());
        let is_physical = signals().count() <= 1 && signals().all(|pin| pin.direction != Some(Direction::Output));
        spec.is_macro = cell.all("memory").next().is_some() || (!has_logic && !is_physical && spec.refusal.is_none());
        if is_physical && !has_logic && !spec.is_macro {
            keep_load(cell, &mut spec);
        }
        if spec.pins.len() + spec.storages.len() > MAX_PINS {
            spec.refusal = Some(format!("it has more pins than the limit of {MAX_PINS}"));
        }
        Ok(spec)
    }

    /// The names of the pins that a group stands for.
    pub fn names(&mut self, group: &Node) -> Outcome<Vec<String>> {
        let mut names = Vec::new();
        for &name in &group.arguments {
            match as_range(name) {
                Some((bus, left, right)) if name.contains(':') => names.extend(self.members(bus, left, right, group)?),
                _ => names.push(name.to_owned()),
            }
        }
        Ok(names)
    }

    fn members(&mut self, bus: &str, left: i32, right: i32, group: &Node) -> Outcome<Vec<String>> {
        let place = self.source.place(group.name);
        let width = check_width(u64::from(left.abs_diff(right)) + 1, place)?;
        self.budget.spend((width * (PIN_COST + bus.len()) / 4) as u64, place)?;
        let style = self.naming.replacen("%s", bus, 1);
        Ok(from_right(left, right).map(|index| style.replacen("%d", &index.to_string(), 1)).collect())
    }

    fn add_pin(&mut self, pin: PinSpec, group: &Node, spec: &mut CellSpec) -> Outcome<()> {
        let texts = [&pin.function, &pin.three_state].into_iter().flatten().map(String::len).sum::<usize>();
        spec.pins.push(pin);
        self.budget.spend((PIN_COST + texts / 8) as u64, self.source.place(group.name))
    }

    fn add_pins(&mut self, group: &Node, spec: &mut CellSpec) -> Outcome<()> {
        let like = pin(&[group], spec);
        self.names(group)?.into_iter().try_for_each(|name| self.add_pin(named(name, &like), group, spec))
    }

    /// The pins of a bundle or a bus. Each takes from the group what it does not say itself.
    fn add_lanes(&mut self, group: &Node, types: &HashMap<&str, &Node>, spec: &mut CellSpec) -> Outcome<()> {
        let name = group.arguments.first().copied().unwrap_or_default();
        let (mut own, mut listed, mut likes) = (HashMap::default(), Vec::new(), vec![pin(&[group], spec)]);
        for inner in group.all("pin") {
            self.budget.spend(group.children.len() as u64 / 16, self.source.place(inner.name))?;
            likes.push(pin(&[inner, group], spec));
            for member in self.names(inner)? {
                listed.extend(own.insert(member.clone(), likes.len() - 1).is_none().then_some(member));
            }
        }
        let members = match group.value("bus_type") {
            _ if group.name == "bundle" => {
                group.all("members").flat_map(|list| &list.arguments).map(|&name| name.into()).collect()
            }
            Some(kind) => match types.get(kind).or(self.types.get(kind)).map(|kind| range_of(kind)) {
                Some(Some((left, right))) => self.members(name, left, right, group)?,
                _ => {
                    spec.refusal = Some(format!("the library gives no range for the type `{kind}` of its bus {name}"));
                    listed
                }
            },
            None => {
                listed.sort_by_key(|member| as_range(member).map(|(_, index, _)| index));
                listed
            }
        };
        for (lane, member) in members.iter().enumerate() {
            let like = &likes[own.get(member).copied().unwrap_or(0)];
            self.add_pin(PinSpec { lane: Some(lane), ..named(member.clone(), like) }, group, spec)?;
        }
        spec.bundles.insert(name.to_owned(), members);
        Ok(())
    }
}

/// An antenna diode drives nothing, but its capacitance slows the gate that drives it. A cell that drives nothing is
/// dropped from the design, so this one gets an internal pin that copies its input: it then stays, without any gate.
fn keep_load(cell: &Node, spec: &mut CellSpec) {
    let has_load = |pin: &Node| {
        pin.children.iter().any(|own| matches!(own.name, "capacitance" | "rise_capacitance" | "fall_capacitance"))
    };
    if let Some(at) = spec.pins.iter().position(|pin| pin.direction.is_some()).filter(|_| cell.all("pin").any(has_load))
    {
        spec.pins.push(PinSpec { name: "$load".to_owned(), function: Some(format!("${at}")), ..PinSpec::default() });
    }
}

/// The left and right index of a `type` group.
fn range_of(kind: &Node) -> Option<(i32, i32)> {
    let number = |name| kind.value(name).map(|text| text.parse::<i32>().ok());
    let last = || number("bit_width")??.checked_sub(1);
    match (number("bit_from"), number("bit_to")) {
        (None, None) if kind.value("downto") == Some("true") => Some((last()?, 0)),
        (None, None) => Some((0, last()?)),
        (from, to) => Some((from.unwrap_or(Some(0))?, to.unwrap_or(Some(0))?)),
    }
}

/// Older libraries list their supplies as ordinary pins.
fn named(name: String, like: &PinSpec) -> PinSpec {
    let is_idle = like.function.is_none() && matches!(like.direction, None | Some(Direction::Inout));
    match like.supply.or_else(|| supply::level_by_name(&name).filter(|_| is_idle)) {
        Some(level) => PinSpec { name, supply: Some(level), ..PinSpec::default() },
        None => PinSpec { name, ..like.clone() },
    }
}

/// A pin without its name, whose attributes are in the first of `groups` that has them.
fn pin(groups: &[&Node], spec: &mut CellSpec) -> PinSpec {
    let value = |attribute| groups.iter().find_map(|group| group.value(attribute));
    if groups[0].name == "pg_pin" {
        let supply = value("pg_type").map(|kind| !kind.contains("ground") && !kind.contains("pwell"));
        return PinSpec { supply, ..PinSpec::default() };
    }
    let function = value("function").or(value("state_function")).or(value("internal_node"));
    let direction = match value("direction") {
        Some("input") => Some(Direction::Input),
        Some("output") => Some(Direction::Output),
        Some("inout") => Some(Direction::Inout),
        Some(_) => None,
        None => Some(if function.is_some() { Direction::Output } else { Direction::Input }),
    };
    let driver = value("driver_type").unwrap_or_default();
    let level = |low, high| if driver.contains(high) { Some(true) } else { driver.contains(low).then_some(false) };
    if driver.contains("bus_hold") || driver.contains("resistive") {
        spec.refusal = Some(format!("its driver_type {driver} is not modelled"));
    }
    if let Some(map) = value("input_map").filter(|_| value("internal_node").is_some()) {
        spec.input_maps.push(map.split_whitespace().map(str::to_owned).collect());
    }
    PinSpec {
        direction,
        function: function.map(str::to_owned),
        three_state: value("three_state").map(str::to_owned),
        pull: level("pull_down", "pull_up"),
        never_drives: level("open_source", "open_drain"),
        ..PinSpec::default()
    }
}

fn add_storage(group: &Node, lane: Option<usize>, spec: &mut CellSpec) {
    let value = |name| group.value(name).map(str::to_owned);
    let is_latch = group.name.starts_with("latch");
    let mut storage = StorageSpec {
        variables: [0, 1].map(|at| group.arguments.get(at).copied().unwrap_or_default().to_owned()),
        next: value(if is_latch { "data_in" } else { "next_state" }),
        clock: value(if is_latch { "enable" } else { "clocked_on" }),
        clear: value("clear"),
        preset: value("preset"),
        is_latch,
        lane,
        ..StorageSpec::default()
    };
    if let (Some(clear), Some(preset)) = (&storage.clear, &storage.preset) {
        let [first, second] = ["clear_preset_var1", "clear_preset_var2"].map(|name| group.value(name));
        storage.conflict = match first {
            Some("H") => Conflict::Presets,
            Some("N") => Conflict::Holds,
            _ => Conflict::Clears,
        };
        match (first, second) {
            (Some("L"), Some("L")) | (Some("H"), Some("H")) => {
                storage.both_alike = Some(format!("({clear}) ({preset})"))
            }
            (Some("L"), Some("H") | None) | (Some("H"), Some("L") | None) | (Some("N"), Some("N") | None) => {}
            _ => {
                let acts = ["clears", "sets", "holds"][storage.conflict as usize];
                spec.assumptions.push((Assumed::Storage, format!("{acts} while its clear and preset are both active")));
            }
        }
    }
    if let Some(name) = ["clocked_on_also", "enable_also"].into_iter().find(|name| group.value(name).is_some()) {
        spec.refusal = Some(format!("its second clock, {name}, is not modelled"));
    }
    spec.storages.push(storage);
}

/// A clock gate that gives only its kind and the roles of its pins.
fn describe_clock_gate(cell: &Node, spec: &mut CellSpec) {
    let marked = |role| cell.all("pin").find(|pin| pin.value(role) == Some("true"))?.arguments.first().copied();
    let roles = ["clock_gate_clock_pin", "clock_gate_enable_pin", "clock_gate_out_pin", "clock_gate_test_pin"];
    let [Some(clock), Some(enable), Some(output), test] = roles.map(marked) else { return };
    let (kind, test) = (cell.value("clock_gating_integrated_cell").unwrap_or("latch"), test.unwrap_or("0"));
    let Some(output) = spec.pins.iter_mut().find(|pin| pin.name == output) else { return };
    let (idles_high, mut passes) = (kind.contains("negedge"), format!("({enable} + {test})"));
    if kind.starts_with("latch") {
        let (next, after) = if kind.contains("postcontrol") { (enable.to_owned(), test) } else { (passes, "0") };
        let (variables, open) =
            (["$open".into(), String::new()], format!("{}{clock}", if idles_high { "" } else { "!" }));
        spec.storages.push(StorageSpec {
            variables,
            next: Some(next),
            clock: Some(open),
            is_latch: true,
            ..StorageSpec::default()
        });
        passes = format!("($open + {after})");
    } else if output.function.is_some() || !kind.starts_with("none") {
        return;
    }
    output.function = Some(if idles_high { format!("{clock} + !{passes}") } else { format!("{clock} {passes}") });
}
