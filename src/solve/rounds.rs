//! The sizes of the rounds of a sample that runs until its intervals meet a tolerance.
//!
//! After each round, the faults whose intervals are narrow enough are left out. The others tell from their widths how
//! many vectors they still need.

use super::MAX_VECTORS;
use crate::error::{Error, Result};

/// A run to a tolerance grows in steps of this many vectors.
pub(super) const STEP: u64 = 4096;

/// A fault whose interval is too wide.
pub(super) struct Open {
    pub index: usize,
    /// About how many vectors it needs in all.
    pub needs: u64,
}

/// The vectors that a fault needs whose interval, after so many, is `excess` times too wide.
pub(super) fn needs(vectors: u64, excess: f64) -> Result<u64> {
    if vectors as f64 * excess > MAX_VECTORS as f64 || vectors == MAX_VECTORS {
        return Err(Error::limit("that tolerance needs more than 2^46 vectors"));
    }
    // Widths fall with the square root of the vectors, but faster where nothing was hit yet.
    let wanted = (vectors as f64 * (excess * excess).min(64.0)) as u64;
    Ok((wanted + 1).next_multiple_of(STEP).min(MAX_VECTORS))
}

/// Where the next round ends, if any fault is open: at `usual`, unless all need fewer vectors or all need more.
pub(super) fn next_end(usual: u64, open: &[Open]) -> Option<u64> {
    let needs = open.iter().map(|fault| fault.needs);
    let (least, most) = (needs.clone().min()?, needs.max()?);
    Some(usual.clamp(least, most))
}
