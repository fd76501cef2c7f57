//! A probability together with how it was obtained: what every analysis returns.

use crate::keyword::keywords;

keywords! {
    /// How a probability was obtained, and so what its lower and upper ends mean.
    pub enum Basis("basis") {
        /// Proved, up to floating-point rounding. Both ends equal the value.
        Exact = "exact",
        /// Counted on random vectors. The ends are a confidence interval.
        MonteCarlo = "monte-carlo",
        /// Estimated by means that reach what plain sampling misses. The ends are a confidence interval.
        /// For a fault tree it is the sum over the minimal cut sets, and the ends are proved bounds.
        RareEvent = "rare-event",
        /// From the deterministic model. There are no ends.
        Deterministic = "deterministic",
        /// From the truth-table model. There are no ends.
        TruthTable = "truth-table",
        /// From the topological model. There are no ends.
        Topological = "topological",
        /// The minimal cut set upper bound. The ends are proved bounds.
        Mcub = "mcub",
        /// The true rows of a truncated truth table. The ends are proved bounds.
        Truncation = "truncation",
        /// Interpolated between two series. The ends are proved bounds.
        Perturbative = "perturbative",
        /// The middle of proved bounds, which come from pruned decision diagrams.
        Bounds = "bounds",
        /// Exact for a fault tree's probabilities with each distribution at its mean, which is not the mean probability.
        ExactAtMeans = "exact-at-means",
        /// The union of a fault tree's cut sets after substitutions rewrote them. There are no ends.
        Substituted = "substituted",
    }
}

/// A probability, an interval around it if one is known, and how both were obtained.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    value: f64,
    /// NaN where there is no interval: results have millions of these.
    lower: f64,
    upper: f64,
    basis: Basis,
}

impl Estimate {
    pub(crate) fn exact(value: f64) -> Self {
        Self::between(value, (value, value), Basis::Exact)
    }

    pub(crate) fn between(value: f64, (lower, upper): (f64, f64), basis: Basis) -> Self {
        Estimate { value, lower, upper, basis }
    }

    pub(crate) fn unbounded(value: f64, basis: Basis) -> Self {
        Self::between(value, (f64::NAN, f64::NAN), basis)
    }

    /// The probability of this event and an independent one of probability `factor`.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::between(self.value * factor, (self.lower * factor, self.upper * factor), self.basis)
    }

    /// The best estimate of the probability.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The lower and upper end; [`basis`](Self::basis) tells what they mean.
    pub fn interval(&self) -> Option<(f64, f64)> {
        (!self.lower.is_nan()).then_some((self.lower, self.upper))
    }

    /// How it was obtained.
    pub fn basis(&self) -> Basis {
        self.basis
    }
}

impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        (self.value, self.interval(), self.basis) == (other.value, other.interval(), other.basis)
    }
}
