//! What drives a circuit, and what is watched: random coins, the user's vectors, testers' logs.

mod clocks;
pub(crate) mod log;
mod patterns;
pub(crate) mod recording;
pub(crate) mod vectors;

pub use clocks::NamedClock;
pub(crate) use clocks::{Clock, Clocks};
pub use patterns::Patterns;
pub(crate) use vectors::{Vectors, substream};
