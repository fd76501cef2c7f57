//! Campaigns on a design with memories, on a run that ends when its program is done, or with several upsets in a run.
//!
//! The fault-free run comes first, since its length tells in which cycles faults can start.

use std::borrow::Cow;
use std::ops::Range;

use super::alarms::Watch;
use super::faults::Faults;
use super::run::{self, BATCH, WORK_PER_FAULT};
use super::{CampaignOptions, CampaignOutcome, Verdict};
use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultSite, MemoryBit, SingleFault};
use crate::harness::{Clocked, FaultSites, further_runs, probe};
use crate::memory;
use crate::netlist::{Lists, Netlist};
use crate::solve::experiment::Reach;
use crate::solve::experiment::system::{Fate, MemoryFill, Reference, Roles, Rules, SystemRunner, Unfinished};
use crate::stats::{Assumed, Notes};
use crate::workload::{Fill, Observer, Script, Strobe, WarmUp, Watched, bits};

/// The cycles within which a fault-free run has to be done, unless the user gives a limit.
const USUAL_LIMIT: u64 = 1 << 23;
/// The inputs are first made for a run of so many cycles, and then for ever longer ones.
const FIRST_TRY: u64 = 1 << 17;
const GROWTH: u64 = 8;

/// One choice of the values that nobody gave, or of what a macro does.
#[derive(Clone)]
struct Variant<'n, 's> {
    netlist: Cow<'n, Netlist>,
    script: Script<'s>,
    fill: MemoryFill,
    /// The results or the observed nets.
    observer: Observer<'n>,
}

/// A variant, after its fault-free run.
struct Prepared<'n, 's> {
    variant: Variant<'n, 's>,
    reference: Reference,
    rules: Rules,
    read_words: Vec<(usize, u32)>,
}

pub(super) struct Systems<'n, 's> {
    watch: &'n Watch<'n>,
    options: &'s CampaignOptions,
    /// The first has zeros for what nobody gave.
    prepared: Vec<Prepared<'n, 's>>,
}

impl<'n, 's> Systems<'n, 's> {
    /// Makes the fault-free runs.
    pub fn new(
        netlist: &'n Netlist,
        watch: &'n Watch<'n>,
        options: &'s CampaignOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        MemoryBit::check(netlist)?;
        let mut systems = Systems { watch, options, prepared: Vec::new() };
        let given = options.patterns.as_ref().map_or(0, |patterns| patterns.len() as u64);
        let limit = options.cycles.unwrap_or(if watch.done.is_some() { USUAL_LIMIT.max(given) } else { 0 });
        let mut cycles = if watch.done.is_some() { limit.min(FIRST_TRY.max(2 * given)) } else { limit };
        loop {
            let mut own = notes.clone();
            let Some((unfinished, start)) = systems.prepare(netlist, cycles, &mut own)? else {
                *notes = own;
                return Ok(systems);
            };
            // An input that is seldom 1 can stand still for a long time, and yet change.
            let is_seldom = options.input_probabilities.iter().any(|&(_, one)| ![0.0, 0.5, 1.0].contains(&one));
            let why = match unfinished {
                Unfinished::Repeats(cycle) if !is_seldom => Some(format!("by cycle {cycle} it is in an endless loop")),
                _ if cycles == limit => None,
                _ => {
                    cycles = limit.min(cycles * GROWTH);
                    continue;
                }
            };
            let error = systems.never_ends(netlist.name(), why, start..start + limit);
            let of_bench = Remedy::With("module", "as it has no inputs and may be a testbench, name the design");
            return Err(if netlist.is_like_a_testbench() { error.or(of_bench) } else { error });
        }
    }

    fn never_ends(&self, top: &str, why: Option<String>, cycles: Range<u64>) -> Error {
        let (done, is_first) = (self.options.done.as_deref().unwrap_or_default(), self.prepared.is_empty());
        let run = if is_first {
            "the fault-free run"
        } else {
            "with ones for the values that nobody gave, the fault-free run"
        };
        let error = match why {
            Some(why) => Error::input(format!("{run} of `{top}` never ends: {why}, and `{done}` has not held")),
            None => {
                let (first, last) = (cycles.start, cycles.end - 1);
                Error::input(format!(
                    "{run} of `{top}` never ends: `{done}` holds in none of the cycles {first} to {last}"
                ))
                .or(Remedy::With("cycles", "raise that limit"))
            }
        };
        if is_first { error } else { error.or(Remedy::Use("initial", "0")).or(Remedy::Use("unknown", "0")) }
    }

