//! Turns a [`Draft`] into a [`Netlist`]: follows aliases, settles undriven nets, and refuses loops.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::visit::{Dfs, Reversed};

use super::draft::{Draft, Driver, Problem, Undriven};
use super::names::NetId;
use super::{FlipFlop, Function, Graph, Lists, Netlist, Node, NodeId, Output};
use crate::error::{Remedy, did_you_mean};
use crate::stats::Assumed;

const LOOP_NAMES_SHOWN: usize = 20;

impl Draft {
    /// The checked netlist, and the warnings for its reader to locate.
    pub fn finish(mut self, name: &str) -> Result<(Netlist, Vec<Problem>), Problem> {
        let driven_nodes = self.nodes.len();
        let node_of = self.resolve_nets()?;
        let node = |net: &NetId| node_of[net.index()];

        let mut graph = Graph::with_capacity(self.nodes.len(), self.pins.items().len());
        self.nodes.iter().for_each(|&(kind, _)| _ = graph.add_node(kind));
        let mut pins = Lists::default();
        for reader in graph.node_indices() {
            pins.push(self.pins[reader.index()].iter().map(node));
            pins[reader.index()].iter().for_each(|&pin| _ = graph.add_edge(pin, reader, ()));
        }

        let mut outputs = self.primary_outputs(&node_of);
        let mut flip_flops = Vec::new();
        for flip_flop in &self.flip_flops {
            let next = node(&flip_flop.next);
            flip_flops.push(FlipFlop { state: node(&flip_flop.state), next, initial: flip_flop.initial });
            outputs.push(Output { name: format!("{}/D", self.name(flip_flop.state)), node: next });
        }
        let undriven = self.settle_undriven(&mut graph, &outputs, &node_of, driven_nodes)?;
        let order = self.order(&graph, &pins)?;
        self.refuse_loops_through_memories(&graph, &node_of)?;

        let is_input = |&id: &NodeId| matches!(graph[id], Node::Input);
        let inputs = graph.node_indices().filter(is_input).chain(flip_flops.iter().map(|ff| ff.state)).collect();

        let netlist = Netlist {
            controls: self.controls.iter().map(|control| control.map(|net| node(&net))).collect(),
            undriven,
            memories: self.memories.into_iter().map(|(memory, _)| memory.map(|net| node(&net))).collect(),
            design: self.design.map(|design| Arc::new(design.on_nodes(&node_of))),
            assumptions: self.assumptions,
            name: name.to_owned(),
            graph,
            pins,
            order,
            types: self.types,
            net_of: self.nodes.iter().map(|&(_, net)| net).collect(),
            node_of,
            names: self.names,
            inputs,
            outputs,
            flip_flops,
            source_lines: Arc::default(),
            json: None,
            warnings: Vec::new(),
            further_files: Vec::new(),
        };
        Ok((netlist, self.warnings))
    }

    /// The node behind every net. A net without a driver gets a constant, after all other nodes.
    fn resolve_nets(&mut self) -> Result<Vec<NodeId>, Problem> {
        let mut chain = Vec::new();
        let mut node_of = Vec::with_capacity(self.nets.len());
        for first in self.names.nets() {
            let mut net = first;
            let node = loop {
                match self.nets[net.index()].driver {
                    Driver::Node(node) => break node,
                    Driver::None => self.constant(net, false, self.nets[net.index()].place)?,
                    Driver::Alias(_) if chain.len() > self.nets.len() => {
                        let message = format!("net `{}` is assigned to itself in a loop", self.name(net));
                        return Err(Problem::new(self.nets[net.index()].place, message));
                    }
                    Driver::Alias(target) => chain.push(std::mem::replace(&mut net, target)),
                }
            };
            chain.drain(..).for_each(|alias| self.nets[alias.index()].driver = Driver::Node(node));
            node_of.push(NodeId::from(node));
        }
        Ok(node_of)
    }

    fn primary_outputs(&mut self, node_of: &[NodeId]) -> Vec<Output> {
        let mut listed = vec![false; self.nets.len()];
        let mut outputs = Vec::new();
        for (net, place) in std::mem::take(&mut self.outputs) {
            let name = self.name(net).to_owned();
            if std::mem::replace(&mut listed[net.index()], true) {
                self.warn(place, format!("output `{name}` is listed twice; it counts once"));
            } else {
                outputs.push(Output { name, node: node_of[net.index()] });
            }
        }
        outputs
    }

