//! Web pages that need no network: the report of EPPs, and the pages of a campaign and of a coverage.
//!
//! Users' text goes in only as JSON, which the script puts on the page as text and never as markup.

mod campaign;
mod circuit;
mod column;
mod coverage;
mod faults;
mod figures;
mod groups;
mod hardening;
mod metrics;
mod paths;
mod replay;
mod report;

use std::cell::Cell;
use std::io::{self, Write};
use std::path::PathBuf;

use figures::Plot;
use paths::Paths;
pub use replay::Replay;
pub use report::{ReportOptions, report};
use serde_json::{Map, Value, json};

use crate::error::flag;
use crate::netlist::Netlist;
use crate::stats::Notes;

/// What the script of every page begins with.
const SHARED_SCRIPT: &str = concat!(
    include_str!("assets/common.js"),
    include_str!("assets/numbers.js"),
    include_str!("assets/table.js"),
    include_str!("assets/circuit.js"),
    include_str!("assets/search.js"),
    include_str!("assets/groups.js"),
    include_str!("assets/layout.js"),
    include_str!("assets/schematic.js"),
    include_str!("assets/source.js"),
    include_str!("assets/grid.js"),
    include_str!("assets/curves.js"),
    include_str!("assets/hardening.js"),
);

/// A web page in one file. Get one from [`report()`], [`Page::of_campaign`] or [`Page::of_coverage`].
pub struct Page {
    notes: Notes,
    /// What it says before the assumptions.
    remarks: Vec<String>,
    /// The markup of its body, which holds no text of the user's.
    sections: String,
    /// What follows the shared script.
    script: &'static str,
    data: Map<String, Value>,
    plots: Vec<Plot>,
    paths: Paths,
    /// Whether a file outside the working folder has lost its folders.
    has_short_paths: Cell<bool>,
}

impl Page {
    /// One without sections, for a command such as `report`. It is titled by the top module, if there is one.
    fn new(netlist: &Netlist, kind: &str, summary: &str, notes: Notes, keeps_state: bool) -> Page {
        let (mut data, mut paths) = (circuit::circuit(netlist, keeps_state), Paths::default());
        let name = netlist.design().map_or(netlist.name(), |design| design.top_module());
        let summary = summary.strip_prefix(&format!("{}: ", netlist.name())).unwrap_or(summary);
        data.insert("firstFile".to_owned(), netlist.source_files().first().map_or("", String::as_str).into());
        let texts = [("name", name), ("kind", kind), ("summary", summary), ("version", env!("CARGO_PKG_VERSION"))];
        data.extend(texts.map(|(key, text)| (key.to_owned(), text.into())));
        let colours = (0..=32).map(|step| format!("#{:x}", colorous::VIRIDIS.eval_rational(step, 33)));
        data.insert("colours".to_owned(), colours.collect());
        let of_warnings = notes.all_warnings().filter_map(|warning| Some(&warning.location.as_ref()?.file));
        paths.add(netlist.source_files().iter().chain(of_warnings).map(PathBuf::from));
        paths.add(netlist.further_files().iter().cloned());
        let (remarks, sections, plots, has_short_paths) = Default::default();
        Page { notes, remarks, sections, script: "", data, plots, paths, has_short_paths }
    }

    fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.data.insert(key.to_owned(), value.into());
    }

    /// Adds a section, with these plots in the place of `{{figures}}`.
    fn add_figures(&mut self, section: &str, plots: Vec<Plot>) {
        self.sections += &section.replace("{{figures}}", &figures::markup(&plots));
        self.plots.extend(plots);
    }

    /// What its numbers assumed, and have to warn of. The page says so too.
    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    /// The name and the SVG of each of its plots.
    pub fn plots(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.plots.iter().map(|plot| (plot.name, &*plot.drawing.svg))
    }

    /// Whether these are the contents of such a plot.
    pub fn is_plot(contents: &[u8]) -> bool {
        contents.starts_with(super::plots::OPENING.as_bytes())
    }

    /// Tells it of the run's files beside those of the netlist, so that it shows no absolute path of them either.
    pub fn add_files(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        self.paths.add(files);
    }

    /// The text with the run's files as the page shows them: by their path from the working folder, or else by their name.
    pub fn with_short_paths(&self, text: &str) -> String {
        let (text, has_outer) = self.paths.shortened(text);
        self.has_short_paths.set(self.has_short_paths.get() || has_outer);
        text
    }

    /// Writes the HTML. `command` is shown as the way to make it again.
    pub fn write(mut self, out: &mut dyn Write, command: &str) -> io::Result<()> {
        let mut data = Value::from(std::mem::take(&mut self.data));
        let warnings = self.notes.all_warnings().map(|warning| format!("Warning: {}", warning.advised(flag)));
        data["notes"] = self.remarks.iter().cloned().chain(self.notes.lines()).chain(warnings).collect();
        data["command"] = command.into();
        let shorten = |text: &mut Value| *text = self.with_short_paths(text.as_str().unwrap_or_default()).into();
        for list in ["/notes", "/groups/source/names", "/faults/columns/test/words"] {
            data.pointer_mut(list).and_then(Value::as_array_mut).into_iter().flatten().for_each(shorten);
        }
        data["files"].as_array_mut().into_iter().flatten().for_each(|file| shorten(&mut file["name"]));
        data.get_mut("tests")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .for_each(|test| shorten(&mut test[0]));
        for text in ["/command", "/firstFile", "/summary", "/fullSummary"] {
            data.pointer_mut(text).into_iter().for_each(shorten);
        }
        data["hasShortPaths"] = self.has_short_paths.get().into();
        data["readings"] = self.plots.iter().map(|plot| (plot.name, json!(plot.drawing.readings))).collect();
        let page = include_str!("assets/frame.html")
            .replace("{{style}}", include_str!("assets/style.css"))
            .replace("{{script}}", &[SHARED_SCRIPT, self.script].concat())
            .replace("{{sections}}", &self.sections);
        // Without a `<`, no name can end the script element.
        out.write_all(page.replace("{{data}}", &data.to_string().replace('<', "\\u003c")).as_bytes())
    }
}
