//! `errprop tree over-time` and `errprop tree sil`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Model;
use crate::cli::output::{Listing, Output, check_writable, write_to};
use crate::cli::watch::watch;
use crate::error::{Error, Result};
use crate::report::text::counted;
use crate::report::{Row, Schema, risk};
use crate::stats::Notes;
use crate::tree::{Curve, Integrity, TimeOptions, ask};

#[derive(clap::Args)]
pub(in crate::cli) struct OverTime {
    /// The hours between two rows [default: a thousandth of the mission]
    #[arg(long, value_name = "H")]
    step: Option<f64>,
    /// Also draw the curves into this .svg file; -o FILE.svg does the same
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl OverTime {
    pub fn run(mut self) -> Result<()> {
        if self.output.has_extension("svg") && self.plot.is_none() {
            self.plot = self.output.take_path();
        }
        let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        if self.output.has_extension("svg") || !self.plot.iter().all(is_svg) {
            return Err(Error::options("give one file for the plot, and end its name in .svg"));
        }
        self.output.check()?;
        self.plot.as_deref().map_or(Ok(()), check_writable)?;
        let options = TimeOptions { step: self.step, budget: self.model.budget, ..Default::default() };
        let (tops, notes) = self.model.each(&self.model.read()?, |top, subject, notes| {
            watch(top, &options.progress, || ask::over_time(subject, &options, notes))
        })?;
        if let Some(path) = &self.plot {
            write_to(Some(path), |out| out.write_all(crate::tree::questions::plot::plot(&tops).as_bytes()))?;
        }
        self.output.print(&Followed { command: &self, tops, notes })
    }
}

struct Followed<'a> {
    command: &'a OverTime,
    tops: Vec<(String, Curve)>,
    notes: Notes,
}

impl Listing for Followed<'_> {
    const COMMAND: &'static str = "tree over-time";
    const SCHEMA: Schema = risk::OVER_TIME;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        self.command.model.settings(json!({"step": self.command.step}))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, curve)| risk::over_time(top, curve))
    }

    fn ranked_len(&self) -> usize {
        self.tops.iter().map(|(_, curve)| curve.times.len()).sum()
    }

    fn summary(&self) -> String {
        format!("{}: the probability at each time, in hours", counted(self.tops.len(), "top event"))
    }
}

#[derive(clap::Args)]
pub(in crate::cli) struct Sil {
    /// Average on a grid of this many hours, as some tools do [default: integrate between the tests]
    #[arg(long, value_name = "H")]
    step: Option<f64>,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Sil {
    pub fn run(self) -> Result<()> {
        self.output.check()?;
        let options = TimeOptions { step: self.step, budget: self.model.budget, ..Default::default() };
        let (tops, notes) = self.model.each(&self.model.read()?, |top, subject, notes| {
            watch(top, &options.progress, || ask::sil(subject, top, &options, notes))
        })?;
        self.output.print(&Rated { command: &self, tops, notes })
    }
}

struct Rated<'a> {
    command: &'a Sil,
    tops: Vec<(String, Integrity)>,
    notes: Notes,
}

impl Listing for Rated<'_> {
    const COMMAND: &'static str = "tree sil";
    const SCHEMA: Schema = risk::SIL;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        self.command.model.settings(json!({"step": self.command.step}))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().map(|(top, found)| risk::sil(top, found))
    }

    fn summary(&self) -> String {
        let tops = counted(self.tops.len(), "top event");
        format!("{tops}: averages over the mission, and their IEC 61508 bands from 0 (none) to 4")
    }
}
