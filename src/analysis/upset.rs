//! One fault, followed through one trace.

use std::ops::Range;

use super::PredictOptions;
use crate::error::{Error, ErrorKind, Remedy, Result, Warning};
use crate::fault::{Effect, FaultModel, FaultSite, MemoryBit, SingleFault, Timing};
use crate::harness::{Pair, PresentFaults, SystemRuns, Twins, probe};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Assumed, Notes};
use crate::workload::recording::Recording;
use crate::workload::{Conditions, Fill, Moment, Patterns, WarmUp, bits};

pub(crate) struct Upset<'a> {
    pub site: String,
    pub effect: Effect,
    pub timing: Timing,
    /// The fault starts in the first.
    pub cycles: Range<u64>,
    pub inputs: Vec<(&'a str, Twins)>,
    pub flip_flops: Vec<(&'a str, Twins)>,
    /// What is observed.
    pub outputs: Vec<(&'a str, Twins)>,
    pub recording: Option<&'a Recording>,
    /// Whether other outputs are wrong, or at other times, with ones for the values that nobody gave.
    pub is_unknown: bool,
    pub notes: Notes,
}

/// The fault starts `at` a cycle of the patterns or of one random trace; by default, after the warm-up.
pub(crate) fn follow<'a>(
    netlist: &'a Netlist,
    site: &str,
    at: Option<Moment>,
    observed: u32,
    model: FaultModel,
    options: &'a PredictOptions,
) -> Result<Upset<'a>> {
    let mut upset = follow_once(netlist, site, at, observed, model, options)?;
    // Words of a memory may be unfilled, or be read outside it.
    let is_assumed = |kind| {
        !netlist.memories().is_empty() || upset.notes.assumptions.iter().any(|assumption| assumption.kind == kind)
    };
    let (given, has_state, has_x) =
        (&options.conditions, is_assumed(Assumed::InitialState), is_assumed(Assumed::UnknownInputs));
    let fills =
        |fill, matters: bool| if fill == Fill::Open && matters { vec![Fill::Open, Fill::One] } else { vec![fill] };
    let errors = |own: &Upset| {
        Vec::from_iter(own.outputs.iter().map(|(_, twins)| bits::slice(&twins.wrong, own.cycles.clone())))
    };
    let mut is_unknown = false;
    for initial in fills(given.initial, has_state) {
        for unknown in
            fills(given.unknown, has_x).into_iter().filter(|&own| (initial, own) != (given.initial, given.unknown))
        {
            let conditions = Conditions { initial, unknown, check: false, ..given.clone() };
            let other = PredictOptions { conditions, ..options.clone() };
            is_unknown |= match follow_once(netlist, site, at, observed, model, &other) {
                Ok(other) => errors(&other) != errors(&upset),
                // With those values a condition on what is observed is never true.
                Err(error) if error.kind() == ErrorKind::Input => true,
                Err(error) => return Err(error),
            };
        }
    }
    if is_unknown {
        let warning = Warning::new("values that nobody gave change which outputs are wrong");
        upset
            .notes
            .warn(warning.or(Remedy::With("initial", "choose the state")).or(Remedy::With("unknown", "what X is")));
    }
    Ok(Upset { is_unknown, ..upset })
}

/// The net, pin or bit of a memory of that name, if one fault there can be of that model.
pub(super) fn one_fault(netlist: &Netlist, site: &str, model: FaultModel) -> Result<FaultSite> {
    MemoryBit::check(netlist)?;
    let found =
        MemoryBit::find(netlist, site).map_or_else(|| FaultSite::find(netlist, site), |bit| bit.map(FaultSite::Bit))?;
    if Effect::from(model).has_coin() {
        return Err(Error::options("one fault is stuck at one value")
            .or(Remedy::Use("fault_model", "sa0"))
            .or(Remedy::Use("fault_model", "sa1")));
    }
    Ok(found)
}

