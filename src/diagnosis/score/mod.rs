//! How likely a candidate makes the log.
//!
//! With the tests' inputs it is simulated: a [`replay`] weighs defects in a [`context`], and [`choices`] any values
//! forced on gates. Without, [`bayes`] has only its [`rates`], and how they [`fit`] the counts of failures.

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
