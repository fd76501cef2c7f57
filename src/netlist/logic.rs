//! The netlist as the engines see it: three-input truth tables, in an order that suits them.
//!
//! Every gate that reaches an output keeps a node of its own, so that it can still be a fault site;
//! wide gates and cells get further nodes inside. Nodes are numbered depth first from the outputs.

mod cone;
mod merge;
mod reach;
mod values;

pub(crate) use cone::{Cone, Cones};
use petgraph::unionfind::UnionFind;

use super::lut::{A, B, C, Lut, VARIABLES};
use super::{Function, Lists, Netlist, Node, NodeId, Operator, Term};
use crate::index::{Id, InputId, LutId, OutputId, ids};

const INSIDE_A_GATE: u32 = u32::MAX;

/// Small independent pieces are grouped up to this many nodes, as each part has a fixed cost.
const PART_NODES: usize = 2000;

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Logic {
    luts: Vec<Lut>,
    /// The index of the netlist's node, or `INSIDE_A_GATE`.
    origins: Vec<u32>,
    readers: Lists<LutId>,
    is_output: Vec<bool>,
    /// Each input's position among the netlist's scan inputs, and its node; sorted by position.
    inputs: Vec<(InputId, LutId)>,
    /// Each output's position among the netlist's scan outputs, and its node.
    outputs: Vec<(OutputId, LutId)>,
}

impl Logic {
    /// All that reaches an output or a flip-flop.
    pub fn whole(netlist: &Netlist) -> Logic {
        let mut lowering = Lowering::new(netlist);
        netlist.outputs_by_depth().into_iter().for_each(|output| lowering.add_output(output));
        lowering.take()
    }

    /// The same, in parts that share no gate. They share no input either if `whole_inputs` is set.
    pub fn parts(netlist: &Netlist, whole_inputs: bool) -> Vec<Logic> {
        let mut components = UnionFind::<u32>::new(netlist.node_count());
        for node in netlist.nodes() {
            let joins = |pin: &&NodeId| match netlist.node(**pin) {
                Node::Gate(_) => true,
                Node::Glue(_) => !netlist.pins(**pin).is_empty(),
                Node::Input | Node::FlipFlop(_) => whole_inputs,
            };
            for pin in netlist.pins(node).iter().filter(joins) {
                components.union(node.index() as u32, pin.index() as u32);
            }
        }
        let component = |&output: &usize| components.find(netlist.scan_outputs()[output].node.index() as u32);
        let mut outputs = netlist.outputs_by_depth();
        outputs.sort_by_cached_key(component);

        let mut lowering = Lowering::new(netlist);
        let mut parts = Vec::new();
        for group in outputs.chunk_by(|one, other| component(one) == component(other)) {
            if lowering.logic.len() >= PART_NODES {
                parts.push(lowering.take());
            }
            group.iter().for_each(|&output| lowering.add_output(output));
        }
        parts.extend((!outputs.is_empty()).then(|| lowering.take()));
        parts
    }

    pub fn len(&self) -> usize {
        self.luts.len()
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = LutId> + Clone + use<> {
        ids(self.len())
    }

    /// A node's function of earlier nodes. That of an input means nothing and has no signals.
    pub fn lut(&self, node: LutId) -> &Lut {
        &self.luts[node]
    }

    /// The netlist's node whose value this is, unless it lies inside a gate.
    pub fn origin(&self, node: LutId) -> Option<NodeId> {
        Some(self.origins[node]).filter(|&origin| origin != INSIDE_A_GATE).map(NodeId::from)
    }

    /// The inverse of `origin`, for a netlist of `count` nodes.
    pub fn node_map(&self, count: usize) -> Vec<Option<LutId>> {
        let mut map = vec![None; count];
        self.nodes().for_each(|node| self.origin(node).into_iter().for_each(|origin| map[origin.index()] = Some(node)));
        map
    }

    /// Each set of the netlist's nodes as nodes of this logic, less those that reach no output.
    pub fn lowered<'a>(&self, netlist: &Netlist, sets: impl Iterator<Item = &'a [NodeId]>) -> Vec<Vec<LutId>> {
        let node_of = self.node_map(netlist.node_count());
        sets.map(|set| set.iter().filter_map(|site| node_of[site.index()]).collect()).collect()
    }

    /// The nodes that read `node`, in rising order and once each.
    pub fn readers(&self, node: LutId) -> &[LutId] {
        &self.readers[node]
    }

    fn list_readers(&mut self) {
        let reads = |node: LutId| self.luts[node].signals().iter().map(move |&signal| (signal.index(), node));
        self.readers = Lists::grouped(self.len(), self.nodes().flat_map(reads));
    }

    pub fn is_output(&self, node: LutId) -> bool {
        self.is_output[node]
    }

    pub fn inputs(&self) -> &[(InputId, LutId)] {
        &self.inputs
    }

    pub fn outputs(&self) -> &[(OutputId, LutId)] {
        &self.outputs
    }

