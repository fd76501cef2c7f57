//! The probability of a top event, by each method and with the bounds that it proves.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::result::{TopResult, TopResults, TopValue};
use super::subject::choose::Top;
use super::subject::{Limits, Subject};
use super::{DEFAULT_BUDGET, budget, check_confidence, check_cutoff, percent};
use crate::boolean::formula::Formula;
use crate::error::{Error, ErrorKind, Remedy, Result, Spelling, Warning};
use crate::keyword::keywords;
use crate::progress::Progress;
use crate::solve::execution::{Execution, Manifest};
use crate::solve::job::{Counter, Job};
use crate::stats::{Basis, Estimate, Intervals};
use crate::table::text::counted;
use crate::table::{Cell, Rows, Schema, figures};
use crate::tree::FaultTree;
use crate::tree::engines::bracket::{Bracket, Pruning, bracket};
use crate::tree::engines::family::Filter;
use crate::tree::engines::modular::Modular;
use crate::tree::engines::perturbative::{Decomposition, Interpolation, Perturbation};
use crate::tree::engines::simplify::prepared;
use crate::tree::engines::{truncation, zbdd};
use crate::workload::Vectors;

keywords! {
    /// How to obtain the probability of a top event.
    #[derive(Default)]
    pub enum ProbabilityMethod("method") {
        /// From a BDD, or an error if that outgrows the budget.
        #[default]
        Exact = "exact",
        /// The sum of the minimal cut sets' probabilities, at most 1.
        RareEvent = "rare-event",
        /// The probability of their union, were they independent.
        Mcub = "mcub",
        /// Bounds from a truth table that drops unlikely rows.
        Truncation = "truncation",
        /// Bounds from series at both ends, for mostly monotone events.
        Perturbative = "perturbative",
        /// Counted on random trials.
        MonteCarlo = "monte-carlo",
        /// Bounds from BDDs that drop their least likely parts, or the exact value if nothing was dropped.
        Bounds = "bounds",
    }
}

/// The settings of [`probability`] and [`importance`](crate::tree::importance). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbabilityOptions {
    /// How to obtain the value.
    pub method: ProbabilityMethod,
    /// Truncation drops rows below this probability; 1e-12 by default.
    pub cutoff: f64,
    /// `Bounds` stops once the upper bound exceeds the lower by at most this share; 0.01 by default.
    pub gap: f64,
    /// The perturbative method joins at most this many minimal true sets (struts) or false sets (cuts); 3 by default.
    pub order: usize,
    /// How the perturbative method treats unequal probabilities.
    pub decomposition: Decomposition,
    /// How the perturbative method estimates between its bounds.
    pub interpolation: Interpolation,
    /// The number of Monte Carlo trials; 2^20 by default.
    pub vectors: u64,
    /// The level of the Monte Carlo interval; 0.95 by default.
    pub confidence: f64,
    /// Seeds all random choices.
    pub seed: u64,
    /// The nodes that a diagram may have. It limits the work of the other methods in proportion.
    pub budget: u64,
    /// Follows and cancels the run.
    pub progress: Progress,
    /// For Monte Carlo: a checkpoint or a cluster; by default, neither.
    pub execution: Execution,
    pub(crate) counter: Counter,
}

impl Default for ProbabilityOptions {
    fn default() -> Self {
        ProbabilityOptions {
            method: ProbabilityMethod::default(),
            cutoff: 1e-12,
            gap: 0.01,
            order: 3,
            decomposition: Decomposition::default(),
            interpolation: Interpolation::default(),
            vectors: 1 << 20,
            confidence: 0.95,
            seed: 1,
            budget: DEFAULT_BUDGET,
            progress: Progress::new(),
            execution: Execution::default(),
            counter: Counter::default(),
        }
    }
}

