//! From a netlist and the record of its design back to ports, instances and loose logic.

use foldhash::{HashMap, HashSet};

use super::{Body, Connection, Part, Structure, Wire, WireId};
use crate::design::record::{Design, LeafId};
use crate::design::{Direction, Library};
use crate::error::{Error, Result};
use crate::formats::netlist::write::clocking::{controls, undriven_clocks};
use crate::formats::netlist::write::verilog::clock_input;
use crate::index::Id;
use crate::netlist::{Control, Netlist, Node, NodeId, Signal};

struct Lifter<'a> {
    netlist: &'a Netlist,
    structure: Structure,
    /// The state behind the glue that applies a set or clear.
    states: HashMap<NodeId, NodeId>,
    /// The nodes that need no part of their own.
    is_driven: Vec<bool>,
    outputs: HashSet<&'a str>,
    macros: HashSet<String>,
}

impl Structure {
    /// Cells that `library` does not define become the logic that they were read as. Glue is kept if it is `wanted`.
    pub fn lifted(netlist: &Netlist, library: &Library, wanted: &[NodeId]) -> Result<Structure> {
        let module = netlist.design().map_or(netlist.name(), Design::top_module);
        let (ports, parts, outputs, aliases, taken) = Default::default();
        let wires = vec![Wire::default(); netlist.node_count()];
        let mut lifter = Lifter {
            netlist,
            structure: Structure {
                module: super::legal(if module.is_empty() { "top" } else { module }),
                ports,
                wires,
                parts,
                outputs,
                aliases,
                taken,
            },
            states: netlist.flip_flops().iter().map(|own| (netlist.visible(own.state), own.state)).collect(),
            is_driven: vec![false; netlist.node_count()],
            outputs: netlist.outputs().collect(),
            macros: macros(netlist),
        };
        let mut of_macros = HashSet::default();
        match netlist.design().filter(|design| !design.ports.is_empty()) {
            Some(design) => lifter.keep_ports(design),
            None => lifter.make_ports(),
        }
        if netlist.design().is_some_and(|design| !design.is_fresh) {
            return Err(Error::input(
                "a stored netlist has lost its ports and parameters; read it from its files to harden it",
            ));
        }
        if let Some(design) = netlist.design() {
            lifter.add_cells(design, library, &mut of_macros)?;
        }
        let is_port = lifter.structure.outputs.iter().map(Option::is_some);
        let stray = netlist
            .outputs()
            .zip(is_port)
            .find(|&(name, is_port)| !is_port && !of_macros.contains(name))
            .map(|(name, _)| name);
        let open = netlist.primary_inputs().iter().find(|input| !lifter.is_driven[input.index()]);
        if let Some(name) = open.map(|&input| netlist.name_of(input)).or(stray) {
            return Err(Error::input(format!(
                "`{name}` was cut, but is no port and no pin of a macro, so it cannot be written"
            )));
        }
        lifter.add_loose_logic(wanted);
        lifter.name_wires(&of_macros);
        Ok(lifter.structure)
    }
}

