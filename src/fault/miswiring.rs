//! Defects that involve more than one net: bridges, and gates that compute another function.

use foldhash::HashMap;
use petgraph::graph::DiGraph;

use super::Bridge;
use crate::error::{Error, Result};
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId};

/// A defect that changes what a net is made of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Miswiring {
    /// The gate computes this of its pins.
    As(GateKind),
    /// The net is shorted to the one of that name.
    Bridge(Bridge, String),
}

impl Miswiring {
    /// From `as:NOR` or `bridge-and:b`.
    pub(crate) fn spelled(text: &str) -> Option<Miswiring> {
        let (kind, argument) = text.split_once(':')?;
        let (kind, argument) = (kind.trim(), argument.trim());
        if kind == "as" {
            return GateKind::ALL
                .into_iter()
                .find(|gate| gate.name().eq_ignore_ascii_case(argument))
                .map(Miswiring::As);
        }
        Some(Miswiring::Bridge(kind.strip_prefix("bridge-")?.parse().ok()?, argument.to_owned()))
    }
}

/// The function of a gate that computes `kind` of its pins.
fn replaced(netlist: &Netlist, gate: NodeId, kind: GateKind) -> Result<Function> {
    let (name, pins) = (netlist.name_of(gate), netlist.pins(gate).len());
    if !matches!(netlist.node(gate), Node::Gate(_)) {
        return Err(Error::options(format!("`{name}` is no gate, so it cannot compute {}", kind.name())));
    }
    kind.check_pins(pins).map_err(|cause| Error::options(format!("`{name}`: {cause}")))?;
    Ok(Function::primitive(kind, pins))
}

/// The other primitives of as many pins.
pub(crate) fn replacements(function: &Function) -> impl Iterator<Item = GateKind> + use<> {
    let (own, pins) = (function.kind(), function.pin_count());
    let fits = move |kind: &GateKind| pins > 0 && matches!(kind, GateKind::Buf | GateKind::Not) == (pins == 1);
    GateKind::ALL.into_iter().filter(fits).filter(move |&kind| Some(kind) != own)
}

/// A miswiring, bound to a netlist: the readers of `net` get `function` of the drivers `reads`.
pub(crate) struct Splice {
    pub net: NodeId,
    function: Function,
    /// None for the gate's own pins.
    reads: Option<Vec<NodeId>>,
}

impl Miswiring {
    /// One for each net that it changes.
    pub(crate) fn splices(&self, netlist: &Netlist, net: NodeId) -> Result<Vec<Splice>> {
        let (kind, other) = match self {
            Miswiring::As(kind) => {
                return Ok(vec![Splice { net, function: replaced(netlist, net, *kind)?, reads: None }]);
            }
            Miswiring::Bridge(kind, other) => (*kind, netlist.site(other)?),
        };
        if other == net {
            return Err(Error::options(format!("`{}` cannot be bridged to itself", netlist.name_of(net))));
        }
        let splice = |net, other| Splice { net, function: kind.function(), reads: Some(vec![net, other]) };
        Ok([splice(net, other)].into_iter().chain(kind.is_wired().then(|| splice(other, net))).collect())
    }
}

/// The netlist under full scan with these splices. Its nodes keep their numbers.
pub(crate) fn spliced(netlist: &Netlist, splices: &[Splice]) -> Result<Netlist> {
    let (mut editor, mut spliced_at) = (Editor::new(netlist), HashMap::default());
    for splice in splices {
        let function = editor.type_of(splice.function.clone());
        let reads = splice.reads.as_deref().unwrap_or(netlist.pins(splice.net));
        spliced_at.insert(splice.net, editor.add(Node::Gate(function), reads, splice.net));
    }
    let moved = |node: NodeId| spliced_at.get(&node).copied().unwrap_or(node);
    let of_gates = || splices.iter().filter(|splice| splice.reads.is_none());
    for reader in netlist.nodes().chain(of_gates().map(|splice| moved(splice.net))) {
        if editor.pins(reader).iter().any(|pin| spliced_at.contains_key(pin)) {
            editor.rewire(reader, editor.pins(reader).iter().copied().map(moved).collect());
        }
    }
    // A bridge sees what the other net's gate computes, be that another function.
    let driver = |node: NodeId| if of_gates().any(|splice| splice.net == node) { moved(node) } else { node };
    for (splice, reads) in splices.iter().filter_map(|splice| Some((splice, splice.reads.as_ref()?))) {
        editor.rewire(moved(splice.net), reads.iter().copied().map(driver).collect());
    }
    editor.outputs.iter_mut().for_each(|output| output.node = moved(output.node));
    editor.flip_flops.iter_mut().for_each(|flip_flop| flip_flop.next = moved(flip_flop.next));

    let nodes = netlist.nodes().chain(spliced_at.values().copied());
    let edges = nodes.flat_map(|reader| editor.pins(reader).iter().map(move |&pin| (pin, reader)));
    if petgraph::algo::toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err() {
        let cause = "a bridge closes a loop, as one of its nets depends on the other; such feedback is not modelled";
        return Err(Error::input(cause));
    }
    Ok(editor.finish())
}
