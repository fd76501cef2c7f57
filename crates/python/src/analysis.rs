//! The questions about EPPs. Each takes the settings that were given as a dictionary.

use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;

use super::inputs::{File, Given, Values, item, spelled, word, words};
use super::netlist::Netlist;
use super::page::Call;
use super::raised;
use super::run::Runner;
use super::table::Table;
use errprop::table::Tabular;
use errprop::{
    Accuracy, AccuracyOptions, CampaignOptions, DelaySources, Error, ExplainOptions, FaultModel, Glitches, GroupBy,
    Grouped, HardenOptions, HardeningGoal, OutcomeOptions, PredictOptions, Predictions, Pulse, ReliabilityOptions,
    ReportOptions, SerOptions, TriplicateOptions,
};

/// A setting that is a word of the library's.
pub(super) fn keyword<K: std::str::FromStr<Err = Error>>(settings: &Bound<PyAny>, name: &str) -> PyResult<Option<K>> {
    item::<String>(settings, name)?.as_deref().map(word).transpose()
}

pub(super) fn values(settings: &Bound<PyAny>, name: &str) -> PyResult<Values> {
    Ok(item(settings, name)?.unwrap_or_default())
}

/// A question's own defaults, with the settings put in.
fn predict_options(defaults: PredictOptions, settings: &Bound<PyAny>) -> PyResult<PredictOptions> {
    let mut options = spelled(defaults, settings)?;
    Given {
        input_probabilities: options.input_probabilities,
        patterns: options.patterns,
        conditions: options.conditions,
    } = Given::of(settings)?;
    options.warm_up = item(settings, "warm_up")?.unwrap_or(PredictOptions::usual_warm_up(options.patterns.as_ref()));
    Ok(options)
}

/// Times are spelled as on the command line.
fn glitches(settings: &Bound<PyAny>) -> PyResult<Option<Glitches>> {
    let Some((period, pulse)) = keyword(settings, "period")?.zip(item::<String>(settings, "pulse")?) else {
        return Ok(None);
    };
    let mut delays = DelaySources::default();
    (delays.sdf, delays.corner) = (item(settings, "sdf")?, keyword(settings, "corner")?.unwrap_or_default());
    (delays.gates, delays.liberty) = (values(settings, "delays")?, item(settings, "liberty")?.unwrap_or_default());
    let mut glitches = Glitches::new(period, period, delays);
    (glitches.pulses, glitches.window) = (Pulse::mixture(&pulse).map_err(raised)?, keyword(settings, "window")?);
    Ok(Some(glitches))
}

fn harden_options(settings: &Bound<PyAny>) -> PyResult<HardenOptions> {
    let mut options = HardenOptions::default();
    (options.predict, options.glitches) = (predict_options(options.predict, settings)?, glitches(settings)?);
    (options.rates, options.costs) = (values(settings, "rates")?, values(settings, "costs")?);
    Ok(options)
}

/// The options of a question about a program, if the settings say when that is done.
pub(super) fn outcome_options(settings: &Bound<PyAny>) -> PyResult<Option<OutcomeOptions>> {
    let mut options = OutcomeOptions::default();
    let mut campaign: CampaignOptions = spelled(options.campaign, settings)?;
    Given {
        input_probabilities: campaign.input_probabilities,
        patterns: campaign.patterns,
        conditions: campaign.conditions,
    } = Given::of(settings)?;
    (campaign.rates, options.costs) = (values(settings, "rates")?, values(settings, "costs")?);
    (options.campaign, options.injections) = (campaign, keyword(settings, "injections")?);
    Ok(options.campaign.done.is_some().then_some(options))
}

#[pyfunction]
pub(super) fn predict(
    py: Python,
    circuits: Vec<(PyRef<Netlist>, Bound<PyAny>)>,
    names_circuits: bool,
    runner: Runner,
) -> PyResult<Table> {
    let netlists = Vec::from_iter(circuits.iter().map(|(netlist, _)| netlist.0.clone()));
    let options = circuits.iter().map(|(_, settings)| predict_options(PredictOptions::default(), settings));
    let mut options = options.collect::<PyResult<Vec<_>>>()?;
    let (_, settings) = circuits.first().ok_or_else(|| raised(Error::options("there is no netlist to analyse")))?;
    let models: Vec<FaultModel> = words(&item::<Vec<String>>(settings, "fault_models")?.unwrap_or_default())?;
    let (group_by, rates): (Option<GroupBy>, _) = (keyword(settings, "group_by")?, values(settings, "rates")?);
    runner.tabulate(py, move |progress, execution| {
        options.iter_mut().for_each(|own| (own.progress, own.execution) = (progress.clone(), execution.clone()));
        let result = match names_circuits {
            true => Predictions::of_circuits(&Vec::from_iter(netlists.iter().map(|own| &**own).zip(options)), &models)?,
            false => Predictions::of(&netlists[0], &models, &options[0])?,
        };
        Ok(match group_by {
            Some(by) => Table::of(&Grouped::new(&result, result.groups(by, &rates)?)),
            None => Table::of(&result),
        })
    })
}