pub(super) fn cycle_of(at: Option<Moment>, patterns: Option<&Patterns>) -> Result<Option<u64>> {
    match (at, patterns) {
        (None, _) => Ok(None),
        (Some(Moment::Cycle(cycle)), _) => Ok(Some(cycle)),
        (time, Some(patterns)) => Ok(Some(patterns.window(time, None)?.start)),
        (Some(time), None) => Err(Error::options(format!("the time {time} needs a waveform; give a cycle"))),
    }
}

fn follow_once<'a>(
    netlist: &'a Netlist,
    site: &str,
    at: Option<Moment>,
    observed: u32,
    model: FaultModel,
    options: &'a PredictOptions,
) -> Result<Upset<'a>> {
    let (found, effect) = (one_fault(netlist, site, model)?, Effect::from(model));
    if observed == 0 {
        return Err(Error::options("the number of cycles must be at least 1"));
    }
    let at = cycle_of(at, options.patterns.as_ref())?;
    let (observed, mut notes) = (u64::from(observed), Notes::assuming(netlist.assumptions()));
    let filled = options.workload().with_constants(netlist, &mut notes);
    let length = |start: u64| start.saturating_add(observed).saturating_add(at.unwrap_or(0));
    let mut script =
        options.workload().run_of_system(&filled, WarmUp::Cycles(options.warm_up.into()), &length, &mut notes)?;
    let trace = script.trace.as_ref().expect("a single run has a trace");
    let first = at.unwrap_or(script.start);
    let recording = trace.recording;
    let Some(segment) = trace.segments.iter().find(|segment| segment.cycles.contains(&first)) else {
        return Err(Error::input(format!(
            "the trace has {} cycles, so no fault starts in cycle {first}",
            trace.cycles
        )));
    };
    let cycles = first..segment.cycles.end.min(first + observed);
    if cycles.end < first + observed {
        let cause = format!(
            "from cycle {first}, the trace has {} cycles before it ends or pauses, not {observed}",
            cycles.end - first
        );
        return Err(Error::input(cause).or(Remedy::Lower("cycles")));
    }

    let fault = SingleFault::of_model(found, model, first);
    let faults = PresentFaults { faults: &[fault], seed: options.seed };
    let is_data = |&node: &NodeId| script.clocks.position(node).is_none() && netlist.memory_behind(node).is_none();
    let inputs: Vec<NodeId> = netlist.primary_inputs().iter().copied().filter(is_data).collect();
    let sources: Vec<NodeId> = inputs.iter().copied().chain(netlist.flip_flops().iter().map(|own| own.state)).collect();
    let (observer, probes) =
        (options.observer(netlist)?, Vec::from_iter(sources.iter().map(|&node| netlist.visible(node))));
    let Pair { watched, probed } = if netlist.memories().is_empty() {
        Pair::run(&filled, &script, &observer, faults, &probes, &mut notes)?
    } else if trace.segments.len() > 1 {
        let cause = "the waveform has pauses, across which a memory cannot be followed";
        return Err(Error::input(cause).or(Remedy::With("stop", "end it before the first")));
    } else {
        let runs = SystemRuns {
            netlist: &filled,
            conditions: &options.conditions,
            seed: options.seed,
            progress: &options.progress,
        };
        runs.decide_races(&mut script, &mut notes)?;
        runs.check(&script, script.is_checked, &mut notes)?;
        let watched = Vec::from_iter(observer.watched.iter().cloned().chain(probes.into_iter().map(probe)));
        runs.pair(&script, &watched, fault, cycles.end)?.side_by_side(observer.watched.len())
    };
    let mut named = sources.iter().map(|&node| netlist.name_of(node)).zip(probed);
    Ok(Upset {
        site: found.name(netlist).into_owned(),
        effect,
        timing: fault.timing,
        inputs: named.by_ref().take(inputs.len()).collect(),
        flip_flops: named.collect(),
        outputs: observer.watched.iter().map(|watched| watched.name).zip(watched).collect(),
        recording,
        cycles,
        is_unknown: false,
        notes,
    })
}
