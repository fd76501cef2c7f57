//! From faults at the user's sites to the trials of a system: a design with memories, or a run that ends by itself.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Follower, Reach};
use crate::error::Result;
use crate::fault::{Effect, FaultSite, MemoryBit, SingleFault};
use crate::harness::Clocked;
use crate::index::LutId;
use crate::netlist::Lists;
use crate::progress::Progress;
use crate::sim::systems::{Bit, Part, System, Target, Trial, follow};
pub(crate) use crate::sim::systems::{Fate, FaultFree, MemoryFill, Rules, Unfinished};
use crate::simd::Level;
use crate::solve::records::bytes_of;

/// All that another process needs to follow the trials of a system.
#[derive(Serialize, Deserialize)]
pub(super) struct SystemExperiment {
    system: System,
    pub rules: Rules,
    pub trials: Vec<Trial>,
}

impl SystemExperiment {
    /// The fates of some of its trials. The fault-free run is known to end by the timeout.
    pub fn follow(&self, trials: &[Trial], progress: &Progress) -> Result<Vec<Fate>> {
        let fault_free = FaultFree::run(&self.system, self.rules.timeout, Level::best(), progress)?;
        let fault_free = fault_free.expect("the client has run it");
        follow(&self.system, &fault_free, &self.rules, trials, Level::best(), progress)
    }
}

/// How the nets that a harness watches are meant.
#[derive(Clone, Copy)]
pub(crate) struct Roles {
    /// The positions of the first alarm, and of what comes after the last.
    pub alarms: (usize, usize),
    /// Whether the strobe of the last net ends a run.
    pub has_done: bool,
    pub within: Option<u64>,
    /// Results and the end count from this cycle on.
    pub start: u64,
}

/// The fault-free run of a system, with the bytes by which that system is recognised.
#[derive(Clone)]
pub(crate) struct Reference {
    pub run: Arc<FaultFree>,
    system: Arc<[u8]>,
}

/// Runs batches of faults that share a harness.
pub(crate) struct SystemRunner<'a> {
    clocked: Clocked<'a>,
    node_of: Vec<Option<LutId>>,
    /// Its trials are those of the current batch.
    experiment: SystemExperiment,
}

impl<'a> SystemRunner<'a> {
    pub fn new(clocked: Clocked<'a>, roles: Roles, fill: MemoryFill) -> Self {
        let mut system = System::new(&clocked.netlist, &clocked.schedule, &clocked.accesses, fill);
        let circuit = &mut system.circuit;
        system.done = circuit.watched.pop_if(|_| roles.has_done).and_then(|watched| watched.strobe);
        circuit.watched[roles.alarms.0..roles.alarms.1].iter_mut().for_each(|watched| watched.is_alarm = true);
        circuit.within = roles.within.and_then(|cycles| cycles.try_into().ok()).unwrap_or(u32::MAX);
        system.start = roles.start as u32;
        let (node_of, rules) = (system.logic.node_map(clocked.netlist.node_count()), Rules::default());
        SystemRunner { clocked, node_of, experiment: SystemExperiment { system, rules, trials: Vec::new() } }
    }

    /// The fault-free run, at most through the cycle `limit`. That of another harness serves if the logic is the same.
    pub fn reference(
        &self,
        known: Option<&Reference>,
        limit: u32,
        progress: &Progress,
    ) -> Result<std::result::Result<Reference, Unfinished>> {
        let system = bytes_of(&self.experiment.system).into();
        if let Some(known) = known.filter(|known| known.system == system) {
            return Ok(Ok(known.clone()));
        }
        let run = FaultFree::run(&self.experiment.system, limit, Level::best(), progress)?;
        Ok(run.map(|run| Reference { run: Arc::new(run), system }))
    }

    /// The fault-free values of a watched net in every cycle, and those of its strobe.
    pub fn columns<'r>(&self, reference: &'r Reference, watched: usize) -> (&'r [u64], Option<&'r [u64]>) {
        let own = self.experiment.system.circuit.watched[watched];
        (reference.run.column(own.node), own.strobe.map(|strobe| reference.run.column(strobe)))
    }

    /// The memory and the offset of each word that the fault-free run reads, perhaps repeated.
    pub fn read_words(&self, reference: &Reference) -> Vec<(usize, u32)> {
        reference.run.read_words(&self.experiment.system).collect()
    }

    pub fn bit(&self, MemoryBit { memory, word, position, .. }: MemoryBit) -> Bit {
        self.experiment.system.bit(memory.into(), word, position.into())
    }

    pub fn run(
        &mut self,
        faults: &Lists<SingleFault>,
        (reference, rules): (&Reference, &Rules),
        follower: &Follower,
        progress: &Progress,
    ) -> Result<Vec<(Fate, Reach)>> {
        let part = |fault: &SingleFault| {
            let target = match fault.site() {
                FaultSite::Bit(bit) => Target::Bit(self.bit(bit)),
                site => {
                    Target::Nodes(self.clocked.nodes(site).iter().filter_map(|own| self.node_of[own.index()]).collect())
                }
            };
            let stuck = if let Effect::Stuck(value) = fault.effect() { Some(value) } else { None };
            Part { start: fault.start() as u32, target, stuck }
        };
        let trial = |parts: &[SingleFault]| Trial(parts.iter().map(part).collect());
        (self.experiment.trials, self.experiment.rules) = (faults.iter().map(trial).collect(), rules.clone());
        let SystemExperiment { system, trials, .. } = &self.experiment;
        let fates = follower.ship_system(&self.experiment, progress);
        let fates = fates.unwrap_or_else(|| follow(system, &reference.run, rules, trials, Level::best(), progress))?;
        let [outputs, alarms] = [false, true].map(|alarms| system.reaching(|watched| watched.is_alarm == alarms));
        let reach = |Trial(parts): &Trial| {
            let [output, alarm] = [&outputs, &alarms].map(|own| parts.iter().any(|part| own.has(&part.target)));
            Reach { output, alarm }
        };
        Ok(fates.into_iter().zip(trials.iter().map(reach)).collect())
    }
}