/// The table, and with `write` the hardened netlist as Verilog.
#[pyfunction]
pub(super) fn harden(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<(Table, String)> {
    let (netlist, mut options) = (netlist.0.clone(), TriplicateOptions::default());
    (options.harden, options.liberty) = (harden_options(settings)?, item(settings, "liberty")?.unwrap_or_default());
    (options.alarm_output, options.voter_rates) = (item(settings, "alarm_output")?, values(settings, "voter_rates")?);
    let max_cost = HardeningGoal::MaxCost(item(settings, "max_cost")?.unwrap_or(0.0));
    let goal = item(settings, "target")?.map_or(max_cost, HardeningGoal::Share);
    if let Some(mut options) = outcome_options(settings)? {
        return runner.run(settings.py(), move |progress, execution| {
            (options.campaign.progress, options.campaign.execution) = (progress, execution.clone());
            Ok((Table::of(&errprop::harden_outcomes(&netlist, goal, &options)?).with_shards(&execution), String::new()))
        });
    }
    let (group_by, writes) = (keyword(settings, "group_by")?, item::<PathBuf>(settings, "write")?.is_some());
    runner.run(settings.py(), move |progress, execution| {
        (options.harden.predict.progress, options.harden.predict.execution) = (progress, execution.clone());
        let table = |hardening: &errprop::Hardening, result: &dyn Tabular| match group_by {
            Some(by) => Table::of(&Grouped::new(result, hardening.groups(by))),
            None => Table::of(result),
        };
        if writes {
            let result = errprop::triplicate(&netlist, goal, &options)?;
            return Ok((table(&result.hardening, &result), result.verilog));
        }
        let hardening = errprop::harden(&netlist, goal, &options.harden)?;
        Ok((table(&hardening, &hardening).with_shards(&execution), String::new()))
    })
}

#[pyfunction]
pub(super) fn ser(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, mut options, group_by) = (netlist.0.clone(), SerOptions::default(), keyword(settings, "group_by")?);
    (options.predict, options.rates) = (predict_options(options.predict, settings)?, values(settings, "rates")?);
    let glitches = glitches(settings)?.ok_or_else(|| raised(Error::options("ser needs a period and a pulse")))?;
    runner.run(settings.py(), move |progress, _| {
        options.predict.progress = progress;
        let result = errprop::ser(&netlist, &glitches, &options)?;
        Ok(group_by.map_or_else(|| Table::of(&result), |by| Table::of(&Grouped::new(&result, result.groups(by)))))
    })
}

#[pyfunction]
pub(super) fn picoseconds(time: &str) -> PyResult<f64> {
    word(time).map(errprop::Time::picoseconds)
}

#[pyfunction]
pub(super) fn accuracy(netlists: Vec<PyRef<Netlist>>, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let netlists = Vec::from_iter(netlists.iter().map(|netlist| netlist.0.clone()));
    let mut options = spelled(AccuracyOptions::default(), settings)?;
    options.name_models(&words(&item::<Vec<String>>(settings, "models")?.unwrap_or_default())?);
    options.input_probabilities = values(settings, "input_probs")?;
    for (name, File(file, contents)) in item::<Vec<(String, File)>>(settings, "own_models")?.unwrap_or_default() {
        options.own_models.push(errprop::OwnModel::parse(&name, &file, &*contents).map_err(raised)?);
    }
    runner.tabulate(settings.py(), move |progress, execution| {
        (options.progress, options.execution) = (progress, execution);
        Ok(Table::of(&Accuracy::of(&Vec::from_iter(netlists.iter().map(|netlist| &**netlist)), &options)?))
    })
}

#[pyfunction]
pub(super) fn reliability(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, mut options) = (netlist.0.clone(), spelled(ReliabilityOptions::default(), settings)?);
    Given {
        input_probabilities: options.input_probabilities,
        patterns: options.patterns,
        conditions: options.conditions,
    } = Given::of(settings)?;
    options.rates = values(settings, "rates")?;
    runner.tabulate(settings.py(), move |progress, execution| {
        (options.progress, options.execution) = (progress, execution);
        Ok(Table::of(&errprop::reliability(&netlist, &options)?))
    })
}

/// The table, and with `write` the cone for Graphviz or, over cycles, the waveform or a module with the fault.
#[pyfunction]
pub(super) fn explain(
    netlist: &Netlist,
    site: String,
    settings: &Bound<PyAny>,
    runner: Runner,
) -> PyResult<(Table, Vec<u8>)> {
    let (netlist, mut options) = (netlist.0.clone(), ExplainOptions::default());
    (options.fault_model, options.at) = (keyword(settings, "fault_model")?, keyword(settings, "at")?);
    options.predict = predict_options(options.predict, settings)?;
    options.program = outcome_options(settings)?.map(|own| own.campaign);
    let (writes, is_waveform) =
        (item::<PathBuf>(settings, "write")?.is_some(), item(settings, "is_waveform")? == Some(true));
    runner.run(settings.py(), move |progress, _| {
        options.program.iter_mut().for_each(|program| program.progress = progress.clone());
        options.predict.progress = progress;
        let (explanation, mut file) = (errprop::explain(&netlist, &site, &options)?, Vec::new());
        match options.predict.cycles {
            _ if !writes => Ok(()),
            _ if options.program.is_some() && !is_waveform => file.write_all(explanation.verilog()?.as_bytes()),
            cycles if cycles.is_some() || is_waveform => explanation.write_vcd(&mut file),
            _ => explanation.write_dot(&mut file),
        }
        .expect("memory takes all that is written");
        Ok((Table::of(&explanation), file))
    })
}

/// The page, and its warnings.
#[pyfunction]
pub(super) fn report(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<(Vec<u8>, Vec<String>)> {
    let (netlist, mut options) = (netlist.0.clone(), ReportOptions::default());
    (options.harden, options.group_by) = (harden_options(settings)?, keyword(settings, "group_by")?);
    options.outcomes = outcome_options(settings)?;
    let call = Call::of(settings)?.ok_or_else(|| raised(Error::options("a report needs a page")))?;
    runner.run(settings.py(), move |progress, _| {
        options.outcomes.iter_mut().for_each(|own| own.campaign.progress = progress.clone());
        options.harden.predict.progress = progress;
        let page = errprop::report(&netlist, &options)?;
        let warnings = page.notes().warnings().iter().map(|warning| warning.advised(super::argument)).collect();
        Ok((call.html(page, "report"), warnings))
    })
}
