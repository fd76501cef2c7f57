//! Read-only access to a netlist's graph, for programs that build on the library.

use super::{GateKind, Netlist, Node, NodeId};

/// What an [`Element`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ElementKind {
    /// A primary input.
    Input,
    /// A flip-flop or latch.
    FlipFlop,
    /// A gate that computes this primitive function, be it a library cell or not.
    Primitive(GateKind),
    /// A gate with any other function: a multiplexer, a LUT, a complex cell.
    Complex,
    /// Logic that is no fault site: a constant, an inverted edge, the inside of a flip-flop.
    Glue,
}

/// An input, flip-flop or gate, with the net that it drives.
///
/// ```
/// use errprop::{ElementKind, GateKind};
///
/// let netlist = errprop::parse("a.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(y)\ny = NAND(a, q)")?;
/// let gate = netlist.element("y").unwrap();
/// assert_eq!(gate.kind(), ElementKind::Primitive(GateKind::Nand));
/// assert!(gate.fan_ins().map(|pin| pin.name()).eq(["a", "q"]));
/// assert!(gate.readers().map(|reader| reader.name()).eq(["q"]));
/// assert_eq!(gate.evaluate(&[true, true]), Some(false));
/// assert!(gate.is_output() && netlist.elements().count() == 3);
/// # Ok::<(), errprop::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Element<'a> {
    netlist: &'a Netlist,
    node: NodeId,
}

impl Netlist {
    /// All inputs, flip-flops and gates, each gate after its fan-ins.
    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.order().iter().map(|&node| Element { netlist: self, node })
    }

    /// The element that drives the net of that name.
    pub fn element(&self, name: &str) -> Option<Element<'_>> {
        self.find(name).map(|node| Element { netlist: self, node })
    }
}

impl<'a> Element<'a> {
    /// The name of its net. That of glue is a mere label, which another element may have too.
    pub fn name(self) -> &'a str {
        self.netlist.name_of(self.node)
    }

    /// A number of its own, below the count of [`Netlist::elements`]: an index into arrays of the caller's.
    pub fn index(self) -> usize {
        self.node.index()
    }

    /// What it is.
    pub fn kind(self) -> ElementKind {
        match self.netlist.node(self.node) {
            Node::Input => ElementKind::Input,
            Node::FlipFlop(_) => ElementKind::FlipFlop,
            Node::Glue(_) => ElementKind::Glue,
            Node::Gate(id) => {
                self.netlist.types()[id.index()].function.kind().map_or(ElementKind::Complex, ElementKind::Primitive)
            }
        }
    }

    /// The library cell that it is an instance of.
    pub fn cell(self) -> Option<&'a str> {
        match self.netlist.node(self.node) {
            Node::Gate(id) | Node::FlipFlop(Some(id)) => Some(&self.netlist.types()[id.index()].cell.as_ref()?.name),
            _ => None,
        }
    }

    /// What it reads, pin by pin. For a flip-flop, that is its next state.
    pub fn fan_ins(self) -> impl Iterator<Item = Element<'a>> {
        let netlist = self.netlist;
        let is_flip_flop = matches!(netlist.node(self.node), Node::FlipFlop(_));
        let next = is_flip_flop.then(|| netlist.flip_flops[netlist.flip_flop_position(self.node)].next);
        netlist.pins(self.node).iter().copied().chain(next).map(move |node| Element { netlist, node })
    }

    /// The elements that have it among their fan-ins, once each. This looks at every flip-flop.
    pub fn readers(self) -> impl Iterator<Item = Element<'a>> {
        let netlist = self.netlist;
        let flip_flops =
            netlist.flip_flops.iter().filter(|flip_flop| flip_flop.next == self.node).map(|flip_flop| flip_flop.state);
        let mut readers: Vec<NodeId> = netlist.graph.neighbors(self.node).chain(flip_flops).collect();
        readers.sort_unstable();
        readers.dedup();
        readers.into_iter().map(move |node| Element { netlist, node })
    }

    /// Whether its net is a primary output.
    pub fn is_output(self) -> bool {
        self.netlist.primary_outputs().iter().any(|output| output.node == self.node)
    }

    /// A gate's value, for one value per fan-in. Inputs and flip-flops compute nothing.
    pub fn evaluate(self, fan_ins: &[bool]) -> Option<bool> {
        let function = self.netlist.function(self.node).filter(|function| function.pin_count() == fan_ins.len())?;
        Some(function.evaluate(fan_ins.iter().map(|&value| u64::from(value)), &mut Vec::new()) & 1 == 1)
    }
}

impl std::fmt::Debug for Element<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Element").field("name", &self.name()).field("kind", &self.kind()).finish()
    }
}
