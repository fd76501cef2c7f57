//! Shorts between two nets.

use crate::keyword::keywords;
use crate::netlist::lut::{A, B};
use crate::netlist::{Function, GateKind};

keywords! {
    /// What two shorted nets carry.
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

    /// The same as `table`, as a gate of the two drivers.
    pub(super) fn function(self) -> Function {
        match self {
            Bridge::And => Function::primitive(GateKind::And, 2),
            Bridge::Or => Function::primitive(GateKind::Or, 2),
            Bridge::From => Function::new(2).returning(Function::pin(1)),
        }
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