    /// Runs each variant for at most so many cycles from the start. If one is not done, returns why, and the start.
    fn prepare(&mut self, netlist: &'n Netlist, cycles: u64, notes: &mut Notes) -> Result<Option<(Unfinished, u64)>> {
        let script = self.script(netlist, cycles, notes)?;
        let start = script.start;
        let length =
            if self.watch.done.is_some() { start + cycles } else { script.trace.as_ref().map_or(0, |own| own.cycles) };
        self.prepared.clear();
        for variant in self.variants(netlist, script, notes)? {
            let runner = self.runner(&variant, FaultSites::NONE, &[], notes);
            let reference = match runner.reference(None, length as u32 - 1, &self.options.progress)? {
                Ok(reference) => reference,
                Err(unfinished) => return Ok(Some((unfinished, start))),
            };
            if self.prepared.is_empty() {
                self.check(&variant, &runner, &reference, notes)?;
            }
            let rules = self.rules(&variant, &runner, &reference)?;
            let read_words = runner.read_words(&reference);
            drop(runner);
            self.prepared.push(Prepared { variant, reference, rules, read_words });
        }
        Ok(None)
    }

    /// Under `done`, its trace lasts until the timeout of a run of so many cycles.
    fn script(&self, netlist: &Netlist, cycles: u64, notes: &mut Notes) -> Result<Script<'s>> {
        let (options, warm_up) = (self.options, WarmUp::usual(self.options.patterns.as_ref()));
        let length = |start: u64| match self.watch.done {
            Some(_) => {
                (start.saturating_add(cycles).saturating_mul(2)).max(options.timeout.unwrap_or(0).saturating_add(1))
            }
            None => start.saturating_add(cycles),
        };
        let mut script = options.workload().run_of_system(netlist, WarmUp::ForResets(warm_up), &length, notes)?;
        let (start, trace) = (script.start, script.trace.as_mut().expect("a single run has a trace"));
        if length(start).max(trace.cycles) >= u64::from(u32::MAX) - 64 {
            let setting = if options.timeout.is_some() { "timeout" } else { "cycles" };
            return Err(Error::limit("a campaign takes fewer than 2^32 cycles").or(Remedy::Lower(setting)));
        }
        if trace.segments.len() > 1 {
            let cause =
                "the waveform has pauses, across which no memory, program or run of several upsets can be followed";
            return Err(Error::input(cause).or(Remedy::With("stop", "end it before the first")));
        }
        if self.watch.done.is_some() {
            // The harness, a further fill and the engine each copy the inputs.
            let bytes =
                6 * trace.columns.iter().filter(|column| !column.is_empty()).count() as u64 * length(start).div_ceil(8);
            memory::check(bytes, || format!("the inputs of {} cycles", length(start)))?;
            trace.hold_last(length(start));
        }
        Ok(script)
    }

    fn variants(&self, netlist: &'n Netlist, script: Script<'s>, notes: &mut Notes) -> Result<Vec<Variant<'n, 's>>> {
        let fill = MemoryFill::new(&self.options.conditions, self.options.seed);
        let has_open_words = note_open_words(netlist, fill, notes);
        let first = Variant { netlist: Cow::Borrowed(netlist), script, fill, observer: self.watch.observer.clone() };
        let one_if_open = |fill: Fill| if fill == Fill::Open { Fill::One } else { fill };
        let ones = MemoryFill { initial: one_if_open(fill.initial), outside: one_if_open(fill.outside), ..fill };

        let mut variants = vec![first.clone()];
        for filled in further_runs(netlist, &first.script, f64::INFINITY)? {
            let observer = first.observer.clone();
            variants.push(Variant { netlist: filled.netlist, script: filled.script, fill: ones, observer });
        }
        if variants.len() == 1 && has_open_words {
            variants.push(Variant { fill: ones, ..first.clone() });
        }
        // An error that enters a macro may never come out, or may always. So its pins count in every cycle.
        if let Some(mut observer) = first.observer.with_macro_pins(netlist) {
            let pins = observer.watched.len() - first.observer.watched.len();
            observer.watched[..pins].iter_mut().for_each(|pin| pin.strobe = Some(Strobe::All(Vec::new())));
            variants.push(Variant { observer, ..first });
        }
        Ok(variants)
    }

    /// It watches the variant's nets, then the alarms, and then the `probes`.
    fn runner<'v>(
        &self,
        variant: &'v Variant,
        sites: FaultSites,
        probes: &[Watched],
        notes: &mut Notes,
    ) -> SystemRunner<'v> {
        let (observed, alarms) = (&variant.observer.watched, Vec::from_iter(self.watch.alarm_nets().cloned()));
        let watched = [observed, &alarms, probes, self.watch.done.as_slice()].concat();
        let observer = Observer { watched, is_plain: false, ..variant.observer.clone() };
        let roles = Roles {
            alarms: (observed.len(), observed.len() + alarms.len()),
            has_done: self.watch.done.is_some(),
            within: self.options.within,
            start: variant.script.start,
        };
        SystemRunner::new(
            Clocked::new(&variant.netlist, &variant.script, &observer, sites, &[], notes),
            roles,
            variant.fill,
        )
    }

    /// Refuses a fault-free run that differs from its waveform, or in which a net never counts.
    fn check(&self, variant: &Variant, runner: &SystemRunner, reference: &Reference, notes: &mut Notes) -> Result<()> {
        let (Variant { netlist, script, observer, .. }, last) = (variant, reference.run.last);
        if let Some(recording) = script.trace.as_ref().and_then(|trace| trace.recording) {
            let probes = Vec::from_iter(script.seen_nodes(netlist)?.into_iter().map(probe));
            let probed = self.runner(variant, FaultSites::NONE, &probes, notes);
            let run = probed.reference(None, last, &self.options.progress)?.expect("probes change no run");
            let first = observer.watched.len() + self.watch.alarm_nets().count();
            let columns = Vec::from_iter((first..first + probes.len()).map(|at| probed.columns(&run, at).0.to_vec()));
            let recorded = self
                .options
                .patterns
                .as_ref()
                .map_or(Ok(0..0), |own| own.window(None, self.options.conditions.stop))?;
            recording.check(
                &columns,
                script.checked_from..recorded.end.min(u64::from(last) + 1),
                script.is_checked,
                notes,
            )?;
        }
        let is_silent =
            |&at: &usize| runner.columns(reference, at).1.is_some_and(|own| bits::last(own) < Some(script.start));
        let when = format!("in the cycles {} to {last}", script.start);
        match (0..observer.watched.len()).find(is_silent).map(|at| observer.never_true(netlist, at, &when)) {
            Some(error) if self.watch.done.is_some() => {
                Err(Error::input(format!("the fault-free run offers no result: {}", error.message())))
            }
            error => error.map_or(Ok(()), Err),
        }
    }

    fn rules(&self, variant: &Variant, runner: &SystemRunner, reference: &Reference) -> Result<Rules> {
        let (start, last) = (variant.script.start, u64::from(reference.run.last));
        let firsts = (0..self.watch.alarm_nets().count()).map(|alarm| {
            let (values, _) = runner.columns(reference, variant.observer.watched.len() + alarm);
            [false, true].map(|level| (start..=last).find(|&cycle| bits::get(values, cycle) == level))
        });
        let timeout = self.options.timeout.unwrap_or(if self.watch.done.is_some() { 2 * last } else { last });
        if timeout < last {
            let cause = format!("the fault-free run is done in cycle {last}, which is after the timeout of {timeout}");
            return Err(Error::options(cause).or(Remedy::Raise("timeout")));
        }
        // An alarm that nothing initialises is raised in the first cycles under another fill. Its level is still the same.
        let levels = match self.prepared.first() {
            Some(first) => first.rules.levels.clone(),
            None => self.watch.levels(&Vec::from_iter(firsts))?,
        };
        Ok(Rules { levels, timeout: timeout as u32 })
    }

    /// Those in which faults can start.
    pub fn cycles(&self) -> Range<u64> {
        self.prepared[0].variant.script.start..u64::from(self.prepared[0].reference.run.last) + 1
    }

    /// The level that raises each alarm.
    pub fn levels(&self) -> &[bool] {
        &self.prepared[0].rules.levels
    }

    /// The memory and the offset of each word that a fault-free run reads, perhaps repeated.
    pub fn read_words(&self) -> impl Iterator<Item = (usize, u32)> {
        self.prepared.iter().flat_map(|own| own.read_words.iter().copied())
    }

    /// The last cycle of a faulty run.
    pub fn timeout(&self) -> u64 {
        self.prepared[0].rules.timeout.into()
    }

    /// Gives `take` the verdict of each fault, in no particular order. The faults of one range are upsets of one site
    /// in consecutive cycles.
    pub fn verdicts(
        &self,
        faults: &Faults,
        options: &CampaignOptions,
        notes: &mut Notes,
        mut take: impl FnMut(Range<usize>, Verdict),
    ) -> Result<()> {
        let progress = &options.progress;
        progress.plan((faults.len() as u64).saturating_mul(WORK_PER_FAULT * self.prepared.len() as u64));
        for stretches in run::sharing_a_harness(&self.prepared[0].variant.netlist, faults) {
            let mut sites = faults.sites_of(&stretches);
            sites.retain(|site| !matches!(site, FaultSite::Bit(_)));
            let fault_sites = FaultSites::with_effect(&sites, faults.get(stretches[0].1.start).effect());
            let mut runners = Vec::new();
            for Prepared { variant, reference, rules, .. } in &self.prepared {
                let runner = self.runner(variant, fault_sites, &[], notes);
                let own = runner.reference(Some(reference), rules.timeout, progress)?.expect("it was done before");
                runners.push((runner, own, rules));
            }
            let mut stretches = stretches.into_iter();
            let mut ranges: Box<dyn Iterator<Item = Range<usize>>> = Box::new(std::iter::empty());
            loop {
                let mut batch = Vec::new();
                while batch.len() < BATCH {
                    match ranges.next() {
                        Some(range) => batch.push(range),
                        None => {
                            let Some((_, stretch)) = stretches.next() else { break };
                            ranges = equivalent(faults, stretch, &runners);
                        }
                    }
                }
                if batch.is_empty() {
                    break;
                }
                let (mut found, work) = (Vec::<Verdict>::new(), batch.iter().map(|own| own.len() as u64).sum::<u64>());
                let firsts = Lists::from_iter(batch.iter().map(|range| faults.parts(range.start)));
                for (runner, reference, rules) in &mut runners {
                    let portion = progress.portion(work.saturating_mul(WORK_PER_FAULT));
                    let fates = runner.run(&firsts, (reference, rules), &options.follower, &portion)?.into_iter();
                    let verdicts = fates.map(|own| self.verdict(own, reference.run.last, rules.timeout));
                    if found.is_empty() {
                        found.extend(verdicts);
                    } else {
                        found.iter_mut().zip(verdicts).for_each(|(own, other)| own.take_worse(other));
                    }
                }
                batch.into_iter().zip(found).for_each(|(range, verdict)| take(range, verdict));
            }
        }
        Ok(())
    }

    fn verdict(&self, (Fate { outcome, done }, reach): (Fate, Reach), last: u32, timeout: u32) -> Verdict {
        let verdict = run::verdict((outcome, reach));
        match (outcome.first_alarm, done) {
            _ if self.watch.done.is_none() => verdict,
            (Some(cycle), _) => verdict.ended(CampaignOutcome::Detected, cycle),
            (None, None) => verdict.ended(CampaignOutcome::Hung, timeout),
            (None, Some(cycle)) if outcome.first_error.is_some() => verdict.ended(CampaignOutcome::Corrupted, cycle),
            (None, Some(cycle)) if cycle == last => verdict.ended(CampaignOutcome::Masked, cycle),
            (None, Some(cycle)) => verdict.ended(CampaignOutcome::Mistimed, cycle),
        }
    }
}

