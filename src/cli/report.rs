//! `errprop report`: all of it on one web page.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::ending::EndingFlags;
use super::harden::{Prices, protectable_sites};
use super::input::Input;
use super::output::{check_writable, write_to};
use super::page::write_page;
use super::ser::GlitchFlags;
use super::settings::Settings;
use super::watch::watch;
use errprop::{Error, GroupBy, Injections, Keyword, Method, OutcomeOptions, Page, ReportOptions, Result};

#[derive(clap::Args)]
#[command(mut_arg("sites", protectable_sites))]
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
    /// With --done: how many upsets to draw, or all [default: all if they are at most 2^20, else 100000]
    #[arg(long, value_parser = super::campaign::injections, value_name = "N")]
    injections: Option<Injections>,
    #[command(flatten)]
    prices: Prices,
    #[command(flatten)]
    ending: EndingFlags,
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
        self.settings.one_model()?;
        let (netlist, mut options) = (self.input.design(&self.files)?, ReportOptions::default());
        options.group_by = self.group_by;
        if self.ending.done.is_some() {
            let outcomes = options.outcomes.insert(OutcomeOptions::default());
            self.settings.apply_to_campaign(&mut outcomes.campaign, &netlist, seed)?;
            self.ending.apply(&mut outcomes.campaign);
            self.prices.apply_to_outcomes(outcomes, &netlist)?;
            (outcomes.injections, outcomes.campaign.progress) =
                (self.injections, options.harden.predict.progress.clone());
        } else {
            options.harden.glitches = self.glitches.read(&netlist, &self.input)?;
            self.settings.apply(&mut options.harden.predict, &netlist, seed)?;
            self.prices.apply(&mut options.harden, &netlist)?;
        }
        let page = watch(netlist.name(), &options.harden.predict.progress, || errprop::report(&netlist, &options))?;
        self.svg.as_deref().map_or(Ok(()), |folder| write_plots(folder, &page))?;
        write_page(Some(&self.path), page, typed)
    }
}

/// Also removes the plots of models that an earlier report left, and that this one has not.
fn write_plots(folder: &Path, page: &Page) -> Result<()> {
    let path = |name: &str| folder.join(name).with_extension("svg");
    page.plots().try_for_each(|(name, svg)| write_to(Some(&path(name)), |out| out.write_all(svg.as_bytes())))?;
    let is_ours = |path: &PathBuf| std::fs::read(path).is_ok_and(|contents| Page::is_plot(&contents));
    let unwritten = Method::WORDS.iter().filter(|model| page.plots().all(|(name, _)| name != **model));
    let mut stale = unwritten.map(|model| path(model)).filter(is_ours);
    stale.try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| Error::io(&path, &cause)))
}
