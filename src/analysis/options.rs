//! What a prediction is asked for, and the checks on it.

use crate::error::Remedy;
use crate::error::Warning;
use crate::error::{Error, Result};
use crate::fault::FaultModel;
use crate::keyword::keywords;
use crate::model::{Model, Signals};
use crate::netlist::{Lists, Netlist, NodeId, by_input};
use crate::progress::Progress;
use crate::solve::Counter;
use crate::workload::Patterns;

/// No run gets near this many vectors, and counts of them cannot overflow.
pub(crate) const MAX_VECTORS: u64 = 1 << 46;

keywords! {
    /// How to obtain EPPs.
    #[derive(Default)]
    pub enum Method("method") {
        /// Exact values where they are cheap, a sample elsewhere, and more effort on what the sample hit rarely.
        #[default]
        Auto = "auto",
        /// Exact values only, or an error that says what prevented them.
        Exact = "exact",
        /// Fault injection on random vectors.
        MonteCarlo = "monte-carlo",
        /// The analytic model that knows each gate's function.
        Deterministic = "deterministic",
        /// The analytic model that knows the share of ones in each truth table.
        TruthTable = "truth-table",
        /// The analytic model that knows only fan-ins.
        Topological = "topological",
    }
}

impl Method {
    pub(crate) fn model(self) -> Option<Model> {
        match self {
            Method::Deterministic => Some(Model::Deterministic),
            Method::TruthTable => Some(Model::TruthTable),
            Method::Topological => Some(Model::Topological),
            Method::Auto | Method::Exact | Method::MonteCarlo => None,
        }
    }
}

keywords! {
    /// A kind of place that can fail.
    pub enum Site("kind of site") {
        /// Gates, cells, LUTs and covers.
        Gates = "gates",
        /// Primary inputs.
        Inputs = "inputs",
        /// The states of flip-flops.
        FlipFlops = "flip-flops",
    }
}

/// The settings of [`predict`](crate::predict). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredictOptions {
    /// How to obtain the values.
    pub method: Method,
    /// What a faulty site puts out.
    pub fault_model: FaultModel,
    /// The kinds of site that fail, one at a time. The default is the gates.
    pub sites: Vec<Site>,
    /// Sets of simultaneous faults, by name. If there are any, they take the place of `sites`.
    pub fault_sets: Vec<Vec<String>>,
    /// Whether to add a row for each output that a fault has a path to.
    pub per_output: bool,
    /// What the analytic models assume of each net.
    pub signals: Signals,
    /// The number of random vectors; 65,536 by default.
    pub vectors: u64,
    /// If set, takes the place of `vectors`: sample until no interval's half-width is larger.
    pub tolerance: Option<f64>,
    /// The level of the confidence intervals; 0.95 by default.
    pub confidence: f64,
    /// The most nodes that the BDDs of one cone may have at once, which also bounds the work on it;
    /// 4,194,304 by default. The effort of `Auto` on rare faults is in proportion to it.
    pub budget: u64,
    /// The same seed gives the same results on any CPU and any number of threads.
    pub seed: u64,
    /// The probability of a 1 at the named inputs and flip-flops. The others keep one half.
    pub input_probabilities: Vec<(String, f64)>,
    /// The user's own vectors, in place of random ones.
    pub patterns: Option<Patterns>,
    /// If set, flip-flops keep their state, and the outputs are watched for this many cycles.
    pub cycles: Option<u32>,
    /// With `cycles`, the fault-free cycles that come first; 16 by default.
    pub warm_up: u32,
    /// Follows and cancels the run.
    pub progress: Progress,
    pub(crate) counter: Counter,
}

impl Default for PredictOptions {
    fn default() -> Self {
        PredictOptions {
            method: Method::default(),
            fault_model: FaultModel::default(),
            sites: vec![Site::Gates],
            fault_sets: Vec::new(),
            per_output: false,
            signals: Signals::default(),
            vectors: 65_536,
            tolerance: None,
            confidence: 0.95,
            budget: crate::solve::exact::DEFAULT_BUDGET,
            seed: 1,
            input_probabilities: Vec::new(),
            patterns: None,
            cycles: None,
            warm_up: 16,
            progress: Progress::new(),
            counter: Counter::default(),
        }
    }
}

impl PredictOptions {
    /// A warning if a setting has no effect on this netlist.
    pub(crate) fn unused(&self, netlist: &Netlist) -> Option<Warning> {
        let is_state =
            |name: &&String| netlist.find(name).and_then(|node| Site::of(netlist, node)) == Some(Site::FlipFlops);
        let name = self.cycles.and(self.input_probabilities.iter().map(|(name, _)| name).find(is_state))?;
        Some(Warning::new(format!(
            "the probability of flip-flop `{name}` is not used: over cycles it starts at its initial value"
        )))
    }
}

