//! How a netlist with one clock is run: what drives each input, and where each flip-flop starts.

use serde::{Deserialize, Serialize};

use super::trace::Segment;
use crate::index::OutputId;
use crate::netlist::NodeId;

/// An input whose value depends on the cycle alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Pulse {
    /// `active` in the first so many cycles.
    Reset { active: bool, cycles: u64 },
    /// `active` in cycle `first`, and then every so many.
    Tick { active: bool, first: u64, every: u64 },
}

impl Pulse {
    pub fn at(self, cycle: u64) -> bool {
        match self {
            Pulse::Reset { active, cycles } => (cycle < cycles) == active,
            Pulse::Tick { active, first, every } => (cycle % every == first) == active,
        }
    }
}

/// Under a trace, every input has a column, and else none.
#[derive(Clone, Debug)]
pub(crate) enum Drive {
    Coin,
    Pulse(Pulse),
    Column(Vec<u64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    Value(bool),
    /// A fresh one for each random run. A trace draws its own at once.
    Coin,
    /// What this node is in the first fault-free cycle, and in the first after a pause.
    /// Such a flip-flop remembers a clock's level, and the node does not depend on any of them.
    Level(NodeId),
}

/// One read or write that every cycle makes. Bits come the least significant first.
#[derive(Clone, Debug)]
pub(crate) struct Access {
    /// Its position among the netlist's.
    pub memory: usize,
    pub address: Vec<NodeId>,
    /// Those of a read are inputs.
    pub data: Vec<NodeId>,
    /// For a write: whether each bit is written in this cycle.
    pub enable: Option<Vec<NodeId>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// By primary input.
    pub drives: Vec<Drive>,
    /// By flip-flop. Those that start at a level are not the user's, and come last.
    pub starts: Vec<Start>,
    /// For each output that is watched, the output that is its strobe. Strobes come after them.
    pub strobes: Vec<Option<OutputId>>,
    /// The stretches of a trace. There are none under random inputs.
    pub segments: Vec<Segment>,
}

impl Schedule {
    /// The length of the trace, if there is one.
    pub fn cycles(&self) -> Option<u64> {
        self.segments.last().map(|segment| segment.cycles.end)
    }

    /// The column of each primary input.
    pub fn columns(&self) -> Vec<Option<&[u64]>> {
        self.drives.iter().map(|drive| if let Drive::Column(words) = drive { Some(&words[..]) } else { None }).collect()
    }
}
