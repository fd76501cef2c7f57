//! The report: the circuit and its sites as data for the page's script.

use foldhash::HashMap;
use serde_json::{Value, json};

use super::Page;
use super::figures::markup;
use crate::analysis::{
    GroupBy, Grouping, HardenOptions, Hardening, HardeningGoal, PredictOptions, Prediction, harden, hardening_sites,
    predict,
};
use crate::error::{ErrorKind, Result, Warning, flag};
use crate::fault::FaultSite;
use crate::index::{Id, OutputId};
use crate::netlist::{Netlist, Node, NodeId, TypeNames};
use crate::solve::{Answer, Method};
use crate::stats::Estimate;

/// Beyond so many pairs of a site and an output, each site keeps its most exposed outputs.
const MAX_PAIRS: usize = 1_500_000;
/// The steps of the target in percent: where the best choice is the first few sites, and where it needs a search.
const FINE_STEP: usize = 1;
const COARSE_STEP: usize = 5;

const SCRIPT: &str = concat!(
    include_str!("assets/circuit.js"),
    include_str!("assets/layout.js"),
    include_str!("assets/schematic.js"),
    include_str!("assets/details.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/groups.js"),
    include_str!("assets/hardening.js"),
    include_str!("assets/report.js"),
);

/// The settings of [`report`]. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReportOptions {
    /// The sites, their rates and costs, and how their EPPs are obtained.
    pub harden: HardenOptions,
    /// What the page groups the sites by at first. By default the modules if there are any, and else the buses or cells.
    pub group_by: Option<GroupBy>,
}

/// One page with a netlist's schematic, the EPPs of its sites at each output, the models, and what to harden.
pub fn report(netlist: &Netlist, options: &ReportOptions) -> Result<Page> {
    let (mut weighing, mut remarks) = (options.harden.clone(), Vec::new());
    weighing.predict = PredictOptions { per_output: true, ..weighing.asked()? };
    weighing.predict.execution.check_is_local("a report is")?;
    let has_models = weighing.predict.cycles.is_none() && !weighing.predict.observer(netlist)?.has_strobes();
    if let Some(model) = weighing.predict.method.model().filter(|_| has_models) {
        remarks.push(format!(
            "The {model} model stands beside a reference, and all other values are those of the reference"
        ));
        weighing.predict.method = Method::Auto;
    }
    let (hardening, asked) = (harden(netlist, HardeningGoal::Share(1.0), &weighing)?, &weighing.predict);
    let (mut models, mut notes) = (Vec::new(), hardening.prediction.notes.clone());
    for method in Method::MODELS.into_iter().filter(|_| has_models) {
        match predict(netlist, &PredictOptions { method, ..asked.clone() }) {
            Err(error) if error.kind() == ErrorKind::Limit => notes.warn(Warning::new(error.advised(flag).to_string())),
            modelled => models.push((method, modelled?)),
        }
    }
    let report = Report { hardening: &hardening, models: &models, cycles: asked.cycles, group_by: options.group_by };
    let [overview, of_models] = report.plots();
    let sections = include_str!("assets/report.html")
        .replace("{{overview}}", &markup(&overview))
        .replace("{{models}}", &markup(&of_models));
    Ok(Page {
        name: netlist.name().to_owned(),
        kind: "report",
        summary: hardening_sites(&hardening),
        script: SCRIPT,
        data: report.data(),
        plots: overview.into_iter().chain(of_models).collect(),
        notes,
        remarks,
        sections,
    })
}

pub(super) struct Report<'a> {
    /// All sites hardened, in the best order, from a prediction per output.
    pub hardening: &'a Hardening<'a>,
    /// Per output too.
    pub models: &'a [(Method, Prediction<'a>)],
    pub cycles: Option<u32>,
    /// By default the modules if there are any, and else the buses or cells.
    pub group_by: Option<GroupBy>,
}

/// Four digits keep the page small. Near 1 they are those of the rest, which is the FNR.
fn short(value: f64) -> Value {
    let rounded = |value: f64| format!("{value:.3e}").parse::<f64>().unwrap_or(value);
    match value {
        0.0 | 1.0 => json!(value as u8),
        0.9..1.0 => json!(format!("{:.15}", 1.0 - rounded(1.0 - value)).parse::<f64>().unwrap_or(value)),
        _ => json!(rounded(value)),
    }
}

/// A value with its own ends and method.
fn with_method(estimate: &Estimate) -> Value {
    let (lower, upper) = estimate.interval().unwrap_or((f64::NAN, f64::NAN));
    json!({"value": short(estimate.value()), "lower": short(lower), "upper": short(upper), "method": estimate.basis().name()})
}

