//! Web pages that need no network: the report, and the verdicts of a campaign.
//!
//! Users' text goes in only as JSON, which the script puts on the page as text and never as markup.

mod figures;
mod report;
mod verdicts;

use std::io::{self, Write};

use figures::Plot;
use report::Report;
pub use report::{ReportOptions, report};
use serde_json::{Value, json};

use crate::error::flag;
use crate::stats::Notes;

/// A web page in one file. Get one from [`report()`], [`Page::of_campaign`] or [`Page::of_coverage`].
pub struct Page {
    /// The circuit.
    name: String,
    /// The command, as in `report`.
    kind: &'static str,
    summary: String,
    notes: Notes,
    /// What it says before the assumptions.
    remarks: Vec<String>,
    /// The markup of its body, which holds no text of the user's.
    sections: String,
    script: &'static str,
    data: Value,
    plots: Vec<Plot>,
}

impl Page {
    /// What its numbers assumed, and have to warn of. The page says so too.
    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    /// The name and the SVG of each of its plots.
    pub fn plots(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.plots.iter().map(|plot| (plot.name, &*plot.svg))
    }

    /// Whether these are the contents of such a plot.
    pub fn is_plot(contents: &[u8]) -> bool {
        contents.starts_with(super::plots::OPENING.as_bytes())
    }

    /// Writes the HTML. `command` is shown as the way to make it again.
    pub fn write(self, out: &mut dyn Write, command: &str) -> io::Result<()> {
        let Page { name, kind, summary, notes, remarks, sections, script, mut data, .. } = self;
        let version = env!("CARGO_PKG_VERSION");
        let texts =
            [("name", &*name), ("kind", kind), ("summary", &summary), ("command", command), ("version", version)];
        texts.into_iter().for_each(|(key, text)| data[key] = json!(text));
        let warnings = notes.all_warnings().map(|warning| format!("Warning: {}", warning.advised(flag)));
        data["notes"] = remarks.into_iter().chain(notes.lines()).chain(warnings).collect();
        let page = include_str!("assets/frame.html")
            .replace("{{style}}", include_str!("assets/style.css"))
            .replace(
                "{{script}}",
                &[include_str!("assets/common.js"), include_str!("assets/table.js"), script].concat(),
            )
            .replace("{{sections}}", &sections);
        // Without a `<`, no name can end the script element.
        out.write_all(page.replace("{{data}}", &data.to_string().replace('<', "\\u003c")).as_bytes())
    }
}
