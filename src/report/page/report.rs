//! The report: the EPPs of a circuit's sites, as data for the page's script.

use serde_json::{Value, json};

use super::Page;
use super::circuit::site_record;
use super::column::largest_fitting;
use super::groups::{all_groups, groups_data};
use crate::analysis::{
    Candidate, GroupBy, HardenOptions, Hardening, HardeningGoal, HardeningRow, OutcomeOptions, PredictOptions,
    Prediction, harden, hardening_sites, predict,
};
use crate::error::{ErrorKind, Result, Warning, flag};
use crate::index::{Id, OutputId};
use crate::netlist::Netlist;
use crate::solve::{Answer, Method};
use crate::stats::Estimate;
use crate::table::Cell;
use crate::table::text::significant;

/// Beyond so many pairs of a site and an output, each site keeps its most exposed outputs.
const MAX_PAIRS: usize = 1_500_000;

const SCRIPT: &str =
    concat!(include_str!("assets/details.js"), include_str!("assets/heat.js"), include_str!("assets/report.js"));

/// The settings of [`report`]. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReportOptions {
    /// The sites, their rates and costs, and how their EPPs are obtained.
    pub harden: HardenOptions,
    /// What the page groups the sites by at first. By default the modules if there are any, and else the buses or cells.
    pub group_by: Option<GroupBy>,
    /// If set, sites are judged by the outcomes of a program, and `harden` is not used. The page is then that of a
    /// campaign, with the choices of [`harden_outcomes`](crate::harden_outcomes).
    pub outcomes: Option<OutcomeOptions>,
}

/// One page with a netlist's schematic, the EPPs of its sites at each output, the models, and what to harden.
pub fn report(netlist: &Netlist, options: &ReportOptions) -> Result<Page> {
    if let Some(outcomes) = &options.outcomes {
        return Page::of_outcomes(netlist, outcomes, options.group_by);
    }
    let (mut weighing, mut remarks) = (options.harden.clone(), Vec::new());
    weighing.predict = weighing.asked()?;
    weighing.predict.execution.check_is_local("a report is")?;
    let has_models = weighing.predict.cycles.is_none() && !weighing.predict.observer(netlist)?.has_strobes();
    if let Some(model) = weighing.predict.method.model().filter(|_| has_models) {
        remarks.push(format!(
            "The {model} model stands beside a reference, and all other values are those of the reference"
        ));
        weighing.predict.method = Method::Auto;
    }
    // A run that counts each output samples in another way, so the values at `*` need a run of their own to be those of
    // `predict` and `harden`. Over cycles, a fixed number of runs counts the same either way.
    let at_outputs = PredictOptions { per_output: true, ..weighing.predict.clone() };
    weighing.predict.per_output = at_outputs.cycles.is_some() && at_outputs.tolerance.is_none();
    let hardening = harden(netlist, HardeningGoal::Share(1.0), &weighing)?;
    let second_run = (!weighing.predict.per_output).then(|| predict(netlist, &at_outputs)).transpose()?;
    let (mut models, mut notes) = (Vec::new(), hardening.prediction.notes.clone());
    for method in Method::MODELS.into_iter().filter(|_| has_models) {
        match predict(netlist, &PredictOptions { method, ..at_outputs.clone() }) {
            Err(error) if error.kind() == ErrorKind::Limit => notes.warn(Warning::new(error.advised(flag).to_string())),
            modelled => models.push((method, modelled?)),
        }
    }
    let per_output = second_run.as_ref().unwrap_or(&hardening.prediction);
    let mut page = Page::new(netlist, "report", &hardening_sites(&hardening), notes, at_outputs.cycles.is_some());
    page.remarks = remarks;
    Report { hardening: &hardening, per_output, models: &models }.fill(&mut page, options);
    Ok(page)
}

pub(super) struct Report<'a> {
    /// All sites hardened, in the best order.
    pub hardening: &'a Hardening<'a>,
    /// The same sites, at each output.
    pub per_output: &'a Prediction<'a>,
    /// At each output too.
    pub models: &'a [(Method, Prediction<'a>)],
}

/// A value that the page only shows, with the digits that the command shows. That keeps the page small.
fn rounded(cell: Cell) -> Value {
    match cell.rounded().parse::<f64>() {
        Ok(value @ (0.0 | 1.0)) => json!(value as u8),
        value => json!(value.ok()),
    }
}

