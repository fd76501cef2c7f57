//! What a diagnosis is asked for, and the checks on it.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::fault::{Effect, FaultModel};
use crate::keyword::keywords;
use crate::progress::Progress;
use crate::simd::Line;
use crate::solve::Method;
use crate::workload::log::FnrTable;

keywords! {
    /// How to find and rank candidates.
    pub enum Ranking("method") {
        /// Every smallest set of gates that explains all tests, ranked by likelihood.
        Consistency = "consistency",
        /// The sets that reach every failed output, ranked by their false-negative rates.
        Bayes = "bayes",
        /// Single gates, by the Ochiai coefficient.
        Ochiai = "ochiai",
        /// Single gates, by the Tarantula coefficient.
        Tarantula = "tarantula",
        /// Sets of sites with a defect each, simulated on the log's own tests.
        Simulation = "simulation",
    }
}

keywords! {
    /// What a broken gate did throughout a log.
    pub enum Behaviour("behaviour") {
        /// It put out 0.
        StuckAt0 = "sa0",
        /// It put out 1.
        StuckAt1 = "sa1",
        /// It put out the inverse of what it should.
        Flip = "flip",
        /// It put out a fresh coin in each test, as an intermittent fault may seem to.
        Random = "random",
    }
}

impl Behaviour {
    /// Those that a fault model allows.
    pub(crate) fn of(model: Option<FaultModel>) -> &'static [Behaviour] {
        use Behaviour::*;
        match model {
            None => &[StuckAt0, StuckAt1, Flip, Random],
            Some(FaultModel::Stuck) => &[StuckAt0, StuckAt1],
            Some(FaultModel::StuckAt0) => &[StuckAt0],
            Some(FaultModel::StuckAt1) => &[StuckAt1],
            Some(FaultModel::Flip) => &[Flip],
        }
    }

    /// What it does in the tests in which it acts.
    pub(crate) fn effect(self) -> Effect {
        match self {
            Behaviour::StuckAt0 => Effect::Stuck(false),
            Behaviour::StuckAt1 => Effect::Stuck(true),
            Behaviour::Flip | Behaviour::Random => Effect::Flip,
        }
    }

    /// The one with that lasting effect.
    pub(crate) fn with(effect: Effect) -> Behaviour {
        match effect {
            Effect::Stuck(false) => Behaviour::StuckAt0,
            Effect::Stuck(true) => Behaviour::StuckAt1,
            Effect::Flip => Behaviour::Flip,
            _ => Behaviour::Random,
        }
    }

    pub(crate) fn fault_model(self) -> FaultModel {
        match self {
            Behaviour::StuckAt0 => FaultModel::StuckAt0,
            Behaviour::StuckAt1 => FaultModel::StuckAt1,
            Behaviour::Flip | Behaviour::Random => FaultModel::Flip,
        }
    }

    pub(crate) fn apply(self, healthy: Line) -> Line {
        self.effect().on_words(healthy, Line::ZERO)
    }
}

/// Where [`Ranking::Bayes`] gets its false-negative rates.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Fnrs {
    /// Fault injection, on the log's own tests if it has their inputs. For a spectrum, `Estimate`.
    #[default]
    Auto,
    /// Fault injection on random vectors, or an analytic model. Not `Auto` or `Exact`.
    Predicted(Method),
    /// The rates that make the log likeliest, for each candidate anew.
    Estimate,
    /// The user's.
    Table(Arc<FnrTable>),
}

impl Fnrs {
    /// The word for this kind of source.
    pub fn name(&self) -> &'static str {
        match self {
            Fnrs::Auto => "auto",
            Fnrs::Predicted(method) => method.name(),
            Fnrs::Estimate => "estimate",
            Fnrs::Table(_) => "table",
        }
    }

    /// The source of that name: `auto`, `estimate`, or a method that predicts FNRs.
    pub fn named(word: &str) -> Result<Fnrs> {
        match word {
            "auto" => Ok(Fnrs::Auto),
            "estimate" => Ok(Fnrs::Estimate),
            _ => word.parse().map(Fnrs::Predicted).map_err(|_| {
                let words = "auto, monte-carlo, deterministic, truth-table, topological or estimate";
                Error::options(format!("`{word}` is no file and no source of FNRs; use {words}"))
            }),
        }
    }
}

/// The settings of [`diagnose`](crate::diagnose). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiagnoseOptions {
    /// By default `Simulation` for a log with inputs, `Consistency` for a scenario of the DX Competition, and `Bayes`
    /// for any other or if `fnrs` are chosen.
    pub method: Option<Ranking>,
    /// The only way in which gates fail. By default `Bayes` assumes `Stuck`, and the others allow any.
    pub fault_model: Option<FaultModel>,
    /// The source of the false-negative rates.
    pub fnrs: Fnrs,
    /// The random vectors on which they are sampled; 16,384 by default.
    pub vectors: u64,
    /// The probability that a gate is broken, before any test; 0.01 by default. In a circuit of `n` > 100 sites,
    /// `Simulation` and `Bayes` take `100 / n` of it.
    pub prior: f64,
    /// The most gates in a candidate. By default 3 for `Bayes`, 8 for `Simulation`, and any number for `Consistency`.
    pub max_faults: Option<usize>,
    /// The most candidates to list; 100,000 by default.
    pub max_candidates: usize,
    /// The work that each stage may do, in nodes visited; 200 million by default.
    pub budget: u64,
    /// How many further tests to [suggest](crate::Diagnosis::suggestions); none by default.
    pub suggest: usize,
    /// The same seed gives the same results on any number of threads.
    pub seed: u64,
    /// Follows and cancels the run.
    pub progress: Progress,
}

impl Default for DiagnoseOptions {
    fn default() -> Self {
        DiagnoseOptions {
            method: None,
            fault_model: None,
            fnrs: Fnrs::Auto,
            vectors: 16_384,
            prior: 0.01,
            max_faults: None,
            max_candidates: 100_000,
            budget: 200_000_000,
            suggest: 0,
            seed: 1,
            progress: Progress::new(),
        }
    }
}

impl DiagnoseOptions {
    /// Checks the options, and returns the method to use for a log whose `usual` one is that.
    pub(crate) fn method_for(&self, usual: Ranking) -> Result<Ranking> {
        let has_fnrs = !matches!(self.fnrs, Fnrs::Auto);
        let method = self.method.unwrap_or(if has_fnrs { Ranking::Bayes } else { usual });
        let is_bayes = method == Ranking::Bayes;
        let rules = [
            (self.prior > 0.0 && self.prior < 1.0, "the prior must lie between 0 and 1"),
            (self.max_faults != Some(0), "a candidate has at least one fault"),
            (!is_bayes || self.max_faults <= Some(10), "bayes takes at most 10 faults"),
            (self.max_candidates > 0, "at least one candidate must be allowed"),
            ((1..=1 << 32).contains(&self.vectors), "the number of vectors must be between 1 and 2^32"),
            (is_bayes || !has_fnrs, "only the method bayes uses FNRs"),
            (
                !matches!(self.fnrs, Fnrs::Predicted(Method::Auto | Method::Exact)),
                "FNRs are predicted by monte-carlo or an analytic model",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(method), |(_, rule)| Err(Error::options(rule)))
    }
}