    /// The positions of the outputs that each node drives.
    pub fn outputs_by_node(&self) -> Lists<OutputId> {
        Lists::grouped(self.len(), self.outputs.iter().map(|&(position, node)| (node.index(), position)))
    }
}

struct Lowering<'a> {
    netlist: &'a Netlist,
    logic: Logic,
    /// The current part's node for each of the netlist's.
    node_of: Vec<LutId>,
    seen: Vec<bool>,
    input_position: Vec<InputId>,
    /// The truth table of each gate type with at most three pins.
    tables: Vec<Option<u8>>,
}

impl<'a> Lowering<'a> {
    fn new(netlist: &'a Netlist) -> Self {
        let mut input_position = vec![InputId::default(); netlist.node_count()];
        netlist
            .scan_inputs()
            .iter()
            .zip(0..)
            .for_each(|(node, position)| input_position[node.index()] = InputId(position));
        let table = |function: &Function| {
            let pins = VARIABLES.get(..function.pin_count())?;
            Some(function.evaluate(pins.iter().map(|&pin| u64::from(pin)), &mut Vec::new()) as u8)
        };
        let tables = netlist.types().iter().map(|gate_type| table(&gate_type.function)).collect();
        let (node_of, seen) = (vec![LutId::NONE; netlist.node_count()], vec![false; netlist.node_count()]);
        Lowering { netlist, logic: Logic::default(), node_of, seen, input_position, tables }
    }

    fn add_output(&mut self, output: usize) {
        self.add_cone(self.netlist.scan_outputs()[output].node, output);
    }

    /// Lowers all that a node depends on, and makes it the output at that position.
    fn add_cone(&mut self, top: NodeId, output: usize) {
        let mut order = Vec::new();
        self.netlist.walk_from(top, &mut self.seen, &mut order);
        order.into_iter().for_each(|node| self.lower(node));
        self.logic.outputs.push((OutputId::new(output), self.node_of[top.index()]));
    }

    fn lower(&mut self, node: NodeId) {
        let pins = self.netlist.pins(node);
        let lut = match self.netlist.type_of(node) {
            None => {
                self.logic.inputs.push((self.input_position[node.index()], LutId::new(self.logic.len())));
                Lut::FALSE
            }
            Some(id) => match self.tables[id.index()] {
                Some(table) => {
                    let mut operands = [Lut::FALSE; 3];
                    operands
                        .iter_mut()
                        .zip(pins)
                        .for_each(|(operand, pin)| *operand = Lut::of(self.node_of[pin.index()]));
                    Lut::merge(table, &operands).expect("three pins are at most three signals")
                }
                None => self.lower_wide(&self.netlist.types()[id.index()].function, pins),
            },
        };
        self.node_of[node.index()] = self.push(lut, node.index() as u32);
    }

    /// Adds the inner nodes of a function, and returns what is left for the gate's own node.
    fn lower_wide(&mut self, function: &Function, pins: &[NodeId]) -> Lut {
        let mut values = vec![Lut::FALSE];
        values.extend(pins.iter().map(|pin| Lut::of(self.node_of[pin.index()])));
        let mut uses = vec![0_u32; values.len() + function.steps().len()];
        function.steps().iter().flat_map(|step| &step.arguments).for_each(|term| uses[term.index()] += 1);
        let value = |values: &[Lut], term: Term| values[term.index()].inverted_if(term.is_inverted());
        for step in function.steps() {
            let (pair, triple) = match step.operator {
                Operator::And => (A & B, A & B & C),
                Operator::Xor => (A ^ B, A ^ B ^ C),
            };
            // A balanced tree, so that a change of one pin touches few nodes.
            let mut queue: std::collections::VecDeque<Lut> =
                step.arguments.iter().map(|&t| value(&values, t)).collect();
            while queue.len() > 1 {
                let (table, count) = if queue.len().is_multiple_of(2) { (pair, 2) } else { (triple, 3) };
                let mut operands: Vec<Lut> = queue.drain(..count).collect();
                queue.push_back(Lut::fit(table, &mut operands, |lut| Lut::of(self.push(lut, INSIDE_A_GATE))));
            }
            let shared = uses[values.len()] > 1;
            values.push(if shared { Lut::of(self.push(queue[0], INSIDE_A_GATE)) } else { queue[0] });
        }
        value(&values, function.result())
    }

    fn push(&mut self, lut: Lut, origin: u32) -> LutId {
        self.logic.luts.push(lut);
        self.logic.origins.push(origin);
        LutId::new(self.logic.len() - 1)
    }

    fn take(&mut self) -> Logic {
        let mut logic = std::mem::take(&mut self.logic);
        logic.nodes().filter_map(|node| logic.origin(node)).for_each(|origin| self.seen[origin.index()] = false);
        logic.list_readers();
        logic.is_output = vec![false; logic.len()];
        logic.outputs.iter().for_each(|&(_, node)| logic.is_output[node] = true);
        logic.inputs.sort_unstable();
        logic
    }
}
