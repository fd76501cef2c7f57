//! How likely a candidate makes the log.
//!
//! If the log has the tests' inputs, candidates are simulated. For the method `simulation`, [`replay`] weighs a set of
//! defects by its [`prior`] and its mismatches, and a [`context`] tells what one more defect would change. For
//! `consistency`, [`choices`] tries all values that a set of gates could put out.
//!
//! Otherwise only the rates at which each gate's fault shows are known. [`bayes`] takes them from [`rates`] or from the
//! user's [`table`], and asks how they [`fit`] the counts of failures. [`barinel`] estimates them from the log itself.

pub(super) mod barinel;
pub(super) mod bayes;
pub(super) mod choices;
pub(super) mod context;
pub(super) mod counter;
pub(super) mod fit;
pub(super) mod prior;
mod rates;
pub(super) mod replay;
mod spread;
mod table;
