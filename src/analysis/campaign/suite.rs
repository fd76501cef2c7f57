//! The tests of a campaign, and a fault's worst verdict over them.
//!
//! The longest test tells in which cycles faults can start. A stuck fault that starts with that test starts with each of
//! the others. Any other fault keeps its cycle, and is run in the tests that have it.

use std::borrow::Cow;
use std::ops::Range;

use super::alarms::Watch;
use super::faults::Faults;
use super::systems::Systems;
use super::{CampaignOptions, Verdict, run};
use crate::error::{Error, Remedy, Result};
use crate::fault::SingleFault;
use crate::memory;
use crate::netlist::{Lists, Netlist};
use crate::solve::experiment::Follower;
use crate::stats::Notes;
use crate::workload::Script;

/// What follows the faults, once the fault-free run has been checked.
enum Engine<'n, 's> {
    Trace(Box<Script<'s>>),
    Systems(Systems<'n, 's>),
}

struct Test<'n, 's> {
    options: &'s CampaignOptions,
    engine: Engine<'n, 's>,
    /// Those in which faults can start.
    cycles: Range<u64>,
}

pub(super) struct Suite<'n, 's> {
    netlist: &'n Netlist,
    watch: &'n Watch<'n>,
    tests: Vec<Test<'n, 's>>,
    /// The position of the first of the longest.
    longest: usize,
}

/// What a campaign's result keeps of its tests.
#[derive(Clone, Debug)]
pub(crate) struct Tests {
    /// It is empty for a lone test, which has no name.
    pub names: Vec<String>,
    /// The cycles of each in which faults can start.
    pub cycles: Vec<Range<u64>>,
    longest: usize,
}

impl Tests {
    /// The part of a fault as the test at that position has it.
    pub(super) fn timed(&self, part: SingleFault, test: usize) -> SingleFault {
        let starts_with_test = !part.timing.is_transient() && part.start() == self.cycles[self.longest].start;
        if starts_with_test { SingleFault::of_model(part.site(), part.model(), self.cycles[test].start) } else { part }
    }

    pub(super) fn longest(&self) -> Range<u64> {
        self.cycles[self.longest].clone()
    }
}

impl<'n, 's> Suite<'n, 's> {
    /// Makes the fault-free run of each test, for which there are options each.
    pub fn new(
        netlist: &'n Netlist,
        watch: &'n Watch<'n>,
        each: &'s [Cow<CampaignOptions>],
        names: &[String],
        notes: &mut Notes,
    ) -> Result<Self> {
        let mut tests = Vec::new();
        for (at, options) in each.iter().enumerate() {
            let mut own = Notes::default();
            let blamed = |error: Error| names.get(at).into_iter().fold(error, Error::within);
            tests.push(Test::new(netlist, watch, options, &mut own).map_err(blamed)?);
            notes.absorb_test(own);
        }
        if let Some((first, others)) = tests.split_first().filter(|_| tests.len() > 1) {
            let levels = |at: usize, test: &Test| test.levels(netlist, watch).map_err(|error| error.within(&names[at]));
            let first = levels(0, first)?;
            for (at, other) in (1..).zip(others) {
                watch.check_levels([&first, &levels(at, other)?], [&names[0], &names[at]])?;
            }
        }
        let longest = (0..tests.len()).min_by_key(|&at| std::cmp::Reverse(tests[at].cycles.end)).unwrap_or(0);
        Ok(Suite { netlist, watch, tests, longest })
    }

    pub fn summary(&self, names: Vec<String>) -> Tests {
        Tests { names, cycles: self.tests.iter().map(|test| test.cycles.clone()).collect(), longest: self.longest }
    }

    /// The last cycle of a faulty run of the longest test, if runs end when they are done.
    pub fn timeout(&self) -> Option<u64> {
        let Engine::Systems(systems) = &self.tests[self.longest].engine else { return None };
        self.watch.done.as_ref().map(|_| systems.timeout())
    }

    /// The memory and the offset of each word that some fault-free run reads, in order.
    pub fn read_words(&self) -> Vec<(usize, u32)> {
        let mut words = Vec::new();
        for test in &self.tests {
            if let Engine::Systems(systems) = &test.engine {
                words.extend(systems.read_words());
            }
        }
        words.sort_unstable();
        words.dedup();
        words
    }

