//! The gate graph: checked when built, and unchanged afterwards.
//!
//! It keeps every name, buffer and inverter, because they are the rows of the results. Flip-flops
//! are cut: each is a source of the graph and has an entry among the outputs, so the graph has no
//! loops. Passes keep what they derive in arrays of their own.

mod arrays;
mod builder;
mod check;
mod constants;
mod draft;
mod edit;
mod element;
#[cfg(any(test, feature = "internals"))]
mod evaluate;
mod fold;
mod function;
#[cfg(any(test, feature = "internals"))]
pub mod generate;
mod instance_pin;
mod lists;
mod logic;
mod lookup;
pub(crate) mod lut;
pub(crate) mod memory;
mod memory_part;
mod names;
mod queue;
mod site_values;
pub(crate) mod snapshot;
mod source_lines;
mod storage;
#[cfg(test)]
mod tests;
mod unknown;
mod walk;

use std::path::PathBuf;
use std::sync::Arc;

use petgraph::graph::{DiGraph, NodeIndex};

pub use arrays::GraphArrays;
pub use builder::NetlistBuilder;
pub(crate) use constants::{Cofactor, Constants, SIX_VARIABLES};
pub use draft::Undriven;
pub(crate) use draft::{Draft, Place, Problem};
pub(crate) use edit::Editor;
pub use element::{Element, ElementKind};
pub(crate) use fold::Folded;
pub use function::GateKind;
pub(crate) use function::{Function, Operator, Term};
pub(crate) use instance_pin::InstancePin;
pub(crate) use lists::Lists;
pub(crate) use logic::{Cone, Cones, Logic};
pub(crate) use lookup::by_input;
use memory::Memory;
pub(crate) use memory_part::WordValues;
use names::Names;
pub(crate) use names::NetId;
pub(crate) use queue::Queue;
pub(crate) use site_values::{ANY_SITE, TypeNames};
pub use source_lines::SourceLine;
pub(crate) use source_lines::SourceLines;
pub(crate) use storage::{Control, FlipFlop, Signal};

use crate::design::record::Design;
use crate::error::Warning;
use crate::stats::{Assumed, Assumption, Assumptions};

/// A node of the gate graph. Nodes are numbered in the order in which the file defines them.
pub(crate) type NodeId = NodeIndex<u32>;

/// Edges lead from a driver to each pin that reads it.
type Graph = DiGraph<Node, (), u32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TypeId(pub u32);

impl TypeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    Input,
    /// The state of a flip-flop. The type, if any, only tells its library cell.
    FlipFlop(Option<TypeId>),
    Gate(TypeId),
    /// Logic that is no fault site: a constant, an inverted edge, the inside of a flip-flop.
    Glue(TypeId),
}

/// The library cell that a gate is an instance of.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub name: String,
    /// The cell's area, divided among its outputs.
    pub area: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct GateType {
    pub function: Function,
    pub cell: Option<Cell>,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub name: String,
    pub node: NodeId,
}

/// A logic circuit. Get one from [`read`](crate::read) or a [`NetlistBuilder`].
#[derive(Clone, Debug)]
pub struct Netlist {
    name: String,
    graph: Graph,
    pins: Lists<NodeId>,
    order: Vec<NodeId>,
    types: Vec<GateType>,
    names: Names,
    net_of: Vec<NetId>,
    pub(crate) node_of: Vec<NodeId>,
    inputs: Vec<NodeId>,
    outputs: Vec<Output>,
    flip_flops: Vec<FlipFlop>,
    /// For each flip-flop, unless the file knows no clocks.
    controls: Vec<Control<NodeId>>,
    /// Constants that stand for nets without a driver, and whether each is declared to be a clock.
    undriven: Vec<(NodeId, bool)>,
    memories: Arc<[Memory]>,
    design: Option<Arc<Design>>,
    source_lines: Arc<SourceLines>,
    /// What Yosys made of its RTL, if reading that gives this netlist again.
    json: Option<Arc<[u8]>>,
    assumptions: Assumptions,
    warnings: Vec<Warning>,
    /// Those that were read beside the first: named, included, and libraries. A stored netlist has none.
    further_files: Vec<PathBuf>,
}

/// The size of a netlist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Primary inputs.
    pub inputs: usize,
    /// Primary outputs.
    pub outputs: usize,
    /// Flip-flops.
    pub flip_flops: usize,
    /// Gates, buffers and inverters included.
    pub gates: usize,
    /// The most gates on one path.
    pub depth: usize,
    /// Nets that branch: they feed two or more pins, outputs or flip-flops.
    pub stems: usize,
}

