//! A top event's probability during the mission.

use super::DEFAULT_BUDGET;
use super::evaluator::{Evaluator, Quantity, Varying, sweeps};
use super::result::{TopResult, TopValue};
use super::subject::choose::Top;
use super::subject::{Limits, Subject};
use crate::error::{Error, Remedy, Result};
use crate::progress::Progress;
use crate::table::text::counted;
use crate::table::{Cell, Rows, Schema};
use crate::tree::FaultTree;

/// The steps of a mission, unless the caller chooses.
pub(super) const STEPS: f64 = 1000.0;

/// The settings of [`over_time`] and [`sil`](crate::tree::sil). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TimeOptions {
    /// The hours between two times. By default a thousandth of the mission. `sil` by default has no grid, and integrates.
    pub step: Option<f64>,
    /// The nodes that a diagram may have. There may be eight times as many steps.
    pub budget: u64,
    /// Follows and cancels the run.
    pub progress: Progress,
}

impl Default for TimeOptions {
    fn default() -> Self {
        TimeOptions { step: None, budget: DEFAULT_BUDGET, progress: Progress::new() }
    }
}

impl TimeOptions {
    pub(crate) fn limits(&self) -> Limits<'_> {
        Limits { budget: self.budget, progress: &self.progress }
    }

    /// From 0 in whole steps, and then the end of the mission.
    pub(super) fn times(&self, hours: f64, usual_step: f64) -> Result<Vec<f64>> {
        /// A last step that is shorter than this share of the mission is only rounding.
        const ROUNDING: f64 = 1e-12;
        if let Some(step) = self.step.filter(|&step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::options(format!("the step must be a number of hours above 0, not {step}")));
        }
        let step = self.step.unwrap_or(usual_step);
        let steps = if hours > 0.0 { (hours / step * (1.0 - ROUNDING)).ceil().max(1.0) as u64 } else { 0 };
        let room = super::room_for(steps.saturating_add(1), self.budget, "times");
        let mut times = room.map_err(|error| error.or(Remedy::Raise("step")))?;
        // Dividing gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
        let (scaled, scale) =
            if (step * 1e6).round() / 1e6 == step { ((step * 1e6).round(), 1e6) } else { (step, 1.0) };
        for (at, time) in times.iter_mut().enumerate() {
            *time = if at as u64 == steps { hours } else { at as f64 * scaled / scale };
        }
        Ok(times)
    }
}

/// A probability at a number of times.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// In hours, from 0 to the end of the mission or phase.
    pub times: Vec<f64>,
    /// One for each time.
    pub probabilities: Vec<f64>,
}

/// The probability of a top event at each step, with each distribution at its mean.
pub fn over_time(tree: &FaultTree, top: impl Into<Top>, options: &TimeOptions) -> Result<TopResult<Curve>> {
    TopResult::of(tree, top.into(), options.limits(), String::new(), |subject, _, notes| {
        curve(subject, options).inspect(|_| subject.note(notes))
    })
}

impl TopValue for Curve {
    fn columns(_: Option<&Self>) -> Schema {
        Schema { columns: &["top", "time", "probability"], further: &[] }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        let points = self.times.iter().zip(&self.probabilities);
        Box::new(
            points.map(move |(&time, &probability)| vec![top.into(), Cell::Number(time), Cell::Number(probability)]),
        )
    }

    fn row_count(&self) -> usize {
        self.times.len()
    }

    fn summary_of(values: &[&Self], _: &str) -> String {
        format!("{}: the probability at each time, in hours", counted(values.len(), "top event"))
    }
}

fn curve(subject: &Subject, options: &TimeOptions) -> Result<Curve> {
    let (sweeps, hours) = (sweeps(subject, options.limits())?, subject.expressions.hours());
    let times = options.times(hours, hours / STEPS)?;
    let mut probabilities = times.clone();
    let evaluator = Evaluator::new(subject, &subject.expressions, &sweeps, Quantity::Probability, Varying::Time);
    evaluator.run(&mut probabilities, 0, &options.progress)?;
    Ok(Curve { times, probabilities })
}
