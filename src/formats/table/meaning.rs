//! What a heading says about the numbers under it. One word that is not known here could change that, so there is
//! then no answer.

use super::Cell;

const PROBABILITY: [&str; 10] = ["p", "pr", "prob", "probability", "probabilities", "sp", "p0", "p1", "prob0", "prob1"];
const ZERO: [&str; 6] = ["0", "zero", "low", "false", "p0", "prob0"];
const ONE: [&str; 6] = ["1", "one", "high", "true", "p1", "prob1"];
const NEUTRAL: [&str; 24] = [
    "pct",
    "ppm",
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
const OTHER_QUANTITIES: [&str; 10] =
    ["toggle", "toggles", "switching", "activity", "ok", "correct", "survival", "success", "no", "not"];

/// The words of a unit that follows its quantity without brackets, as in `delay_ns` or `rate per hour`.
const UNITS: [&str; 29] = [
    "s", "ms", "us", "µs", "μs", "ns", "ps", "fs", "fit", "fits", "per", "1", "h", "hr", "hour", "year", "cycle",
    "percent", "pct", "ppm", "um", "µm", "um2", "µm2", "um²", "µm²", "mm2", "2", "ge",
];

fn words(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn has_any(words: &[String], known: &[&str]) -> bool {
    words.iter().any(|word| known.contains(&word.as_str()))
}

/// By how many places a heading's unit moves the decimal point of its numbers.
pub(super) fn decimals_of(heading: &Cell) -> u32 {
    let has = |unit: &str| {
        heading.text.split(|letter: char| !letter.is_alphabetic()).any(|word| word.eq_ignore_ascii_case(unit))
    };
    match () {
        () if heading.text.contains('%') || has("percent") || has("pct") => 2,
        () if has("ppm") => 6,
        () => 0,
    }
}

/// A heading with its unit in brackets: `delay (ns)` for `delay_ns`, `Delay/ns` or `delay in ns`.
pub(super) fn bracketed<'a>(heading: &Cell<'a>) -> Cell<'a> {
    let words = words(&heading.text);
    let Some(last) = words.iter().rposition(|word| !UNITS.contains(&word.as_str())) else { return heading.clone() };
    let (name, unit) = words.split_at(last + 1);
    let name = if words[last] == "in" { &name[..last] } else { name };
    let is_unit = !unit.is_empty() && unit.iter().any(|word| word.contains(char::is_alphabetic));
    // In `upset FIT`, the unit is the quantity.
    let is_quantity = unit == ["fit"] && name.iter().all(|word| KINDS.contains(&word.as_str()));
    match is_unit && !is_quantity && !heading.text.contains(['(', '[', '%']) {
        true => heading.with_text(format!("{} ({})", name.join(" "), unit.join(" "))),
        false => heading.with_text(heading.text.replace("(in ", "(").replace("[in ", "[")),
    }
}

/// The unit of time that a title names, as in `Gate delays in ns`.
pub(super) fn time_unit_in(title: &str) -> Option<String> {
    let is_unit = |word: &String| UNITS[1..8].contains(&word.as_str()) || word.ends_with("seconds");
    words(title).into_iter().find(is_unit)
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
pub(super) fn is_quantity(heading: &Cell, quantity: &str, others: &[&str]) -> bool {
    let heading = bracketed(heading);
    let (name, unit) = heading.text.split_once(['(', '[', '%']).unwrap_or((&heading.text, ""));
    let (name, unit) = (words(name), words(unit));
    let is_other = has_any(&unit, &OTHER_QUANTITIES) || has_any(&unit, others) || unit == ["0"];
    let is_kind = |word: &String| KINDS.contains(&word.as_str());
    name.split_last().is_some_and(|(last, kinds)| last == quantity && kinds.iter().all(is_kind)) && !is_other
}
