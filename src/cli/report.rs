//! `errprop report`: all of it on one web page.

use std::ffi::OsString;
use std::path::PathBuf;

use super::harden::Prices;
use super::input::Input;
use super::output::{check_writable, write_to};
use super::ser::{GlitchFlags, sites_of_glitches};
use super::settings::Settings;
use super::watch::watch;
use crate::error::{Error, ErrorKind, Result};
use crate::report::page::Page;
use crate::{GroupBy, HardeningGoal, Method, PredictOptions};

#[derive(clap::Args)]
#[command(mut_arg("sites", sites_of_glitches))]
pub(super) struct Report {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The page to write
    #[arg(short = 'o', long = "out", value_name = "OUT.html")]
    path: PathBuf,
    /// Also write each plot as an SVG file into this folder
    #[arg(long, value_name = "FOLDER")]
    svg: Option<PathBuf>,
    /// Add a table with a row for each module, bus or cell
    #[arg(long, value_parser = super::keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    #[command(flatten)]
    prices: Prices,
    #[command(flatten)]
    glitches: GlitchFlags,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    input: Input,
}

impl Report {
    pub fn run(self, seed: u64, typed: &[OsString]) -> Result<()> {
        check_writable(&self.path)?;
        let netlist = self.input.design(&self.files)?;
        let glitches = self.glitches.read(&netlist, &self.input, &self.settings)?;
        let per_output = PredictOptions { per_output: true, ..self.settings.options(&netlist, seed)? };
        let options = self.prices.options(&netlist, per_output, glitches)?.harden;
        let at_any = PredictOptions { per_output: false, ..options.predict.clone() };
        let hardening =
            watch(netlist.name(), &at_any.progress, || crate::harden(&netlist, HardeningGoal::Share(1.0), &options))?;
        let mut models = Vec::new();
        for method in [Method::Deterministic, Method::TruthTable, Method::Topological]
            .into_iter()
            .filter(|_| at_any.cycles.is_none() && hardening.prediction.watched.iter().all(|own| own.strobe.is_none()))
        {
            match crate::predict(&netlist, &PredictOptions { method, ..at_any.clone() }) {
                Err(error) if error.kind() == ErrorKind::Limit => super::tell("warning", &error.advised(super::flag)),
                prediction => models.push((method, prediction?)),
            }
        }

        let mut summary = super::predict::summary(&hardening.prediction, &options.predict);
        summary.extend(
            options.glitches.iter().map(|glitches| format!("\n{}", crate::report::soft_errors::ranking(glitches))),
        );
        super::warn(hardening.prediction.warnings());
        let groups =
            self.group_by.map(|by| hardening.prediction.groups(by, &options.rates)).transpose()?.unwrap_or_default();
        let page =
            Page { hardening: &hardening, groups: &groups, models: &models, summary, command: command_line(typed) };
        let plots = page.plots();
        if let Some(folder) = &self.svg {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io(folder, &cause))?;
            for plot in &plots {
                write_to(Some(&folder.join(plot.name).with_extension("svg")), |out| {
                    out.write_all(plot.svg.as_bytes())
                })?;
            }
        }
        write_to(Some(&self.path), |out| page.write(out, &plots))
    }
}

/// The command for a POSIX shell, less `--threads`, which changes no result.
fn command_line(typed: &[OsString]) -> String {
    let (mut line, mut words) = ("errprop".to_owned(), typed.iter().skip(1).map(|word| word.to_string_lossy()));
    while let Some(word) = words.next() {
        let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./,=:%+".contains(c));
        match &*word {
            "--threads" => _ = words.next(),
            _ if word.starts_with("--threads=") => {}
            _ if is_plain => line += &format!(" {word}"),
            _ => line += &format!(" '{}'", word.replace('\'', r"'\''")),
        }
    }
    line
}
