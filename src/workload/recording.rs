//! What a waveform holds besides the inputs: times, unknown values, and the outputs and flip-flops that it saw. Of scan
//! patterns it is how the tester applies them.
//!
//! A column of bits has cycle `k` in bit `k % 64` of word `k / 64`, a word for every 64 cycles, and zeros after the last.

use serde::{Deserialize, Serialize};

use super::scan::ScanTest;
use crate::error::Warning;

/// The units of time, each a thousand times the one before.
pub(crate) const TIME_UNITS: [&str; 6] = ["fs", "ps", "ns", "us", "ms", "s"];

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Recording {
    pub file: String,
    /// The scope that is the design, as in `tb.dut`.
    pub scope: String,
    /// The time of each cycle's ending edge, or of each step, in ticks.
    pub times: Vec<u64>,
    /// The femtoseconds in a tick, if the file says.
    pub timescale: Option<u64>,
    /// Whether its simulator has no X, and so gives a value to what the RTL leaves open.
    pub is_two_state: bool,
    /// For the columns that are ever X or Z: where.
    pub unknown: Vec<(String, Vec<u64>)>,
    /// For the inputs that ever change at the very time of the edge that ends a cycle: in which cycles.
    pub races: Vec<(String, Vec<u64>)>,
    /// Those of them whose new values the edge is known to see. A reader does not know that.
    #[serde(skip)]
    pub late: Vec<String>,
    /// The primary outputs, then the flip-flops, each in the netlist's order.
    pub seen: Vec<Seen>,
    /// The cycles that follow a pause.
    pub resumes: Vec<usize>,
    #[serde(skip)]
    pub warnings: Vec<Warning>,
    /// The samples left out because an input was X or Z. A trace leaves none out.
    pub skipped: usize,
    /// With several clocks, the instants of a cycle in order, each with a column for every input and clock.
    /// The first follows the main edge before, and the last is the main edge that ends the cycle.
    pub steps: Vec<Vec<(String, Vec<u64>)>>,
    /// If the file is STIL. Its patterns then count as its times.
    pub scan: Option<ScanTest>,
}

/// A primary output or flip-flop, just before the edge that ends each cycle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seen {
    pub node_name: String,
    pub is_state: bool,
    /// Its full name in the waveform.
    pub signal: String,
    pub ones: Vec<u64>,
    pub known: Vec<u64>,
}

impl Recording {
    /// When a cycle ends, as in `1250 ns`, or `#1250` without a timescale.
    pub fn time_text(&self, cycle: usize) -> String {
        time_text(self.times[cycle], self.timescale)
    }

    /// The first cycle that ends at that time or later. There is none without a timescale.
    pub fn first_cycle_from(&self, femtoseconds: u128) -> Option<usize> {
        let tick = u128::from(self.timescale?);
        self.times.iter().position(|&time| u128::from(time) * tick >= femtoseconds)
    }
}

/// A time in the largest unit that keeps it whole.
pub(crate) fn time_text(ticks: u64, timescale: Option<u64>) -> String {
    let Some(tick) = timescale else { return format!("#{ticks}") };
    in_largest_unit(u128::from(ticks) * u128::from(tick))
}

pub(super) fn in_largest_unit(femtoseconds: u128) -> String {
    let (mut amount, mut unit) = (femtoseconds, 0);
    while amount.is_multiple_of(1000) && unit + 1 < TIME_UNITS.len() {
        (amount, unit) = (amount / 1000, unit + 1);
    }
    format!("{amount} {}", TIME_UNITS[unit])
}
