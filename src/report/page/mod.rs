//! Web pages that need no network: the report, and the verdicts of a campaign.
//!
//! Users' text goes in only as JSON, which the script puts on the page as text and never as markup.

mod figures;
mod report;
mod verdicts;

use std::io::{self, Write};

pub(crate) use figures::Plot;
pub(crate) use report::Report;
use serde_json::{Value, json};
pub(crate) use verdicts::Verdicts;

/// What every page has.
pub(crate) struct Frame<'a> {
    pub name: &'a str,
    /// The command, as in `report`.
    pub kind: &'a str,
    pub summary: String,
    /// Assumptions and warnings.
    pub notes: Vec<String>,
    pub command_line: String,
}

impl Frame<'_> {
    fn write(&self, out: &mut dyn Write, sections: &str, script: &str, mut data: Value) -> io::Result<()> {
        let version = env!("CARGO_PKG_VERSION");
        let texts = [
            ("name", self.name),
            ("kind", self.kind),
            ("summary", &self.summary),
            ("command", &self.command_line),
            ("version", version),
        ];
        texts.into_iter().for_each(|(key, text)| data[key] = json!(text));
        data["notes"] = json!(self.notes);
        let page = include_str!("assets/frame.html")
            .replace("{{style}}", include_str!("assets/style.css"))
            .replace(
                "{{script}}",
                &[include_str!("assets/common.js"), include_str!("assets/table.js"), script].concat(),
            )
            .replace("{{sections}}", sections);
        // Without a `<`, no name can end the script element.
        out.write_all(page.replace("{{data}}", &data.to_string().replace('<', "\\u003c")).as_bytes())
    }
}
