//! `errprop tree over-time` and `errprop tree sil`.

use std::path::PathBuf;

use serde_json::json;

use super::Model;
use crate::cli::output::{Output, check_writable, write_to};
use errprop::tree::{self, TimeOptions};
use errprop::{Error, Result};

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
        let (options, tree) = (options(self.step, &self.model), self.model.read()?);
        let curves = self.model.each(&tree, &options.progress, |top| tree::over_time(&tree, top, &options))?;
        if let Some(path) = &self.plot {
            write_to(Some(path), |out| out.write_all(curves.plot().as_bytes()))?;
        }
        self.output.show("tree over-time", self.model.settings(json!({"step": self.step})), &curves)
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
        let (options, tree) = (options(self.step, &self.model), self.model.read()?);
        let results = self.model.each(&tree, &options.progress, |top| tree::sil(&tree, top, &options))?;
        self.output.show("tree sil", self.model.settings(json!({"step": self.step})), &results)
    }
}

fn options(step: Option<f64>, model: &Model) -> TimeOptions {
    let mut options = TimeOptions::default();
    (options.step, options.budget) = (step, model.budget);
    options
}
