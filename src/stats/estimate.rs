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
        /// From COP's observabilities. There are no ends.
        Cop = "cop",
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
        /// It depends on something that the run does not know: a value that nobody gave, or what becomes of an error
        /// that leaves the model. The value is that with zeros, and as far as seen. The ends span what was found.
        Unknown = "unknown",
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

    pub(crate) fn labelled(self, basis: Basis) -> Self {
        Estimate { basis, ..self }
    }

    /// Takes in what another choice of the unknown values gave. The value stays.
    ///
    /// Two samples differ a little by chance alone, so one that lies within this interval only widens it.
    pub(crate) fn spanning(self, other: Estimate) -> Self {
        let [(lower, upper), theirs] = [self, other].map(|own| own.interval().unwrap_or((own.value, own.value)));
        // Exact values of different engines may differ in their last digits.
        if (other.value - self.value).abs() <= 1e-12 * self.value && (other.basis == self.basis || lower < upper) {
            return self;
        }
        let basis = match (self.basis, other.basis) {
            (_, Basis::Unknown) => Basis::Unknown,
            (Basis::Exact, sampled) if (theirs.0..=theirs.1).contains(&self.value) => sampled,
            (own, _) if (lower..=upper).contains(&other.value) => own,
            _ => Basis::Unknown,
        };
        Self::between(self.value, (lower.min(theirs.0), upper.max(theirs.1)), basis)
    }

    /// For a probability that leaves out further ways to go wrong, which add at most `more` to it.
    pub(crate) fn with_unseen(self, more: f64) -> Self {
        match self.interval() {
            Some((1.0, _)) => self,
            Some((lower, upper)) => Self::between(self.value, (lower, (upper + more).min(1.0)), Basis::Unknown),
            None => Self::between(self.value, (0.0, 1.0), Basis::Unknown),
        }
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
