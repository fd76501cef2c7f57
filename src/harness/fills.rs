//! Further runs for values that nobody gave, such as a flip-flop without an initial value.
//!
//! The first run takes 0 for each. If a simulation with X shows that any such value can last until faults start, the
//! run is repeated with other values (*fills*). A result that changes between them is marked as unknown.

use std::borrow::Cow;

use super::{Clocked, FaultSites};
use crate::error::Result;
use crate::netlist::{Logic, Netlist};
use crate::sim::state_stays_unknown;
use crate::stats::Notes;
use crate::workload::unknown::further_fills;
use crate::workload::{Conditions, Observer, Script, bits};

/// A netlist and a script with other values than zeros for what is unknown.
pub(crate) struct Filled<'n, 's> {
    pub netlist: Cow<'n, Netlist>,
    pub script: Script<'s>,
    pub name: String,
}

/// There are none if no unknown value lasts until the start. `work` is as for [`further_fills`].
pub(crate) fn further_runs<'n, 's>(
    netlist: &'n Netlist,
    script: &Script<'s>,
    work: f64,
) -> Result<Vec<Filled<'n, 's>>> {
    let sources = script.open.sources(netlist);
    if sources.is_empty() || !lasts(netlist, script)? {
        return Ok(Vec::new());
    }
    let fills = further_fills(sources, netlist, work);
    Ok(fills
        .iter()
        .map(|ones| Filled { netlist: ones.netlist(netlist), script: script.filled(netlist, ones), name: ones.name() })
        .collect())
}

fn lasts(netlist: &Netlist, script: &Script) -> Result<bool> {
    let (open, is_live) = (&script.open, netlist.live_in_time());
    let mut inputs =
        open.inputs.iter().filter(|(input, _)| is_live[netlist.primary_inputs()[*input].index()]).peekable();
    // The simulation with X knows neither the pauses of a waveform, nor inputs that change within a cycle.
    let is_intricate = script.trace.as_ref().is_some_and(|trace| {
        trace.segments[0].cycles.end <= script.start
            || (inputs.peek().is_some() && !(trace.steps.is_empty() && trace.late.is_empty()))
    });
    // Nor does it know memories.
    if is_intricate
        || !netlist.memories().is_empty()
        || !(open.constants.is_empty() && open.after_pauses.is_empty())
        || inputs.any(|(_, cycles)| bits::last(cycles) >= Some(script.start))
    {
        return Ok(true);
    }
    if script.start == 0 {
        return Ok(!open.states.is_empty());
    }
    let observer = Observer::new(netlist, &Conditions::default(), false)?;
    let clocked = Clocked::new(netlist, script, &observer, FaultSites::NONE, &[], &mut Notes::default());
    Ok(state_stays_unknown(&clocked.netlist, &Logic::whole(&clocked.netlist), &clocked.schedule, open, script.start))
}
