//! Liberty cell libraries: functions, `ff` and `latch` groups, and area.
//!
//! The file is a tree of `name : value;` and `name (arguments) { ... }`. Timing and power groups,
//! which are nearly all of it, are checked for syntax and dropped.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::{IResult, Parser};

use crate::design::{CellSpec, Direction, Library, PinSpec, StorageSpec};
use crate::source::limits::check_nesting;
use crate::source::{Outcome, Refusal, Source, refuse};

const KEPT_GROUPS: [&str; 10] =
    ["library", "cell", "pin", "pg_pin", "bus", "bundle", "ff", "latch", "ff_bank", "latch_bank"];
const MAX_LANES: usize = 64;

/// A group, or an attribute with its values as `arguments`.
#[derive(Default)]
struct Node<'a> {
    name: &'a str,
    arguments: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    fn all(&self, name: &str) -> impl Iterator<Item = &Node<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    fn value(&self, name: &str) -> Option<&'a str> {
        self.all(name).last()?.arguments.first().copied()
    }
}

fn blanks(input: &str) -> IResult<&str, usize, ()> {
    let block = recognize((tag("/*"), take_until("*/"), tag("*/")));
    let line = recognize((tag("//"), take_till(|c| c == '\n')));
    many0_count(alt((take_while1(|c: char| c.is_whitespace() || c == '\\'), block, line))).parse(input)
}

struct Scanner<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    fn skip(&mut self) {
        self.rest = blanks(self.rest).map_or(self.rest, |(rest, _)| rest);
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.skip();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        let found =
            self.rest.chars().next().map_or("the end of the file; is it truncated?".into(), |c| format!("`{c}`"));
        refuse(self.source.place(self.rest), format!("expected {what}, found {found}"))
    }

    /// A quoted string, or what stands before one of `ends` or a comment.
    fn text(&mut self, what: &str, ends: impl Fn(char) -> bool) -> Outcome<&'a str> {
        self.skip();
        if let Some(inside) = self.rest.strip_prefix('"') {
            let Some((end, _)) = inside.match_indices('"').find(|&(at, _)| !inside[..at].ends_with('\\')) else {
                return refuse(self.source.place(self.rest), "this string never ends");
            };
            self.rest = &inside[end + 1..];
            return Ok(inside[..end].trim());
        }
        let stops = |&(at, c): &(usize, char)| ends(c) || (c == '/' && self.rest[at + 1..].starts_with(['*', '/']));
        let (text, rest) =
            self.rest.split_at(self.rest.char_indices().find(stops).map_or(self.rest.len(), |(at, _)| at));
        if text.is_empty() {
            return self.expected(what);
        }
        self.rest = rest;
        Ok(text.trim_end())
    }

    fn statement(&mut self, depth: usize, keep: bool) -> Outcome<Option<Node<'a>>> {
        let name = self.text("an attribute, a group or `}`", |c| !c.is_alphanumeric() && !"_.".contains(c))?;
        check_nesting(depth, "groups are", self.source.place(name))?;
        let (mut node, mut keep) = (Node { name, ..Node::default() }, keep);
        if self.eat(':') || self.eat('=') {
            let value = self.text("a value", |c| matches!(c, ';' | '\n' | '}'))?;
            node.arguments.extend(keep.then_some(value));
        } else if self.eat('(') {
            while !self.eat(')') {
                let argument = self.text("a value or `)`", |c| c.is_whitespace() || ",(){};".contains(c))?;
                node.arguments.extend(keep.then_some(argument));
                self.eat(',');
            }
            if self.eat('{') {
                keep &= KEPT_GROUPS.contains(&name);
                while !self.eat('}') {
                    node.children.extend(self.statement(depth + 1, keep)?);
                }
            }
        } else {
            return self.expected("`:` or `(`");
        }
        while self.eat(';') {}
        Ok(keep.then_some(node))
    }
}

pub(crate) fn parse(source: &Source, library: &mut Library) -> Outcome<()> {
    let mut scanner = Scanner { source, rest: &source.text };
    loop {
        scanner.skip();
        if !scanner.rest.starts_with("library") {
            return scanner.expected("a Liberty file, which starts with `library (name) {`");
        }
        for cell in scanner.statement(0, true)?.iter().flat_map(|group| group.all("cell")) {
            let Some(name) = cell.arguments.first() else {
                return refuse(source.place(cell.name), "this cell has no name");
            };
            library.add(name, describe(source, cell)?);
        }
        if scanner.rest.is_empty() {
            return Ok(());
        }
    }
}

