//! Glitches in time: for how long does a pulse at a gate make a flip-flop's input or an output wrong?
//!
//! Gates have inertial delays, as in Verilog. A net's waveform is a list of times, each with a word of the vectors in
//! which the net changes then (`waves`, `gate`). Only the roots of fan-out-free regions are struck: a pulse inside
//! one reaches the root as a single pulse, whose width is all that matters (`regions`). The intervals in which
//! anything is wrong are then joined (`exposure`), and perhaps followed over cycles (`latched`).

mod circuit;
mod exposure;
mod gate;
mod latched;
mod regions;
mod strikes;
#[cfg(test)]
mod tests;
mod waves;
mod words;

pub(crate) use circuit::{Circuit, Endpoint};
pub(crate) use latched::{LatchedErrors, Phases};
pub(crate) use strikes::{Moments, Strikes};
