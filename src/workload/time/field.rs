//! What a design may go through in the field, as far as its tests tell: how it is brought up, and which inputs are free.
//!
//! A proof must hold beyond the tests. So of a test it takes only the last assertion of the resets before the start.

use std::ops::Range;

use super::clocks::{Clock, only_sense};
use super::script::{Script, WarmUp};
use super::trace::Trace;
use crate::error::{Error, Remedy, Result};
use crate::index::{Id, InputId};
use crate::netlist::{FlipFlop, Netlist, NodeId};
use crate::stats::{Assumed, Notes};
use crate::workload::{Fill, Workload, bits, resets};

/// A longer reset counts as so many cycles. What further ones lead to is still covered, since a reset may come again.
const MOST_RESET_CYCLES: u64 = 64;

/// The state at power-up, and the steps that lead from there to the states in which faults can begin.
#[derive(PartialEq)]
pub(crate) struct BringUp {
    /// By flip-flop, where it is known.
    pub states: Vec<Option<bool>>,
    pub steps: Vec<BringUpStep>,
}

#[derive(PartialEq)]
pub(crate) struct BringUpStep {
    pub resets: Vec<(InputId, bool)>,
    /// If the clocks are free: the level to which each goes at the end of this step.
    pub clocks: Vec<bool>,
}

pub(crate) struct Field<'a> {
    /// It has no trace, and its resets are inputs like any other. Its clocks may be [free](Clock::FREE).
    pub script: Script<'a>,
    /// Each with the value at which it resets.
    pub resets: Vec<(InputId, bool)>,
    /// One for each test that differs.
    pub bring_ups: Vec<BringUp>,
}

impl<'a> Field<'a> {
    /// The tests differ only in their patterns.
    pub fn new(netlist: &Netlist, tests: &[Workload<'a>], notes: &mut Notes) -> Result<Self> {
        let script = |test: &Workload<'a>| {
            let warm_up = WarmUp::ForResets(WarmUp::usual(test.patterns));
            test.run_of_system(netlist, warm_up, &|start| start + 1, &mut Notes::default())
        };
        let (first, mut field) = (Workload { patterns: None, ..tests[0] }, script(&tests[0])?);
        let mut resets = resets::named(netlist, &first.conditions.resets, &field.clocks)?;
        resets.extend(first.found_resets(netlist, (&field.clocks, &field.ties), "", &mut Notes::default()));
        let has_free_clocks = needs_free_clocks(netlist, &field, tests)?;

        let mut bring_ups = Vec::new();
        for test in tests {
            let own = test.bring_up(netlist, &script(test)?, &resets, has_free_clocks);
            bring_ups.extend((!bring_ups.contains(&own)).then_some(own));
        }
        let from = match bring_ups.iter().any(|own| !own.steps.is_empty()) {
            true => "any state that the reset leads to",
            false => "the initial state",
        };
        let clocks = if has_free_clocks { ", whatever the order of their changes and the clocks' edges" } else { "" };
        let text = format!("proofs are for a fault that begins at any time after {from}, under any inputs{clocks}");
        notes.assumptions.add(Assumed::Proofs, text);

        (field.trace, field.resets) = (None, Vec::new());
        field.clocks.0.iter_mut().filter(|_| has_free_clocks).for_each(|clock| clock.every = Clock::FREE);
        Ok(Field { script: field, resets, bring_ups })
    }

    pub fn has_free_clocks(&self) -> bool {
        self.script.clocks.main().is_some_and(|clock| clock.every == Clock::FREE)
    }
}

