//! The circuit as data for a page: its graph, its sites, and every name by which a search may find them.

use foldhash::HashMap;
use serde_json::{Map, Value, json};

use super::column::{Numbering, packed_words};
use crate::design::record::{Direction, LeafId};
use crate::fault::{FaultSite, Pin, Reader, Wiring};
use crate::netlist::{Netlist, Node, NodeId, TypeNames};

fn indices(nodes: impl IntoIterator<Item = NodeId>) -> Vec<usize> {
    nodes.into_iter().map(NodeId::index).collect()
}

/// In the form that `circuit.js` and `search.js` read. With `keeps_state`, flip-flops and memories have wires from what
/// they load, and each memory is one more node after those of the netlist.
pub(super) fn circuit(netlist: &Netlist, keeps_state: bool) -> Map<String, Value> {
    let (types, summary) = (TypeNames::new(netlist), netlist.summary());
    let memories = if keeps_state { netlist.memories() } else { &[] };
    let mut nodes = Vec::from_iter(netlist.nodes().map(|node| node_record(netlist, node, keeps_state)));
    for memory in memories {
        for port in &memory.read_ports {
            let pins = [vec![nodes.len()], indices(port.address.iter().copied())].concat();
            port.data.iter().for_each(|&bit| nodes[bit.index()] = json!([netlist.name_of(bit), pins]));
        }
        let written = memory.write_ports.iter().flat_map(|port| [&port.data, &port.address, &port.enable]).flatten();
        nodes.push(json!([memory.name, [], indices(written.copied())]));
    }
    // A memory has the type and the module of its read data.
    let like =
        || netlist.nodes().map(Some).chain(memories.iter().map(|own| own.read_ports.first()?.data.first().copied()));
    let described = netlist.memories().iter().enumerate().map(|(at, own)| {
        let data = indices(own.read_ports.iter().flat_map(|port| port.data.iter().copied()));
        let node = keeps_state.then(|| netlist.node_count() + at);
        json!({"name": own.name, "first": own.first_address, "words": own.words, "width": own.width(), "data": data, "node": node})
    });
    let aliases = netlist.nets().filter(|&(name, node)| name != netlist.name_of(node) || is_glue(netlist, node));
    let mut counts = json!({
        "gates": summary.gates,
        "inputs": netlist.primary_inputs().iter().filter(|&&node| netlist.memory_behind(node).is_none()).count(),
        "outputs": (0..summary.outputs).filter(|&output| !netlist.is_memory_pin(output)).count(),
        "flip-flops": summary.flip_flops,
    });
    match netlist.memories().iter().map(|own| own.words.saturating_mul(own.width() as u64)).reduce(u64::saturating_add)
    {
        Some(bits) => counts["memory bits"] = bits.into(),
        None => counts["depth"] = summary.depth.into(),
    }
    let [instances, cells] = instances(netlist);
    let data = [
        ("counts", counts),
        ("nodes", nodes.into()),
        ("nets", netlist.node_count().into()),
        ("types", packed_words(like().map(|node| node.map_or("", |node| types.of(node))))),
        ("modules", packed_words(like().map(|node| node.map_or("", |node| netlist.module_of(node))))),
        ("glue", indices(netlist.nodes().filter(|&node| is_glue(netlist, node))).into()),
        ("aliases", aliases.map(|(name, node)| json!([name, node.index()])).collect()),
        ("memories", described.collect()),
        ("instances", instances),
        ("cells", cells),
    ];
    data.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn is_glue(netlist: &Netlist, node: NodeId) -> bool {
    matches!(netlist.node(node), Node::Glue(_))
}

/// Its name, its pins, and what it loads for the next cycle.
fn node_record(netlist: &Netlist, node: NodeId, keeps_state: bool) -> Value {
    match (netlist.node(node), netlist.pins(node)) {
        (Node::FlipFlop(_), _) if keeps_state => {
            let control = netlist.control(netlist.flip_flop_position(node));
            let controls = [control.clock, control.clear, control.preset].into_iter().flatten().map(|pin| pin.net);
            json!([netlist.name_of(node), [], indices([control.data].into_iter().chain(controls))])
        }
        (Node::Glue(_), []) => json!([""]),
        (_, pins) => json!([netlist.name_of(node), indices(pins.iter().copied())]),
    }
}

/// Each instance of a cell with its path, its list of pins, its sites and the nets at those pins; and the lists of pins,
/// which say of each whether it is an input.
fn instances(netlist: &Netlist) -> [Value; 2] {
    let Some(design) = netlist.design() else { return [json!([]), json!([])] };
    let (wiring, mut cells) = (Wiring::new(netlist), Numbering::default());
    let mut sites: HashMap<LeafId, Vec<usize>> = HashMap::default();
    for node in netlist.nodes().filter(|&node| !is_glue(netlist, node)) {
        design.leaf_of(node).into_iter().for_each(|leaf| sites.entry(leaf).or_default().push(node.index()));
    }
    let instance = |leaf| {
        let own = sites.get(&leaf)?;
        let cell =
            cells.of(Vec::from_iter(design.pins_of(leaf).map(|pin| (pin.name, pin.direction == Direction::Input))));
        let nets = Vec::from_iter(design.pins_of(leaf).map(|pin| wiring.net(pin.node).map(NodeId::index)));
        Some(json!([design.path_of(leaf), cell, own, nets]))
    };
    [design.leaves().filter_map(instance).collect(), json!(cells.things)]
}

/// A net as its node; a pin as its net, its reader and its name; a bit as the node that stands for it and its two indices.
pub(super) fn site_record(netlist: &Netlist, site: FaultSite) -> Value {
    match site {
        FaultSite::Net(node) => node.index().into(),
        FaultSite::Pin(pin @ Pin { net, reader, .. }) => {
            let reader =
                if let Reader::Gate(node, _) | Reader::FlipFlop(node) = reader { Some(node.index()) } else { None };
            json!([net.index(), reader, pin.name(netlist)])
        }
        FaultSite::Bit(bit) => {
            let memory = &netlist.memories()[usize::from(bit.memory)];
            json!([bit.net.index(), memory.first_address + u64::from(bit.word), memory.bit_index(bit.position.into())])
        }
    }
}
