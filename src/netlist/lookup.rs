//! From the names that users give to nodes.

use super::memory::Memory;
use super::{NetId, Netlist, Node, NodeId};
use crate::design::record::Design;
use crate::error::{Error, Result, did_you_mean, listed};
use crate::pattern::{matches, select, select_plain, split_bit};

impl Netlist {
    /// The node that drives the net of that name, or of that alias.
    pub(crate) fn find(&self, name: &str) -> Option<NodeId> {
        self.names.find(name).map(|net| self.node_of[net.index()])
    }

    /// Every name that `find` knows, with its node.
    pub(crate) fn nets(&self) -> impl Iterator<Item = (&str, NodeId)> + Clone {
        let is_listed = |&net: &NetId| self.names.find(self.names.get(net)) == Some(net);
        Vec::from_iter(self.names.nets().filter(is_listed))
            .into_iter()
            .map(|net| (self.names.get(net), self.node_of[net.index()]))
    }

    /// The memory whose read data a node is.
    pub(crate) fn memory_behind(&self, node: NodeId) -> Option<&Memory> {
        let reads = |memory: &&Memory| memory.read_ports.iter().any(|port| port.data.contains(&node));
        (self.node(node) == Node::Input).then(|| self.memories.iter().find(reads))?
    }

    /// Whether it has registers, and no input that could clock them.
    pub(crate) fn is_like_a_testbench(&self) -> bool {
        let is_read_data = |&node: &NodeId| self.memory_behind(node).is_some();
        !self.flip_flops().is_empty() && self.primary_inputs().iter().all(is_read_data)
    }

    /// Why nothing of that name can fail.
    fn no_site(&self, name: &str) -> String {
        let sites =
            || self.nodes().filter(|&node| !matches!(self.node(node), Node::Glue(_))).map(|node| self.name_of(node));
        if let bits @ [(first, _), ..] = &select_plain(name, self.nets())[..] {
            return format!(
                "`{name}` is a bus or register of width {}; name one of its bits, such as `{first}`",
                bits.len()
            );
        }
        // The bits of memories are too many to list, so each memory is tried with the indices that were given.
        let whole = std::iter::successors(Some(name), |name| Some(split_bit(name)?.0)).take(3).last().unwrap_or(name);
        let bits = Vec::from_iter(self.memories.iter().map(|own| format!("{}{}", own.name, &name[whole.len()..])));
        let hint = did_you_mean(name, sites().chain(bits.iter().map(String::as_str).filter(|&own| own != name)));
        format!("{} has no gate `{name}`{hint}", self.name)
    }

    /// Whether the primary output at that position is a pin of a memory.
    pub(crate) fn is_memory_pin(&self, output: usize) -> bool {
        self.memories.iter().any(|memory| memory.outputs.contains(&output))
    }

    /// The path of the module instance that holds a node: empty for the top. A flattened netlist has it in its names.
    pub(crate) fn module_of(&self, node: NodeId) -> &str {
        if let Some(memory) = self.memory_behind(node) {
            return memory.name.rsplit_once('/').map_or("", |(path, _)| path);
        }
        let recorded = self.design().map_or("", |design| design.module_path(node));
        let name = self.name_of(node);
        // Names that Yosys makes up quote the file that they come from.
        let path = name
            .rfind(['/', '.'])
            .filter(|_| !name.starts_with('$') && !self.design().is_some_and(Design::has_modules));
        if recorded.is_empty() && self.node(node) != Node::Input { &name[..path.unwrap_or(0)] } else { recorded }
    }

    /// The gate, input or flip-flop of that name, the only one of that instance, or that of an output pin.
    pub(crate) fn site(&self, name: &str) -> Result<NodeId> {
        let is_site = |node: &NodeId| !matches!(self.node(*node), Node::Glue(_));
        if let Some(pin) = self.instance_pin(name) {
            return self.driver_of_pin(name, &pin?);
        }
        match self.find(name) {
            Some(node) if is_site(&node) => Ok(node),
            Some(_) => Err(Error::input(format!("`{name}` is a constant or an inverted edge, not a fault site"))),
            None => {
                let of_instance = self.design().map(|design| design.nodes_of_instance(name)).unwrap_or_default();
                let cause = match Vec::from_iter(of_instance.into_iter().filter(is_site))[..] {
                    [only] => return Ok(only),
                    [] => self.no_site(name),
                    ref sites => {
                        let nets = listed(sites.iter().map(|&node| self.name_of(node)));
                        format!("the instance `{name}` has several sites; name one of {nets}")
                    }
                };
                Err(Error::input(cause))
            }
        }
    }

    /// What a net, bus, instance, module instance or pattern of those names, or the output pin of an instance.
    ///
    /// A memory is named by its read data. A pattern tries a net's other names last: the ports of a module are names of nets that are driven outside it.
    pub(crate) fn sites_matching(&self, pattern: &str) -> Vec<NodeId> {
        if let Some(Ok(pin)) = self.instance_pin(pattern) {
            return Vec::from_iter(self.driver_of_pin(pattern, &pin));
        }
        let nets = self.nets();
        let nodes = |found: Vec<(&str, NodeId)>| Vec::from_iter(found.into_iter().map(|(_, node)| node));
        let plain = nodes(select_plain(pattern, nets.clone()));
        if !plain.is_empty() {
            return plain;
        }
        let fits = |&node: &NodeId| {
            let (name, module) = (self.name_of(node), self.module_of(node));
            let mut enclosing = module.match_indices(['/', '.']).map(|(at, _)| &module[..at]).chain([module]);
            matches(pattern, name)
                || self.memory_behind(node).is_some_and(|memory| matches(pattern, &memory.name))
                || enclosing.any(|outer| {
                    !outer.is_empty() && (matches(pattern, outer) || pattern.strip_suffix("/*") == Some(outer))
                })
                || self
                    .design()
                    .and_then(|design| design.instance_path(node))
                    .is_some_and(|path| matches(pattern, &path))
        };
        let own: Vec<NodeId> =
            self.nodes().filter(|&node| !matches!(self.node(node), Node::Glue(_))).filter(fits).collect();
        if own.is_empty() { nodes(select(pattern, nets)) } else { own }
    }

    /// Where the input or flip-flop of that name stands in `scan_inputs`.
    pub(crate) fn input_position(&self, name: &str) -> Result<usize> {
        let (inputs, states) = self.inputs.split_at(self.primary_inputs().len());
        // Both lists are in the order of the nodes.
        let position = |node| {
            let among_states = || states.binary_search(&node).map(|at| inputs.len() + at);
            inputs.binary_search(&node).or_else(|_| among_states()).ok()
        };
        self.find(name).and_then(position).ok_or_else(|| {
            let hint = did_you_mean(name, self.inputs.iter().map(|&node| self.name_of(node)));
            Error::input(format!("{} has no input `{name}`{hint}", self.name))
        })
    }

    pub(crate) fn flip_flop_named(&self, name: &str) -> Option<usize> {
        self.input_position(name).ok()?.checked_sub(self.primary_inputs().len())
    }
}

/// Sorts named values by the position of their input or flip-flop.
pub(crate) fn by_input<'a, T: Clone>(
    netlist: &Netlist,
    named: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<Vec<Option<T>>> {
    let mut values = vec![None; netlist.scan_inputs().len()];
    for (name, value) in named {
        if values[netlist.input_position(name)?].replace(value).is_some() {
            return Err(Error::input(format!("input `{name}` is given twice")));
        }
    }
    Ok(values)
}
