//! The flags that say how to obtain EPPs, for every command that needs them.

use serde_json::{Value, json};

use super::workload::{Given, WorkloadFlags};
use super::{count, keyword, short_count};
use errprop::{CampaignOptions, Error, FaultModel, Method, Netlist, PredictOptions, Result, Signals, Site};

#[derive(clap::Args)]
#[command(next_help_heading = "Analysis")]
pub(super) struct Settings {
    /// auto is exact where that is cheap and samples elsewhere; the last four are analytic models
    #[arg(long, value_parser = keyword::<Method>(), default_value_t)]
    method: Method,
    /// What a faulty gate puts out; stuck is sa0 or sa1, equally likely; predict takes a list [default: stuck]
    #[arg(long, value_parser = keyword::<FaultModel>(), value_delimiter = ',', value_name = "MODEL")]
    pub fault_model: Vec<FaultModel>,
    /// The probability of a 1 that the analytic models assume on each net
    #[arg(long, value_parser = keyword::<Signals>(), default_value_t)]
    signals: Signals,
    /// Random vectors to sample
    #[arg(long, value_parser = count, default_value_t = PredictOptions::default().vectors, value_name = "N")]
    vectors: u64,
    /// Instead of --vectors: sample until every interval's half-width is at most T
    #[arg(long, value_parser = super::share, value_name = "T")]
    tolerance: Option<f64>,
    /// The level of the confidence intervals
    #[arg(long, default_value_t = PredictOptions::default().confidence, value_parser = super::share, value_name = "C")]
    confidence: f64,
    /// The most BDD nodes for the exact values of one cone; it also bounds the work, and scales that of auto
    #[arg(long, value_parser = count, default_value_t = PredictOptions::default().budget, value_name = "NODES")]
    budget: u64,
    /// What can fail, as a list [default: gates; for harden and report, and for ser over cycles, also flip-flops; with --done, flip-flops and memories]
    #[arg(long, value_parser = keyword::<Site>(), value_delimiter = ',', value_name = "KINDS")]
    sites: Vec<Site>,

    /// Let flip-flops keep state, and watch the outputs for N cycles [default: cut them, as in full scan]
    #[arg(long, value_parser = short_count, value_name = "N")]
    cycles: Option<u32>,
    /// Fault-free cycles before the observed ones [default: 16, and at most a quarter of a trace]
    #[arg(long, value_name = "W")]
    warm_up: Option<u32>,
    /// A seeded sample of N of the trace's starting cycles, in place of all
    #[arg(long, value_parser = count, value_name = "N")]
    starts: Option<u64>,
    #[command(flatten)]
    workload: WorkloadFlags,
}

impl Settings {
    /// Puts the flags into a question's own defaults.
    pub fn apply(&self, options: &mut PredictOptions, netlist: &Netlist, seed: u64) -> Result<()> {
        let Given { input_probabilities, patterns, conditions } = self.workload.read(netlist, self.cycles.is_some())?;
        options.warm_up = self.warm_up.unwrap_or_else(|| PredictOptions::usual_warm_up(patterns.as_ref()));
        (options.input_probabilities, options.patterns, options.conditions) =
            (input_probabilities, patterns, conditions);
        (options.method, options.signals, options.seed) = (self.method, self.signals, seed);
        (options.vectors, options.tolerance, options.confidence) = (self.vectors, self.tolerance, self.confidence);
        (options.budget, options.cycles, options.starts) = (self.budget, self.cycles, self.starts);
        options.fault_model = self.fault_model.first().copied().unwrap_or(options.fault_model);
        if !self.sites.is_empty() {
            options.sites.clone_from(&self.sites);
        }
        Ok(())
    }

    /// The same for a question that runs a program to its end.
    pub fn apply_to_campaign(&self, options: &mut CampaignOptions, netlist: &Netlist, seed: u64) -> Result<()> {
        Given {
            input_probabilities: options.input_probabilities,
            patterns: options.patterns,
            conditions: options.conditions,
        } = self.workload.read(netlist, true)?;
        (options.cycles, options.confidence, options.seed) = (self.cycles.map(u64::from), self.confidence, seed);
        options.fault_model = self.one_model()?.unwrap_or(options.fault_model);
        if !self.sites.is_empty() {
            options.sites.clone_from(&self.sites);
        }
        Ok(())
    }

    /// The options of such a question as JSON.
    pub fn describe_campaign(&self, options: &CampaignOptions) -> Value {
        self.workload.describe(json!(options))
    }

    /// The fault model, if one is given, for a command that cannot take several.
    pub fn one_model(&self) -> Result<Option<FaultModel>> {
        match self.fault_model[..] {
            [_, _, ..] => Err(Error::options("only the ungrouped rows of predict can be of several fault models")),
            _ => Ok(self.fault_model.first().copied()),
        }
    }

    /// The options as JSON, less those that the others make void.
    pub fn describe(&self, options: &PredictOptions) -> Value {
        let mut settings = self.workload.describe(json!(options));
        settings["vectors"] = json!(self.tolerance.is_none().then_some(self.vectors));
        settings["warm_up"] =
            json!(self.cycles.filter(|_| options.conditions.start.is_none()).map(|_| options.warm_up));
        if self.fault_model.len() > 1 {
            settings["fault_model"] =
                Vec::from_iter(self.fault_model.iter().map(|model| model.name())).join(",").into();
        }
        settings
    }
}
