//! `errprop report`: all of it on one web page.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::harden::Prices;
use super::input::Input;
use super::output::{check_writable, write_to};
use super::ser::GlitchFlags;
use super::settings::Settings;
use super::watch::watch;
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::report::page::{self, Frame, Plot};
use crate::report::{plots, soft_errors};
use crate::stats::Notes;
use crate::{GroupBy, HardeningGoal, Method, Netlist, Patterns, PredictOptions};

const MODELS: [Method; 3] = [Method::Deterministic, Method::TruthTable, Method::Topological];

#[derive(clap::Args)]
#[command(mut_arg("sites", |flag| flag.default_value("gates,flip-flops")))]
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
    /// What the page groups the sites by at first [default: module, if there are any]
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
        // The page may be in that folder.
        if let Some(folder) = &self.svg {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io(folder, &cause))?;
        }
        check_writable(&self.path)?;
        let netlist = self.input.design(&self.files)?;
        let mut asked = PredictOptions { per_output: true, ..self.settings.options(&netlist, seed)? };
        let mut remarks = Vec::new();
        let has_models = asked.cycles.is_none() && !asked.observer(&netlist)?.has_strobes();
        if let Some(model) = asked.method.model().filter(|_| has_models) {
            remarks.push(format!(
                "The {model} model stands beside a reference, and all other values are those of the reference"
            ));
            asked.method = Method::Auto;
        }
        let glitches = self.glitches.read(&netlist, &self.input, &self.settings)?;
        let options = self.prices.options(&netlist, asked, glitches)?.harden;
        let asked = &options.predict;
        let hardening =
            watch(netlist.name(), &asked.progress, || crate::harden(&netlist, HardeningGoal::Share(1.0), &options))?;
        let (prediction, mut models, mut left_out) = (&hardening.prediction, Vec::new(), Vec::new());
        for method in MODELS.into_iter().filter(|_| has_models) {
            match crate::predict(&netlist, &PredictOptions { method, ..asked.clone() }) {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    left_out.push(Warning::new(error.advised(super::flag).to_string()))
                }
                modelled => models.push((method, modelled?)),
            }
        }
        left_out.dedup_by(|one, other| one.message == other.message);
        super::warn(prediction.warnings().iter().chain(&left_out));

        remarks.extend(options.glitches.as_ref().map(soft_errors::ranking));
        remarks.extend(notes(&netlist, asked.patterns.as_ref(), &prediction.notes));
        remarks.extend(left_out.iter().chain(&options.unused(&netlist)).map(warned));
        let (summary, command_line) = (super::harden::of_sites(&hardening, &options), command_line(typed));
        let frame = Frame { name: netlist.name(), kind: "report", summary, notes: remarks, command_line };
        let report =
            page::Report { hardening: &hardening, models: &models, cycles: asked.cycles, group_by: self.group_by };
        let plots = report.plots();
        if let Some(folder) = &self.svg {
            write_plots(folder, plots.iter().flatten())?;
        }
        write_to(Some(&self.path), |out| report.write(out, &frame, &plots))
    }
}

/// Also removes the plots of models that an earlier report left, and that this one has not.
fn write_plots<'a>(folder: &Path, plots: impl Iterator<Item = &'a Plot> + Clone) -> Result<()> {
    let path = |name: &str| folder.join(name).with_extension("svg");
    for plot in plots.clone() {
        write_to(Some(&path(plot.name)), |out| out.write_all(plot.svg.as_bytes()))?;
    }
    let is_ours = |path: &PathBuf| std::fs::read(path).is_ok_and(|svg| svg.starts_with(plots::OPENING.as_bytes()));
    let unwritten = MODELS.into_iter().filter(|model| plots.clone().all(|plot| plot.name != model.name()));
    let mut stale = unwritten.map(|model| path(model.name())).filter(is_ours);
    stale.try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| Error::io(&path, &cause)))
}

/// What a page says of its run's assumptions, and of the warnings on the way.
pub(super) fn notes(netlist: &Netlist, patterns: Option<&Patterns>, notes: &Notes) -> Vec<String> {
    let warnings = [netlist.warnings(), patterns.map_or(&[], Patterns::warnings), &notes.warnings];
    notes.lines().into_iter().chain(warnings.into_iter().flatten().map(warned)).collect()
}

fn warned(warning: &Warning) -> String {
    format!("Warning: {}", warning.advised(super::flag))
}

/// The command for a POSIX shell, less `--threads`, which changes no result.
pub(super) fn command_line(typed: &[OsString]) -> String {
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
