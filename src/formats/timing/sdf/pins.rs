//! The pins that the entries of an SDF file name: one, a range, or a whole bus.

use super::syntax::Item;
use super::{Reader, Scope};
use crate::design::record::{Direction, LeafId};
use crate::error::did_you_mean;
use crate::formats::table::inputs::split_range;
use crate::netlist::Node;
use crate::source::Outcome;

/// A pin of a leaf instance.
#[derive(Clone, Copy)]
pub(super) struct Terminal<'n> {
    pub leaf: LeafId,
    pub pin: &'n str,
}

/// What a name stands for, from left to right. `find` knows single bits, and `all` has their names.
pub(super) fn bits<'n, T>(
    name: &str,
    find: impl Fn(&str) -> Option<T>,
    all: impl Iterator<Item = &'n str>,
) -> Option<Vec<T>> {
    match (find(name), split_range(name)) {
        (Some(only), _) => Some(vec![only]),
        (None, (bus, Some((left, right)))) => {
            let indices = (0..=left.abs_diff(right) as i64).map(|step| left + step * (right - left).signum());
            indices.map(|index| find(&format!("{bus}[{index}]"))).collect()
        }
        (None, (_, None)) => {
            let members = all.filter(|own| own.strip_prefix(name).is_some_and(|rest| rest.starts_with('[')));
            Some(Vec::from_iter(members.filter_map(find))).filter(|members| !members.is_empty())
        }
    }
}

impl<'n> Reader<'_, 'n> {
    /// A pin, and what it must change to.
    pub(super) fn with_edge<'i, 't>(&self, item: &'i Item<'t>) -> Outcome<(&'i Item<'t>, Option<bool>)> {
        let (edge, rest) = item.entry();
        match (&*edge, rest) {
            _ if !item.is_list() => Ok((item, None)),
            ("POSEDGE" | "01" | "Z1" | "0Z", [pin]) => Ok((pin, Some(true))),
            ("NEGEDGE" | "10" | "Z0" | "1Z", [pin]) => Ok((pin, Some(false))),
            _ => self.refuse(item, "expected a pin, perhaps with its edge as in (posedge CK)"),
        }
    }

    /// The instance and the pin of a path within the scope.
    pub(super) fn split<'p>(&self, scope: Scope, path: &'p str) -> (String, &'p str) {
        match path.rmatch_indices(self.divider).find(|&(at, _)| !path[..at].ends_with('\\')) {
            None => (scope.path.to_owned(), path),
            Some((at, _)) if scope.path.is_empty() => (path[..at].to_owned(), &path[at + 1..]),
            Some((at, _)) => (format!("{}{}{}", scope.path, self.divider, &path[..at]), &path[at + 1..]),
        }
    }

    /// None for a pin of a macro that the netlist does not connect: a black box has no others.
    pub(super) fn terminals(&self, scope: Scope, item: &Item) -> Outcome<Vec<Terminal<'n>>> {
        let (instance, pin) = self.split(scope, item.text);
        let leaf = if instance == scope.path { scope.leaf } else { self.leaf(&instance) };
        let Some((design, leaf)) = self.netlist.design().zip(leaf) else { return self.unknown(item, &instance) };
        let (name, pins) = (self.name(pin), design.cell_pins_of(leaf).iter().map(|(name, _)| name.as_str()));
        let is_cut = || {
            design
                .pins_of(leaf)
                .any(|pin| pin.direction != Direction::Input && self.netlist.node(pin.node) == Node::Input)
        };
        let find = |name: &str| {
            let exact = pins.clone().find(|&own| own == name);
            Some(Terminal { leaf, pin: exact.or_else(|| pins.clone().find(|own| own.eq_ignore_ascii_case(name)))? })
        };
        match bits(&name, find, pins.clone()) {
            Some(terminals) => Ok(terminals),
            None if is_cut() => Ok(Vec::new()),
            None => {
                let (cell, hint) = (design.cell_of(leaf), did_you_mean(&name, pins));
                self.refuse(item, format!("instance `{instance}` of `{cell}` has no pin `{name}`{hint}"))
            }
        }
    }

    pub(super) fn unknown<T>(&self, item: &Item, instance: &str) -> Outcome<T> {
        let name = self.name(instance);
        if self.netlist.design().is_some_and(|design| design.has_scope(&name)) {
            let what = if name.is_empty() { "the top".to_owned() } else { format!("`{name}`") };
            return self
                .refuse(item, format!("{what} is a module of several parts; only a library cell can have this delay"));
        }
        self.refuse(item, format!("{} has no instance `{name}`{}", self.netlist.name(), self.of_another_design()))
    }
}
