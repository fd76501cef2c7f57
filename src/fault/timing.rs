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
            Timing::From(cycle) => cycle..u64::MAX,
            Timing::At(cycle) => cycle..cycle + 1,
        }
    }

    /// The same timing, so many cycles later.
    pub fn delayed(self, cycles: u64) -> Timing {
        match self {
            Timing::From(cycle) => Timing::From(cycle + cycles),
            Timing::At(cycle) => Timing::At(cycle + cycles),
        }
    }
}
