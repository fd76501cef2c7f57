//! Evaluates a model's expressions for many times or many random trials at once, one in each SIMD lane.

pub(crate) mod draw;
mod math;
pub(crate) mod program;
