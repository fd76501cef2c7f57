//! The faults of a campaign in flat arrays, and what becomes of each.

use serde::{Deserialize, Serialize};

use crate::fault::{Fault, Part};
use crate::index::LutId;
use crate::netlist::Lists;

/// A fault's timing within a trace. It acts in the cycles `start..acts_until`, and its errors are followed through the
/// cycles `start..stop`. Neither range is empty, and the second holds the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Window {
    pub start: u32,
    pub acts_until: u32,
    pub stop: u32,
}

/// A *trial* is one fault, followed on its own. No effect has a coin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Trials {
    pub parts: Lists<Part<LutId>>,
    pub windows: Vec<Window>,
}

impl Trials {
    /// Adds a fault that is followed up to the edge before cycle `stop`, which must come after its start.
    pub fn add(&mut self, Fault { parts, timing }: Fault<impl IntoIterator<Item = Part<LutId>>>, stop: u32) {
        let cycles = timing.steady_cycles();
        self.push(parts, Window { start: cycles.start as u32, acts_until: cycles.end.min(stop.into()) as u32, stop });
    }

    /// Adds a trial as [`iter`](Self::iter) gives it.
    pub fn push(&mut self, parts: impl IntoIterator<Item = Part<LutId>>, window: Window) {
        self.parts.push(parts);
        self.windows.push(window);
    }

    pub fn len(&self) -> usize {
        self.windows.len()
    }

    /// Each trial's parts and window.
    pub fn iter(&self) -> impl Iterator<Item = (&[Part<LutId>], Window)> {
        self.parts.iter().zip(self.windows.iter().copied())
    }
}

/// What a trial showed. Cycles count from the start of the trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Outcome {
    pub first_error: Option<u32>,
    /// An alarm that comes too long after the first error does not count.
    pub first_alarm: Option<u32>,
    /// Which of the circuit's alarms that was, and of several in one cycle the first. It is 0 without an alarm.
    pub alarm: u32,
    /// Whether there was neither an error nor an alarm, and the state differs after the last edge. It is false for a
    /// fault without a path to an observed node, which is not followed to the end.
    pub is_latent: bool,
}
