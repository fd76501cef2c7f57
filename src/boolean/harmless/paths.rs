//! Where a difference can go, given only which nets of the fault-free circuit are constant.
//!
//! A constant blocks a difference only while the fault cannot reach that constant too. So the search looks at a gate
//! again whenever one more of its pins may differ.

use super::aig::Edge;
use super::machine::{Check, Link, Machine};
use crate::index::{Id, LutId};
use crate::netlist::Lists;
use crate::netlist::lut::{VARIABLES, compose, depends_on};

/// All links of a machine: its own, then its registers', and last one for what is observed, which has no sources.
pub(super) struct Links {
    pub all: Vec<Link>,
    /// By node: the links that it can make differ, each with its check.
    pub of_nodes: Lists<(usize, Option<LutId>)>,
    /// By node: the links of which it is a source.
    pub into_nodes: Lists<usize>,
    pub first_register: usize,
}

impl Links {
    pub fn new(machine: &Machine) -> Self {
        let mut all = machine.links.clone();
        all.extend(machine.registers.iter().map(|register| Link {
            checks: vec![Check { node: register.next, when: None }],
            sources: vec![register.state],
        }));
        all.push(Link { checks: machine.observed.clone(), sources: Vec::new() });
        let checks = all.iter().enumerate().flat_map(|(link, own)| own.checks.iter().map(move |check| (link, check)));
        let of_nodes =
            Lists::grouped(machine.logic.len(), checks.map(|(link, own)| (own.node.index(), (link, own.when))));
        let sources =
            all.iter().enumerate().flat_map(|(link, own)| own.sources.iter().map(move |node| (node.index(), link)));
        let into_nodes = Lists::grouped(machine.logic.len(), sources);
        Links { all, of_nodes, into_nodes, first_register: machine.links.len() }
    }

    pub fn observed(&self) -> usize {
        self.all.len() - 1
    }
}

/// The nodes and links at which one fault's difference may appear, and may go on to what is observed.
pub(super) struct Paths {
    pub has_node: Vec<bool>,
    pub has_link: Vec<bool>,
}

impl Paths {
    /// `good` has the fault-free value of each node. The difference starts at the `nodes` and the `first_links`.
    pub fn new(
        machine: &Machine,
        links: &Links,
        good: &[Edge],
        nodes: &[LutId],
        first_links: &[usize],
    ) -> Option<Self> {
        let logic = machine.logic;
        let (mut differs, mut link_differs) = (vec![false; logic.len()], vec![false; links.all.len()]);
        let counts = |when: Option<LutId>| when.is_none_or(|when| good[when] != Edge::FALSE);
        let mut open =
            Vec::from_iter(nodes.iter().chain(first_links.iter().flat_map(|&link| &links.all[link].sources)).copied());
        open.iter().for_each(|&node| differs[node] = true);
        first_links.iter().for_each(|&link| link_differs[link] = true);
        while let Some(node) = open.pop() {
            for &reader in logic.readers(node) {
                if !differs[reader] && passing_pins(machine, good, &differs, reader).next().is_some() {
                    differs[reader] = true;
                    open.push(reader);
                }
            }
            for &(link, _) in links.of_nodes[node].iter().filter(|&&(_, when)| counts(when)) {
                if !std::mem::replace(&mut link_differs[link], true) {
                    let sources = links.all[link].sources.iter();
                    open.extend(sources.filter(|&&source| !std::mem::replace(&mut differs[source], true)));
                }
            }
        }
        link_differs[links.observed()].then(|| Self::leading_back(machine, links, good, &differs, &link_differs))
    }

    /// Of all that may differ, what the observed nodes can depend on.
    fn leading_back(machine: &Machine, links: &Links, good: &[Edge], differs: &[bool], link_differs: &[bool]) -> Self {
        let mut paths = Paths { has_node: vec![false; differs.len()], has_link: vec![false; link_differs.len()] };
        let checked = |link: usize| links.all[link].checks.iter().map(|check| check.node).filter(|&node| differs[node]);
        let mut open = Vec::from_iter(checked(links.observed()));
        paths.has_link[links.observed()] = true;
        while let Some(node) = open.pop() {
            if std::mem::replace(&mut paths.has_node[node], true) {
                continue;
            }
            open.extend(passing_pins(machine, good, differs, node));
            for &link in links.into_nodes[node].iter().filter(|&&link| link_differs[link]) {
                if !std::mem::replace(&mut paths.has_link[link], true) {
                    open.extend(checked(link));
                }
            }
        }
        paths
    }
}

/// The pins of a gate that may differ, and on which it depends while those that cannot keep their constants.
fn passing_pins<'p>(
    machine: &Machine<'p>,
    good: &[Edge],
    differs: &'p [bool],
    node: LutId,
) -> impl Iterator<Item = LutId> + 'p {
    let (lut, mut variables) = (machine.logic.lut(node), VARIABLES);
    let pins = if machine.sources[node].is_some() { &[] } else { lut.signals() };
    for (variable, &pin) in variables.iter_mut().zip(pins) {
        if let Some(value) = good[pin].constant().filter(|_| !differs[pin]) {
            *variable = u8::from(value).wrapping_neg();
        }
    }
    let table = if variables == VARIABLES { lut.table } else { compose(lut.table, variables) };
    pins.iter().enumerate().filter(move |&(at, &pin)| differs[pin] && depends_on(table, at)).map(|(_, &pin)| pin)
}
