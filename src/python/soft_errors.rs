//! `ser`, and `harden` with a netlist to write.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::json;

use super::analysis::{Choice, Predict, only_one};
use super::inputs::{Values, word};
use super::netlist::Netlist;
use super::raised;
use super::run::Runner;
use super::table::Table;
use crate::formats::{Quantity, read_site_table};
use crate::report::{rows, soft_errors};
use crate::{DelaySources, Glitches, HardenOptions, PredictOptions, Pulse, SerOptions, TriplicateOptions};

/// Times are spelled as on the command line.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Given {
    period: String,
    pulse: String,
    window: Option<String>,
    sdf: Option<PathBuf>,
    corner: String,
    delays: Values,
    liberty: Vec<PathBuf>,
}

pub(super) fn glitches(settings: &Bound<PyAny>) -> PyResult<Option<Glitches>> {
    let given: Option<Given> = settings.get_item("glitches")?.extract()?;
    let Some(Given { period, pulse, window, sdf, corner, delays, liberty }) = given else { return Ok(None) };
    Ok(Some(Glitches {
        period: period.parse().map_err(raised)?,
        pulses: Pulse::mixture(&pulse).map_err(raised)?,
        window: window.map(|window| window.parse()).transpose().map_err(raised)?,
        delays: DelaySources { sdf, corner: word(&corner)?, gates: delays, liberty },
    }))
}

#[pyfunction]
pub(super) fn ser(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, given): (_, Predict) = (netlist.0.clone(), settings.extract()?);
    let (options, group_by) = (given.options(settings)?, given.group_by()?);
    let glitches =
        glitches(settings)?.ok_or_else(|| raised(crate::Error::options("ser needs a period and a pulse")))?;
    runner.run(settings.py(), move |progress, _| {
        let predict = PredictOptions { progress, ..only_one(options)? }.for_glitches()?;
        let asked = HardenOptions { predict, rates: given.rates, ..HardenOptions::default() };
        let unused = asked.unused(&netlist);
        let result = crate::ser(&netlist, &glitches, &SerOptions { predict: asked.predict, rates: asked.rates })?;
        let table = match group_by {
            Some(by) => Table::new(rows::GROUPS, result.groups(by).iter().map(rows::group)),
            None => Table::new(soft_errors::SER, result.rows.iter().map(soft_errors::row)),
        };
        let (critical_path, window) = (result.critical_path.picoseconds(), result.window.picoseconds());
        let facts =
            json!({"ser": result.total(), "critical_path": critical_path, "window": window, "vectors": result.vectors});
        Ok(table.noting(facts).noted(&result.logical.notes).warning(unused))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Voters {
    liberty: Vec<PathBuf>,
    alarm_output: Option<String>,
    voter_rates: Values,
}

/// The table of `harden`, and the hardened netlist as Verilog.
#[pyfunction]
pub(super) fn triplicate(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<(Table, String)> {
    let (netlist, asked) = (netlist.0.clone(), Choice::of(settings)?);
    let Voters { liberty, alarm_output, voter_rates } = settings.extract()?;
    runner.run(settings.py(), move |progress, counter| {
        let mut options = TriplicateOptions { harden: asked.options.clone(), liberty, alarm_output, voter_rates };
        (options.harden.predict.progress, options.harden.predict.counter) = (progress, counter);
        let result = crate::triplicate(&netlist, asked.goal, &options)?;
        Ok((asked.table(&result.hardening, soft_errors::triplication_facts(&result)), result.verilog))
    })
}

/// The rates that a table has for cells which the netlist lacks.
#[pyfunction]
pub(super) fn read_absent_rates(py: Python, netlist: &Netlist, file: (String, PyBackedBytes)) -> PyResult<Values> {
    let mut absent = Vec::new();
    py.detach(|| read_site_table(&file.0, file.1.to_vec(), &netlist.0, Quantity::Rate, &mut absent)).map_err(raised)?;
    Ok(absent)
}

#[pyfunction]
pub(super) fn picoseconds(time: &str) -> PyResult<f64> {
    time.parse().map(crate::Time::picoseconds).map_err(raised)
}
