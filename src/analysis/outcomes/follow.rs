//! One fault, followed to the end of a program.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::analysis::campaign::{Watch, races};
use crate::analysis::upset::{Upset, cycle_of, one_fault};
use crate::analysis::{CampaignOptions, CampaignOutcome, CampaignRow, campaign};
use crate::error::{Error, ErrorKind, Remedy, Result, Warning};
use crate::fault::{FaultModel, FaultSite, ListedFaults, SingleFault};
use crate::harness::{Pair, Strobed, SystemRuns, Twins, probe};
use crate::netlist::{Netlist, NodeId};
use crate::pattern::split_bit;
use crate::stats::Notes;
use crate::workload::{Fill, Moment, Strobe, WarmUp, Watched, bits};

/// The values of one bus or net among the results.
pub(crate) struct Results<'a> {
    pub name: &'a str,
    /// In the fault-free run and in the faulty one: the cycle and the value of each, in hexadecimal.
    pub offered: [Vec<(u64, String)>; 2],
}

pub(crate) struct Followed<'a> {
    pub netlist: &'a Netlist,
    pub fault: SingleFault,
    /// Both runs, cycle beside cycle, from the fault to the end of the faulty one.
    pub upset: Upset<'a>,
    pub outcome: CampaignOutcome,
    /// Of the fault-free run, and of the faulty one.
    pub last_cycles: [u64; 2],
    /// When something else first takes the wrong value: a register, a write to a memory, a result or an alarm.
    pub first_read: Option<u64>,
    /// The last cycle in which the site itself is wrong.
    pub last_wrong: Option<u64>,
    /// When a result is first wrong, surplus or found missing.
    pub first_error: Option<u64>,
    pub results: Vec<Results<'a>>,
    /// The main clock, and whether a cycle ends when it falls.
    pub clock: Option<(NodeId, bool)>,
    /// The path of the design in the user's testbench, if a waveform tells.
    pub scope: Option<&'a str>,
}

/// The fault starts `at` a cycle, by default the first in which one can.
pub(crate) fn follow<'a>(
    netlist: &'a Netlist,
    site: &str,
    at: Option<Moment>,
    fault_model: FaultModel,
    given: &'a CampaignOptions,
) -> Result<Followed<'a>> {
    let (found, at) = (one_fault(netlist, site, fault_model)?, cycle_of(at, given.patterns.as_ref())?);
    if given.done.is_none() {
        return Err(Error::options("outcomes are of runs that end").or(Remedy::With("done", "say when they do")));
    }
    if !given.tests.is_empty() {
        return Err(Error::options("one fault is followed through one test").or(Remedy::With("patterns", "give that")));
    }
    let mut list = ListedFaults { is_one: true, ..ListedFaults::new() };
    list.push(site, fault_model, at);
    let mut options = CampaignOptions { faults: Some(list), group_by: None, rates: Vec::new(), ..given.clone() };
    let judge = |options: &CampaignOptions| {
        let run = campaign(netlist, options)?;
        let row = run.rows().next().expect("one fault is listed");
        Ok::<_, Error>((row, run.cycles.end - 1, run.notes))
    };
    let (worst, mut last, mut notes) = judge(&options)?;
    let mut row = worst.clone();
    if worst.is_unknown {
        let warning = Warning::new("the outcome depends on values that nobody gave, and is the worst that was found");
        notes.warn(warning.or(Remedy::With("initial", "choose the state")).or(Remedy::With("unknown", "what X is")));
    }
    // The runs that are shown have the values that give the worst outcome, if those are all zeros or all ones.
    for fill in [Fill::One, Fill::Zero].into_iter().filter(|_| worst.is_unknown) {
        let (own, filled) = (&mut options.conditions, |own| if own == Fill::Open { fill } else { own });
        (own.initial, own.unknown) = (filled(given.conditions.initial), filled(given.conditions.unknown));
        own.check = false;
        match judge(&options) {
            Err(error) if error.kind() == ErrorKind::Input && fill == Fill::One => continue,
            judged => (row, last, _) = judged?,
        }
        if row.outcome == worst.outcome {
            break;
        }
    }
    let fault = SingleFault::of_model(found, fault_model, row.cycle);
    let mut followed = both_runs(netlist, &options, fault, &row, last)?;
    let recording = given.patterns.as_ref().and_then(|patterns| patterns.recording.as_deref());
    followed.scope = recording.map(|own| own.scope.as_str()).filter(|scope| !scope.is_empty());
    // The times of a waveform end where it does.
    let recording = recording.filter(|own| own.times.len() as u64 >= followed.upset.cycles.end);
    followed.upset = Upset { recording, is_unknown: worst.is_unknown, notes, ..followed.upset };
    Ok(followed)
}

