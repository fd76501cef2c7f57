//! How far the true rates of a broken gate may lie from those that a source predicts.
//!
//! A sample errs by its size, and an analytic model errs wherever paths reconverge. [`fit`](super::fit) widens the
//! variance of the log's counts by these parameters, so that a rough source cannot rule out the right gate. Those of
//! the models are fitted by `scripts/fit_spreads.py`.

use crate::diagnosis::ranked::ln_sum;
use crate::netlist::Logic;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    /// The variance of the log odds of a test failing, and of an output failing in a failing test: its *share*.
    pub any_variance: f64,
    pub share_variance: f64,
    /// The variance that a share keeps when it is near 0 or 1.
    pub share_scatter: f64,
    /// Keeps the predicted probability `p` of a failing test away from 0 and 1, where one test could rule a gate out.
    /// It becomes `(p + floor) / (1 + 2 floor)`. A finite sample raises both floors.
    pub any_floor: f64,
    /// Likewise draws a share towards an even split among the outputs that the gate reaches. The even split has twice
    /// this weight and the prediction has 1, so this is no probability and may exceed 1.
    pub share_floor: f64,
    /// The factor on the log-likelihood of the number of failing tests, before the variances discount it.
    pub any_weight: f64,
    /// That factor for an output's failures is this, over the mean number of outputs that fail at once to the power `overlap`.
    pub weight: f64,
    pub overlap: f64,

    /// The logarithm of the paths to an output at which a gate's shares count half. The rest is *doubt*.
    pub half_trust: f64,
    /// In full doubt, the misfit of each failed output, and of each that the gate reaches and that never failed.
    pub failed_cost: f64,
    pub passed_cost: f64,
    /// In any case, the misfit is this times the logarithm of the number of the latter.
    pub reach_cost: f64,
    /// The vectors on which the rates were counted.
    pub sample: f64,
}

impl Spread {
    /// Counted rates are as sure as their sample, less a margin that was set by trial.
    pub fn of_sample(sample: f64) -> Spread {
        Spread {
            any_variance: 0.005,
            share_variance: 0.01,
            share_scatter: 0.001,
            any_floor: 1e-4,
            share_floor: 2e-4,
            any_weight: 0.7,
            weight: 0.7,
            overlap: 0.15,
            half_trust: f64::INFINITY,
            failed_cost: 0.0,
            passed_cost: 0.0,
            reach_cost: 0.0,
            sample,
        }
    }

    /// The deterministic model's, which serves COP too.
    pub const MODELLED: Spread = Spread {
        any_variance: 0.11,
        share_variance: 0.089,
        share_scatter: 0.11,
        any_floor: 0.012,
        share_floor: 0.27,
        any_weight: 0.32,
        weight: 2.1,
        overlap: 2.0,
        half_trust: 4.8,
        failed_cost: 0.099,
        passed_cost: 0.19,
        reach_cost: 4.1,
        sample: f64::INFINITY,
    };

    /// Of the models that know no signal probabilities.
    pub const ROUGH: Spread = Spread {
        any_variance: 0.29,
        share_variance: 0.081,
        share_scatter: 0.016,
        any_floor: 0.006,
        share_floor: 1.4,
        any_weight: 0.21,
        weight: 0.62,
        overlap: 1.7,
        half_trust: 8.0,
        failed_cost: 0.18,
        passed_cost: 0.48,
        reach_cost: 2.4,
        sample: f64::INFINITY,
    };

    /// For a user's table of unknown origin, or of other tests than those on which our own rates were counted. These
    /// values are not fitted.
    pub fn of_stated() -> Spread {
        let sampled = Spread::of_sample(f64::INFINITY);
        Spread {
            any_variance: 0.3,
            share_variance: 0.3,
            share_scatter: 0.05,
            any_floor: 0.002,
            share_floor: 0.03,
            overlap: 0.5,
            ..sampled
        }
    }

    /// How little of a gate's shares is believed, from 0 to 1. A model errs wherever paths meet again.
    pub fn doubt(&self, ln_paths: f64, outputs: usize) -> f64 {
        let reconvergence = (ln_paths - (outputs as f64).ln()).max(0.0) / self.half_trust;
        1.0 - 1.0 / (1.0 + reconvergence.powi(2))
    }
}

/// By node, the logarithm of the number of its paths to the outputs.
pub(super) fn ln_paths(logic: &Logic) -> Vec<f64> {
    let mut paths = vec![f64::NEG_INFINITY; logic.len()];
    logic.outputs().iter().for_each(|&(_, node)| paths[node] = ln_sum(paths[node], 0.0));
    for node in logic.nodes().rev() {
        paths[node] = logic.readers(node).iter().map(|&reader| paths[reader]).fold(paths[node], ln_sum);
    }
    paths
}
