//! Faults within one cycle, with the flip-flops cut as in full scan: a state is an input, and a next state an output.
//!
//! Each module answers one question, except for two helpers: [`stems`] finds observabilities without compiling cones,
//! and [`work`] estimates the cost by which a way is chosen. The bits of a word are different vectors, and in
//! [`flips`] different faults too.

pub(super) mod approximate;
pub(super) mod first_detection;
pub(super) mod flips;
pub(super) mod noise;
pub(super) mod per_output;
pub(super) mod profile;
pub(super) mod sets;
pub(super) mod single;
mod stems;
pub(super) mod work;
