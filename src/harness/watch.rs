//! Makes the observed nets the outputs of a netlist whose flip-flops are cut.
//!
//! A strobe holds in the fault-free run, so it is computed by a twin of its cone in which nothing can fail.

use foldhash::HashMap;

use crate::fault::FaultSite;
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId, Output};
use crate::workload::{Observer, Strobe, Watched};

/// `buffers` gains the inputs and flip-flops that can fail and that a strobe reads.
pub(super) fn rebuild(
    netlist: &Netlist,
    sites: &[FaultSite],
    observer: &Observer,
    buffers: &mut HashMap<FaultSite, NodeId>,
) -> Netlist {
    let mut editor = Editor::new(netlist);
    let strobes = observer.watched.iter().filter_map(|watched| watched.strobe.as_ref());
    let is_in_cone = netlist.fan_in(strobes.flat_map(|strobe| strobe.as_gate().1));
    let twins = add_twins(netlist, &is_in_cone, &mut editor);

    let buffer = Node::Gate(editor.type_of(Function::primitive(GateKind::Buf, 1)));
    for &site in sites {
        if matches!(site, FaultSite::Net(node) if is_in_cone[node.index()] && netlist.type_of(node).is_none()) {
            buffers.entry(site).or_insert_with(|| editor.add(buffer, &[site.net()], site.net()));
        }
    }
    let fault_sites = |node: NodeId| buffers.get(&FaultSite::Net(node)).copied().unwrap_or(node);
    for node in netlist.nodes().filter(|&node| netlist.pins(node).iter().any(|&pin| fault_sites(pin) != pin)) {
        editor.rewire(node, netlist.pins(node).iter().copied().map(fault_sites).collect());
    }

    let and = Node::Glue(editor.type_of(Function::primitive(GateKind::And, 2)));
    let mut built: HashMap<&Strobe, NodeId> = HashMap::default();
    editor.outputs.clear();
    for Watched { name, point, strobe } in &observer.watched {
        let mut node = fault_sites(point.node(netlist));
        if let Some(strobe) = strobe {
            let holds = *built.entry(strobe).or_insert_with(|| {
                let (function, pins) = strobe.as_gate();
                let (kind, pins) = (Node::Glue(editor.type_of(function)), pins.iter().map(|pin| twins[pin.index()]));
                editor.add(kind, &Vec::from_iter(pins), node)
            });
            node = editor.add(and, &[node, holds], node);
        }
        editor.outputs.push(Output { name: (*name).to_owned(), node });
    }
    editor.open_flip_flops();
    editor.finish()
}

/// Each node's twin. That of an input, a flip-flop or a node outside the cone is the node itself.
fn add_twins(netlist: &Netlist, is_in_cone: &[bool], editor: &mut Editor) -> Vec<NodeId> {
    let mut twins: Vec<NodeId> = netlist.nodes().collect();
    for &node in netlist.order().iter().filter(|node| is_in_cone[node.index()]) {
        if let Some(kind) = netlist.type_of(node) {
            let pins: Vec<NodeId> = netlist.pins(node).iter().map(|pin| twins[pin.index()]).collect();
            twins[node.index()] = editor.add(Node::Glue(kind), &pins, node);
        }
    }
    twins
}
