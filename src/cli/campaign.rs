//! `errprop campaign`: what each fault does to one workload.

use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::execution::ExecutionFlags;
use super::input::{Input, read, site_values};
use super::output::{Output, check_writable, tell_notes};
use super::page::{command_line, write_page};
use super::watch::watch;
use super::workload::{Given, WorkloadFlags, with_paths};
use super::{count, keyword, share};
use errprop::{
    CampaignGroups, CampaignOptions, FaultModel, Fmeda, GroupBy, Injections, Netlist, Page, Quantity, Result, Site,
};

#[derive(clap::Args)]
#[command(mut_arg("path", |out| out.help(format!("{}, and FILE.xlsx an FMEDA", super::page::HELP))))]
pub(super) struct Campaign {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// One seeded random trace of N cycles, in place of --patterns; with --done, only a limit
    #[arg(long, value_parser = count, value_name = "N")]
    cycles: Option<u64>,
    /// stuck is sa0 and sa1 of each site, from --start to the end; flip is upsets
    #[arg(long, value_parser = keyword::<FaultModel>(), default_value_t, value_name = "MODEL")]
    fault_model: FaultModel,
    /// How many faults to draw, or all [default: all stuck faults, or 10000 upsets]
    #[arg(long, value_parser = injections, value_name = "N")]
    injections: Option<Injections>,
    /// With flip: each upset flips K neighbouring bits of one register or word
    #[arg(long, value_parser = count, value_name = "K")]
    burst: Option<u64>,
    /// With flip: each run has K independent upsets, at their own cycles
    #[arg(long, value_parser = count, value_name = "K")]
    upsets: Option<u64>,
    /// What can fail, as a list
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', default_values_t = CampaignOptions::default().sites, value_name = "KINDS")]
    sites: Vec<Site>,
    /// Your own list: a CSV of `site,fault,cycle`, where fault is sa0, sa1 or flip; sites `a b` fail together
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    /// Try to prove each open fault harmless under any inputs that keep to the ties, which makes it safe
    #[arg(long)]
    prove: bool,
    /// Bounds the work of each proof, in steps of the solver; with 0, only constants prove
    #[arg(long, value_parser = count, default_value_t = CampaignOptions::default().budget, value_name = "N")]
    budget: u64,
    /// Faults that count as safe on your word: a CSV of `site,fault,reason`, with globs
    #[arg(long, value_name = "FILE")]
    waive: Option<PathBuf>,
    /// The safety mechanism's outputs or nets, as GLOB=1 or GLOB=0 with the level that raises them; may be repeated
    ///
    /// The level may be left out for an alarm that is constant in the fault-free run.
    #[arg(long, value_name = "GLOB")]
    alarm: Vec<String>,
    /// An alarm counts up to N cycles after the first error [default: to the end]
    #[arg(long, value_parser = count, value_name = "N")]
    within: Option<u64>,
    /// Each run ends in the first cycle in which COND holds in that run, and gets an outcome
    #[arg(long, value_name = "COND")]
    done: Option<String>,
    /// With --done: what the program puts out, as 'GLOB when COND', or GLOB for the values at the end; may be repeated
    ///
    /// The sequences of values are compared, whatever their timing. By default, the outputs at the end are the results.
    #[arg(long, value_name = "GLOB")]
    result: Vec<String>,
    /// With --done: the last cycle of a faulty run [default: twice the fault-free run's last]
    #[arg(long, value_parser = count, value_name = "N")]
    timeout: Option<u64>,
    /// A CSV of `gate,rate` or `cell,rate`, which weights the metrics and the draws [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// The level of the intervals of a sample's metrics
    #[arg(long, default_value_t = CampaignOptions::default().confidence, value_parser = share, value_name = "C")]
    confidence: f64,
    /// A row of counts, rates and metrics for each group, in place of one for each fault
    ///
    /// An FMEDA has these groups, and by default those by module.
    #[arg(long, value_parser = keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    execution: ExecutionFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

pub(super) fn injections(text: &str) -> Result<Injections> {
    count(text).map_or_else(|_| text.parse(), |count| Ok(Injections::Sample(count)))
}

impl Campaign {
    pub fn run(self, seed: u64, typed: &[OsString]) -> Result<()> {
        match self.output.path().filter(|_| self.output.is_workbook()) {
            Some(path) => check_writable(path)?,
            None => self.output.check_or_page()?,
        }
        let netlist = self.input.design(&self.files)?;
        let options = self.options(&netlist, seed)?;
        let campaign = watch(netlist.name(), &options.progress, || errprop::campaign(&netlist, &options))?;
        match self.group_by {
            by if self.output.is_workbook() => {
                let fmeda = Fmeda::new(&campaign, by.unwrap_or(GroupBy::Module))?;
                tell_notes(fmeda.notes(), true);
                self.output.write(|out| fmeda.write(out, &command_line(typed, str::to_owned)))
            }
            _ if self.output.is_page() => {
                write_page(self.output.path(), Page::of_campaign(&campaign, self.group_by), typed)
            }
            Some(by) => self.output.show("campaign", self.describe(&options), &CampaignGroups::new(&campaign, by)),
            None => self.output.show("campaign", self.describe(&options), &campaign),
        }
    }

