//! Numbers that users attach to sites, such as rates and costs: by name, by type, or for all.

use super::{Netlist, Node, NodeId};
use crate::error::{Error, Result};
use crate::pattern::matches;

/// The name that stands for every site which is not named otherwise.
pub(crate) const ANY_SITE: &str = "*";

/// What each node is called as a type: its library cell, or else `NAND`, `LUT`, `DFF`, `INPUT` and so on.
pub(crate) struct TypeNames<'a> {
    netlist: &'a Netlist,
    of_types: Vec<&'a str>,
}

impl<'a> TypeNames<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let name = |gate_type: &'a super::GateType| match (&gate_type.cell, gate_type.function.pin_count()) {
            (Some(cell), _) => cell.name.as_str(),
            (None, 0) => ["0", "1"][usize::from(gate_type.function.result().is_inverted())],
            (None, _) => gate_type.function.kind().map_or("LUT", |kind| kind.name()),
        };
        TypeNames { netlist, of_types: netlist.types().iter().map(name).collect() }
    }

    pub fn of(&self, node: NodeId) -> &'a str {
        match self.netlist.node(node) {
            Node::Input if self.netlist.memory_behind(node).is_some() => "MEMORY",
            Node::Input => "INPUT",
            Node::FlipFlop(None) => "DFF",
            Node::Gate(id) | Node::Glue(id) | Node::FlipFlop(Some(id)) => self.of_types[id.index()],
        }
    }

    /// The type that `name` means, if it is a primitive one or in the netlist.
    pub fn find(&self, name: &str) -> Option<&'a str> {
        let name = if name.eq_ignore_ascii_case("BUFF") { "BUF" } else { name };
        self.all().find(|&known| known == name).or_else(|| self.all().find(|known| known.eq_ignore_ascii_case(name)))
    }

    fn all(&self) -> impl Iterator<Item = &'a str> {
        let primitive = super::GateKind::ALL.map(|kind| kind.name());
        self.of_types.iter().copied().chain(primitive).chain(["LUT", "DFF", "INPUT", "MEMORY"])
    }
}

/// What one row of a table of values is for.
pub(crate) enum Target<'a> {
    Site(NodeId),
    /// A bus, a module instance, or a pattern of names.
    Sites(Vec<NodeId>),
    Type(&'a str),
    /// A pattern of types.
    Types(Vec<&'a str>),
    /// Words or bits of memories, whose values a `WordValues` holds.
    Words,
    All,
}

impl<'a> TypeNames<'a> {
    /// A name is tried as a net, a type, an instance, a group of sites, and a pattern of types, in that order.
    pub fn target(&self, name: &str) -> Result<Target<'a>> {
        let netlist = self.netlist;
        if name == ANY_SITE {
            return Ok(Target::All);
        }
        if netlist.find(name).is_some() {
            return netlist.site(name).map(Target::Site);
        }
        if !netlist.words_named(name)?.is_empty() {
            return Ok(Target::Words);
        }
        if let Some(gate_type) = self.find(name) {
            return Ok(Target::Type(gate_type));
        }
        let of_instance = netlist.design().map(|design| design.nodes_of_instance(name)).unwrap_or_default();
        let sites = if of_instance.is_empty() { netlist.sites_matching(name) } else { of_instance };
        let types = Vec::from_iter(self.all().filter(|known| matches(name, known)));
        match (&sites[..], &types[..]) {
            ([], []) => netlist.site(name).map(Target::Site),
            ([], _) => Ok(Target::Types(types)),
            _ => Ok(Target::Sites(sites)),
        }
    }
}

impl Netlist {
    /// Each node's value, from the most specific row: that of its name; else of the smallest bus, instance or pattern
    /// that holds it; else of its type; else of the narrowest pattern of types; else of `*`.
    pub(crate) fn site_values(&self, named: &[(String, f64)], what: &str, most: f64) -> Result<Vec<Option<f64>>> {
        let types = TypeNames::new(self);
        // For each site and type: the best row so far, after the size of its group, which is 0 for a plain name.
        let (mut of_sites, mut of_types) = (vec![None; self.node_count()], foldhash::HashMap::default());
        let mut otherwise = None;
        let mut rows = Vec::new();
        for (row, (name, value)) in named.iter().enumerate() {
            if !(0.0..=most).contains(value) {
                return Err(Error::input(format!("the {what} of `{name}` is {value}, which is out of range")));
            }
            let target = types.target(name)?;
            let width = match &target {
                Target::Sites(sites) => sites.len(),
                Target::Types(types) => types.len(),
                Target::Site(_) | Target::Type(_) | Target::Words | Target::All => 0,
            };
            rows.push((width, row, target));
        }
        rows.sort_by_key(|&(width, ..)| width);
        for (width, row, target) in rows {
            let offer = |best: &mut Option<(usize, usize)>| match *best.get_or_insert((width, row)) {
                (0, other) if width == 0 && other != row => {
                    Err(format!("the {what} of `{}` is given twice", named[row].0))
                }
                (same, other) if same == width && named[other].1 != named[row].1 => Err(format!(
                    "`{}` and `{}` are equally specific, and give a site two values for its {what}",
                    named[other].0, named[row].0
                )),
                _ => Ok(()),
            };
            match target {
                Target::Site(site) => offer(&mut of_sites[site.index()]),
                Target::Sites(sites) => sites.iter().try_for_each(|site| offer(&mut of_sites[site.index()])),
                Target::Type(name) => offer(of_types.entry(name).or_default()),
                Target::Types(names) => names.into_iter().try_for_each(|name| offer(of_types.entry(name).or_default())),
                Target::Words => Ok(()),
                Target::All => offer(&mut otherwise),
            }
            .map_err(Error::input)?;
        }
        let best = |node: NodeId| of_sites[node.index()].or_else(|| *of_types.get(types.of(node))?).or(otherwise);
        Ok(self.nodes().map(|node| best(node).map(|(_, row)| named[row].1)).collect())
    }

    /// The node's share of its library cell's area.
    pub(crate) fn area(&self, node: NodeId) -> Option<f64> {
        match self.node(node) {
            Node::Gate(id) | Node::FlipFlop(Some(id)) => self.types()[id.index()].cell.as_ref()?.area,
            _ => None,
        }
    }
}
