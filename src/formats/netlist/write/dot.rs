//! A drawing for Graphviz: signals flow from left to right.

use std::io::{Result, Write};

use petgraph::dot::{Config, Dot};
use petgraph::graph::DiGraph;

use super::clocking::{controls, undriven_clocks};
use super::plan::needed_with_clocks;
use crate::netlist::{Netlist, Node, TypeNames};

/// Text for a label. petgraph escapes quotes and backslashes, but Graphviz also reads HTML entities.
pub(crate) fn dot_text(text: &str) -> String {
    text.replace('&', "&amp;").replace(char::is_control, " ")
}

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let (mut graph, mut shapes) = (DiGraph::<String, &str>::new(), Vec::new());
    let mut add = |name: &str, kind: &str, shape: &'static str| {
        shapes.push(shape);
        graph.add_node(if kind.is_empty() { dot_text(name) } else { format!("{}\n{}", dot_text(name), dot_text(kind)) })
    };
    let (mut needed, types) = (needed_with_clocks(netlist), TypeNames::new(netlist));
    undriven_clocks(netlist).into_iter().for_each(|clock| needed[clock.index()] = true);
    let mut drawn = vec![None; needed.len()];
    for node in netlist.nodes().filter(|node| needed[node.index()]) {
        let (kind, shape) = match netlist.node(node) {
            Node::Input => ("", "shape = ellipse"),
            _ if netlist.undriven(node).is_some() => ("", "shape = ellipse, style = dashed"),
            Node::FlipFlop(_) => (types.of(node), "shape = box, peripheries = 2"),
            Node::Gate(_) => (types.of(node), "shape = box"),
            Node::Glue(_) => (types.of(node), "shape = box, style = dashed"),
        };
        drawn[node.index()] = Some(add(netlist.name_of(node), kind, shape));
    }
    let outputs = netlist.primary_outputs().iter();
    let outputs: Vec<_> =
        outputs.map(|output| (output.node, Some(add(&output.name, "", "shape = ellipse, peripheries = 2")))).collect();
    let pins = netlist.nodes().flat_map(|node| netlist.pins(node).iter().map(move |&pin| (pin, node)));
    let inner = pins.chain(netlist.flip_flops().iter().map(|flip_flop| (flip_flop.next, flip_flop.state)));
    let controlled = controls(netlist).zip(netlist.flip_flops()).flat_map(|(control, flip_flop)| {
        [control.clock, control.clear, control.preset].into_iter().flatten().map(|signal| (signal.net, flip_flop.state))
    });
    for (from, to) in inner.chain(controlled).map(|(from, to)| (from, drawn[to.index()])).chain(outputs) {
        graph.extend_with_edges(drawn[from.index()].zip(to));
    }
    let shape = |_, (node, _): (petgraph::graph::NodeIndex, _)| shapes[node.index()].to_owned();
    let config = [Config::EdgeNoLabel, Config::RankDir(petgraph::dot::RankDir::LR)];
    write!(out, "{}", Dot::with_attr_getters(&graph, &config, &|_, _| String::new(), &shape))
}