fn describe(source: &Source, cell: &Node) -> Outcome<CellSpec> {
    let area = cell.value("area").map(|text| match text.parse::<f64>() {
        Ok(area) if area.is_finite() && area >= 0.0 => Ok(area),
        _ => refuse(source.place(text), format!("the area `{text}` is not a number of 0 or more")),
    });
    let mut spec = CellSpec { area: area.transpose()?, place: Some(source.place(cell.name)), ..CellSpec::default() };
    for group in &cell.children {
        match group.name {
            "pin" | "pg_pin" => spec.pins.extend(group.arguments.iter().map(|name| pin(name, &[group], None))),
            "bus" | "bundle" => add_lanes(source, group, &mut spec)?,
            "ff" | "latch" => spec.storages.push(storage(group, None)),
            "ff_bank" | "latch_bank" => {
                let lanes =
                    group.arguments.get(2).and_then(|count| count.parse().ok()).filter(|&count| count <= MAX_LANES);
                let Some(lanes) = lanes else {
                    return refuse(
                        source.place(group.name),
                        format!("a bank needs a size, up to the limit of {MAX_LANES}"),
                    );
                };
                spec.storages.extend((0..lanes).map(|lane| storage(group, Some(lane))));
            }
            _ => {}
        }
    }
    describe_clock_gate(cell, &mut spec);
    Ok(spec)
}

/// A pin whose attributes are in the first of `groups` that has them.
fn pin(name: &str, groups: &[&Node], lane: Option<usize>) -> PinSpec {
    let value = |attribute| groups.iter().find_map(|group| group.value(attribute));
    let direction = match value("direction") {
        _ if groups[0].name == "pg_pin" => None,
        Some("input") => Some(Direction::Input),
        Some("output") => Some(Direction::Output),
        Some("inout") => Some(Direction::Inout),
        Some(_) => None,
        None => Some(if value("function").is_some() { Direction::Output } else { Direction::Input }),
    };
    let (function, is_tri_state) = (value("function").map(str::to_owned), value("three_state").is_some());
    PinSpec { name: name.to_owned(), direction, function, is_tri_state, lane }
}

/// The pins of a bundle, or of a bus that lists them.
fn add_lanes(source: &Source, group: &Node, spec: &mut CellSpec) -> Outcome<()> {
    let index = |name: &str| name.strip_suffix(']')?.rsplit_once('[')?.1.parse::<u32>().ok();
    let mut members: Vec<&str> = group.all("members").flat_map(|list| &list.arguments).copied().collect();
    if group.name == "bus" {
        members =
            group.all("pin").flat_map(|pin| &pin.arguments).copied().filter(|name| index(name).is_some()).collect();
        members.sort_by_key(|name| index(name));
    } else if members.len() > MAX_LANES {
        return Err(Refusal::limit(
            source.place(group.name),
            format!("a bundle is wider than the limit of {MAX_LANES}"),
        ));
    }
    // Wider buses belong to memories, which have no Boolean function.
    if members.len() <= MAX_LANES {
        for (lane, member) in members.iter().enumerate() {
            let own = group.all("pin").find(|pin| pin.arguments.contains(member));
            spec.pins.push(pin(member, &[own.unwrap_or(group), group], Some(lane)));
        }
        let members = members.into_iter().map(str::to_owned).collect();
        spec.bundles.insert(group.arguments.first().copied().unwrap_or_default().to_owned(), members);
    }
    Ok(())
}

fn storage(group: &Node, lane: Option<usize>) -> StorageSpec {
    let value = |name| group.value(name).map(str::to_owned);
    let is_latch = group.name.starts_with("latch");
    StorageSpec {
        variables: [0, 1].map(|at| group.arguments.get(at).copied().unwrap_or_default().to_owned()),
        next: value(if is_latch { "data_in" } else { "next_state" }),
        clock: value(if is_latch { "enable" } else { "clocked_on" }),
        clear: value("clear"),
        preset: value("preset"),
        preset_wins: group.value("clear_preset_var1") == Some("H"),
        is_latch,
        lane,
    }
}

/// A clock gate is usually a state table. Its latch only keeps glitches out, so it is read as one gate.
fn describe_clock_gate(cell: &Node, spec: &mut CellSpec) {
    let marked = |role| cell.all("pin").find(|pin| pin.value(role) == Some("true"))?.arguments.first().copied();
    let roles = ["clock_gate_clock_pin", "clock_gate_enable_pin", "clock_gate_out_pin", "clock_gate_test_pin"];
    let [Some(clock), Some(enable), Some(output), test] = roles.map(marked) else { return };
    let passes = format!("({enable} + {})", test.unwrap_or("0"));
    let idles_high = cell.value("clock_gating_integrated_cell").is_some_and(|kind| kind.contains("negedge"));
    spec.storages.clear();
    for pin in &mut spec.pins {
        let function = || if idles_high { format!("{clock} + !{passes}") } else { format!("{clock} {passes}") };
        pin.function = (pin.name == output).then(function);
    }
}
