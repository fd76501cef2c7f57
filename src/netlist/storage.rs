//! Flip-flops and latches: cut for full scan, and with the controls that say when they load.

use super::NodeId;

/// A bit, net or node, possibly inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signal<Net> {
    pub net: Net,
    pub inverted: bool,
}

impl<Net> Signal<Net> {
    pub fn map<Other>(self, convert: impl FnOnce(Net) -> Other) -> Signal<Other> {
        Signal { net: convert(self.net), inverted: self.inverted }
    }
}

/// When a flip-flop or latch takes which value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Control<Net> {
    /// A flip-flop loads when this rises, and without it at each main edge. A latch is open while it is 1.
    pub clock: Option<Signal<Net>>,
    pub is_latch: bool,
    /// What it loads. That of a latch is its own output while it is closed.
    pub data: Net,
    /// They act at once, and `clear` wins.
    pub clear: Option<Signal<Net>>,
    pub preset: Option<Signal<Net>>,
    /// What its readers read: the state, or glue that has `clear` and `preset` act on it under full scan.
    pub output: Net,
}

impl<Net: Copy> Control<Net> {
    pub fn map<Other>(self, mut convert: impl FnMut(Net) -> Other) -> Control<Other> {
        let signals = [self.clock, self.clear, self.preset];
        let [clock, clear, preset] = signals.map(|signal| signal.map(|signal| signal.map(&mut convert)));
        Control {
            clock,
            is_latch: self.is_latch,
            data: convert(self.data),
            clear,
            preset,
            output: convert(self.output),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FlipFlop {
    pub state: NodeId,
    /// The output `q/D` of full scan.
    pub next: NodeId,
    pub initial: Option<bool>,
}