/// Options that are checked against a netlist.
pub(crate) struct Setup<'a> {
    pub netlist: &'a Netlist,
    pub options: &'a PredictOptions,
    /// Per scan input; empty if all are fair.
    pub probabilities: Vec<f64>,
    /// The patterns' column for each scan input, and their length.
    pub patterns: Option<(Vec<Option<&'a [u64]>>, u64)>,
}

impl<'a> Setup<'a> {
    pub fn new(netlist: &'a Netlist, options: &'a PredictOptions) -> Result<Self> {
        let require = |holds: bool, rule: &str| if holds { Ok(()) } else { Err(Error::options(rule)) };
        require((1..=MAX_VECTORS).contains(&options.vectors), "the number of vectors must be between 1 and 2^46")?;
        require(
            options.confidence > 0.0 && options.confidence < 1.0,
            "the confidence must lie between 0 and 1, such as 0.95",
        )?;
        require(options.tolerance.is_none_or(|t| t > 0.0 && t < 1.0), "the tolerance must lie between 0 and 1")?;
        require(options.budget > 0, "the budget must be at least 1 node")?;
        let weights = &options.input_probabilities;
        require(options.patterns.is_none() || weights.is_empty(), "give patterns or input probabilities, not both")?;
        if let Some((name, value)) = weights.iter().find(|(_, value)| !(0.0..=1.0).contains(value)) {
            return Err(Error::input(format!("the probability {value} of input `{name}` is not between 0 and 1")));
        }

        let mut probabilities = Vec::new();
        if !weights.is_empty() {
            let given = by_input(netlist, weights.iter().map(|(name, value)| (name.as_str(), *value)))?;
            probabilities.extend(given.into_iter().map(|value| value.unwrap_or(0.5)));
        }
        if probabilities.iter().all(|&probability| probability == 0.5) {
            probabilities.clear();
        }
        let patterns = options
            .patterns
            .as_ref()
            .map(|patterns| columns(netlist, patterns, options.cycles.is_some()))
            .transpose()?;
        Ok(Setup { netlist, options, probabilities, patterns })
    }

    /// The sets of faults that the options ask about.
    pub fn faults(&self) -> Result<Lists<NodeId>> {
        let (netlist, mut faults) = (self.netlist, Lists::default());
        for names in &self.options.fault_sets {
            let set = names.iter().map(|name| netlist.site(name)).collect::<Result<Vec<NodeId>>>()?;
            if let Some(again) = (0..set.len()).find(|&index| set[..index].contains(&set[index])) {
                return Err(Error::options(format!("`{}` is in one set of faults twice", names[again])));
            }
            if set.is_empty() {
                return Err(Error::options("a set of faults is empty"));
            }
            faults.push(set);
        }
        if self.options.fault_sets.is_empty() {
            let is_wanted =
                |&node: &NodeId| Site::of(netlist, node).is_some_and(|site| self.options.sites.contains(&site));
            netlist.nodes().filter(is_wanted).for_each(|node| _ = faults.push([node]));
        }
        Ok(faults)
    }

    /// The probability of a 1 at each scan input, be it given or counted in the patterns.
    pub fn signal_probabilities(&self) -> Vec<f64> {
        let Some((columns, count)) = &self.patterns else {
            return self.probabilities.clone();
        };
        let ones = |words: &[u64]| words.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
        columns.iter().map(|column| column.map_or(0, ones) as f64 / *count as f64).collect()
    }
}

impl Site {
    pub(crate) fn of(netlist: &Netlist, node: NodeId) -> Option<Site> {
        use crate::netlist::Node;
        match netlist.node(node) {
            Node::Gate(_) => Some(Site::Gates),
            Node::Input => Some(Site::Inputs),
            Node::FlipFlop(_) => Some(Site::FlipFlops),
            Node::Glue(_) => None,
        }
    }
}

/// The patterns by scan input. Every input that matters must have a column.
fn columns<'a>(netlist: &Netlist, patterns: &'a Patterns, is_trace: bool) -> Result<(Vec<Option<&'a [u64]>>, u64)> {
    if patterns.is_empty() {
        return Err(Error::input("the patterns hold no vector"));
    }
    let columns = patterns.columns_for(netlist)?;
    let is_live = netlist.live_nodes();
    let driven = if is_trace { netlist.primary_inputs() } else { netlist.scan_inputs() };
    let mut inputs = driven.iter().zip(&columns).enumerate();
    match inputs.find(|(_, (input, column))| column.is_none() && is_live[input.index()]) {
        None => Ok((columns, patterns.len() as u64)),
        Some((position, (&input, _))) => {
            let name = netlist.name_of(input);
            Err(match position < netlist.primary_inputs().len() {
                true => Error::input(format!("the patterns have no values for input `{name}`")),
                false => Error::input(format!("the patterns have no values for flip-flop `{name}`"))
                    .or(Remedy::With("cycles", "add them, or run the patterns as a trace")),
            })
        }
    }
}
