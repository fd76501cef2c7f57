//! Refuses a tester's log whose pattern numbers seem to have been misread.
//!
//! A log may number its patterns from 0 or from 1. If the reader assumed wrongly, each failure is paired with the
//! inputs of another pattern, and diagnosis would still rank some defect first. So unless the user chose the numbering,
//! the reader keeps the other readings in `Log::recounted`, and the best explanation of each is compared with that of
//! the reading in use.
//!
//! That takes further searches. So it is skipped if the method `simulation` has reproduced the log with one defect that
//! acts in every test, and no failure is at a bit that the patterns do not compare.

use super::candidates::simulation::best_weight;
use super::evidence::Evidence;
use super::options::DiagnoseOptions;
use crate::error::{Error, Remedy, Result};
use crate::sim::Spreading;

/// The logarithm of the odds, about a thousand to one, from which another numbering is far better.
const FAR_BETTER: f64 = 7.0;
/// What a failure at a bit that the patterns do not compare takes from the logarithm of a numbering's weight.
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
