//! Defects that involve more than one net: shorts, and gates that compute another function.

use crate::error::{Error, Result};
use crate::keyword::keywords;
use crate::netlist::lut::{A, B};
use crate::netlist::{Function, GateKind, Netlist, Node, NodeId};

keywords! {
    /// What two shorted nets carry.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub enum Bridge("kind of bridge") {
        /// Both carry the AND of their drivers.
        And = "and",
        /// Both carry the OR of their drivers.
        Or = "or",
        /// The other net's driver wins.
        From = "from",
    }
}

impl Bridge {
    pub(crate) const ALL: [Bridge; 3] = [Bridge::And, Bridge::Or, Bridge::From];

    /// Whether the other net changes too.
    pub(crate) fn is_wired(self) -> bool {
        self != Bridge::From
    }

    /// A truth table of the net's own driver `A` and the other's `B`.
    pub(super) fn table(self) -> u8 {
        match self {
            Bridge::And => A & B,
            Bridge::Or => A | B,
            Bridge::From => B,
        }
    }
}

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
            return GateKind::ALL.into_iter().find(|gate| gate.name().eq_ignore_ascii_case(argument)).map(Miswiring::As);
        }
        Some(Miswiring::Bridge(kind.strip_prefix("bridge-")?.parse().ok()?, argument.to_owned()))
    }
}

/// The function of a gate that computes `kind` of its pins.
pub(crate) fn replaced(netlist: &Netlist, gate: NodeId, kind: GateKind) -> Result<Function> {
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
