//! `errprop campaign`: what each fault does to one workload.

use std::ffi::OsString;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, read, site_values};
use super::output::{Listing, Output};
use super::watch::watch;
use super::workload::{Given, WorkloadFlags};
use super::{count, keyword, share};
use crate::error::{Error, Result};
use crate::formats::Quantity;
use crate::report::page::Verdicts;
use crate::report::text::counted;
use crate::report::verdicts::percent;
use crate::report::{Row, Schema, verdicts};
use crate::stats::Notes;
use crate::{CampaignClass, CampaignMetrics, CampaignOptions, FaultModel, GroupBy, Injections, Latency, Netlist, Site};

#[derive(clap::Args)]
pub(super) struct Campaign {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// One seeded random trace of N cycles, in place of --patterns
    #[arg(long, value_parser = count, value_name = "N", required_unless_present = "patterns", conflicts_with = "patterns")]
    cycles: Option<u64>,
    /// stuck is sa0 and sa1 of each site, from --start to the end; flip is upsets
    #[arg(long, value_parser = keyword::<FaultModel>(), default_value_t, value_name = "MODEL")]
    fault_model: FaultModel,
    /// With flip: how many pairs of a site and a cycle to draw, or all [default: 10000]
    #[arg(long, value_parser = injections, value_name = "N")]
    injections: Option<Injections>,
    /// What can fail, as a list
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', default_value = "gates,flip-flops", value_name = "KINDS")]
    sites: Vec<Site>,
    /// Your own list: a CSV of `site,fault,cycle`, where fault is sa0, sa1 or flip
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fault_model", "injections", "sites", "only", "exclude"])]
    faults: Option<PathBuf>,
    /// The safety mechanism's outputs or nets, as GLOB=1 or GLOB=0 with the level that raises them; may be repeated
    ///
    /// The level may be left out for an alarm that is constant in the fault-free run.
    #[arg(long, value_name = "GLOB")]
    alarm: Vec<String>,
    /// An alarm counts up to N cycles after the first error [default: to the end]
    #[arg(long, value_parser = count, value_name = "N", requires = "alarm")]
    within: Option<u64>,
    /// A CSV of `gate,rate` or `cell,rate`, which weights the metrics and the draws [default: 1 for all]
    #[arg(long, value_name = "FILE")]
    rates: Option<PathBuf>,
    /// The level of the intervals of a sample's metrics
    #[arg(long, default_value_t = CampaignOptions::default().confidence, value_parser = share, value_name = "C")]
    confidence: f64,
    /// A row of counts and metrics for each group, in place of one for each fault
    #[arg(long, value_parser = keyword::<GroupBy>(), value_name = "KIND")]
    group_by: Option<GroupBy>,
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

fn injections(text: &str) -> Result<Injections> {
    count(text).map_or_else(|_| text.parse(), |count| Ok(Injections::Sample(count)))
}

impl Campaign {
    pub fn run(self, seed: u64, typed: &[OsString]) -> Result<()> {
        if self.injections.is_some() && self.fault_model != FaultModel::Flip {
            return Err(Error::options("--injections is for --fault-model flip; stuck faults are all run"));
        }
        self.output.check_or_page()?;
        let netlist = self.input.design(&self.files)?;
        let options = self.options(&netlist, seed)?;
        let campaign = watch(netlist.name(), &options.progress, || crate::campaign(&netlist, &options))?;
        let followed = Followed { command: &self, options: &options, campaign };
        match self.group_by {
            Some(by) => {
                self.print(&Grouped { groups: followed.campaign.groups(by), followed: &followed }, &followed, typed)
            }
            None => self.print(&followed, &followed, typed),
        }
    }

    fn print(&self, listing: &impl Listing, followed: &Followed, typed: &[OsString]) -> Result<()> {
        if !self.output.is_page() {
            return self.output.print(listing);
        }
        let Followed { campaign, options, .. } = followed;
        let notes = super::report::notes(campaign.netlist, options.patterns.as_ref(), &campaign.notes);
        self.output.print_page(listing, &Verdicts::of_campaign(campaign), notes, typed)
    }

    fn options(&self, netlist: &Netlist, seed: u64) -> Result<CampaignOptions> {
        let Campaign { cycles, fault_model, within, confidence, .. } = *self;
        let listed = self.faults.as_deref().map(read).transpose()?;
        let faults = listed.map(|(name, contents)| crate::read_faults(&name, contents)).transpose()?;
        let Given { input_probabilities, patterns, conditions } = self.workload.read(netlist, true)?;
        Ok(CampaignOptions {
            sites: self.sites.clone(),
            injections: self.injections.unwrap_or_default(),
            rates: site_values(self.rates.as_deref(), netlist, Quantity::Rate)?,
            alarms: self.alarm.clone(),
            // The page draws its curve from the rows.
            group_by: self.group_by.filter(|_| !self.output.is_page()),
            patterns,
            cycles,
            input_probabilities,
            fault_model,
            faults,
            within,
            confidence,
            seed,
            conditions,
            ..Default::default()
        })
    }
}

struct Followed<'a> {
    command: &'a Campaign,
    options: &'a CampaignOptions,
    campaign: crate::Campaign<'a>,
}

