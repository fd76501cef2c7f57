//! Inputs that a waveform changes at the very time of a main edge.
//!
//! The edge sees the old value if the testbench assigns as a flip-flop does. It sees the new one from a Verilator
//! program that sets clock and inputs together, and from some `initial` blocks. The file does not tell which, but the
//! flip-flops and outputs in it do: the new value is taken only where the old fails the check and the new passes all of it.

use std::collections::BTreeMap;

use super::{Clocked, FaultSites};
use crate::error::{Result, listed};
use crate::netlist::{Logic, Netlist, NodeId};
use crate::pattern::split_bit;
use crate::stats::{Assumed, Notes};
use crate::workload::{Conditions, Observer, Script, bits};

/// Each try runs the trace once.
const MAX_TRIES: usize = 24;

/// An input, and its column as the main edge would see it.
type Late = (NodeId, Vec<u64>);

/// Gives the first cycle in which the fault-free run of a script differs from its waveform.
type Check<'c> = &'c dyn Fn(&Script) -> Result<Option<u64>>;

/// Runs `work`, which checks the script's waveform before it does much, and once more if that fails.
pub(crate) fn with_races_decided<'s, T>(
    netlist: &Netlist,
    script: &Script<'s>,
    notes: &mut Notes,
    work: impl Fn(&Script<'s>, &mut Notes) -> Result<T>,
) -> Result<T> {
    let before = notes.clone();
    let outcome = if script.is_checked {
        work(script, notes)
    } else {
        work(&Script { is_checked: true, ..script.clone() }, notes)
    };
    let Some(first) = notes.check.and_then(|check| check.first) else { return outcome };
    *notes = before;
    let mut script = script.clone();
    settle(netlist, &mut script, first, &|script| first_difference(netlist, script), notes)?;
    work(&script, notes)
}

/// For work that does not check the waveform itself.
pub(crate) fn decide_races(netlist: &Netlist, script: &mut Script) -> Result<()> {
    decide_by(netlist, script, &|script| first_difference(netlist, script), &mut Notes::default())
}

/// The same, with any way to run the fault-free design.
pub(super) fn decide_by(netlist: &Netlist, script: &mut Script, check: Check, notes: &mut Notes) -> Result<()> {
    let is_recorded = script.trace.as_ref().is_some_and(|trace| trace.recording.is_some());
    let first = if is_recorded { check(script)? } else { None };
    first.map_or(Ok(()), |first| settle(netlist, script, first, check, notes))
}

/// Leaves in the script the late inputs with which the waveform agrees, or else none.
fn settle(netlist: &Netlist, script: &mut Script, first: u64, check: Check, notes: &mut Notes) -> Result<()> {
    let Some(buses) = decide(netlist, script, first, check)? else {
        set_late(script, Vec::new());
        return Ok(());
    };
    let text = format!(
        "an edge sees the new values of {} that change with it: only then does the waveform agree",
        listed(buses)
    );
    notes.assumptions.add(Assumed::Races, text);
    Ok(())
}

/// Lets the edge see more and more buses late, as long as that puts off the first difference. Returns those that end it.
fn decide<'a>(netlist: &'a Netlist, script: &mut Script, mut first: u64, check: Check) -> Result<Option<Vec<&'a str>>> {
    let (racing, mut chosen, mut tries) = (racing_buses(netlist, script), Vec::new(), 0);
    'later: loop {
        let raced_before = |(bus, (raced, _)): (&&'a str, &(Vec<u64>, _))| {
            (!chosen.contains(bus) && bits::first(raced) < Some(first)).then_some(*bus)
        };
        let mut suspects: Vec<&str> = racing.iter().filter_map(raced_before).collect();
        suspects.sort_by_key(|bus| !bits::get(&racing[bus].0, first.saturating_sub(1)));
        let all = Vec::from_iter(racing.keys().copied().filter(|bus| !chosen.contains(bus)));
        let choices = (all.len() > 1 && chosen.is_empty()).then_some(&all[..]).into_iter().chain(suspects.chunks(1));
        for (choice, tried) in choices.zip(tries..MAX_TRIES) {
            let buses = [&chosen[..], choice].concat();
            set_late(script, buses.iter().flat_map(|bus| racing[bus].1.clone()).collect());
            match check(script)? {
                None => return Ok(Some(buses)),
                Some(cycle) if cycle > first && choice.len() == 1 => {
                    (chosen, first, tries) = (buses, cycle, tried + 1);
                    continue 'later;
                }
                Some(_) => {}
            }
        }
        return Ok(None);
    }
}

/// By bus: the cycles in which any of its bits races, and those bits.
fn racing_buses<'a>(netlist: &'a Netlist, script: &Script) -> BTreeMap<&'a str, (Vec<u64>, Vec<Late>)> {
    let mut buses = BTreeMap::new();
    let Some((trace, recording)) = script.trace.as_ref().and_then(|trace| Some((trace, trace.recording?))) else {
        return buses;
    };
    for (name, raced) in &recording.races {
        let Ok(input) = netlist.input_position(name) else { continue };
        let node = netlist.primary_inputs()[input];
        let bus = split_bit(netlist.name_of(node)).map_or(netlist.name_of(node), |(bus, _)| bus);
        let (any, members): &mut (Vec<u64>, Vec<Late>) = buses.entry(bus).or_default();
        *any = bits::from_words(trace.cycles, |word| any.get(word).unwrap_or(&0) | raced[word]);
        members.push((node, bits::from_words(trace.cycles, |word| trace.columns[input][word] ^ raced[word])));
    }
    buses.retain(|_, (any, _)| bits::first(any).is_some());
    buses
}

fn set_late(script: &mut Script, late: Vec<Late>) {
    if let Some(trace) = &mut script.trace {
        trace.late = late;
    }
}

fn first_difference(netlist: &Netlist, script: &Script) -> Result<Option<u64>> {
    let (observer, mut notes) = (Observer::new(netlist, &Conditions::default(), false)?, Notes::default());
    let clocked = Clocked::new(netlist, script, &observer, FaultSites::NONE, &script.seen_nodes(netlist)?, &mut notes);
    // A failed check is in the notes.
    _ = clocked.replay(&Logic::whole(&clocked.netlist), script, true, &mut notes);
    Ok(notes.check.and_then(|check| check.first))
}
