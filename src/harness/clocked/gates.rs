//! Adds logic to a netlist, as little as possible: it never builds the same gate twice, nor one whose value follows
//! from constants.
//!
//! A node at which a fault may act must survive that. Its value is never taken to be known, and no other node is merged
//! with it. Each copy of it is recorded, because all copies have to fail together.

use foldhash::HashMap;

use super::memories::Accesses;
use crate::netlist::{Cofactor, Editor, Function, GateKind, Netlist, Node, NodeId, SIX_VARIABLES, Signal, TypeId};

/// What is known of a node.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// Its value, whatever the inputs, the state and the faults.
    constant: Option<bool>,
    /// Whether it depends on an input or a fault, and so can change as a cycle begins.
    is_volatile: bool,
    is_site: bool,
    /// Whether it is a flip-flop whose fault inverts the stored value once. A value that it loads later in the same
    /// cycle is not inverted, so it needs no copy of the site.
    is_upset: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Kind {
    Glue(TypeId),
    CopyOfSite(NodeId),
}

enum Reduced {
    Constant(bool),
    Wire(NodeId),
    /// The pins, with constants for those that are known or do not matter.
    Gate(Vec<NodeId>),
}

pub(super) struct Gates {
    pub editor: Editor,
    /// By site: the nodes that were added as copies of it.
    pub copies: HashMap<NodeId, Vec<NodeId>>,
    pub accesses: Accesses,
    /// The inputs that were added for the data of reads.
    pub read_inputs: Vec<NodeId>,
    facts: Vec<Facts>,
    built: HashMap<(Kind, Vec<NodeId>), NodeId>,
    constants: [NodeId; 2],
}

impl Gates {
    pub fn new(netlist: &Netlist, stuck: impl Iterator<Item = NodeId>, flipped: impl Iterator<Item = NodeId>) -> Self {
        let (mut editor, mut facts) = (Editor::new(netlist), vec![Facts::default(); netlist.node_count()]);
        stuck.for_each(|site| facts[site.index()].is_site = true);
        for site in flipped {
            let is_upset = matches!(netlist.node(site), Node::FlipFlop(_));
            facts[site.index()] = Facts { is_site: true, is_upset, ..Facts::default() };
        }
        let constants = [false, true].map(|value| {
            facts.push(Facts { constant: Some(value), ..Facts::default() });
            let kind = Node::Glue(editor.type_of(Function::constant(value)));
            editor.add(kind, &[], NodeId::new(0))
        });
        let (copies, read_inputs, built) = Default::default();
        let mut gates =
            Gates { editor, copies, accesses: Accesses::new(netlist), read_inputs, facts, built, constants };
        for &node in netlist.order() {
            let (pins, is_site) = (netlist.pins(node), gates.facts[node.index()].is_site);
            let may_be_constant = pins.is_empty() || pins.iter().any(|&pin| gates.known(pin).is_some());
            let reduced =
                netlist.type_of(node).filter(|_| may_be_constant && !is_site).map(|id| gates.reduce(id, pins));
            let constant = if let Some(Reduced::Constant(value)) = reduced { Some(value) } else { None };
            let is_volatile = is_site || netlist.node(node) == Node::Input || gates.any_volatile(pins);
            let facts = &mut gates.facts[node.index()];
            (facts.constant, facts.is_volatile) = (constant, is_volatile && constant.is_none());
        }
        gates
    }

    pub fn constant(&self, value: bool) -> NodeId {
        self.constants[usize::from(value)]
    }

    pub fn known(&self, node: NodeId) -> Option<bool> {
        self.facts[node.index()].constant
    }

    pub fn any_volatile(&self, nodes: &[NodeId]) -> bool {
        nodes.iter().any(|node| self.facts[node.index()].is_volatile)
    }

    /// A new input or flip-flop.
    pub fn source(&mut self, kind: Node, is_volatile: bool, like: NodeId) -> NodeId {
        self.facts.push(Facts { is_volatile, ..Facts::default() });
        self.editor.add(kind, &[], like)
    }

    /// A new input that fails whenever `input` does.
    pub fn copy_of_input(&mut self, input: NodeId) -> NodeId {
        let copy = self.source(Node::Input, true, input);
        if self.facts[input.index()].is_site {
            self.copies.entry(input).or_default().push(copy);
        }
        copy
    }

