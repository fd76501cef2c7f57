//! Drawn parameters, against the distributions themselves.

use errprop::tree::{Uncertainty, UncertaintyOptions};
use statrs::distribution::{Beta, ContinuousCDF, Gamma, LogNormal, Normal, Uniform};

use super::*;
use crate::assert_close;

const TRIALS: u64 = 40_000;

fn one_event(expression: &str) -> String {
    model(&[&gate("top", "or", "a"), &named("define-basic-event", "a", expression)])
}

fn sampled(text: &str) -> Uncertainty {
    let mut options = UncertaintyOptions::default();
    options.trials = TRIALS;
    tree::uncertainty(&parsed(text), "top", &options).unwrap().into_inner()
}

#[track_caller]
fn assert_mean(found: &Uncertainty, wanted: f64, what: &str) {
    assert!((found.mean - wanted).abs() <= 4.5 * found.std / (TRIALS as f64).sqrt(), "{what}: {found:?}, not {wanted}");
}

fn follows(expression: &str, cdf: impl Fn(f64) -> f64) {
    let text = one_event(expression);
    let found = sampled(&text);
    assert_mean(&found, probability(&parsed(&text), "top"), expression);
    for (quantile, share) in [(found.p05, 0.05), (found.p50, 0.5), (found.p95, 0.95)] {
        let error = (share * (1.0 - share) / TRIALS as f64).sqrt();
        assert!((cdf(quantile) - share).abs() < 4.5 * error, "{expression}: {} at {share}", cdf(quantile));
    }
}

pub fn deviates_follow_their_distributions() {
    let deviate = |name: &str, values: &[f64]| tag(&format!("{name}-deviate"), floats(values));
    follows(&deviate("uniform", &[0.1, 0.4]), |x| Uniform::new(0.1, 0.4).unwrap().cdf(x));
    follows(&deviate("normal", &[0.5, 0.03]), |x| Normal::new(0.5, 0.03).unwrap().cdf(x));
    follows(&deviate("lognormal", &[-9.0, 0.8]), |x| LogNormal::new(-9.0, 0.8).unwrap().cdf(x));
    let sigma = 3_f64.ln() / 1.644_853_626_951_472;
    let by_factor = LogNormal::new(1e-3_f64.ln() - sigma * sigma / 2.0, sigma).unwrap();
    follows(&deviate("lognormal", &[1e-3, 3.0, 0.95]), |x| by_factor.cdf(x));
    for shape in [0.3, 1.0, 7.5] {
        follows(&deviate("gamma", &[shape, 1e-3]), |x| Gamma::new(shape, 1e3).unwrap().cdf(x));
        follows(&deviate("beta", &[shape, 40.0]), |x| Beta::new(shape, 40.0).unwrap().cdf(x));
    }
    let bins = [[0.2, 1.0], [0.5, 0.0], [0.9, 3.0]].map(|bin| tag("bin", floats(&bin))).concat();
    let cdf = |x: f64| ((x - 0.1) / 0.1).min(1.0) / 4.0 + 0.75 * ((x - 0.5) / 0.4).max(0.0);
    follows(&tag("histogram", floats(&[0.1]) + &bins), cdf);
}

pub fn a_parameter_is_drawn_once_for_all_its_users() {
    let (drawn, top) = (tag("lognormal-deviate", floats(&[-7.0, 0.7])), gate("top", "and", "a b"));
    let both = |law: &str| ["a", "b"].map(|name| named("define-basic-event", name, law)).concat();
    let shared = model(&[&top, &both(&named("parameter", "p", "")), &named("define-parameter", "p", &drawn)]);
    assert_mean(&sampled(&shared), (-14.0 + 2.0 * 0.49_f64).exp(), "shared");
    // Neighbouring deviates come from one pair of uniform numbers, and must not be related.
    let apart = sampled(&model(&[&top, &both(&drawn)]));
    assert_mean(&apart, (-14.0 + 0.49_f64).exp(), "apart");
    assert_close(apart.std, apart.mean * 0.98_f64.exp_m1().sqrt(), 0.1, "deviation");
    assert_close(apart.interval.1 - apart.mean, 1.96 * apart.std / 200.0, 1e-4, "interval");

    let members = tag("members", named("basic-event", "a", "") + &named("basic-event", "b", ""));
    let factor = tag("factor", tag("uniform-deviate", floats(&[0.0, 0.2])));
    let parts = [members, tag("distribution", floats(&[1e-9])), factor].concat();
    let group =
        sampled(&model(&[&top, &format!("<define-CCF-group name='g' model='beta-factor'>{parts}</define-CCF-group>")]));
    assert_close(group.p95, 0.19e-9, 0.01, "a drawn beta factor");

    let at_means = ask("probability", &shared);
    assert!(at_means.stdout.contains(",exact-at-means") && at_means.stderr.contains("`tree uncertainty`"));
    let run = |flags: &str| ask(&format!("uncertainty --trials 5000 {flags}"), &shared).success();
    assert_eq!(run("--threads 1"), run("--threads 3"));
    assert_ne!(run("--seed 1"), run("--seed 2"));
}

pub fn wrong_draws_are_errors() {
    let wide = one_event(&tag("uniform-deviate", floats(&[0.0, 1.25])));
    for told in ["stdin:2:1: in trial ", "the probability of `a` is 1.", "outside [0, 1]; move such draws"] {
        ask("uncertainty", &wide).assert_fails(1, told);
    }
    let clamped = ask("uncertainty --clamp --trials 40000", &wide);
    assert!(clamped.stderr.contains("was clamped in"));
    let row = &records(&clamped.success(), b',')[0];
    assert_close(row["mean"].parse().unwrap(), 0.6, 0.01, "clamped");
    assert_eq!(row["p95"], "1.0");

    let rate = tag("normal-deviate", floats(&[1e-5, 1e-5]));
    let negative = one_event(&format!("\n{}", tag("exponential", rate + "<system-mission-time/>")));
    ask("uncertainty --clamp", &negative).assert_fails(1, "stdin:3:1: in trial ");
    ask("uncertainty", &negative).assert_fails(1, "<exponential> cannot have a negative argument");
    ask("uncertainty --trials 1", &wide).assert_fails(2, "at least 2");
    ask("uncertainty --trials 1e15", &wide).assert_fails(1, "lower --trials");
}