impl ProbabilityOptions {
    /// The settings that only one method reads, each with that method and its value here.
    fn of_single_methods(&self) -> [(&'static str, ProbabilityMethod, Value); 7] {
        use ProbabilityMethod::{Bounds, MonteCarlo, Perturbative, Truncation};
        [
            ("order", Perturbative, self.order.into()),
            ("decomposition", Perturbative, self.decomposition.name().into()),
            ("interpolation", Perturbative, self.interpolation.name().into()),
            ("cutoff", Truncation, self.cutoff.into()),
            ("gap", Bounds, self.gap.into()),
            ("vectors", MonteCarlo, self.vectors.into()),
            ("confidence", MonteCarlo, self.confidence.into()),
        ]
    }

    /// Refuses a setting that a user gave, by the name of its field, if the method would not read it.
    pub fn check_given(&self, setting: &str, spell: Spelling) -> Result<()> {
        match self.of_single_methods().into_iter().find(|&(name, owner, _)| name == setting && owner != self.method) {
            Some((_, owner, _)) => {
                let (setting, method) = (spell(setting, None), spell("method", Some(owner.name())));
                Err(Error::options(format!("{} needs {method}", setting.trim_end_matches('='))))
            }
            None => Ok(()),
        }
    }

    /// The method, the settings that it reads, and the seed, as a JSON object.
    pub fn settings(&self) -> Value {
        let own = self.of_single_methods().into_iter().filter(|&(_, owner, _)| owner == self.method);
        let general = [("method", self.method.name().into()), ("seed", self.seed.into())];
        own.map(|(name, _, value)| (name, value)).chain(general).collect()
    }

    /// What the method's values are, for a summary. See [`or_exactness`].
    pub(super) fn meaning(&self) -> String {
        match self.method {
            ProbabilityMethod::Exact => String::new(),
            ProbabilityMethod::Bounds => "lower and upper are proved bounds".to_owned(),
            ProbabilityMethod::MonteCarlo => {
                format!("sampled on {} with {}% intervals", counted(self.vectors, "trial"), percent(self.confidence))
            }
            _ => "the probability is an approximation; lower and upper are proved bounds".to_owned(),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        check_confidence(self.confidence)?;
        if self.vectors == 0 || self.order == 0 {
            return Err(Error::options("the order and the number of vectors must be at least 1"));
        }
        if !(self.gap >= 0.0 && self.gap.is_finite()) {
            return Err(Error::options(format!("the gap is a share from 0 up, such as 0.01, not {}", self.gap)));
        }
        check_cutoff(self.cutoff)
    }

    pub(crate) fn limits(&self) -> Limits<'_> {
        Limits { budget: self.budget, progress: &self.progress }
    }

    /// A warning if the result is not as close as was asked.
    pub(crate) fn shortfall(&self, top: &str, estimate: &Estimate) -> Option<Warning> {
        let is_wide = estimate.interval().is_some_and(|(lower, upper)| upper > lower * (1.0 + self.gap));
        (estimate.basis() == Basis::Bounds && is_wide).then(|| {
            Warning::new(format!("{top}: the budget ended before the bounds were within the gap"))
                .or(Remedy::Raise("budget"))
        })
    }

    pub(super) fn perturbation(&self) -> Perturbation {
        let &ProbabilityOptions { order, decomposition, interpolation, seed, .. } = self;
        Perturbation { orders: [order; 2], decomposition, interpolation, work: self.budget.saturating_mul(8), seed }
    }
}

/// The probability of a top event, or of any other gate or sequence.
pub fn probability(tree: &FaultTree, top: impl Into<Top>, options: &ProbabilityOptions) -> Result<TopResult<Estimate>> {
    Ok(of_tops(tree, &[top.into()], options)?.remove(0))
}

/// The same for several, which share one checkpoint.
pub fn probabilities(tree: &FaultTree, tops: &[Top], options: &ProbabilityOptions) -> Result<TopResults<Estimate>> {
    of_tops(tree, tops, options).map(TopResults::from_iter)
}

fn of_tops(tree: &FaultTree, tops: &[Top], options: &ProbabilityOptions) -> Result<Vec<TopResult<Estimate>>> {
    if options.execution.is_sharded() && options.method != ProbabilityMethod::MonteCarlo {
        return Err(Error::options("only sampling has work for a client or a checkpoint")
            .or(Remedy::Use("method", "monte-carlo")));
    }
    let session = options.execution.begin(|| manifest(tree, tops, options))?;
    let of_part = |(part, top): (usize, &Top)| {
        let counter = session.counter(part).unwrap_or_else(|| options.counter.clone());
        of_top(tree, top.clone(), &ProbabilityOptions { counter, ..options.clone() })
    };
    tops.iter().enumerate().map(of_part).collect()
}

/// What a checkpoint knows the call by. This is a stored format, which docs/clusters.md lays down.
fn manifest(tree: &FaultTree, tops: &[Top], options: &ProbabilityOptions) -> Manifest {
    let (mut settings, usual) = (figures(options.settings()), ProbabilityOptions::default());
    settings.extend(figures(json!({"budget": options.budget, "top": Vec::from_iter(tops.iter().map(Top::name))})));
    let implied = figures(json!({"vectors": usual.vectors, "confidence": usual.confidence}));
    Manifest { analysis: "tree probability", version: 1, models: vec![tree.fingerprint()], settings, implied }
}

fn of_top(tree: &FaultTree, top: Top, options: &ProbabilityOptions) -> Result<TopResult<Estimate>> {
    TopResult::of(tree, top, options.limits(), options.meaning(), |subject, top, notes| {
        let estimate = of_subject(subject, options)?;
        subject.note(notes);
        notes.warnings.extend(options.shortfall(top, &estimate));
        Ok(estimate)
    })
}

impl TopValue for Estimate {
    fn columns(_: Option<&Self>) -> Schema {
        Schema { columns: &["top", "probability", "lower", "upper", "method"], further: &[] }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        Box::new(std::iter::once(Cell::estimate(top, self)))
    }