impl Lifter<'_> {
    fn wire(&self, node: NodeId) -> WireId {
        self.states.get(&node).copied().unwrap_or(node).into()
    }

    fn constant(&self, node: NodeId) -> Option<bool> {
        self.netlist
            .function(node)
            .filter(|function| function.pin_count() == 0)
            .map(|function| function.result().is_inverted())
    }

    /// A net whose own name is that of an output is that output.
    fn link_output(&mut self, name: String, own_name: &str, node: NodeId) -> (String, WireId) {
        let wire = self.wire(node);
        let is_same = self.netlist.name_of(node) == own_name && self.constant(node).is_none();
        if is_same && self.structure.wires[wire].name.is_empty() {
            self.structure.wires[wire].name = name.clone();
        }
        (name, wire)
    }

    fn keep_ports(&mut self, design: &Design) {
        let netlist = self.netlist;
        let bits: HashSet<&str> = design.ports.iter().flat_map(|port| &port.nets).map(String::as_str).collect();
        self.structure.ports = design.ports.clone();
        self.structure.taken.extend(design.ports.iter().flat_map(|port| port.nets.iter().chain([&port.name])).cloned());
        for &input in netlist.primary_inputs().iter().filter(|&&input| bits.contains(netlist.name_of(input))) {
            (self.structure.wires[input.index()].name, self.is_driven[input.index()]) =
                (netlist.name_of(input).to_owned(), true);
        }
        for output in netlist.primary_outputs() {
            let link =
                bits.contains(&*output.name).then(|| self.link_output(output.name.clone(), &output.name, output.node));
            self.structure.outputs.push(link);
        }
    }

    /// For a format without buses. The pins of macros are no ports.
    fn make_ports(&mut self) {
        let netlist = self.netlist;
        let is_of_macro = |name: &str| name.rsplit_once('/').is_some_and(|(path, _)| self.macros.contains(path));
        let inputs: Vec<NodeId> =
            netlist.primary_inputs().iter().copied().filter(|&input| !is_of_macro(netlist.name_of(input))).collect();
        let are_ports: Vec<bool> = netlist.outputs().map(|name| !is_of_macro(name)).collect();
        for input in inputs.into_iter().chain(undriven_clocks(netlist)) {
            self.structure.wires[input.index()].name =
                self.structure.add_port(netlist.name_of(input), Direction::Input);
            self.is_driven[input.index()] = true;
        }
        for (output, is_port) in netlist.primary_outputs().iter().zip(are_ports) {
            let name = is_port.then(|| self.structure.add_port(&output.name, Direction::Output));
            let link = name.map(|name| self.link_output(name, &output.name, output.node));
            self.structure.outputs.push(link);
        }
    }

    /// `of_macros` gains the names of their pins.
    fn add_cells(&mut self, design: &Design, library: &Library, of_macros: &mut HashSet<String>) -> Result<()> {
        let netlist = self.netlist;
        let mut members: HashMap<LeafId, Vec<NodeId>> = HashMap::default();
        for node in netlist.nodes().filter(|&node| netlist.node(node) != Node::Input) {
            design.leaf_of(node).into_iter().for_each(|leaf| members.entry(leaf).or_default().push(node));
        }
        for leaf in design.leaves() {
            let (path, cell, pins) = (design.path_of(leaf), design.cell_of(leaf), design.cell_pins_of(leaf));
            let is_macro = self.macros.contains(&path);
            // Of a model, the library has only the cell that it describes while no parameter is set.
            let is_variant = Library::of_models(design).is_some_and(|models| models.describes(cell))
                && !design.parameters_of(leaf).is_empty();
            if !is_macro && (is_variant || !library.defines(cell, pins.iter().map(|(name, _)| name.as_str()))) {
                continue;
            }
            let parameters = design.parameters_of(leaf).to_vec();
            if let Some(unknown) = parameters.iter().find(|parameter| parameter.value.is_none()) {
                let name = &unknown.name;
                return Err(Error::input(format!(
                    "instance `{path}`: only whole numbers and words can be written as the parameter `{name}`"
                )));
            }
            let mut sites = members.remove(&leaf).unwrap_or_default();
            let (mut connected, mut connections) = (design.pins_of(leaf).peekable(), Vec::new());
            for (name, direction) in pins {
                let node = connected.next_if(|pin| pin.name == name).map(|pin| pin.node);
                let drives = node.is_some_and(|node| match direction {
                    Direction::Inout if is_macro => {
                        !self.outputs.contains(&*format!("{path}/{name}")) && !self.is_driven[node.index()]
                    }
                    Direction::Inout => matches!(netlist.node(node), Node::Gate(_)),
                    _ => *direction == Direction::Output,
                });
                sites.extend(node.filter(|_| drives));
                of_macros.extend(is_macro.then(|| format!("{path}/{name}")));
                connections.push(Connection { pin: name.clone(), wire: node.map(|node| self.wire(node)), drives });
            }
            for node in connections
                .iter()
                .filter(|own| own.drives)
                .filter_map(|own| own.wire)
                .map(|wire| NodeId::new(wire.index()))
            {
                self.is_driven[node.index()] = true;
                self.structure.wires[node.index()].initial = self.initial(node);
            }
            sites.retain(|&node| matches!(netlist.node(node), Node::Gate(_) | Node::FlipFlop(_)));
            sites.sort_unstable();
            sites.dedup();
            sites.iter().for_each(|site| self.is_driven[site.index()] = true);
            let has_state = sites.iter().any(|&site| matches!(netlist.node(site), Node::FlipFlop(_)));
            let (name, body) =
                (self.structure.claim(&path), Body::Cell { cell: cell.to_owned(), parameters, connections, is_macro });
            self.structure.parts.push(Part { leaf: Some(leaf), sites, has_state, ..Part::new(name, body) });
        }
        Ok(())
    }

    /// That of a flip-flop's output, inverted or not.
    fn initial(&self, node: NodeId) -> Option<bool> {
        let (state, inverted) = self.netlist.shown_state(node)?;
        self.netlist.flip_flops()[self.netlist.flip_flop_position(state)].initial.map(|value| value != inverted)
    }

    /// Every gate and flip-flop that is in no cell, and the glue that anything reads.
    fn add_loose_logic(&mut self, wanted: &[NodeId]) {
        let (netlist, mut clock) = (self.netlist, None);
        let controls: Vec<Control<NodeId>> = controls(netlist).collect();
        let read = self.structure.parts.iter().flat_map(Part::wires).map(|(wire, _)| wire);
        let mut open: Vec<WireId> =
            read.chain(self.structure.outputs.iter().flatten().map(|&(_, wire)| wire)).collect();
        let sites = netlist.nodes().filter(|&node| !matches!(netlist.node(node), Node::Glue(_)));
        open.extend(sites.chain(wanted.iter().copied()).map(|node| self.wire(node)));
        let mut loose = Vec::new();
        while let Some(wire) = open.pop() {
            let node = NodeId::new(wire.index());
            if self.is_driven.get_mut(node.index()).is_none_or(|is_driven| std::mem::replace(is_driven, true)) {
                continue;
            }
            let body = match netlist.function(node) {
                Some(_) if netlist.pins(node).is_empty() && matches!(netlist.node(node), Node::Glue(_)) => {
                    self.structure.wires[wire].constant = self.constant(node);
                    continue;
                }
                Some(function) => {
                    let pins = netlist.pins(node).iter().map(|&pin| self.wire(pin)).collect();
                    Body::Logic { function: function.clone(), output: wire, pins }
                }
                None => {
                    let position = netlist.flip_flop_position(node);
                    let mut control = controls[position].map(|node| self.wire(node));
                    control.clock.get_or_insert_with(|| Signal {
                        net: *clock.get_or_insert_with(|| self.clock()),
                        inverted: false,
                    });
                    Body::Storage { control, initial: netlist.flip_flops()[position].initial }
                }
            };
            let sites = Vec::from_iter((!matches!(netlist.node(node), Node::Glue(_))).then_some(node));
            let part = Part { sites, has_state: netlist.function(node).is_none(), ..Part::new(String::new(), body) };
            open.extend(part.wires().into_iter().map(|(wire, _)| wire));
            loose.push((node, part));
        }
        loose.sort_by_key(|&(node, _)| node);
        for (node, mut part) in loose {
            let is_primitive =
                netlist.function(node).is_some_and(|function| function.kind().is_some()) && !part.sites.is_empty();
            if let Some(path) = netlist.design().filter(|_| is_primitive).and_then(|design| design.instance_path(node))
            {
                part.name = self.structure.claim(&path);
            }
            self.structure.parts.push(part);
        }
    }

    /// For flip-flops whose file knows no clocks.
    fn clock(&mut self) -> WireId {
        clock_input(self.netlist).map(WireId::new).unwrap_or_else(|| {
            let name = self.structure.add_port("clock", Direction::Input);
            self.structure.wires.push(Wire { name, ..Wire::default() });
            WireId::new(self.structure.wires.len() - 1)
        })
    }

    /// The user's names come first, then the reader's labels. A macro's pins keep theirs for the next reader.
    fn name_wires(&mut self, of_macros: &HashSet<String>) {
        let netlist = self.netlist;
        let mut is_used = vec![false; self.structure.wires.len()];
        self.structure.parts.iter().flat_map(Part::wires).for_each(|(wire, _)| is_used[wire] = true);
        self.structure.taken.extend(of_macros.iter().cloned());
        let is_free = |structure: &Structure, name: &str| !structure.taken.contains(name) && super::legal(name) == name;
        let own = netlist.nets().filter(|&(name, node)| netlist.name_of(node) == name);
        for (name, node) in own.chain(netlist.nets()) {
            let wire = self.wire(node);
            if is_used[wire] && self.structure.wires[wire].constant.is_none() && is_free(&self.structure, name) {
                match self.structure.claim(name) {
                    name if self.structure.wires[wire].name.is_empty() => self.structure.wires[wire].name = name,
                    name => self.structure.aliases.push((name, wire)),
                }
            }
        }
        for node in netlist.nodes().filter(|node| is_used[node.index()]) {
            if self.structure.wires[node.index()].name.is_empty()
                && self.structure.wires[node.index()].constant.is_none()
            {
                self.structure.wires[node.index()].name = self.structure.claim(netlist.name_of(node));
            }
        }
    }
}

