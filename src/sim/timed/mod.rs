//! Glitches in time: for how long does a pulse at a gate make a flip-flop's input or an output wrong?
//!
//! Gates have inertial delays, as in Verilog. A net's waveform is a list of times, each with a word of the vectors in
//! which the net changes then (`waves`, `gate`). A *strike* inverts a net for the width of a pulse (`strikes`). Only
//! the roots of fan-out-free regions are simulated: a pulse inside a region reaches the root as a single pulse, whose
//! width is all that matters (`regions`). The times at which a clock edge would catch a wrong value are then joined
//! (`exposure`). What flip-flops catch may be followed over later cycles (`latched`).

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