    fn options(&self, netlist: &Netlist, seed: u64) -> Result<CampaignOptions> {
        let (listed, mut options) = (self.faults.as_deref().map(read).transpose()?, CampaignOptions::default());
        options.faults = listed.map(|(name, contents)| errprop::read_faults(&name, contents)).transpose()?;
        options.rates = site_values(self.rates.as_deref(), netlist, Quantity::Rate)?.named;
        let waivers = self.waive.as_deref().map(read).transpose()?;
        options.waivers = waivers.map(|(name, contents)| errprop::read_waivers(&name, contents)).transpose()?;
        (
            Given {
                input_probabilities: options.input_probabilities,
                patterns: options.patterns,
                conditions: options.conditions,
            },
            options.tests,
        ) = self.workload.read_tests(netlist, true)?;
        (options.cycles, options.fault_model, options.sites) = (self.cycles, self.fault_model, self.sites.clone());
        (options.alarms, options.within, options.confidence) = (self.alarm.clone(), self.within, self.confidence);
        (options.done, options.results, options.timeout) = (self.done.clone(), self.result.clone(), self.timeout);
        (options.seed, options.execution) = (seed, self.execution.execution());
        (options.burst, options.upsets) = (self.burst.unwrap_or(1), self.upsets.unwrap_or(1));
        (options.injections, options.prove, options.budget) =
            (self.injections.unwrap_or_default(), self.prove, self.budget);
        // A page needs the rows.
        options.group_by = self.group_by.filter(|_| !self.output.is_page());
        if self.output.is_workbook() {
            options.prepare_fmeda(self.group_by.unwrap_or(GroupBy::Module))?;
        }
        Ok(options)
    }

    /// The options as JSON, less those that the others make void.
    fn describe(&self, options: &CampaignOptions) -> Value {
        let mut settings = with_paths(
            self.workload.describe(json!(options)),
            [("faults", &self.faults), ("rates", &self.rates), ("waive", &self.waive)],
        );
        let all = (options.fault_model == FaultModel::Flip).then_some(Injections::All);
        settings["injections"] = options.sample().map_or(json!(all), |count| json!(count));
        (settings["burst"], settings["upsets"]) = (json!(self.burst), json!(self.upsets));
        (settings["prove"], settings["budget"]) =
            (json!(self.prove.then_some(true)), json!(self.prove.then_some(self.budget)));
        if self.faults.is_some() {
            (settings["fault_model"], settings["sites"]) = (Value::Null, Value::Null);
        }
        self.input.settings(&self.files, settings)
    }
}