impl Netlist {
    /// The flip-flop that a node is or shows, and whether it is its inverse.
    pub(crate) fn shown_state(&self, node: NodeId) -> Option<(NodeId, bool)> {
        let is_state = |node: &NodeId| matches!(self.node(*node), Node::FlipFlop(_));
        let state_of = |node: NodeId| {
            [node]
                .iter()
                .chain(self.pins(node))
                .copied()
                .filter(is_state)
                .find(|&state| state == node || self.visible(state) == node)
        };
        match (self.node(node), self.function(node), self.pins(node)) {
            (Node::Glue(_), Some(function), &[pin]) if function.result().index() == 1 => {
                Some((state_of(pin)?, function.result().is_inverted()))
            }
            _ => Some((state_of(node)?, false)),
        }
    }
}

/// The paths of the instances that are cut at their pins.
fn macros(netlist: &Netlist) -> HashSet<String> {
    let Some(design) = netlist.design() else { return HashSet::default() };
    let cut = netlist.inputs().chain(netlist.outputs()).filter_map(|name| name.rsplit_once('/'));
    let paths: HashSet<&str> = cut.map(|(path, _)| path).collect();
    let leaves = design.leaves().filter(|_| !paths.is_empty()).map(|leaf| design.path_of(leaf));
    leaves.filter(|path| paths.contains(path.as_str())).collect()
}
