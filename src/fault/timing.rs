//! In which cycles a fault acts. This is said here alone: no engine infers it from the effect.

use std::ops::Range;

use super::FaultModel;

/// When all parts of a fault act. An error that they have left in a flip-flop may last longer.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Timing {
    /// A permanent fault: in this cycle and in every later one.
    From(u64),
    /// A transient fault: in this cycle only.
    At(u64),
    /// An intermittent fault: from this cycle on, in each with this probability. Only the replay of one trace draws
    /// those cycles. The engines that run many faults ask for [`steady_cycles`](Self::steady_cycles).
    Intermittent { from: u64, rate: f64 },
}

impl FaultModel {
    /// What users mean by a fault of this model that starts in `cycle`: a flip is transient, and a stuck value stays.
    pub(crate) fn timing(self, cycle: u64) -> Timing {
        match self {
            FaultModel::Flip => Timing::At(cycle),
            FaultModel::Stuck | FaultModel::StuckAt0 | FaultModel::StuckAt1 => Timing::From(cycle),
        }
    }
}

impl Timing {
    /// The cycles in which the fault may act.
    pub fn cycles(self) -> Range<u64> {
        match self {
            Timing::From(cycle) | Timing::Intermittent { from: cycle, .. } => cycle..u64::MAX,
            Timing::At(cycle) => cycle..cycle + 1,
        }
    }

    /// The same, for an engine that lets the fault act in every one of them. It must not be intermittent.
    pub fn steady_cycles(self) -> Range<u64> {
        assert!(!matches!(self, Timing::Intermittent { .. }), "this engine draws no cycles for an intermittent fault");
        self.cycles()
    }

    /// The probability that the fault acts in one of its cycles.
    pub fn rate(self) -> f64 {
        if let Timing::Intermittent { rate, .. } = self { rate } else { 1.0 }
    }

    pub fn is_transient(self) -> bool {
        matches!(self, Timing::At(_))
    }

    /// The same timing, so many cycles later.
    pub fn delayed(self, cycles: u64) -> Timing {
        match self {
            Timing::From(cycle) => Timing::From(cycle + cycles),
            Timing::At(cycle) => Timing::At(cycle + cycles),
            Timing::Intermittent { from, rate } => Timing::Intermittent { from: from + cycles, rate },
        }
    }
}
