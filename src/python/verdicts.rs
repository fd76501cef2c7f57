//! `coverage` and `campaign`.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::inputs::{File, Given, Values, word, words};
use super::netlist::Netlist;
use super::run::Runner;
use super::table::Table;
use crate::report::verdicts;
use crate::{CampaignOptions, CoverageOptions, GroupBy};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Coverage {
    vectors: u64,
    sites: Vec<String>,
    collapse: bool,
    /// Only its extension matters here.
    top_up: Option<PathBuf>,
    with_random: bool,
    budget: u64,
    seed: u64,
}

/// The table, and the contents of the file of top-up patterns.
#[pyfunction]
pub(super) fn coverage(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<(Table, Vec<u8>)> {
    let (netlist, Coverage { vectors, sites, collapse, top_up: path, with_random, budget, seed }) =
        (netlist.0.clone(), settings.extract()?);
    let (Given { input_probabilities, patterns, conditions }, sites) = (Given::of(settings)?, words(&sites)?);
    runner.run(settings.py(), move |progress, _| {
        let format = path.as_deref().map(verdicts::PatternFormat::of).transpose()?;
        let top_up = format.is_some();
        let options = CoverageOptions {
            patterns,
            vectors,
            input_probabilities,
            sites,
            collapse,
            top_up,
            with_random,
            budget,
            seed,
            conditions,
            progress,
        };
        let (coverage, mut file) = (crate::coverage(&netlist, &options)?, Vec::new());
        if let Some((format, patterns)) = format.zip(coverage.top_up()) {
            format.write(&mut file, patterns).expect("memory takes all that is written");
        }
        let table = Table::new(verdicts::COVERAGE, coverage.rows().map(verdicts::graded));
        Ok((table.noting(verdicts::coverage_figures(&coverage)).noted(&coverage.notes), file))
    })
}

/// What a campaign's row takes at the peak: its verdict, and its cells in columns that grow and then become arrays.
const BYTES_PER_ROW: u64 = 112;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Campaign {
    cycles: Option<u64>,
    fault_model: String,
    sites: Vec<String>,
    injections: String,
    faults: Option<File>,
    rates: Values,
    alarm: Vec<String>,
    within: Option<u64>,
    confidence: f64,
    group_by: Option<String>,
    seed: u64,
}

#[pyfunction]
pub(super) fn campaign(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, given): (_, Campaign) = (netlist.0.clone(), settings.extract()?);
    let Campaign { cycles, faults, rates, alarm: alarms, within, confidence, seed, .. } = given;
    let Given { input_probabilities, patterns, conditions } = Given::of(settings)?;
    let (fault_model, sites, injections) = (word(&given.fault_model)?, words(&given.sites)?, word(&given.injections)?);
    let group_by: Option<GroupBy> = given.group_by.as_deref().map(word).transpose()?;
    runner.run_campaign(settings.py(), move |progress, follower| {
        let options = CampaignOptions {
            faults: faults.map(|File(name, contents)| crate::read_faults(&name, &*contents)).transpose()?,
            patterns,
            cycles,
            input_probabilities,
            fault_model,
            sites,
            injections,
            rates,
            alarms,
            within,
            confidence,
            seed,
            conditions,
            progress,
            follower,
            group_by,
            bytes_per_row: BYTES_PER_ROW,
        };
        let campaign = crate::campaign(&netlist, &options)?;
        let table = match group_by {
            Some(by) => Table::new(verdicts::CAMPAIGN_GROUPS, campaign.groups(by).iter().map(verdicts::campaign_group)),
            None => Table::new(verdicts::CAMPAIGN, campaign.rows().map(verdicts::followed)),
        };
        Ok(table.noting(verdicts::campaign_figures(&campaign.metrics())).noted(&campaign.notes))
    })
}
