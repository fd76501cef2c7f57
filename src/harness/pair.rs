//! One trace without faults and with them, side by side: every watched or probed net in every cycle.
//!
//! `explain` follows one fault with it, and `inject` writes the log of a faulty design. All faults are present at once.

use super::{Clocked, FaultSites, with_races_decided};
use crate::error::{Remedy, Result};
use crate::fault::SingleFault;
use crate::memory;
use crate::netlist::{Logic, Netlist, NodeId};
use crate::sim::{Injected, Replay};
use crate::stats::Notes;
use crate::workload::{Observer, Script, Vectors, bits};

/// The faults of the faulty run. No effect has a coin.
#[derive(Clone, Copy)]
pub(crate) struct PresentFaults<'a> {
    pub faults: &'a [SingleFault],
    /// Draws the cycles in which intermittent faults act.
    pub seed: u64,
}

impl PresentFaults<'_> {
    /// For each fault, a bit for each of so many cycles: whether it acts then.
    fn acting(self, cycles: u64) -> Vec<Vec<u64>> {
        let rates = Vec::from_iter(self.faults.iter().map(|fault| fault.timing.rate()));
        let draws = Vectors::Random { seed: self.seed, probabilities: &rates };
        let column = |(position, fault): (usize, &SingleFault)| {
            let window = bits::from_fn(cycles, |cycle| fault.timing.cycles().contains(&cycle));
            bits::from_words(cycles, |word| window[word] & draws.column_word(position, word as u64))
        };
        self.faults.iter().enumerate().map(column).collect()
    }
}

/// A net in every cycle, when the outputs are read.
pub(crate) struct Twins {
    pub good: Vec<u64>,
    pub faulty: Vec<u64>,
    /// Where they differ, and any strobe holds.
    pub wrong: Vec<u64>,
}

pub(crate) struct Pair {
    /// In the observer's order.
    pub watched: Vec<Twins>,
    pub probed: Vec<Twins>,
}

impl Pair {
    /// The script has a trace, which is checked if it comes from a waveform.
    pub fn run(
        netlist: &Netlist,
        script: &Script,
        observer: &Observer,
        faults: PresentFaults,
        probes: &[NodeId],
        notes: &mut Notes,
    ) -> Result<Pair> {
        with_races_decided(netlist, script, notes, |script, notes| {
            Pair::run_once(netlist, script, observer, faults, probes, notes)
        })
    }

    fn run_once(
        netlist: &Netlist,
        script: &Script,
        observer: &Observer,
        faults: PresentFaults,
        probes: &[NodeId],
        notes: &mut Notes,
    ) -> Result<Pair> {
        let [stuck, flipped] = [false, true].map(|on_storage| {
            let own = faults.faults.iter().filter(|fault| fault.effect().acts_on_storage() == on_storage);
            Vec::from_iter(own.map(|fault| fault.site()))
        });
        let seen = script.seen_nodes(netlist)?;
        let cycles = script.trace.as_ref().map_or(0, |trace| trace.cycles);
        // Both runs keep their states, and each net that is shown takes five columns on its way into the result.
        let columns = 2 * netlist.flip_flops().len()
            + 6 * (netlist.primary_inputs().len() + observer.watched.len() + probes.len());
        memory::check(columns as u64 * cycles.div_ceil(8), || format!("two runs of {cycles} cycles"))
            .map_err(|error| error.or(Remedy::Lower("cycles")))?;
        let fault_sites = FaultSites { stuck: &stuck, flipped: &flipped };
        let clocked = Clocked::new(netlist, script, observer, fault_sites, &[&seen, probes].concat(), notes);
        let logic = Logic::whole(&clocked.netlist);
        let (acting, mut injected) = (faults.acting(cycles), Vec::new());
        for (fault, acts) in faults.faults.iter().zip(&acting) {
            injected.extend(clocked.nodes(fault.site()).iter().map(|&node| Injected {
                node,
                effect: fault.effect(),
                acts,
            }));
        }

        let outputs = clocked.netlist.primary_outputs();
        let nodes = Vec::from_iter(
            outputs.iter().map(|output| output.node).chain(clocked.probes[seen.len()..].iter().copied()),
        );
        let good = clocked.replay(&logic, script, true, notes)?.columns_of(&nodes);
        clocked.check_strobes(&logic, observer, script.start)?;
        let faulty = Replay::new(&clocked.netlist, &logic, &clocked.schedule, &injected).columns_of(&nodes);
        let twins = |at: usize| {
            let strobe = clocked.schedule.strobes.get(at).copied().flatten().map(|output| &good[output]);
            let wrong = |word: usize| (good[at][word] ^ faulty[at][word]) & strobe.map_or(!0, |strobe| strobe[word]);
            Twins {
                good: good[at].clone(),
                faulty: faulty[at].clone(),
                wrong: (0..good[at].len()).map(wrong).collect(),
            }
        };
        let (watched, probed) = (0..observer.watched.len(), outputs.len()..nodes.len());
        Ok(Pair { watched: watched.map(twins).collect(), probed: probed.map(twins).collect() })
    }
}
