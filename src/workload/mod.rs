//! What drives a circuit, and what is watched: random coins, the user's vectors, testers' logs.

mod clocks;
pub(crate) mod log;
mod observer;
mod patterns;
pub(crate) mod recording;
mod stimulus;
pub(crate) mod vectors;

pub use clocks::NamedClock;
pub(crate) use clocks::{Clock, Clocks};
pub(crate) use observer::Observer;
pub use patterns::Patterns;
pub(crate) use stimulus::Stimulus;
pub(crate) use vectors::{Vectors, substream};
