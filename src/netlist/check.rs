//! Turns a [`Draft`] into a [`Netlist`]: follows aliases, and refuses undriven nets and loops.

use std::collections::VecDeque;
use std::sync::Arc;

use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::visit::{Dfs, Reversed};

use super::draft::{Draft, Driver, Problem};
use super::names::NetId;
use super::{FlipFlop, Graph, Lists, Netlist, NodeId, Output};
use crate::error::did_you_mean;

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
        self.check_undriven(&graph, &outputs, driven_nodes)?;
        let order = self.order(&graph, &pins)?;

        let is_input = |&id: &NodeId| matches!(graph[id], super::Node::Input);
        let inputs = graph.node_indices().filter(is_input).chain(flip_flops.iter().map(|ff| ff.state)).collect();
        let is_declared = |id: NodeId| self.declared_clocks.iter().any(|net| node(net) == id);
        let undriven = graph.node_indices().skip(driven_nodes).map(|id| (id, is_declared(id))).collect();
        let netlist = Netlist {
            controls: self.controls.iter().map(|control| control.map(|net| node(&net))).collect(),
            undriven,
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
            warnings: Vec::new(),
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

    /// An undriven net is an error if an output depends on it, and a warning if only dead logic does.
    fn check_undriven(&mut self, graph: &Graph, outputs: &[Output], driven_nodes: usize) -> Result<(), Problem> {
        if driven_nodes == self.nodes.len() {
            return Ok(());
        }
        let mut live = Dfs::empty(Reversed(graph));
        live.stack.extend(outputs.iter().map(|output| output.node));
        while live.next(Reversed(graph)).is_some() {}
        for node in graph.node_indices().skip(driven_nodes) {
            let net = self.nodes[node.index()].1;
            let (name, place) = (self.name(net), self.nets[net.index()].place);
            if live.discovered[node.index()] {
                let hint = did_you_mean(name, self.nodes[..driven_nodes].iter().map(|&(_, net)| self.name(net)));
                return Err(Problem::new(place, format!("net `{name}` is undefined: it has no driver{hint}")));
            }
            if graph.neighbors(node).next().is_some() {
                self.warn(place, format!("net `{name}` has no driver; it reaches no output or flip-flop"));
            }
        }
        Ok(())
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
            Problem::new(place, format!("combinational loop: {}", names.join(" -> ")))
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
