//! Scan patterns as a tester applies them: load the chains, drive the inputs, compare the outputs, pulse the clocks,
//! and compare what the chains unload.
//!
//! Plain vectors say less: they have no unknown inputs, no masked outputs, and every flip-flop captures. So patterns
//! from STIL keep this beside their vectors. All positions are those of the netlist that they were read for.

mod circuit;
mod machine;
mod response;
mod ternary;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(crate) use circuit::Circuit;
pub(crate) use machine::{MAX_FRAMES, Machine};
pub(crate) use response::Response;
pub(crate) use ternary::Ternary;

use super::bits;
use crate::error::{Error, Result};
use crate::netlist::Netlist;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ScanTest {
    pub file: String,
    /// The names of the netlist's scan inputs, and then of its scan outputs.
    pub ports: Vec<String>,
    pub blocks: Vec<Block>,
    pub chains: Vec<Chain>,
    /// What holds in every cycle that shifts, if the netlist has the pins of all chains.
    pub shift: Option<Cycle>,
}

/// 64 patterns, one in each lane.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub cycle: Cycle,
    /// By flip-flop.
    pub loaded: Vec<Ternary>,
    /// The primary outputs before the clocks pulse, then the flip-flops afterwards. Unknown where not compared.
    pub expected: Vec<Ternary>,
    /// By scan output, the patterns that compare the value which it has with the flip-flops cut. A flip-flop that
    /// holds its load, or captures after others did, is not among them.
    pub compared: Vec<u64>,
    /// The patterns that are shifted in while the one before is shifted out.
    pub overlapped: u64,
    /// Whether a flip-flop may load after the cycle's first edge.
    pub is_staggered: bool,
    /// Whether a flip-flop captures data that the same cycle's earlier edges may have changed.
    pub has_late_captures: bool,
}

/// What the tester drives in one cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// By primary input. A clock has its resting value.
    pub inputs: Vec<Ternary>,
    /// For each time at which pulses begin or end, the inputs that change and their new values.
    pub edges: Vec<Vec<(usize, Ternary)>>,
    /// By flip-flop, if the patterns drive no clock pin of it: whether it loads, at the first of the edges.
    pub implied_edges: Vec<Option<Ternary>>,
}

impl Cycle {
    /// One lane's cycle in all lanes.
    pub fn of_lane(&self, lane: usize) -> Cycle {
        let spread = |value: Ternary| Ternary::all(value.lane(lane));
        let changes = |changes: &Vec<_>| changes.iter().map(|&(input, value)| (input, spread(value))).collect();
        Cycle {
            inputs: self.inputs.iter().copied().map(spread).collect(),
            edges: self.edges.iter().map(changes).collect(),
            implied_edges: self.implied_edges.iter().map(|edge| edge.map(spread)).collect(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Chain {
    /// The primary input and the primary output, if the netlist has both.
    pub pins: Option<(usize, usize)>,
    /// From the input on: each flip-flop, and whether the chain inverts on the way there.
    pub cells: Vec<(usize, bool)>,
    /// Whether it inverts from its input to its output.
    pub inverts: bool,
}

impl ScanTest {
    /// By scan output, the patterns of the window that compare it with the flip-flops cut. None if all compare all.
    pub fn masks(&self, netlist: &Netlist, window: Range<u64>) -> Result<Vec<Vec<u64>>> {
        self.check_is_for(netlist)?;
        let mask = |output| {
            bits::slice(&Vec::from_iter(self.blocks.iter().map(|block| block.compared[output])), window.clone())
        };
        let masks = Vec::from_iter((0..netlist.scan_outputs().len()).map(mask));
        Ok(if masks.iter().all(|mask| bits::count(mask) == window.end - window.start) { Vec::new() } else { masks })
    }

    fn check_is_for(&self, netlist: &Netlist) -> Result<()> {
        let inputs = netlist.scan_inputs().iter().map(|&node| netlist.name_of(node));
        match inputs.chain(netlist.scan_outputs().iter().map(|output| output.name.as_str())).eq(&self.ports) {
            true => Ok(()),
            false => Err(Error::input(format!("{} was read for another circuit than {}", self.file, netlist.name()))),
        }
    }
}
