//! A changed copy of a netlist, for the engines to run on. Every node keeps its number and its name.

use super::{Control, FlipFlop, Function, GateType, Graph, Lists, Netlist, Node, NodeId, Output, TypeId};
use foldhash::HashMap;

pub(crate) struct Editor {
    /// Its pins and order are out of date until `finish`.
    netlist: Netlist,
    nodes: Vec<Node>,
    rewired: HashMap<NodeId, Vec<NodeId>>,
    types: HashMap<Function, TypeId>,
    pub inputs: Vec<NodeId>,
    pub outputs: Vec<Output>,
    pub flip_flops: Vec<FlipFlop>,
    pub controls: Vec<Control<NodeId>>,
}

impl Editor {
    pub fn new(original: &Netlist) -> Self {
        Editor {
            netlist: Netlist { json: None, ..original.clone() },
            nodes: original.nodes().map(|node| original.node(node)).collect(),
            rewired: HashMap::default(),
            types: HashMap::default(),
            inputs: original.primary_inputs().to_vec(),
            outputs: original.primary_outputs().to_vec(),
            flip_flops: original.flip_flops.clone(),
            controls: original.controls.clone(),
        }
    }

    pub fn type_of(&mut self, function: Function) -> TypeId {
        let types = &mut self.netlist.types;
        *self.types.entry(function).or_insert_with_key(|function| {
            types.push(GateType { function: function.clone(), cell: None });
            TypeId(types.len() as u32 - 1)
        })
    }

    /// A new node, which messages call as they do `like`.
    pub fn add(&mut self, node: Node, pins: &[NodeId], like: NodeId) -> NodeId {
        self.netlist.net_of.push(self.netlist.net_of[like.index()]);
        self.netlist.pins.push(pins.iter().copied());
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    pub fn pins(&self, node: NodeId) -> &[NodeId] {
        self.rewired.get(&node).map_or(self.netlist.pins(node), Vec::as_slice)
    }

    pub fn function(&self, id: TypeId) -> &Function {
        &self.netlist.types[id.index()].function
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, node: NodeId) -> Node {
        self.nodes[node.index()]
    }

    /// Has a node read others. That must close no loop.
    pub fn rewire(&mut self, node: NodeId, pins: Vec<NodeId>) {
        self.rewired.insert(node, pins);
    }

    /// Has the output at that position show another node, and with it the pin of a memory that it may stand for.
    pub fn set_output(&mut self, position: usize, node: NodeId) {
        self.outputs[position].node = node;
        if let Some(memory) = self.netlist.memories.iter().position(|memory| memory.outputs.contains(&position)) {
            let memory = &mut std::sync::Arc::make_mut(&mut self.netlist.memories)[memory];
            let at = position - memory.outputs.start;
            memory.output_pins().nth(at).into_iter().for_each(|pin| *pin = node);
        }
    }

    /// Gives a constant another value.
    pub fn set_constant(&mut self, node: NodeId, value: bool) {
        let id = self.type_of(Function::constant(value));
        if let Node::Gate(own) | Node::Glue(own) = &mut self.nodes[node.index()] {
            *own = id;
        }
    }

    /// Makes each flip-flop's state one more input and forgets its next state, so that only `outputs` are seen.
    pub fn open_flip_flops(&mut self) {
        self.inputs.extend(self.flip_flops.drain(..).map(|flip_flop| flip_flop.state));
        self.controls.clear();
    }

    pub fn finish(self) -> Netlist {
        let pins: Lists<NodeId> = (0..self.nodes.len()).map(|node| self.pins(NodeId::new(node)).to_vec()).collect();
        let Editor { mut netlist, nodes, mut inputs, mut outputs, flip_flops, controls, .. } = self;
        netlist.graph = Graph::with_capacity(nodes.len(), pins.items().len());
        nodes.into_iter().for_each(|node| _ = netlist.graph.add_node(node));
        for (reader, pins) in pins.iter().enumerate() {
            pins.iter().for_each(|&pin| _ = netlist.graph.add_edge(pin, NodeId::new(reader), ()));
        }
        inputs.extend(flip_flops.iter().map(|flip_flop| flip_flop.state));
        let cut = |flip_flop: &FlipFlop| Output {
            name: format!("{}/D", netlist.name_of(flip_flop.state)),
            node: flip_flop.next,
        };
        outputs.extend(flip_flops.iter().map(cut));
        netlist = Netlist { pins, inputs, outputs, flip_flops, controls, ..netlist };

        let (mut seen, mut order) = (vec![false; netlist.node_count()], Vec::with_capacity(netlist.node_count()));
        netlist.nodes().for_each(|node| netlist.walk_from(node, &mut seen, &mut order));
        Netlist { order, ..netlist }
    }
}