    /// Gives `take` the verdict of each fault, in no particular order. The faults of one range differ only in their
    /// cycles, which are consecutive.
    pub fn verdicts(
        &self,
        faults: &Faults,
        tests: &Tests,
        follower: Option<Follower>,
        notes: &mut Notes,
        mut take: impl FnMut(Range<usize>, Verdict),
    ) -> Result<()> {
        if let [only] = &self.tests[..] {
            let sharded = follower.map(|follower| CampaignOptions { follower, ..only.options.clone() });
            return self.follow(only, faults, sharded.as_ref().unwrap_or(only.options), notes, take);
        }
        let bytes = size_of::<(Option<Verdict>, SingleFault, usize)>() as u64;
        memory::check((faults.len() as u64).saturating_mul(bytes), || {
            format!("{} faults on several tests", faults.len())
        })
        .map_err(|error| error.or(Remedy::With("injections", "draw a sample")))?;
        let (mut worst, progress) = (vec![None::<Verdict>; faults.len()], &self.tests[0].options.progress);
        progress.plan_runs(self.tests.len());
        for (at, test) in self.tests.iter().enumerate() {
            let can_worsen = |fault: usize| worst[fault].is_none_or(|own| own.can_worsen());
            let (own, positions) = faults_of_test(faults, tests, at, can_worsen);
            let (follower, progress) = (follower.clone().unwrap_or_default(), progress.next_run());
            let note = |range: Range<usize>, verdict: Verdict| {
                for known in range.map(&positions) {
                    let verdict = verdict.in_test(at);
                    worst[known] = Some(worst[known].map_or(verdict, |known| known.worse_of_tests(verdict)));
                }
            };
            self.follow(test, &own, &CampaignOptions { follower, progress, ..test.options.clone() }, notes, note)?;
        }
        for (fault, verdict) in worst.into_iter().enumerate() {
            take(fault..fault + 1, verdict.expect("the longest test has every fault"));
        }
        Ok(())
    }

    fn follow(
        &self,
        test: &Test,
        faults: &Faults,
        options: &CampaignOptions,
        notes: &mut Notes,
        take: impl FnMut(Range<usize>, Verdict),
    ) -> Result<()> {
        match &test.engine {
            Engine::Systems(systems) => systems.verdicts(faults, options, notes, take),
            Engine::Trace(script) => run::verdicts(self.netlist, script, self.watch, faults, options, notes, take),
        }
    }
}

impl<'n, 's> Test<'n, 's> {
    fn new(
        netlist: &'n Netlist,
        watch: &'n Watch<'n>,
        options: &'s CampaignOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        if options.done.is_some() || !netlist.memories().is_empty() || options.has_staggered_faults() {
            let systems = Systems::new(netlist, watch, options, notes)?;
            return Ok(Test { options, cycles: systems.cycles(), engine: Engine::Systems(systems) });
        }
        let script = run::script(netlist, watch, options, notes)?;
        let cycles = script.start..script.trace.as_ref().map_or(0, |trace| trace.cycles);
        Ok(Test { options, cycles, engine: Engine::Trace(Box::new(script)) })
    }

    /// The level that raises each alarm.
    fn levels(&self, netlist: &'n Netlist, watch: &Watch<'n>) -> Result<Vec<bool>> {
        match &self.engine {
            Engine::Systems(systems) => Ok(systems.levels().to_vec()),
            Engine::Trace(script) => watch.levels_in(netlist, script),
        }
    }
}

/// The faults that the test at that position has and that are `wanted`, and what gives their positions among all.
fn faults_of_test(
    faults: &Faults,
    tests: &Tests,
    test: usize,
    wanted: impl Fn(usize) -> bool,
) -> (Faults, Box<dyn Fn(usize) -> usize>) {
    let (own, longest) = (&tests.cycles[test], tests.longest());
    if let Faults::All { sites, width, models, cycles } = faults
        && faults.len() > 0
        && faults.get(0).timing.is_transient()
    {
        // They stay whole, since all upsets of a word between two accesses are then run as one.
        let shared = own.start.max(cycles.start)..own.end.max(cycles.start).max(own.start);
        let [length, offset, whole] =
            [shared.end - shared.start, shared.start - cycles.start, cycles.end - cycles.start].map(|own| own as usize);
        let sites = if length > 0 { sites.clone() } else { Vec::new() };
        let faults = Faults::All { sites, width: *width, models: models.clone(), cycles: shared };
        return (faults, Box::new(move |at| at / length * whole + offset + at % length));
    }
    let timed = |fault: usize| faults.parts(fault).map(|part| tests.timed(part, test));
    let is_in_test = |part: SingleFault| own.contains(&part.start()) || part.start() < own.start.min(longest.start);
    let positions = Vec::from_iter((0..faults.len()).filter(|&fault| wanted(fault) && timed(fault).all(is_in_test)));
    let mut sets = Lists::default();
    positions.iter().for_each(|&fault| _ = sets.push(timed(fault)));
    (Faults::of_sets(sets), Box::new(move |at| positions[at]))
}
