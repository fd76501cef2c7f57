//! What a heading says about the numbers under it. One word that is not known here could change that, so there is
//! then no answer.

use super::Cell;

const PROBABILITY: [&str; 10] = ["p", "pr", "prob", "probability", "probabilities", "sp", "p0", "p1", "prob0", "prob1"];
const ZERO: [&str; 6] = ["0", "zero", "low", "false", "p0", "prob0"];
const ONE: [&str; 6] = ["1", "one", "high", "true", "p1", "prob1"];
const NEUTRAL: [&str; 22] = [
    "of",
    "a",
    "an",
    "the",
    "is",
    "be",
    "being",
    "to",
    "at",
    "in",
    "x",
    "logic",
    "signal",
    "static",
    "input",
    "percent",
    "value",
    "estimated",
    "measured",
    "event",
    "failure",
    "fraction",
];

/// What may stand before `rate`, `probability` or `cost` in a table of sites.
#[cfg(feature = "cli")]
const KINDS: [&str; 14] = [
    "error",
    "soft",
    "upset",
    "seu",
    "fault",
    "failure",
    "flip",
    "fit",
    "raw",
    "hardening",
    "protection",
    "relative",
    "gate",
    "cell",
];
/// What in brackets after such a heading makes it something else.
#[cfg(feature = "cli")]
const OTHER_QUANTITIES: [&str; 10] =
    ["toggle", "toggles", "switching", "activity", "ok", "correct", "survival", "success", "no", "not"];

fn words(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn has_any(words: &[String], known: &[&str]) -> bool {
    words.iter().any(|word| known.contains(&word.as_str()))
}

/// The value whose probability stands under a heading such as `probability`, `P(0)` or `Probability of 1`.
pub(super) fn probability_of(heading: &Cell) -> Option<bool> {
    let words = words(&heading.text);
    let is_known =
        |word: &String| [&PROBABILITY[..], &ZERO, &ONE, &NEUTRAL].iter().any(|list| list.contains(&word.as_str()));
    let is_probability = has_any(&words, &PROBABILITY) || words == ["value"];
    if !is_probability || !words.iter().all(is_known) || heading.text.contains(['>', '<', '!', '~', '→', '≠']) {
        return None;
    }
    let is_range = ["0..1", "0-1)", "0-1]", "[0,1]", "0–1"].iter().any(|range| heading.text.contains(range));
    // `1-p` is a complement, and `P(0 to 1)` a transition.
    match (has_any(&words, &ZERO), has_any(&words, &ONE)) {
        _ if words[0] == "1" || words[0] == "0" => None,
        (true, true) => is_range.then_some(true),
        (is_zero, _) => Some(!is_zero),
    }
}

/// Whether a heading is `quantity`, perhaps with its kind before it and a unit after it, as in `upset rate (1/h)`.
/// `others` are the quantities that it must not be taken for.
#[cfg(feature = "cli")]
pub(super) fn is_quantity(heading: &Cell, quantity: &str, others: &[&str]) -> bool {
    let (name, unit) = heading.text.split_once(['(', '[', '%']).unwrap_or((&heading.text, ""));
    let (name, unit) = (words(name), words(unit));
    let is_other = has_any(&unit, &OTHER_QUANTITIES) || has_any(&unit, others) || unit == ["0"];
    let is_kind = |word: &String| KINDS.contains(&word.as_str());
    name.split_last().is_some_and(|(last, kinds)| last == quantity && kinds.iter().all(is_kind)) && !is_other
}
