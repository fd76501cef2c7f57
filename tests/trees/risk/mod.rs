//! Whole risk models, and the words to write them in.

pub mod brute_force;
pub mod event_trees;
pub mod mistakes;
pub mod substitutions;
pub mod time;
pub mod uncertainty;
pub mod units;

use errprop::tree::{self, FaultTree};

use crate::support::{Outcome, Record, records, run_with_input};

pub fn tag(name: &str, inner: impl AsRef<str>) -> String {
    format!("<{name}>{}</{name}>", inner.as_ref())
}

pub fn named(tag: &str, name: &str, inner: impl AsRef<str>) -> String {
    format!("<{tag} name='{name}'>{}</{tag}>", inner.as_ref())
}

pub fn floats(values: &[f64]) -> String {
    values.iter().map(|value| format!("<float value='{value}'/>")).collect()
}

/// An element of numbers, and then the mission time.
pub fn law(name: &str, values: &[f64]) -> String {
    tag(name, floats(values) + "<system-mission-time/>")
}

/// References to the events in a list with blanks.
pub fn events(names: &str) -> String {
    names.split_whitespace().map(|name| named("event", name, "")).collect()
}

pub fn basic(name: &str, probability: f64) -> String {
    named("define-basic-event", name, floats(&[probability]))
}

pub fn gate(name: &str, connective: &str, arguments: &str) -> String {
    named("define-gate", name, tag(connective, events(arguments)))
}

pub fn set_house(name: &str, value: bool) -> String {
    named("set-house-event", name, format!("<constant value='{value}'/>"))
}

pub fn collect(formula: impl AsRef<str>) -> String {
    tag("collect-formula", formula)
}

pub fn end(sequence: &str) -> String {
    named("sequence", sequence, "")
}

/// The states are `s0`, `s1` and so on.
pub fn fork(event: &str, paths: &[String]) -> String {
    let paths = paths.iter().enumerate().map(|(at, path)| format!("<path state='s{at}'>{path}</path>"));
    format!("<fork functional-event='{event}'>{}</fork>", paths.collect::<String>())
}

/// The initiating event `I` and its tree `T`, with the functional event `F` and the sequences `S` and `Z`.
pub fn event_tree(definitions: &str, start: &str) -> String {
    let own = "<define-functional-event name='F'/><define-sequence name='S'/><define-sequence name='Z'/>";
    let tree = named("define-event-tree", "T", format!("{own}{definitions}{}", tag("initial-state", start)));
    format!("<define-initiating-event name='I' event-tree='T'/>{tree}")
}

pub fn alignment(phases: &[(&str, f64, &str)]) -> String {
    let phase = |(name, share, inner): &(&str, f64, &str)| {
        format!("<define-phase name='{name}' time-fraction='{share}'>{inner}</define-phase>")
    };
    named("define-alignment", "year", phases.iter().map(phase).collect::<String>())
}

/// Each part has a line of its own, from line 1.
pub fn model(parts: &[&str]) -> String {
    tag("opsa-mef", parts.join("\n"))
}

#[track_caller]
pub fn parsed(text: &str) -> FaultTree {
    tree::parse("model.xml", text, &Default::default()).unwrap()
}

#[track_caller]
pub fn probability(model: &FaultTree, top: &str) -> f64 {
    tree::probability(model, top, &Default::default()).unwrap().value()
}

/// Runs `errprop tree` with the words of `line` on a model, for CSV.
pub fn ask(line: &str, model: &str) -> Outcome {
    let words: Vec<&str> = ["tree"].into_iter().chain(line.split(' ')).chain(["-", "--format", "csv"]).collect();
    run_with_input(&words, model.as_bytes())
}

#[track_caller]
pub fn rows(line: &str, model: &str) -> Vec<Record> {
    records(&ask(line, model).success(), b',')
}

pub fn column<'a>(rows: &'a [Record], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}
