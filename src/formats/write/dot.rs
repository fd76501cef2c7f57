//! A drawing for Graphviz: signals flow from left to right.

use std::io::{Result, Write};

use petgraph::dot::{Config, Dot};
use petgraph::graph::DiGraph;

use super::plan::{needed, primitive};
use crate::netlist::{Netlist, Node};

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let (mut graph, mut shapes) = (DiGraph::<String, &str>::new(), Vec::new());
    let mut add = |name: &str, kind: &str, shape: &'static str| {
        shapes.push(shape);
        // petgraph escapes quotes and backslashes, but Graphviz also reads HTML entities.
        let plain = |text: &str| text.replace('&', "&amp;").replace(char::is_control, " ");
        graph.add_node(if kind.is_empty() { plain(name) } else { format!("{}\n{}", plain(name), plain(kind)) })
    };
    let needed = needed(netlist);
    let mut drawn = vec![None; needed.len()];
    for node in netlist.nodes().filter(|node| needed[node.index()]) {
        let (id, otherwise, shape) = match netlist.node(node) {
            Node::Input => (None, "", "shape = ellipse"),
            Node::FlipFlop(id) => (id, "DFF", "shape = box, peripheries = 2"),
            Node::Gate(id) => (Some(id), "LUT", "shape = box"),
            Node::Glue(id) => (Some(id), "", "shape = box, style = dashed"),
        };
        let cell = id.and_then(|id| netlist.types()[id.index()].cell.as_ref()).map(|cell| cell.name.as_str());
        let logic = netlist.function(node).and_then(|function| match function.pin_count() {
            0 => Some(if function.result().is_inverted() { "1" } else { "0" }),
            _ => primitive(function).map(|kind| kind.name()),
        });
        drawn[node.index()] = Some(add(netlist.name_of(node), cell.or(logic).unwrap_or(otherwise), shape));
    }
    let outputs = netlist.primary_outputs().iter();
    let outputs: Vec<_> =
        outputs.map(|output| (output.node, Some(add(&output.name, "", "shape = ellipse, peripheries = 2")))).collect();
    let pins = netlist.nodes().flat_map(|node| netlist.pins(node).iter().map(move |&pin| (pin, node)));
    let inner = pins.chain(netlist.flip_flops().iter().map(|flip_flop| (flip_flop.next, flip_flop.state)));
    for (from, to) in inner.map(|(from, to)| (from, drawn[to.index()])).chain(outputs) {
        graph.extend_with_edges(drawn[from.index()].zip(to));
    }
    let shape = |_, (node, _): (petgraph::graph::NodeIndex, _)| shapes[node.index()].to_owned();
    let config = [Config::EdgeNoLabel, Config::RankDir(petgraph::dot::RankDir::LR)];
    write!(out, "{}", Dot::with_attr_getters(&graph, &config, &|_, _| String::new(), &shape))
}
