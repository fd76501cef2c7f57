//! What a number is worth: estimates, their intervals, what they assume, and running statistics.

mod assumptions;
mod correction;
mod estimate;
mod interval;
mod notes;
mod tally;

pub(crate) use assumptions::Assumptions;
pub use assumptions::{Assumed, Assumption};
pub(crate) use correction::{Correction, Ratio};
pub use estimate::{Basis, Estimate};
pub(crate) use interval::Intervals;
pub(crate) use notes::Check;
pub use notes::Notes;
pub(crate) use tally::Tally;

/// The probability of at least one of two independent events. It keeps the digits of small ones.
pub(crate) fn either(one: f64, other: f64) -> f64 {
    one + (1.0 - one) * other
}
