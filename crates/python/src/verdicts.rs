//! `coverage` and `campaign`.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::analysis::values;
use super::inputs::{File, Given, item, spelled, tests};
use super::netlist::Netlist;
use super::page::Call;
use super::raised;
use super::run::Runner;
use super::table::Table;
use errprop::{CampaignGroups, CampaignOptions, CoverageOptions, Fmeda, GroupBy, Page, PatternFormat};

/// What a campaign's row takes at the peak, as cells in columns that grow and then become arrays.
const BYTES_PER_ROW: u64 = 100;

/// The table, and the contents of the file of top-up patterns and of the page, if those are asked for.
#[pyfunction]
pub(super) fn coverage(
    netlist: &Netlist,
    settings: &Bound<PyAny>,
    runner: Runner,
) -> PyResult<(Table, Vec<u8>, Vec<u8>)> {
    let (netlist, mut options) = (netlist.0.clone(), spelled(CoverageOptions::default(), settings)?);
    Given {
        input_probabilities: options.input_probabilities,
        patterns: options.patterns,
        conditions: options.conditions,
    } = Given::of(settings)?;
    let format = item::<PathBuf>(settings, "top_up")?.as_deref().map(PatternFormat::of).transpose().map_err(raised)?;
    let call = Call::of(settings)?;
    runner.run(settings.py(), move |progress, _| {
        (options.progress, options.top_up) = (progress, format.is_some());
        let (coverage, mut file) = (errprop::coverage(&netlist, &options)?, Vec::new());
        if let Some((format, patterns)) = format.zip(coverage.top_up()) {
            format.write(&mut file, patterns).expect("memory takes all that is written");
        }
        let page = call.map(|call| call.html(Page::of_coverage(&coverage), "coverage")).unwrap_or_default();
        Ok((Table::of(&coverage), file, page))
    })
}

/// The table, and the contents of the page and of the FMEDA, if those are asked for.
#[pyfunction]
pub(super) fn campaign(
    netlist: &Netlist,
    settings: &Bound<PyAny>,
    runner: Runner,
) -> PyResult<(Table, Vec<u8>, Vec<u8>)> {
    let (netlist, mut options) = (netlist.0.clone(), spelled(CampaignOptions::default(), settings)?);
    Given {
        input_probabilities: options.input_probabilities,
        patterns: options.patterns,
        conditions: options.conditions,
    } = Given::of(settings)?;
    options.tests = tests(settings)?;
    let waivers = item::<File>(settings, "waive")?;
    let (faults, call) = (item::<File>(settings, "faults")?, Call::of(settings)?);
    let group_by = options.group_by;
    let fmeda_by = item::<PathBuf>(settings, "fmeda")?.map(|_| group_by.unwrap_or(GroupBy::Module));
    // A page needs the rows.
    (options.rates, options.group_by) = (values(settings, "rates")?, group_by.filter(|_| call.is_none()));
    options.bytes_per_row = if group_by.is_some() { 0 } else { BYTES_PER_ROW };
    runner.run(settings.py(), move |progress, execution| {
        (options.progress, options.execution) = (progress, execution.clone());
        options.faults = faults.map(|File(name, contents)| errprop::read_faults(&name, &*contents)).transpose()?;
        options.waivers = waivers.map(|File(name, contents)| errprop::read_waivers(&name, &*contents)).transpose()?;
        if let Some(by) = fmeda_by {
            let may_fold = options.group_by.is_some();
            options.prepare_fmeda(by)?;
            options.group_by = options.group_by.filter(|_| may_fold);
        }
        let campaign = errprop::campaign(&netlist, &options)?;
        let table = group_by.map_or_else(|| Table::of(&campaign), |by| Table::of(&CampaignGroups::new(&campaign, by)));
        let page = call.map(|call| call.html(Page::of_campaign(&campaign, group_by), "campaign")).unwrap_or_default();
        let mut workbook = Vec::new();
        if let Some(by) = fmeda_by {
            let written = Fmeda::new(&campaign, by)?.write(&mut workbook, "errprop.campaign, in Python");
            written.map_err(|cause| errprop::Error::io("the FMEDA".as_ref(), &cause))?;
        }
        Ok((table.with_shards(&execution), page, workbook))
    })
}