    /// An undriven net that matters is an error, or gets the chosen value. Returns the others, and which are clocks.
    fn settle_undriven(
        &mut self,
        graph: &mut Graph,
        outputs: &[Output],
        node_of: &[NodeId],
        driven_nodes: usize,
    ) -> Result<Vec<(NodeId, bool)>, Problem> {
        if driven_nodes == self.nodes.len() {
            return Ok(Vec::new());
        }
        let declared: HashSet<NodeId> = self.declared_clocks.iter().map(|net| node_of[net.index()]).collect();
        // For each node that clocks a flip-flop, the first such.
        let mut clocked: HashMap<NodeId, NetId> = HashMap::default();
        let mut walk = Dfs::empty(Reversed(&*graph));
        walk.stack.extend(outputs.iter().map(|output| output.node));
        while walk.next(Reversed(&*graph)).is_some() {}
        let is_data = walk.discovered.clone();
        for (control, flip_flop) in self.controls.iter().zip(&self.flip_flops) {
            walk.stack.extend(control.clock.map(|clock| node_of[clock.net.index()]));
            while let Some(node) = walk.next(Reversed(&*graph)) {
                clocked.insert(node, flip_flop.state);
            }
        }

        let (mut left, mut chosen) = (Vec::new(), Vec::new());
        for node in graph.node_indices().skip(driven_nodes) {
            let (net, is_read) = (self.nodes[node.index()].1, graph.neighbors(node).next().is_some());
            let is_clock = clocked.contains_key(&node);
            let matters = is_data[node.index()] || (is_clock && (is_read || self.requires_driven_clocks));
            match self.undriven {
                _ if declared.contains(&node) && is_data[node.index()] => graph[node] = Node::Input,
                _ if declared.contains(&node) => left.push((node, true)),
                Some(value) if matters => {
                    graph[node] = match value {
                        Undriven::Input => Node::Input,
                        _ => Node::Glue(self.function(Function::constant(value == Undriven::One))),
                    };
                    chosen.push(net);
                }
                None if is_data[node.index()] || (is_clock && self.requires_driven_clocks) => {
                    return Err(self.lacks_a_driver(net, clocked.get(&node).copied(), driven_nodes));
                }
                _ => {
                    if is_read && !is_clock {
                        let message =
                            format!("net `{}` has no driver; it reaches no output or flip-flop", self.name(net));
                        self.warn(self.place(net), message);
                    }
                    left.push((node, false));
                }
            }
        }
        if let (Some(value), Some(&first)) = (self.undriven, chosen.first()) {
            let more = if chosen.len() > 1 { format!(" (and {} more)", chosen.len() - 1) } else { String::new() };
            let value = if value == Undriven::Input { "an input" } else { value.name() };
            self.assume(Assumed::Undriven, format!("`{}`{more} has no driver, and is {value}", self.name(first)));
        }
        Ok(left)
    }

    /// `clocked` is a flip-flop, if the net reaches only clock pins.
    fn lacks_a_driver(&self, net: NetId, clocked: Option<NetId>, driven_nodes: usize) -> Problem {
        let name = self.name(net);
        let cause = match (self.why_undriven.get(&net), clocked) {
            (Some(cause), _) => cause.clone(),
            (None, Some(state)) => format!("nothing drives `{name}`, the clock of `{}`", self.name(state)),
            (None, None) => {
                let hint = did_you_mean(name, self.nodes[..driven_nodes].iter().map(|&(_, net)| self.name(net)));
                format!("net `{name}` is undefined: it has no driver{hint}")
            }
        };
        let remedy = match clocked {
            Some(_) => Remedy::Use("undriven", "input"),
            None => Remedy::With("undriven", "give such nets a value"),
        };
        let problem = Problem::new(self.place(net), cause);
        if self.may_choose_undriven { problem.or(remedy) } else { problem }
    }

    /// Such a loop is cut in the graph, but closes when the memory is joined to it.
    fn refuse_loops_through_memories(&self, graph: &Graph, node_of: &[NodeId]) -> Result<(), Problem> {
        if self.memories.is_empty() {
            return Ok(());
        }
        let (mut joined, mut ports) = (graph.clone(), HashMap::default());
        for (memory, place) in &self.memories {
            for port in &memory.read_ports {
                let own = joined.add_node(Node::Input);
                ports.insert(own, (&memory.name, *place));
                port.address.iter().for_each(|net| _ = joined.add_edge(node_of[net.index()], own, ()));
                port.data.iter().for_each(|net| _ = joined.add_edge(own, node_of[net.index()], ()));
            }
        }
        let on_loops = kosaraju_scc(&joined).into_iter().filter(|members| members.len() > 1).flatten();
        on_loops.filter_map(|node| ports.get(&node)).next().map_or(Ok(()), |&(name, place)| {
            Err(Problem::new(
                place,
                format!("combinational loop: an address of the memory `{name}` depends on the word that it reads"),
            ))
        })
    }

    fn order(&self, graph: &Graph, pins: &Lists<NodeId>) -> Result<Vec<NodeId>, Problem> {
        if graph.node_indices().all(|node| pins[node.index()].iter().all(|&pin| pin < node)) {
            return Ok(graph.node_indices().collect());
        }
        toposort(graph, None).map_err(|_| {
            let members = shortest_loop(graph);
            let net = |node: &NodeId| self.nodes[node.index()].1;
            let mut names: Vec<&str> = members.iter().take(LOOP_NAMES_SHOWN).map(|node| self.name(net(node))).collect();
            let rest = format!("({} more)", members.len() - names.len());
            names.extend((members.len() > names.len()).then_some(rest.as_str()));
            names.push(names[0]);
            let place = self.nets[net(&members[0]).index()].place;
            let cause = format!("combinational loop: {}", names.join(" -> "));
            let Some(design) = &self.design else { return Problem::new(place, cause) };
            let instance = design.instance_path(members[0]).map(|path| format!("instance `{path}`: "));
            Problem::new(place, instance.unwrap_or_default() + &cause).or(Remedy::With("cut_loops", "cut all loops"))
        })
    }
}

/// The shortest loop through the first gate that lies on one, in the direction of the signal.
fn shortest_loop(graph: &Graph) -> Vec<NodeId> {
    let is_loop = |members: &Vec<NodeId>| members.len() > 1 || graph.contains_edge(members[0], members[0]);
    let start = kosaraju_scc(graph).into_iter().filter(is_loop).flatten().min().expect("the graph has a loop");
    let mut came_from = vec![None; graph.node_count()];
    let mut queue = VecDeque::from([start]);
    while let Some(node) = queue.pop_front() {
        for reader in graph.neighbors(node) {
            if came_from[reader.index()].is_none() {
                came_from[reader.index()] = Some(node);
                queue.push_back(reader);
            }
        }
    }
    let back = |node: &NodeId| came_from[node.index()].filter(|_| *node != start);
    let mut members: Vec<NodeId> = std::iter::successors(came_from[start.index()], back).collect();
    members.reverse();
    members
}
