//! Inputs that a waveform changes at the very time of an edge, in a campaign on a system.

use std::borrow::Cow;
use std::sync::Arc;

use super::CampaignOptions;
use crate::error::Result;
use crate::fault::MemoryBit;
use crate::harness::SystemRuns;
use crate::netlist::Netlist;
use crate::stats::Notes;
use crate::workload::{WarmUp, bits};

/// Has the waveform of the options say of which inputs the edge sees the new values.
pub(crate) fn decide(netlist: &Netlist, options: &mut Cow<CampaignOptions>, notes: &mut Notes) -> Result<()> {
    let recording = options.patterns.as_ref().and_then(|patterns| patterns.recording.as_ref());
    if recording.is_none_or(|own| own.races.iter().all(|(_, cycles)| bits::first(cycles).is_none())) {
        return Ok(());
    }
    MemoryBit::check(netlist)?;
    let warm_up = WarmUp::ForResets(WarmUp::usual(options.patterns.as_ref()));
    let mut script = options.workload().run_of_system(netlist, warm_up, &|start| start, &mut Notes::default())?;
    // A waveform with pauses is refused later.
    if script.trace.as_ref().is_some_and(|trace| trace.segments.len() == 1) {
        let runs =
            SystemRuns { netlist, conditions: &options.conditions, seed: options.seed, progress: &options.progress };
        runs.decide_races(&mut script, notes)?;
    }
    let late = Vec::from_iter(script.trace.iter().flat_map(|trace| &trace.late).map(|&(input, _)| input));
    if !late.is_empty() {
        let recording = options.to_mut().patterns.iter_mut().flat_map(|patterns| &mut patterns.recording);
        recording.for_each(|own| {
            Arc::make_mut(own).late = late.iter().map(|&own| netlist.name_of(own).to_owned()).collect()
        });
    }
    Ok(())
}
