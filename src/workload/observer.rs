//! What counts as wrong: which outputs and inner nets, and when.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;

use super::{Conditions, Strobe};
use crate::error::{Error, Remedy, Result, listed};
use crate::index::{Id, OutputId, ids};
use crate::netlist::{Netlist, NodeId};
use crate::pattern::{select, unmatched};
use crate::stats::{Assumed, Notes};

const WHEN: &str = " when ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Point {
    Output(OutputId),
    Net(NodeId),
}

impl Point {
    pub fn output(self) -> Option<OutputId> {
        if let Point::Output(output) = self { Some(output) } else { None }
    }

    /// An output's node changes when its pin is tapped, so it is looked up late.
    pub fn node(self, netlist: &Netlist) -> NodeId {
        match self {
            Point::Output(output) => netlist.scan_outputs()[output].node,
            Point::Net(node) => netlist.visible(node),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Watched<'a> {
    pub name: &'a str,
    pub point: Point,
    /// It counts only where this holds in the fault-free run.
    pub strobe: Option<Strobe>,
}

#[derive(Clone, Debug)]
pub(crate) struct Observer<'a> {
    /// The outputs in their order, then the inner nets. Engines number their outputs by this list.
    pub watched: Vec<Watched<'a>>,
    /// Whether that is every output, at all times.
    pub is_plain: bool,
    /// Whether each is also counted by itself.
    pub per_output: bool,
    /// The outputs that are watched only because a condition names them.
    pub implied: BTreeSet<Point>,
    /// Whether the flip-flops and memories are cut. Only then are the pins of memories outputs.
    pub is_cut: bool,
}

impl<'a> Observer<'a> {
    /// With the flip-flops cut, their next states are outputs too.
    pub fn new(netlist: &'a Netlist, conditions: &Conditions, is_cut: bool) -> Result<Self> {
        let outputs = if is_cut { netlist.scan_outputs() } else { netlist.primary_outputs() };
        let outputs = outputs.iter().zip(ids::<OutputId>(outputs.len()));
        let outputs = outputs
            .filter(|(_, id)| is_cut || !netlist.is_memory_pin(id.index()))
            .map(|(output, id)| (&*output.name, Point::Output(id)));
        let plain = |(name, point)| Watched { name, point, strobe: None };
        if conditions.observe.is_empty() && conditions.ignore.is_empty() {
            return Ok(Observer {
                watched: outputs.map(plain).collect(),
                is_plain: true,
                per_output: false,
                implied: BTreeSet::new(),
                is_cut,
            });
        }

        let points = Points::new(netlist, outputs.clone().collect());
        let mut watched = BTreeMap::new();
        if conditions.observe.is_empty() {
            watched.extend(outputs.clone().map(|output| (output.1, plain(output))));
        }
        let mut in_conditions = HashSet::default();
        for entry in &conditions.observe {
            for found in points.observed(entry)? {
                in_conditions.extend(found.strobe.iter().flat_map(|strobe| strobe.pins()));
                let widen = |known: &mut Watched| {
                    let both = known.strobe.take().zip(found.strobe.clone());
                    known.strobe = both.map(|(one, other)| Strobe::Any(vec![one, other]));
                };
                watched.entry(found.point).and_modify(widen).or_insert(found);
            }
        }
        // A strobe that is stuck low loses every transfer, so an output that says when data counts is data too.
        let watched_nets: HashSet<NodeId> = watched.keys().map(|point| point.node(netlist)).collect();
        let is_implied = |&(_, point): &(&str, Point)| {
            in_conditions.contains(&point.node(netlist)) && !watched_nets.contains(&point.node(netlist))
        };
        let mut implied = BTreeSet::new();
        for output in outputs.take(netlist.primary_outputs().len()).filter(is_implied) {
            implied.insert(output.1);
            watched.insert(output.1, plain(output));
        }
        for pattern in &conditions.ignore {
            let found = points.named(pattern)?;
            if found.iter().all(|(_, point)| matches!(point, Point::Net(_)) && !watched.contains_key(point)) {
                return Err(Error::input(format!("`{pattern}` cannot be ignored: it is no output, and not observed")));
            }
            found.iter().for_each(|(_, point)| _ = watched.remove(point));
        }
        if watched.is_empty() {
            return Err(Error::options("all that is observed is also ignored"));
        }
        implied.retain(|point| watched.contains_key(point));
        Ok(Observer { watched: watched.into_values().collect(), is_plain: false, per_output: false, implied, is_cut })
    }

    /// Reads a condition such as `valid & !idle`.
    pub fn condition(netlist: &Netlist, text: &str) -> Result<Strobe> {
        let outputs = netlist.outputs().zip(ids(netlist.primary_outputs().len()));
        Points::new(netlist, outputs.map(|(name, id)| (name, Point::Output(id))).collect()).condition(text)
    }