impl Netlist {
    /// The circuit's name: the stem of the file that it came from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its reader had to remark.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What its reader had to assume. Every result on this netlist rests on it.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.assumptions
    }

    /// The names of the primary inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.primary_inputs().iter().map(|&node| self.name_of(node))
    }

    /// The names of the primary outputs.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.primary_outputs().iter().map(|output| output.name.as_str())
    }

    /// The names of the gates, in the order of the file.
    pub fn gates(&self) -> impl Iterator<Item = &str> {
        self.gate_nodes().map(|node| self.name_of(node))
    }

    /// The nets that the flip-flops drive.
    pub fn flip_flop_names(&self) -> impl Iterator<Item = &str> {
        self.flip_flops().iter().map(|flip_flop| self.name_of(flip_flop.state))
    }

    /// Counts what is in it.
    pub fn summary(&self) -> Summary {
        let mut depth = vec![0; self.node_count()];
        let mut uses = vec![0_usize; self.node_count()];
        for &node in &self.order {
            let below = self.pins(node).iter().map(|pin| depth[pin.index()]).max().unwrap_or(0);
            depth[node.index()] = below + usize::from(matches!(self.node(node), Node::Gate(_)));
        }
        let outputs = self.outputs.iter().map(|output| &output.node);
        self.pins.items().iter().chain(outputs).for_each(|node| uses[node.index()] += 1);
        Summary {
            inputs: self.primary_inputs().len(),
            outputs: self.primary_outputs().len(),
            flip_flops: self.flip_flops.len(),
            gates: self.gate_nodes().count(),
            depth: depth.into_iter().max().unwrap_or(0),
            stems: uses.into_iter().filter(|&count| count > 1).count(),
        }
    }

    pub(crate) fn with_warnings(mut self, warnings: Vec<Warning>) -> Self {
        self.warnings = warnings;
        self
    }

    pub(crate) fn with_further_files(mut self, files: Vec<PathBuf>) -> Self {
        self.further_files = files;
        self
    }

    /// The files that its own included, and its cell libraries. An output must not replace them.
    pub fn further_files(&self) -> &[PathBuf] {
        &self.further_files
    }

    pub(crate) fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    pub(crate) fn node(&self, node: NodeId) -> Node {
        self.graph[node]
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        self.graph.node_indices()
    }

    pub(crate) fn gate_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.nodes().filter(|&node| matches!(self.node(node), Node::Gate(_)))
    }

    /// All nodes, each after its pins.
    pub(crate) fn order(&self) -> &[NodeId] {
        &self.order
    }

    pub(crate) fn pins(&self, node: NodeId) -> &[NodeId] {
        &self.pins[node.index()]
    }

    pub(crate) fn types(&self) -> &[GateType] {
        &self.types
    }

    /// The type of a node that computes something; inputs and flip-flops do not.
    pub(crate) fn type_of(&self, node: NodeId) -> Option<TypeId> {
        match self.node(node) {
            Node::Gate(id) | Node::Glue(id) => Some(id),
            Node::Input | Node::FlipFlop(_) => None,
        }
    }

    pub(crate) fn function(&self, node: NodeId) -> Option<&Function> {
        self.type_of(node).map(|id| &self.types[id.index()].function)
    }

    pub(crate) fn name_of(&self, node: NodeId) -> &str {
        self.names.get(self.net_of[node.index()])
    }

    /// What the readers of a node's net read: for a flip-flop, its state with set and clear applied.
    pub(crate) fn visible(&self, node: NodeId) -> NodeId {
        match self.node(node) {
            Node::FlipFlop(_) => self.control(self.flip_flop_position(node)).output,
            _ => node,
        }
    }

    /// The primary inputs, then the flip-flops' states.
    pub(crate) fn scan_inputs(&self) -> &[NodeId] {
        &self.inputs
    }

    /// The primary outputs, then the flip-flops' next states as `q/D`.
    pub(crate) fn scan_outputs(&self) -> &[Output] {
        &self.outputs
    }

    pub(crate) fn primary_inputs(&self) -> &[NodeId] {
        &self.inputs[..self.inputs.len() - self.flip_flops.len()]
    }

    pub(crate) fn primary_outputs(&self) -> &[Output] {
        &self.outputs[..self.outputs.len() - self.flip_flops.len()]
    }

    pub(crate) fn flip_flops(&self) -> &[FlipFlop] {
        &self.flip_flops
    }

    /// Where the flip-flop with that state stands among `flip_flops`.
    pub(crate) fn flip_flop_position(&self, state: NodeId) -> usize {
        self.flip_flops.partition_point(|other| other.state < state)
    }

    /// Whether its file says when flip-flops load.
    pub(crate) fn has_controls(&self) -> bool {
        !self.controls.is_empty()
    }

    /// Whether it comes from a format of benchmarks, which has nothing but gates: `.bench`, `.isc` or AIGER.
    pub(crate) fn is_benchmark(&self) -> bool {
        self.design.is_none() && !self.has_controls()
    }

    /// Whether flip-flops without an initial value start at 0 by convention, as those of a `.bench` do.
    pub(crate) fn starts_at_zero(&self) -> bool {
        self.is_benchmark() && self.assumptions.iter().all(|assumption| assumption.kind != Assumed::InitialState)
    }

    /// When the flip-flop at that position loads.
    pub(crate) fn control(&self, position: usize) -> Control<NodeId> {
        let FlipFlop { state, next, .. } = self.flip_flops[position];
        let plain = Control { clock: None, is_latch: false, data: next, clear: None, preset: None, output: state };
        self.controls.get(position).copied().unwrap_or(plain)
    }

    /// Whether the node is declared to be a clock, if it stands for a net without a driver.
    pub(crate) fn undriven(&self, node: NodeId) -> Option<bool> {
        self.undriven.binary_search_by_key(&node, |&(node, _)| node).ok().map(|position| self.undriven[position].1)
    }

    /// The memories, at whose pins the graph is cut.
    pub(crate) fn memories(&self) -> &[Memory] {
        &self.memories
    }

    pub(crate) fn memories_mut(&mut self) -> &mut [Memory] {
        Arc::make_mut(&mut self.memories)
    }

    pub(crate) fn with_json(self, json: Vec<u8>) -> Self {
        Netlist { json: Some(json.into()), ..self }
    }

    pub(crate) fn json(&self) -> Option<&[u8]> {
        self.json.as_deref()
    }

    /// The instances and cells that it was lowered from, if its file has any.
    pub(crate) fn design(&self) -> Option<&Design> {
        self.design.as_deref()
    }
}
