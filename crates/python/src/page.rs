//! Writes a web page, with the call that made it.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::Value;

use super::inputs::item;
use errprop::{Page, Replay};

/// What `_page.call` tells of a call.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Call {
    /// JSON: a list of names, each with its value, or with null if that is not plain.
    keywords: String,
    files: Vec<PathBuf>,
    /// With several tests, how Python reaches each among the patterns.
    tests: Vec<String>,
}

impl Call {
    /// There is none unless a page is asked for.
    pub fn of(settings: &Bound<PyAny>) -> PyResult<Option<Call>> {
        item(settings, "call")
    }

    /// The page of a call of `function`.
    pub fn html(&self, mut page: Page, function: &str) -> Vec<u8> {
        page.add_files(self.files.iter().cloned());
        let keywords: Vec<(String, Value)> = serde_json::from_str(&self.keywords).unwrap_or_default();
        let spelled = |(name, value): (String, Value)| {
            let spelling = format!("{name}={}", if value.is_null() { name.clone() } else { literal(&page, &value) });
            (name, spelling)
        };
        let mut replay = Replay::default();
        (replay.is_python, replay.settings) = (true, keywords.into_iter().map(spelled).collect());
        replay.tests = self.tests.iter().map(|test| format!("patterns={test}")).collect();
        page.set_replay(&replay);
        let arguments = String::from_iter(replay.settings.iter().map(|(_, spelling)| format!(", {spelling}")));
        let mut html = Vec::new();
        page.write(&mut html, &format!("errprop.{function}(netlist{arguments})"))
            .expect("memory takes all that is written");
        html
    }
}

/// The strings and numbers of JSON are those of Python too.
fn literal(page: &Page, value: &Value) -> String {
    match value {
        Value::Bool(value) => (if *value { "True" } else { "False" }).to_owned(),
        Value::String(text) => Value::from(page.with_short_paths(text)).to_string(),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(|item| literal(page, item))).join(", ")),
        _ => value.to_string(),
    }
}
