//! Which settings of a question exclude each other, and which need another.
//!
//! An options struct cannot tell a default from a value that the user gave. So a front end, which can, asks here.

use crate::error::{Error, Result, Spelling};

/// The questions that a rule is for; none stands for all.
type Questions = &'static [&'static str];

/// A setting, and those that it cannot go with.
const EXCLUDES: &[(Questions, &str, &[&str])] = &[
    (&["predict", "harden", "ser", "explain", "report", "coverage"], "vectors", &["patterns", "tolerance"]),
    (&[], "tolerance", &["patterns"]),
    (&[], "input_probs", &["patterns"]),
    (&[], "warm_up", &["start"]),
    (&[], "target", &["max_cost"]),
    (&[], "with_random", &["patterns"]),
    (&[], "done", &["method", "signals", "vectors", "tolerance", "warm_up", "starts", "period", "dot"]),
    (&["harden", "explain", "report"], "done", &["budget"]),
    (&["harden"], "done", &["write"]),
    (&["predict"], "group_by", &["per_output", "faults", "signal_probability"]),
    (&["campaign"], "cycles", &["patterns"]),
    (&[], "result", &["observe", "ignore"]),
    (&["campaign"], "faults", &["fault_model", "injections", "burst", "upsets", "sites", "only", "exclude"]),
];

/// A setting, and those of which it needs one.
const NEEDS: &[(Questions, &str, &[&str])] = &[
    (&[], "warm_up", &["cycles"]),
    (&[], "starts", &["cycles"]),
    (&[], "at", &["cycles", "done"]),
    (&[], "stop", &["patterns"]),
    (&[], "no_check", &["patterns"]),
    (&[], "scope", &["patterns", "input_probs"]),
    (&[], "period", &["pulse"]),
    (&[], "pulse", &["period"]),
    (&[], "window", &["period"]),
    (&[], "sdf", &["period"]),
    (&[], "delays", &["period"]),
    (&[], "corner", &["sdf"]),
    (&[], "alarm_output", &["write"]),
    (&[], "with_random", &["top_up"]),
    (&[], "result", &["done"]),
    (&[], "timeout", &["done"]),
    (&["harden", "explain", "report"], "alarm", &["done"]),
    (&["harden", "report"], "injections", &["done"]),
    (&["campaign"], "budget", &["prove"]),
    (&["predict"], "rates", &["group_by"]),
];

/// A question, and the settings of which it needs one.
const REQUIRED: &[(&str, &[&str])] = &[
    ("harden", &["target", "max_cost"]),
    ("reliability", &["gate_error", "rates"]),
    ("campaign", &["patterns", "cycles", "done"]),
];

/// Refuses settings that do not go together. `question` is a command such as `predict`, and settings go by their names
/// in Python, such as `warm_up`.
pub fn check_settings(question: &str, is_given: impl Fn(&str) -> bool, spell: Spelling) -> Result<()> {
    let applies = |&&(questions, setting, _): &&(Questions, &str, _)| {
        (questions.is_empty() || questions.contains(&question)) && is_given(setting)
    };
    let name = |setting: &str| spell(setting, None);
    let any_of = |settings: &[&str]| Vec::from_iter(settings.iter().map(|setting| name(setting))).join(" or ");
    // Beside a condition that ends the run, the cycles are only a limit.
    let is_limit = |setting: &str| setting == "cycles" && is_given("done");
    for (_, setting, others) in EXCLUDES.iter().filter(applies).filter(|rule| !is_limit(rule.1)) {
        if let Some(other) = others.iter().find(|other| is_given(other)) {
            return Err(Error::options(format!("{} cannot be used with {}", name(setting), name(other))));
        }
    }
    let is_lacking = |settings: &[&str]| !settings.iter().any(|setting| is_given(setting));
    let needs = NEEDS.iter().filter(applies).map(|&(_, setting, needed)| (name(setting), needed));
    let required = REQUIRED.iter().filter(|(own, _)| *own == question).map(|&(own, needed)| (own.to_owned(), needed));
    match needs.chain(required).find(|(_, needed)| is_lacking(needed)) {
        Some((subject, needed)) => Err(Error::options(format!("{subject} needs {}", any_of(needed)))),
        None => Ok(()),
    }
}