impl Report<'_> {
    fn data(&self) -> Value {
        let prediction = &self.hardening.prediction;
        let (netlist, summary) = (prediction.netlist, prediction.netlist.summary());
        let groups = |by| Grouping::new(netlist, by).split(prediction.faults.sites().iter().copied().zip(0_usize..));
        let modules = groups(GroupBy::Module);
        let has_buses = || groups(GroupBy::Bus).len() * 2 < prediction.faults.len();
        let usual = if modules.len() > 1 {
            GroupBy::Module
        } else if has_buses() {
            GroupBy::Bus
        } else {
            GroupBy::Cell
        };
        let mut module_of = vec![0; prediction.faults.len()];
        for (module, (_, members)) in modules.iter().enumerate() {
            members.iter().for_each(|&site| module_of[site] = module);
        }
        let outputs =
            prediction.watched.iter().map(|watched| json!([watched.name, watched.point.node(netlist).index()]));
        let colours = (0..=32).map(|step| format!("#{:x}", colorous::VIRIDIS.eval_rational(step, 33)));
        let mut data = json!({
            "counts": {
                "gates": summary.gates, "inputs": summary.inputs, "outputs": summary.outputs,
                "flip-flops": summary.flip_flops, "depth": summary.depth,
            },
            "top": self.top(),
            "cycles": self.cycles.unwrap_or(0),
            "colours": colours.collect::<Value>(),
            "models": self.models.iter().map(|(method, _)| method.name()).collect::<Value>(),
            "modules": modules.iter().map(|&(name, _)| name).collect::<Value>(),
            "groupBy": self.group_by.unwrap_or(usual).name(),
            "outputs": outputs.collect::<Value>(),
            "hardening": self.choices(),
        });
        // The macro would copy these.
        (data["nodes"], data["sites"]) = (self.nodes(netlist), self.sites(&module_of));
        data
    }

    /// Each node's name, type and pins, and over cycles what a flip-flop loads from.
    fn nodes(&self, netlist: &Netlist) -> Value {
        let types = TypeNames::new(netlist);
        let indices = |nodes: &[NodeId]| Vec::from_iter(nodes.iter().map(|node| node.index()));
        let node = |node| match (netlist.node(node), netlist.pins(node)) {
            (Node::FlipFlop(_), _) if self.cycles.is_some() => {
                let control = netlist.control(netlist.flip_flop_position(node));
                let controls = [control.clock, control.clear, control.preset].into_iter().flatten().map(|pin| pin.net);
                let loads = Vec::from_iter([control.data].into_iter().chain(controls));
                json!([netlist.name_of(node), types.of(node), [], indices(&loads)])
            }
            (Node::Glue(_), []) => json!(["", types.of(node), []]),
            (_, pins) => json!([netlist.name_of(node), types.of(node), indices(pins)]),
        };
        netlist.nodes().map(node).collect()
    }

    /// In the order that `circuit.js` unpacks.
    fn sites(&self, module_of: &[usize]) -> Value {
        let prediction = &self.hardening.prediction;
        let answers = &prediction.answers.faults;
        let most_outputs = most_outputs(answers);
        let site = |(index, (&site, answer)): (usize, (&FaultSite, &Answer))| {
            let (lower, upper) = answer.any.interval().unwrap_or((f64::NAN, f64::NAN));
            let (state, mut outputs): (Vec<(OutputId, Estimate)>, Vec<_>) =
                answer.outputs.iter().copied().partition(|(output, _)| *output == OutputId::STATE);
            let reached = outputs.len();
            if reached > most_outputs {
                outputs.sort_by(|one, other| other.1.value().total_cmp(&one.1.value()));
                outputs.truncate(most_outputs);
            }
            Value::Array(vec![
                json!(site.net().index()),
                json!(module_of[index]),
                short(answer.any.value()),
                short(lower),
                short(upper),
                json!(answer.any.basis().name()),
                json!(self.hardening.sites[index].rate),
                self.hardening.sites[index].latched.as_ref().map_or(Value::Null, with_method),
                self.models.iter().map(|(_, model)| short(model.answers.faults[index].any.value())).collect(),
                state.first().map_or(Value::Null, |(_, epp)| short(epp.value())),
                json!(reached),
                outputs.iter().flat_map(|(output, epp)| [json!(output.index()), short(epp.value())]).collect(),
            ])
        };
        prediction.faults.sites().iter().zip(answers).enumerate().map(site).collect()
    }

    /// The sites worth hardening in the best order, and the choice for each step of the target.
    fn choices(&self) -> Value {
        let Hardening { rows, sites, failure_rate, full_cost, .. } = self.hardening;
        let site_of: HashMap<&str, usize> = sites.iter().map(|row| row.gate).zip(0..).collect();
        let rank_of: HashMap<&str, usize> = rows.iter().map(|row| row.gate).zip(0..).collect();
        let is_even = rows.iter().all(|row| row.cost == rows[0].cost);
        let step = if is_even { FINE_STEP } else { COARSE_STEP };
        let choice = |percent: usize| {
            let share = percent as f64 / 100.0;
            if is_even {
                let short_of_it = rows.partition_point(|row| row.cumulative < share * (1.0 - 1e-12));
                return json!([rows.len().min(short_of_it + usize::from(percent > 0)), []]);
            }
            let ranks: Vec<usize> =
                self.hardening.rows_for(HardeningGoal::Share(share)).iter().map(|row| rank_of[row.gate]).collect();
            let first = ranks.iter().zip(0..).take_while(|&(&rank, position)| rank == position).count();
            json!([first, ranks[first..]])
        };
        json!({
            "rows": rows.iter().map(|row| json!([site_of[row.gate], row.cost])).collect::<Value>(),
            "failureRate": failure_rate,
            "fullCost": full_cost,
            "step": step,
            "choices": (0..=100).step_by(step).map(choice).collect::<Value>(),
        })
    }
}

/// The most outputs of a site that keep all pairs within the limit.
fn most_outputs(answers: &[Answer]) -> usize {
    let pairs = |most: usize| answers.iter().map(|answer| answer.outputs.len().min(most)).sum::<usize>();
    let longest = answers.iter().map(|answer| answer.outputs.len()).max().unwrap_or(0);
    Vec::from_iter(1..=longest).partition_point(|&most| pairs(most) <= MAX_PAIRS).max(4)
}