/// Whether more can happen than that the inputs change once, and then the one clock has its edge. With two clocks, say,
/// two counters that are equal while the edges coincide may not be so in the field.
fn needs_free_clocks(netlist: &Netlist, script: &Script, tests: &[Workload]) -> Result<bool> {
    let Some(main) = script.clocks.main() else { return Ok(false) };
    let controls = || (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    let of_memories = netlist.memories().iter().flat_map(|memory| &memory.write_ports).map(|port| port.clock);
    let mut pins = Vec::from_iter(controls().filter_map(|control| control.clock).chain(of_memories));
    pins.sort_unstable_by_key(|pin| (pin.net, pin.inverted));
    pins.dedup();
    let mut recordings = tests.iter().filter_map(|test| test.patterns?.recording.as_ref());
    let needs = script.clocks.0.len() > 1
        || main.every > 1
        || controls().any(|control| control.is_latch)
        || recordings.any(|own| !own.steps.is_empty() || !own.races.is_empty())
        || only_sense(netlist, main.node, pins.into_iter()).is_none();
    match netlist.flip_flops().iter().zip(controls()).find(|(_, control)| needs && control.clock.is_none()) {
        Some((own, _)) => {
            let cause = format!("nothing is proved where `{}` has no clock, and others do", netlist.name_of(own.state));
            Err(Error::input(cause).or(Remedy::LeaveOut("prove")))
        }
        None => Ok(needs),
    }
}

impl Workload<'_> {
    fn bring_up(
        &self,
        netlist: &Netlist,
        script: &Script,
        resets: &[(InputId, bool)],
        has_free_clocks: bool,
    ) -> BringUp {
        let trace = script.trace.as_ref().expect("a single run has a trace");
        let filled = match self.conditions.initial {
            Fill::Open => netlist.starts_at_zero().then_some(false),
            fill => fill.value(),
        };
        // A waveform that begins in another state than the design's must be covered too.
        let state = |(own, dumped): (&FlipFlop, &Option<bool>)| {
            own.initial.or(filled).filter(|&value| dumped.is_none_or(|dumped| dumped == value))
        };
        let mut states = Vec::from_iter(netlist.flip_flops().iter().zip(&trace.segments[0].state).map(state));

        let unknown = trace.unknown_inputs(netlist);
        let is_known =
            |input: InputId, cycle| !unknown.iter().any(|own| own.0 == input.index() && bits::get(&own.1, cycle));
        let is_asserted = |cycle: u64| {
            resets
                .iter()
                .any(|&(input, active)| bits::get(&trace.columns[input], cycle) == active && is_known(input, cycle))
        };
        // A design that gives every flip-flop a value may be run without a reset, unless the user names one.
        let is_needed = states.contains(&None) || script.tied_from > 0 || !self.conditions.resets.is_empty();
        let last = (script.tied_from..script.start).rev().find(|&cycle| is_needed && is_asserted(cycle));
        let cycles = last.map_or(script.tied_from..script.tied_from, |last| {
            let first = (script.tied_from..=last).rev().take_while(|&cycle| is_asserted(cycle)).last().unwrap_or(last);
            first..(last + 1).min(first + MOST_RESET_CYCLES)
        });
        if cycles.start > 0 {
            states.fill(None);
        }
        let mut steps = steps(netlist, script, trace, resets, cycles, has_free_clocks);
        steps.iter_mut().for_each(|(cycle, step)| step.resets.retain(|&(input, _)| is_known(input, *cycle)));
        BringUp { states, steps: steps.into_iter().map(|(_, step)| step).collect() }
    }
}

/// What the trace does to the resets and the clocks in these cycles. Each step comes after its cycle.
fn steps(
    netlist: &Netlist,
    script: &Script,
    trace: &Trace,
    resets: &[(InputId, bool)],
    cycles: Range<u64>,
    has_free_clocks: bool,
) -> Vec<(u64, BringUpStep)> {
    let mut steps = Vec::new();
    for cycle in cycles {
        let recorded = |step: usize, node: NodeId| {
            trace.steps.get(step)?.iter().find(|own| own.0 == node).map(|(_, column)| bits::get(column, cycle))
        };
        // An edge loads what the inputs were in the step before it.
        let resets_before = |step: usize| {
            let value = |input: InputId| recorded(step.saturating_sub(1), netlist.primary_inputs()[input]);
            let own = |&(input, _): &(InputId, bool)| {
                (input, value(input).unwrap_or(bits::get(&trace.columns[input], cycle)))
            };
            resets.iter().map(own).collect()
        };
        let count = if has_free_clocks { trace.steps.len().max(2) } else { 1 };
        for step in 0..count {
            let level = |clock: &Clock| {
                let has_edge = step + 1 == count && cycle % u64::from(clock.every) == 0;
                recorded(step, clock.node).unwrap_or(has_edge != clock.is_falling)
            };
            let clocks = script.clocks.0.iter().filter(|_| has_free_clocks).map(level).collect();
            steps.push((cycle, BringUpStep { resets: resets_before(step), clocks }));
        }
    }
    steps
}