/// `row` is the fault's verdict, and `last` the last cycle of the fault-free run.
fn both_runs<'a>(
    netlist: &'a Netlist,
    options: &CampaignOptions,
    fault: SingleFault,
    row: &CampaignRow,
    last: u64,
) -> Result<Followed<'a>> {
    let (outcome, own_last) = row.outcome.zip(row.last_cycle).expect("a run that ends has an outcome");
    let (cycles, notes) = (last.max(own_last) + 1, &mut Notes::default());
    let (filled, watch) = (options.workload().with_constants(netlist, notes), Watch::new(netlist, options)?);
    let mut options = Cow::Borrowed(options);
    races::decide(&filled, &mut options, notes)?;
    let warm_up = WarmUp::ForResets(WarmUp::usual(options.patterns.as_ref()));
    let mut script = options.workload().run_of_system(&filled, warm_up, &|_| cycles, notes)?;
    script.trace.iter_mut().for_each(|trace| trace.hold_last(cycles));

    // The results come first, then the flip-flops, and then all else that can take a wrong value.
    let (results, states) = (&watch.observer.watched, netlist.flip_flops().iter().map(|own| own.state));
    let ports = netlist.memories().iter().flat_map(|memory| &memory.write_ports);
    let written = ports.flat_map(|port| {
        let strobe = Some(Strobe::Any(port.enable.iter().copied().map(Strobe::Net).collect()));
        let pins =
            port.address.iter().chain(&port.data).map(move |&pin| Watched { strobe: strobe.clone(), ..probe(pin) });
        pins.chain(port.enable.iter().copied().map(probe))
    });
    let others = watch.alarm_nets().chain(&watch.done).cloned().chain(written);
    let watched = Vec::from_iter(results.iter().cloned().chain(states.clone().map(probe)).chain(others));
    let runs = SystemRuns {
        netlist: &filled,
        conditions: &options.conditions,
        seed: options.seed,
        progress: &options.progress,
    };
    let pair = runs.pair(&script, &watched, fault, cycles)?;
    let Pair { watched: outputs, probed: mut flip_flops } = pair.side_by_side(results.len());
    let others = flip_flops.split_off(states.len());

    let window = fault.start()..own_last + 1;
    let first_wrong =
        |twins: &Twins| bits::first(&bits::slice(&twins.wrong, window.clone())).map(|at| at + window.start);
    let readers = states.clone().zip(&flip_flops).filter(|&(state, _)| fault.site() != FaultSite::Net(state));
    // A flip-flop shows in the next cycle what it has taken.
    let taken = readers.filter_map(|(_, twins)| Some(first_wrong(twins)?.saturating_sub(1).max(window.start)));
    let strobes = pair.watched[0].iter().zip(&pair.watched[1]).filter_map(|(good, faulty)| {
        let (good, faulty) = good.1.as_ref().zip(faulty.1.as_ref())?;
        bits::first(&bits::from_words(window.end, |word| good[word] ^ faulty[word]))
    });
    let is_result_yet = |(own, _): &(&Watched, &Twins)| own.strobe.is_some();
    let offered = results.iter().zip(&outputs).filter(is_result_yet).map(|(_, twins)| twins);
    let first_read =
        taken.chain(strobes).chain(offered.chain(&others).filter_map(first_wrong)).chain(row.first_error).min();
    // A run that an alarm or the timeout ends has no values at its end.
    let is_done = !matches!(outcome, CampaignOutcome::Hung | CampaignOutcome::Detected);
    Ok(Followed {
        netlist,
        fault,
        outcome,
        last_cycles: [last, own_last],
        first_read,
        last_wrong: bits::last(&bits::slice(&pair.site.wrong, window.clone())).map(|at| at + window.start),
        first_error: row.first_error,
        results: sequences(results, &pair.watched, script.start, [(last, true), (own_last, is_done)]),
        clock: script.clocks.0.first().map(|clock| (clock.node, clock.is_falling)),
        scope: None,
        upset: Upset {
            site: row.site.to_string(),
            effect: fault.effect(),
            timing: fault.timing,
            cycles: window,
            inputs: Vec::new(),
            flip_flops: states.map(|state| netlist.name_of(state)).zip(flip_flops).collect(),
            outputs: results.iter().map(|own| own.name).zip(outputs).collect(),
            recording: None,
            is_unknown: false,
            notes: Notes::default(),
        },
    })
}

/// The results by bus, from the columns of both runs. Each run has its last cycle, and whether it is done then.
fn sequences<'a>(
    results: &[Watched<'a>],
    runs: &[Vec<Strobed>; 2],
    start: u64,
    ends: [(u64, bool); 2],
) -> Vec<Results<'a>> {
    let mut buses = Vec::<((&str, &Option<Strobe>), BTreeMap<i64, usize>)>::new();
    for (at, own) in results.iter().enumerate() {
        let (bus, index) = split_bit(own.name).unwrap_or((own.name, 0));
        match buses.iter_mut().find(|(key, _)| *key == (bus, &own.strobe)) {
            Some((_, members)) => _ = members.insert(index, at),
            None => buses.push(((bus, &own.strobe), BTreeMap::from([(index, at)]))),
        }
    }
    let of_bus = |((name, _), members): ((&'a str, _), BTreeMap<i64, usize>)| {
        let members = Vec::from_iter(members.into_values());
        let offered = [0, 1].map(|run| {
            let (columns, (last, is_done)) = (&runs[run], ends[run]);
            let offers = |&cycle: &u64| {
                columns[members[0]].1.as_ref().map_or(is_done && cycle == last, |own| bits::get(own, cycle))
            };
            let value = |cycle: u64| {
                let number = |nibble: &[usize]| {
                    nibble.iter().rev().fold(0, |sum, &at| 2 * sum + u8::from(bits::get(&columns[at].0, cycle)))
                };
                (
                    cycle,
                    members.chunks(4).rev().fold("0x".to_owned(), |text, nibble| format!("{text}{:x}", number(nibble))),
                )
            };
            (start..=last).filter(offers).map(value).collect()
        });
        Results { name, offered }
    };
    buses.into_iter().map(of_bus).collect()
}