    fn summary_of(values: &[&Self], meaning: &str) -> String {
        let meaning = or_exactness(meaning, values.iter().map(|estimate| estimate.basis()));
        format!("{}: {meaning}", counted(values.len(), "top event"))
    }
}

/// The `meaning` of a method's values. That of the exact method is empty, since it depends on their bases.
pub(super) fn or_exactness(meaning: &str, bases: impl Iterator<Item = Basis>) -> &str {
    let bases: Vec<Basis> = bases.collect();
    match (bases.contains(&Basis::Substituted), bases.contains(&Basis::ExactAtMeans)) {
        _ if !meaning.is_empty() => meaning,
        (true, _) => "approximate where substitutions rewrote the cut sets",
        (false, true) => "exact for the means of the distributions",
        (false, false) => "exact, up to floating-point rounding",
    }
}

pub(crate) fn of_subject(subject: &Subject, options: &ProbabilityOptions) -> Result<Estimate> {
    options.check()?;
    // The sum of the terms' intervals holds at least as often as all of them do.
    let confidence = match subject.terms.len() {
        1 => options.confidence,
        terms => 1.0 - (1.0 - options.confidence) / terms as f64,
    };
    let options = &ProbabilityOptions { confidence, ..options.clone() };
    let (mut value, mut lower, mut upper, mut basis) = (0.0, 0.0, 0.0, Basis::Exact);
    for term in &subject.terms {
        let (factor, probabilities) = (subject.factor(term)?, subject.probabilities(term)?);
        let part =
            of_formula(&prepared(term.formula.clone()), (&probabilities, &subject.events), options)?.scaled(factor);
        let (least, most) = part.interval().expect("every method has ends");
        (value, lower, upper) = (value + part.value(), lower + least, upper + most);
        basis = if part.basis() == Basis::Exact { basis } else { part.basis() };
    }
    if basis != Basis::Exact && subject.has_factors() {
        let margin = (2 * subject.terms.len() + 256) as f64 * f64::EPSILON;
        (lower, upper) = (lower * (1.0 - margin), upper * (1.0 + margin));
    }
    Ok(match (basis, subject.basis()) {
        (Basis::Exact, Basis::Substituted) => Estimate::unbounded(value, Basis::Substituted),
        (Basis::Exact, basis) | (basis, _) => Estimate::between(value, (lower, upper), basis),
    })
}

/// Each event has a probability, and its position in the tree, by which a sample draws it.
pub(crate) fn of_formula(
    formula: &Formula,
    (probabilities, positions): (&[f64], &[usize]),
    options: &ProbabilityOptions,
) -> Result<Estimate> {
    let (budget, progress) = (budget(options.budget), &options.progress);
    let diagram = || Modular::new(formula, budget, progress);
    let ((value, ends), basis) = match options.method {
        ProbabilityMethod::Exact => {
            let with_advice = |error: Error| match error.kind() {
                ErrorKind::Limit => error.or(Remedy::Use("method", "bounds")),
                _ => error,
            };
            return Ok(Estimate::exact(diagram().map_err(with_advice)?.probability(probabilities)));
        }
        ProbabilityMethod::RareEvent | ProbabilityMethod::Mcub => {
            let sets = zbdd::family(diagram()?, false, budget, progress)?;
            let (value, basis) = match options.method {
                ProbabilityMethod::Mcub => (sets.independent_union(probabilities), Basis::Mcub),
                _ => (sets.sum(probabilities, 1).min(1.0), Basis::RareEvent),
            };
            // With negations, the union of the cut sets still covers the top event, but need not lie within it.
            let mut ranked = sets.walk(probabilities, Filter { max_order: usize::MAX, cutoff: 0.0 }, true);
            let likeliest = ranked.next().filter(|_| formula.is_coherent()).map_or(0.0, |set| set.0);
            let margin = (8 * formula.events + 256) as f64 * f64::EPSILON;
            ((value, (likeliest * (1.0 - margin), (value * (1.0 + margin)).min(1.0))), basis)
        }
        ProbabilityMethod::Truncation => {
            let room = (budget.nodes / 4, budget.steps / 4);
            (truncation::bounds(formula, probabilities, options.cutoff, room, progress)?, Basis::Truncation)
        }
        ProbabilityMethod::Bounds => {
            match bracket(formula, probabilities, (options.gap, Pruning::FIRST), budget, progress)? {
                Bracket::Exactly([_, value]) => return Ok(Estimate::exact(value.min(1.0))),
                Bracket::Between(lower, upper) => ((lower.midpoint(upper), (lower, upper)), Basis::Bounds),
            }
        }
        ProbabilityMethod::Perturbative => {
            (options.perturbation().bounds(formula, probabilities, progress)?, Basis::Perturbative)
        }
        ProbabilityMethod::MonteCarlo => {
            let mut by_position = vec![0.0; positions.last().map_or(0, |last| last + 1)];
            positions.iter().zip(probabilities).for_each(|(&position, &value)| by_position[position] = value);
            let job = Job::Evaluate(Cow::Borrowed(formula), positions.into());
            let vectors = Vectors::Random { seed: options.seed, probabilities: &by_position };
            let hits = options.counter.count(&job, vectors, 0..options.vectors, progress)?[0].any;
            let (hits, trials) = (hits as f64, options.vectors as f64);
            ((hits / trials, Intervals::new(options.confidence).around(hits, trials)), Basis::MonteCarlo)
        }
    };
    Ok(Estimate::between(value, ends, basis))
}