    /// The node that the readers of an input, a clock or a flip-flop read while that has the value of the node `value`.
    /// If the source can be stuck, it is a copy of the site, and otherwise `value` itself.
    pub fn seen(&mut self, source: NodeId, value: NodeId) -> NodeId {
        let Facts { is_site, is_upset, .. } = self.facts[source.index()];
        if value == source || !is_site || is_upset {
            return value;
        }
        let buffer = self.editor.type_of(Function::primitive(GateKind::Buf, 1));
        self.add(Kind::CopyOfSite(source), buffer, vec![value])
    }

    /// A node that computes one of the user's gates from these pins. It is the gate itself if they are its own.
    pub fn copy(&mut self, gate: NodeId, id: TypeId, pins: Vec<NodeId>) -> NodeId {
        if pins == self.editor.pins(gate) {
            return gate;
        }
        let is_site = self.facts[gate.index()].is_site;
        match self.reduce(id, &pins) {
            Reduced::Gate(pins) if is_site => self.add(Kind::CopyOfSite(gate), id, pins),
            Reduced::Gate(pins) => self.add(Kind::Glue(id), id, pins),
            Reduced::Constant(value) => self.seen(gate, self.constant(value)),
            Reduced::Wire(pin) => self.seen(gate, pin),
        }
    }

    pub fn glue(&mut self, function: Function, pins: Vec<NodeId>) -> NodeId {
        let id = self.editor.type_of(function);
        match self.reduce(id, &pins) {
            Reduced::Gate(pins) => self.add(Kind::Glue(id), id, pins),
            Reduced::Constant(value) => self.constant(value),
            Reduced::Wire(pin) => pin,
        }
    }

    pub fn and(&mut self, signals: &[Signal<NodeId>]) -> NodeId {
        let mut function = Function::new(signals.len());
        let all =
            function.and(signals.iter().enumerate().map(|(pin, own)| Function::pin(pin).inverted_if(own.inverted)));
        self.glue(function.returning(all), signals.iter().map(|signal| signal.net).collect())
    }

    /// `high` where `select` is 1, and else `low`.
    pub fn choose(&mut self, select: NodeId, high: NodeId, low: NodeId) -> NodeId {
        let (mut function, [is_high, one, other]) = (Function::new(3), [0, 1, 2].map(Function::pin));
        let cases = [function.and([is_high, one]), function.and([!is_high, other])];
        let either = function.or(cases);
        self.glue(function.returning(either), vec![select, high, low])
    }

    fn add(&mut self, kind: Kind, id: TypeId, pins: Vec<NodeId>) -> NodeId {
        let is_volatile = self.any_volatile(&pins);
        *self.built.entry((kind, pins)).or_insert_with_key(|(kind, pins)| {
            let site = if let Kind::CopyOfSite(site) = *kind { Some(site) } else { None };
            let node = self.editor.add(Node::Glue(id), pins, site.unwrap_or(pins[0]));
            self.facts.push(Facts { is_volatile: is_volatile || site.is_some(), ..Facts::default() });
            site.into_iter().for_each(|site| self.copies.entry(site).or_default().push(node));
            node
        })
    }

    fn reduce(&self, id: TypeId, pins: &[NodeId]) -> Reduced {
        let (table, open) = match self.editor.function(id).cofactor(pins, |pin| self.known(pin)) {
            Cofactor::Constant(value) => return Reduced::Constant(value),
            Cofactor::Wide => return Reduced::Gate(pins.to_vec()),
            Cofactor::Table(table, open) => (table, open),
        };
        if let Some(only) = SIX_VARIABLES.iter().position(|&own| own == table) {
            return Reduced::Wire(open[only]);
        }
        let matters = |variable: usize| (table ^ table >> (1 << variable)) & !SIX_VARIABLES[variable] != 0;
        let pin = |&pin: &NodeId| match self.known(pin) {
            None if matters(open.partition_point(|&other| other < pin)) => pin,
            value => self.constant(value == Some(true)),
        };
        Reduced::Gate(pins.iter().map(pin).collect())
    }
}