impl Listing for Followed<'_> {
    const COMMAND: &'static str = "campaign";
    const SCHEMA: Schema = verdicts::CAMPAIGN;

    fn settings(&self) -> Value {
        let Followed { command, options, .. } = self;
        let [faults, rates] =
            [&command.faults, &command.rates].map(|path| path.as_ref().map(|path| path.to_string_lossy()));
        let injections = match options.injections {
            Injections::Sample(count) => json!(count),
            Injections::All => json!("all"),
        };
        let settings = command.workload.describe(json!({
            "cycles": options.cycles,
            "fault_model": faults.is_none().then_some(options.fault_model.name()),
            "injections": (options.fault_model == FaultModel::Flip).then_some(injections),
            "sites": faults.is_none().then(|| Vec::from_iter(options.sites.iter().map(|site| site.name()))),
            "faults": faults,
            "alarm": options.alarms,
            "within": options.within,
            "rates": rates,
            "confidence": options.confidence,
            "group_by": command.group_by.map(GroupBy::name),
            "seed": options.seed,
        }));
        command.input.settings(&command.files, settings)
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.campaign.rows().map(verdicts::followed)
    }

    /// The dangerous faults without an alarm come first, and of those the quickest.
    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.campaign.ranked().map(verdicts::followed)
    }

    fn ranked_len(&self) -> usize {
        self.campaign.rows().len()
    }

    fn summary(&self) -> String {
        let (campaign, options, metrics) = (&self.campaign, self.options, self.campaign.metrics());
        let name = campaign.netlist.name();
        if metrics.faults() == 0 {
            return format!("{name}: there is no site of that kind to fail; --sites chooses the kinds");
        }
        let noun = match (options.fault_model, options.injections) {
            _ if options.faults.is_some() => "listed fault",
            (FaultModel::Flip, Injections::All) => "upset",
            (FaultModel::Flip, _) => "sampled upset",
            _ => "stuck-at fault",
        };
        let cycles = campaign.cycles.end - campaign.cycles.start;
        let cycles = counted(cycles, if options.patterns.is_some() { "cycle" } else { "random cycle" });
        let start =
            if campaign.cycles.start > 0 { format!(" from cycle {}", campaign.cycles.start) } else { String::new() };
        let mut lines = vec![
            format!("{name}: {} on {cycles}{start}; no timing", counted(metrics.faults(), noun)),
            CampaignClass::ALL.map(|class| format!("{} {class}", metrics.count(class))).join(", "),
        ];
        if metrics.unknown > 0 {
            lines.push(format!("{} of them are unknown, and count as the worst class that was found", metrics.unknown));
        }
        for (event, latency) in [("first error", metrics.error_latency), ("alarm", metrics.alarm_latency)] {
            lines.extend(latency.map(|Latency { median, ninetieth_percentile: most, max }| {
                format!("Cycles from a fault to its {event}: median {median}, 90% within {most}, at most {max}")
            }));
        }
        lines.extend(self.safety_metrics(&metrics));
        lines.join("\n")
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.campaign.notes)
    }

    fn figures(&self) -> Option<Value> {
        Some(verdicts::campaign_figures(&self.campaign.metrics()))
    }
}

impl Followed<'_> {
    fn safety_metrics(&self, metrics: &CampaignMetrics) -> Vec<String> {
        let level = (self.options.confidence * 1e8).round() / 1e6;
        let [of_coverage, of_range] = verdicts::intervals(metrics).map(|interval| {
            // Rounded outwards, so that it stays an interval of that level.
            let ends = interval
                .map(|(lower, upper)| [(lower * 1e4).floor(), (upper * 1e4).ceil()].map(|end| percent(end / 1e4)));
            ends.map_or(String::new(), |[lower, upper]| format!(" ({level}% interval {lower} to {upper})"))
        });
        let coverage = match metrics.diagnostic_coverage {
            _ if self.options.alarms.is_empty() => {
                "No alarm is watched, so no fault is detected; --alarm names one".to_owned()
            }
            Some(share) => format!("Diagnostic coverage {}{of_coverage}", percent(share.value())),
            None => "Diagnostic coverage is not defined: no fault with a rate was dangerous".to_owned(),
        };
        let range = metrics.spfm_low.zip(metrics.spfm_high).map(|(low, high)| {
            let [low, high] = [low, high].map(|share| percent(share.value()));
            format!("Single-point fault metric {low} to {high}{of_range}, as latent and unobserved faults are dangerous or safe")
        });
        let weights = if self.options.rates.is_empty() {
            "every fault weighs the same"
        } else {
            "faults are weighted by their rates"
        };
        let scope = format!("The metrics hold for this workload, {weights}, and they certify nothing");
        [coverage].into_iter().chain(range).chain([scope]).collect()
    }
}

struct Grouped<'a> {
    followed: &'a Followed<'a>,
    groups: Vec<(&'a str, CampaignMetrics)>,
}

impl Listing for Grouped<'_> {
    const COMMAND: &'static str = Followed::COMMAND;
    const SCHEMA: Schema = verdicts::CAMPAIGN_GROUPS;

    fn settings(&self) -> Value {
        self.followed.settings()
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.groups.iter().map(verdicts::campaign_group)
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        let mut ranked = Vec::from_iter(&self.groups);
        ranked.sort_by_key(|(_, metrics)| std::cmp::Reverse(metrics.count(CampaignClass::DangerousUndetected)));
        ranked.into_iter().map(verdicts::campaign_group)
    }

    fn summary(&self) -> String {
        self.followed.summary()
    }

    fn notes(&self) -> Option<&Notes> {
        self.followed.notes()
    }

    fn figures(&self) -> Option<Value> {
        self.followed.figures()
    }
}
