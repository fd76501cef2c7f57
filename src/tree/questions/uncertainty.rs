//! The distribution of a top event's probability when the model's deviates are drawn.

use super::evaluator::{Evaluator, Quantity, Varying, sweeps};
use super::result::{TopResult, TopValue};
use super::subject::choose::Top;
use super::subject::{Limits, Subject};
use super::{DEFAULT_BUDGET, percent};
use crate::error::{Error, Remedy, Result};
use crate::progress::Progress;
use crate::stats::Intervals;
use crate::table::text::counted;
use crate::table::{Cell, Rows, Schema};
use crate::tree::FaultTree;

/// The settings of [`uncertainty`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UncertaintyOptions {
    /// How often all deviates are drawn; 100,000 by default.
    pub trials: u64,
    /// The level of the mean's interval; 0.95 by default.
    pub confidence: f64,
    /// Whether a drawn probability outside [0, 1] is moved to the nearer end. By default it is an error.
    pub clamp: bool,
    /// Seeds the draws.
    pub seed: u64,
    /// The nodes that a diagram may have. There may be eight times as many trials.
    pub budget: u64,
    /// Follows and cancels the run.
    pub progress: Progress,
}

impl Default for UncertaintyOptions {
    fn default() -> Self {
        let (budget, progress) = (DEFAULT_BUDGET, Progress::new());
        UncertaintyOptions { trials: 100_000, confidence: 0.95, clamp: false, seed: 1, budget, progress }
    }
}

/// The statistics of the trials, each of which is exact for what was drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Uncertainty {
    /// The mean probability.
    pub mean: f64,
    /// The sample standard deviation.
    pub std: f64,
    /// The fifth percentile.
    pub p05: f64,
    /// The median.
    pub p50: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The mean's confidence interval, by the normal approximation.
    pub interval: (f64, f64),
    /// The trials in which a probability was clamped.
    pub clamped: u64,
}

/// Draws each deviate once per trial, for all that use it, and solves the top event each time.
pub fn uncertainty(
    tree: &FaultTree,
    top: impl Into<Top>,
    options: &UncertaintyOptions,
) -> Result<TopResult<Uncertainty>> {
    let (trials, level) = (counted(options.trials, "trial"), percent(options.confidence));
    let detail = format!("sampled on {trials}; lower and upper are the mean's {level}% interval");
    let limits = Limits { budget: options.budget, progress: &options.progress };
    TopResult::of(tree, top.into(), limits, detail, |subject, top, notes| {
        sampled(subject, options).inspect(|found| found.note(subject, top, options.trials, notes))
    })
}

impl TopValue for Uncertainty {
    fn columns(_: Option<&Self>) -> Schema {
        Schema { columns: &["top", "mean", "std", "p05", "p50", "p95", "lower", "upper"], further: &[] }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        let numbers = [self.mean, self.std, self.p05, self.p50, self.p95].map(Cell::Number);
        Box::new(std::iter::once([top.into()].into_iter().chain(numbers).chain(Cell::ends(self.interval)).collect()))
    }

    fn summary_of(values: &[&Self], detail: &str) -> String {
        format!("{}: {detail}", counted(values.len(), "top event"))
    }
}

fn sampled(subject: &Subject, options: &UncertaintyOptions) -> Result<Uncertainty> {
    let &UncertaintyOptions { trials, confidence, clamp, seed, budget, ref progress } = options;
    super::check_confidence(confidence)?;
    if trials < 2 {
        return Err(Error::options("the number of trials must be at least 2"));
    }
    let sweeps = sweeps(subject, Limits { budget, progress })?;
    let mut results = super::room_for(trials, budget, "trials").map_err(|error| error.or(Remedy::Lower("trials")))?;
    let evaluator =
        Evaluator::new(subject, &subject.expressions, &sweeps, Quantity::Probability, Varying::Draws { clamp });
    let clamped = evaluator.run(&mut results, seed, progress)?;

    // Summing the distances from one result makes equal results have no deviation at all.
    let (count, first) = (trials as f64, results[0]);
    let mean = first + results.iter().map(|result| result - first).sum::<f64>() / count;
    let std = (results.iter().map(|result| (result - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    let margin = Intervals::new(confidence).z() * std / count.sqrt();
    let most = if subject.has_factors() { f64::INFINITY } else { mean.max(1.0) };
    let [p05, p50, p95] = [0.05, 0.5, 0.95].map(|share| quantile(&mut results, share));
    Ok(Uncertainty {
        mean,
        std,
        p05,
        p50,
        p95,
        interval: ((mean - margin).max(0.0), (mean + margin).min(most)),
        clamped,
    })
}

/// Interpolated between the two nearest values.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = share * (values.len() - 1) as f64;
    let (_, &mut below, higher) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let above = higher.iter().copied().reduce(f64::min).unwrap_or(below);
    below + rank.fract() * (above - below)
}

impl Uncertainty {
    /// Adds the assumptions, and warns where the statistics are in doubt.
    fn note(&self, subject: &Subject, top: &str, trials: u64, notes: &mut crate::stats::Notes) {
        /// Beyond this share of the mean, few trials carry it and the normal approximation is in doubt.
        const WIDE: f64 = 0.1;
        let remark = |text: &str| crate::Warning::new(format!("{top}: {text}"));
        subject.note_structure(notes);
        let remarks = &mut notes.warnings;
        if !subject.is_uncertain() {
            remarks.push(remark("nothing below it has a distribution, so all trials are alike"));
        }
        if self.clamped > 0 {
            remarks.push(remark(&format!("a drawn probability was clamped in {} of {trials} trials", self.clamped)));
        }
        if self.interval.1 > self.mean * (1.0 + WIDE) {
            remarks.push(
                remark("few trials carry the mean, so its interval may be too narrow").or(Remedy::Raise("trials")),
            );
        }
    }
}