    /// The outputs that are pins of macros, and are not watched. What an error does behind them is not known.
    pub fn unwatched_macro_pins(&self, netlist: &'a Netlist) -> Vec<Watched<'a>> {
        let has_macros = netlist.assumptions().iter().any(|assumption| assumption.kind == Assumed::Macros);
        if self.is_plain || !has_macros && (netlist.memories().is_empty() || !self.is_cut) {
            return Vec::new();
        }
        let watched: HashSet<Point> = self.watched.iter().map(|watched| watched.point).collect();
        let outputs = netlist.outputs().zip(ids(netlist.primary_outputs().len()));
        let outputs = outputs.filter(|&(_, id): &(_, OutputId)| self.is_cut || !netlist.is_memory_pin(id.index()));
        let pins = outputs.map(|(name, id)| Watched { name, point: Point::Output(id), strobe: None });
        pins.filter(|pin| pin.name.contains('/') && !watched.contains(&pin.point)).collect()
    }

    /// Says so if errors can leave through a macro without being counted.
    pub fn note_macros(&self, netlist: &'a Netlist, notes: &mut Notes) {
        let lost = self.unwatched_macro_pins(netlist);
        let macros: BTreeSet<&str> = lost.iter().filter_map(|pin| Some(pin.name.rsplit_once('/')?.0)).collect();
        if !macros.is_empty() {
            let text = format!("what an error does in {} is unknown, as pins of it are not observed", listed(macros));
            notes.assumptions.add(Assumed::Macros, text);
        }
    }

    /// The same, which also watches the pins of macros. None if it does so already.
    pub fn with_macro_pins(&self, netlist: &'a Netlist) -> Option<Observer<'a>> {
        let pins = Some(self.unwatched_macro_pins(netlist)).filter(|pins| !pins.is_empty())?;
        Some(Observer { watched: [pins, self.watched.clone()].concat(), per_output: false, ..self.clone() })
    }

    /// The error for a condition that never holds `when` it would count.
    pub fn never_true(&self, netlist: &Netlist, watched: usize, when: &str) -> Error {
        let Watched { name, strobe, .. } = &self.watched[watched];
        let nets = listed(strobe.iter().flat_map(|strobe| strobe.pins()).map(|pin| netlist.name_of(pin)));
        let error =
            Error::input(format!("the condition on {nets} is never true {when}, so `{name}` is never observed"));
        let has_open_state = netlist.flip_flops().iter().any(|flip_flop| flip_flop.initial.is_none());
        if has_open_state {
            error.or(Remedy::With("initial", "if it waits for state that nothing sets, choose that"))
        } else {
            error
        }
    }

    pub fn has_strobes(&self) -> bool {
        self.watched.iter().any(|watched| watched.strobe.is_some())
    }
}

/// All that can be observed, by name.
struct Points<'a> {
    netlist: &'a Netlist,
    named: Vec<(&'a str, Point)>,
}

impl<'a> Points<'a> {
    fn new(netlist: &'a Netlist, mut named: Vec<(&'a str, Point)>) -> Self {
        let of_outputs: HashSet<&str> = named.iter().map(|&(name, _)| name).collect();
        let inner = netlist.nets().filter(|(name, _)| !of_outputs.contains(name));
        named.extend(inner.map(|(name, node)| (name, Point::Net(node))));
        Points { netlist, named }
    }

    /// Of a net that is found both as an output and by another name, the output alone.
    fn named(&self, pattern: &str) -> Result<Vec<(&'a str, Point)>> {
        let mut found = select(pattern, self.named.iter().copied());
        if found.is_empty() {
            let whole = pattern.replace('.', "/");
            let is_named = |name: &&String| {
                whole.strip_prefix(&name.replace('.', "/")).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
            };
            if let Some(name) = self.netlist.memories().iter().map(|own| &own.name).find(is_named) {
                return Err(Error::input(format!(
                    "`{name}` is a memory, whose words cannot be a result, an alarm or observed; \
                     name nets, such as the data that is written to it or read from it"
                )));
            }
            return Err(unmatched(pattern, "output or net", self.named.iter().map(|&(name, _)| name)));
        }
        let mut taken = HashSet::default();
        found.retain(|&(_, point)| taken.insert(point.node(self.netlist)) || matches!(point, Point::Output(_)));
        Ok(found)
    }

    fn condition(&self, text: &str) -> Result<Strobe> {
        let nodes = |name: &str| match self.named(name) {
            Ok(found) => Ok(found.into_iter().map(|(_, point)| point.node(self.netlist)).collect()),
            Err(_) if name.contains(['=', '<', '>']) => Err(Error::options(format!(
                "a condition has no comparison such as `{name}`; join bits by !, &, ^ and |"
            ))),
            Err(cause) => Err(cause),
        };
        Strobe::parse(text, &nodes)
    }

    /// Reads `NAME` or `NAME when CONDITION`.
    fn observed(&self, entry: &str) -> Result<impl Iterator<Item = Watched<'a>>> {
        let is_name = self.named.iter().any(|&(name, _)| name == entry);
        let (pattern, strobe) = match entry.split_once(WHEN).filter(|_| !is_name) {
            Some((pattern, condition)) => (pattern.trim(), Some(self.condition(condition)?)),
            None => (entry, None),
        };
        Ok(self.named(pattern)?.into_iter().map(move |(name, point)| Watched { name, point, strobe: strobe.clone() }))
    }
}
