//! Whether a log counts its patterns as it was read.
//!
//! Read one pattern off, each failure stands beside the wrong inputs, and some loose defect still fits best. So the
//! best explanation is weighed against that of the log as counted from 0 or from 1.

use super::candidates::simulation::best_weight;
use super::evidence::Evidence;
use super::options::DiagnoseOptions;
use crate::error::{Error, Remedy, Result};
use crate::sim::Spreading;

/// The logarithm of the odds, about a thousand to one, from which another count is far better.
const FAR_BETTER: f64 = 7.0;
/// What a failure at a bit that the patterns do not compare takes from the logarithm of a count's weight.
const UNCOMPARED: f64 = 7.0;

pub(super) fn check(evidence: &Evidence, options: &DiagnoseOptions) -> Result<()> {
    let (log, progress) = (evidence.log, options.progress.clone());
    if log.recounted.is_empty() || evidence.failures + log.uncompared == 0 {
        return Ok(());
    }
    // The fault model and the limits of the diagnosis have no say in this.
    let options = DiagnoseOptions { budget: options.budget, progress, ..DiagnoseOptions::default() };
    let weight = |evidence: &Evidence, allows_several: bool| {
        best_weight(evidence, allows_several, &options).map(|best| best - UNCOMPARED * evidence.log.uncompared as f64)
    };
    let single = weight(evidence, false)?;
    for (first, other) in &log.recounted {
        let other = Evidence::new(evidence.circuit, other, Spreading::ByValue)?;
        // Sets of defects are costly to find, so they are only sought where single ones leave a doubt.
        if weight(&other, false)? > single - FAR_BETTER && weight(&other, true)? > weight(evidence, true)? + FAR_BETTER
        {
            let cause = format!("the log fits far better if its patterns are counted from {first}");
            return Err(Error::input(cause).or(Remedy::Use("first_pattern", ["0", "1"][*first as usize])));
        }
    }
    Ok(())
}