/// Cuts one site's faults into ranges with one verdict each. All upsets of a bit, or a burst, between two accesses to its word
/// have the same.
fn equivalent(
    faults: &Faults,
    stretch: Range<usize>,
    runners: &[(SystemRunner, Reference, &Rules)],
) -> Box<dyn Iterator<Item = Range<usize>>> {
    let bit = |part: SingleFault| match part.site() {
        FaultSite::Bit(bit) if part.timing.is_transient() => Some(bit),
        _ => None,
    };
    let (Some(bits), Faults::All { cycles, .. }) =
        (faults.parts(stretch.start).map(bit).collect::<Option<Vec<_>>>(), faults)
    else {
        return Box::new(stretch.map(|index| index..index + 1));
    };
    let accesses = runners.iter().flat_map(|(runner, own, _)| {
        bits.iter().flat_map(|&bit| own.run.accesses(runner.bit(bit))).chain([own.run.last])
    });
    let after = accesses.map(u64::from).filter(|cycle| cycles.contains(cycle)).map(|cycle| cycle + 1 - cycles.start);
    let mut bounds = Vec::from_iter(after.map(|at| stretch.start + at as usize).chain([stretch.start, stretch.end]));
    bounds.sort_unstable();
    bounds.dedup();
    Box::new((1..bounds.len()).map(move |at| bounds[at - 1]..bounds[at]))
}

/// Tells what stands for the bits of memories that nobody gave. Returns whether any is left open.
fn note_open_words(netlist: &Netlist, fill: MemoryFill, notes: &mut Notes) -> bool {
    let mut is_open = false;
    for memory in netlist.memories() {
        let (name, all) = (&memory.name, memory.words * memory.width() as u64);
        let unfilled = all - memory.initial.limbs().map(|(.., limb)| u64::from(limb.known.count_ones())).sum::<u64>();
        if unfilled > 0 {
            let text =
                format!("the bits of `{name}` that nothing fills {}: {unfilled} of {all}", fill.initial.in_words());
            notes.assumptions.add(Assumed::InitialState, text);
            is_open |= fill.initial == Fill::Open;
        }
        let covers = |bits: usize| memory.first_address == 0 && bits < 64 && 1 << bits <= memory.words;
        if !memory.read_ports.iter().all(|port| covers(port.address.len())) {
            let text = format!("words that are read at an address outside `{name}` {}", fill.outside.in_words());
            notes.assumptions.add(Assumed::UnknownInputs, text);
            is_open |= fill.outside == Fill::Open;
        }
    }
    is_open
}
