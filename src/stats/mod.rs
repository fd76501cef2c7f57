//! What a number is worth: estimates, their intervals, what they assume, and running statistics.

mod assumptions;
mod correction;
mod estimate;
mod interval;
mod notes;
mod tally;

pub(crate) use assumptions::Assumptions;
pub use assumptions::{Assumed, Assumption};
pub(crate) use correction::Correction;
pub use estimate::{Basis, Estimate};
pub(crate) use interval::Intervals;
pub(crate) use notes::Check;
pub use notes::Notes;
pub(crate) use tally::Tally;