/// Each output's position and the EPP there, as a list in JSON. As text, a million pairs take little time and memory.
fn pairs(outputs: &[(OutputId, Estimate)]) -> String {
    let pair = |(output, epp): &(OutputId, Estimate)| {
        let digits = significant(epp.value());
        let is_decimal = digits.contains('.') && !digits.contains('e');
        let digits = if is_decimal { digits.trim_end_matches('0').trim_end_matches('.') } else { &digits };
        format!("{},{digits}", output.index())
    };
    format!("[{}]", Vec::from_iter(outputs.iter().map(pair)).join(","))
}

/// The ends of an interval, each times `factor`.
fn ends(estimate: &Estimate, factor: f64) -> [Value; 2] {
    let ends = estimate.interval().map(|(lower, upper)| Cell::ends((factor * lower, factor * upper)));
    ends.unwrap_or([Cell::Empty, Cell::Empty]).map(rounded)
}

impl Report<'_> {
    fn fill(&self, page: &mut Page, options: &ReportOptions) {
        let Prediction { netlist, faults, watched, asked, .. } = &self.hardening.prediction;
        let measure = match &options.harden {
            HardenOptions { glitches: Some(_), .. } => Some("SER"),
            HardenOptions { rates, .. } => (!rates.is_empty()).then_some("failure rate"),
        };
        page.data.extend(groups_data(
            netlist,
            &all_groups(netlist, faults.sites(), options.group_by),
            options.group_by,
        ));
        page.set("sites", Value::from_iter(faults.sites().iter().map(|&site| site_record(netlist, site))));
        page.set("values", self.values(measure.is_some()));
        page.set("measure", measure.unwrap_or("EPP"));
        page.set("top", self.top());
        page.set("cycles", asked.cycles.unwrap_or(0));
        page.set("models", Value::from_iter(self.models.iter().map(|(method, _)| method.name())));
        page.set(
            "outputs",
            Value::from_iter(watched.iter().map(|own| json!([own.name, own.point.node(netlist).index()]))),
        );
        let candidate = |row: &HardeningRow| Candidate { shows: row.shows(), rate: row.rate, cost: row.cost };
        let candidates = Vec::from_iter(self.hardening.sites.iter().map(candidate));
        page.script = SCRIPT;
        page.sections += concat!(
            include_str!("assets/sections/notes.html"),
            include_str!("assets/sections/groups.html"),
            include_str!("assets/sections/sites.html"),
            include_str!("assets/sections/schematic.html"),
            include_str!("assets/sections/source.html"),
        );
        page.add_hardening(&candidates, |site| (site, Vec::new()), vec![self.distribution()]);
        page.add_figures(include_str!("assets/sections/models.html"), self.model_plots());
        page.sections += include_str!("assets/sections/heat.html");
    }

    /// Those of each site, in the order that `report.js` unpacks. What the page computes with has all its digits.
    fn values(&self, is_rated: bool) -> Value {
        let answers = &self.per_output.answers.faults;
        let reached = Vec::from_iter(answers.iter().map(|answer| answer.outputs.len()));
        let most_outputs = largest_fitting(&reached, MAX_PAIRS).max(4);
        let shown = |epp: &Estimate| rounded(Cell::Number(epp.value()));
        let site = |(index, (row, answer)): (usize, (&HardeningRow, &Answer))| {
            let (state, mut outputs): (Vec<(OutputId, Estimate)>, Vec<_>) =
                answer.outputs.iter().copied().partition(|(output, _)| *output == OutputId::STATE);
            let reached = outputs.len();
            if reached > most_outputs {
                outputs.sort_by(|one, other| other.1.value().total_cmp(&one.1.value()));
                outputs.truncate(most_outputs);
            }
            let ([lower, upper], [least, most]) = (ends(&row.epp, 1.0), ends(&row.shows(), row.rate));
            let latched = row.latched.map(|own| {
                let [lower, upper] = ends(&own, 1.0);
                json!({"value": shown(&own), "lower": lower, "upper": upper, "method": own.basis().name()})
            });
            Value::Array(vec![
                row.epp.value().into(),
                lower,
                upper,
                row.epp.basis().name().into(),
                row.rate.into(),
                (row.rate * row.shows().value()).into(),
                is_rated.then(|| json!({"lower": least, "upper": most})).into(),
                latched.into(),
                self.models.iter().map(|(_, model)| shown(&model.answers.faults[index].any)).collect(),
                state.first().map(|(_, epp)| shown(epp)).into(),
                reached.into(),
                pairs(&outputs).into(),
            ])
        };
        self.hardening.sites.iter().zip(answers).enumerate().map(site).collect()
    }
}
