//! From faults at the user's sites to proofs that they are harmless.
//!
//! The circuit is the harness of a campaign, with free inputs in place of a trace. Nothing is known of what a memory
//! holds: its read data is free, and the same in the faulty circuit as long as all writes and that address are.

use foldhash::HashMap;

pub(crate) use crate::boolean::harmless::Proof;
use crate::boolean::harmless::{Check, Defect, Link, Machine, Proofs, Register, Source, Start};
use crate::error::Result;
use crate::fault::{Effect, FaultSite, MemoryBit, Part};
use crate::harness::{Clocked, FaultSites};
use crate::index::{Id, LutId};
use crate::netlist::{Lists, Logic, Netlist, NodeId};
use crate::progress::Progress;
use crate::sim::{Circuit, Initial};
use crate::stats::Notes;
use crate::workload::{Access, BringUp, Field, Observer};

/// When a difference at a watched net shows a fault.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counts {
    /// While its strobe holds, if it has one.
    WhileStrobed,
    /// When the run is done.
    AtTheEnd,
    /// Never: only its strobe matters, which ends a run.
    AsTheEnd,
}

/// What no fault may do to a design.
pub(crate) struct Claim<'c> {
    pub netlist: &'c Netlist,
    pub field: &'c Field<'c>,
    pub observer: &'c Observer<'c>,
    /// For each watched net. If one is the end, the strobes are those of the faulty run, and must not differ either.
    pub counts: &'c [Counts],
    /// Constants that stand for any value.
    pub open_constants: &'c [NodeId],
    pub budget: u64,
    /// By flip-flop: which were found equal under the last harness, as they will be under the next. It starts empty.
    pub classes: Vec<usize>,
}

impl Claim<'_> {
    /// Attempts a proof for each fault. They are all flips, or none is.
    pub fn prove(
        &mut self,
        faults: &Lists<Part<FaultSite>>,
        progress: &Progress,
        notes: &mut Notes,
    ) -> Result<Vec<Proof>> {
        let (mut stuck, mut flipped) = (Vec::new(), Vec::new());
        for &(site, effect) in faults.items().iter().filter(|(site, _)| !matches!(site, FaultSite::Bit(_))) {
            if effect.acts_on_storage() { &mut flipped } else { &mut stuck }.push(site);
        }
        // The harness folds no site, and so takes no X for a 0.
        stuck.extend(self.open_constants.iter().map(|&node| FaultSite::Net(node)));
        for sites in [&mut stuck, &mut flipped] {
            sites.sort_unstable();
            sites.dedup();
        }
        let (observer, sites) =
            (Observer { is_plain: false, ..self.observer.clone() }, FaultSites { stuck: &stuck, flipped: &flipped });
        let clocked = Clocked::new(self.netlist, &self.field.script, &observer, sites, &[], notes);
        let logic = Logic::whole(&clocked.netlist);
        let lowering =
            Lowering { claim: self, clocked: &clocked, node_of: logic.node_map(clocked.netlist.node_count()) };
        let machine = lowering.machine(&logic);

        // The user's flip-flops that anything reads are the first registers.
        let states = self.netlist.flip_flops().iter().map(|own| lowering.node_of[own.state.index()]);
        let read = Vec::from_iter(states.enumerate().filter_map(|(position, state)| state.map(|_| position)));
        let hint = Vec::from_iter(read.iter().filter_map(|&position| self.classes.get(position).copied()));
        let mut proofs = Proofs::new(&machine, &hint, self.budget, progress)?;
        let defects = Vec::from_iter(faults.iter().map(|parts| lowering.defect(parts)));
        let mut found = proofs.attempt(&defects, progress)?;
        // A bit that matters in some words may still be in one that is never read.
        let words = (0..faults.len()).filter(|&at| !found[at].holds());
        let (positions, words): (Vec<usize>, Vec<Defect>) =
            words.filter_map(|at| Some((at, lowering.words(&faults[at])?))).unzip();
        positions.into_iter().zip(proofs.attempt(&words, progress)?).for_each(|(at, proof)| found[at] = proof);
        self.classes = vec![0; self.netlist.flip_flops().len()];
        read.into_iter().zip(proofs.classes()).for_each(|(position, class)| self.classes[position] = class);
        Ok(found)
    }
}

struct Lowering<'l> {
    claim: &'l Claim<'l>,
    clocked: &'l Clocked<'l>,
    node_of: Vec<Option<LutId>>,
}

impl Lowering<'_> {
    fn lowered<'n>(&self, nodes: impl IntoIterator<Item = &'n NodeId>) -> Vec<LutId> {
        nodes.into_iter().filter_map(|node| self.node_of[node.index()]).collect()
    }

    /// The node of the harness's input at that position, if anything reads it.
    fn input(&self, position: usize) -> Option<LutId> {
        self.node_of[self.clocked.netlist.primary_inputs()[position].index()]
    }

    /// For each free clock: the inputs that have its level before and after a step. They follow the user's.
    fn clock_levels(&self) -> impl Iterator<Item = [Option<LutId>; 2]> {
        let (field, first) = (self.claim.field, self.claim.netlist.primary_inputs().len());
        let clocks = if field.has_free_clocks() { field.script.clocks.0.len() } else { 0 };
        (0..clocks).map(move |clock| [0, 1].map(|after| self.input(first + 2 * clock + after)))
    }

    fn machine<'m>(&self, logic: &'m Logic) -> Machine<'m> {
        let (field, circuit) = (self.claim.field, Circuit::new(&self.clocked.netlist, logic, &self.clocked.schedule));
        let mut sources = vec![None; logic.len()];
        let constants = self.claim.open_constants.iter().flat_map(|&node| self.clocked.nodes(FaultSite::Net(node)));
        for node in logic.inputs().iter().map(|&(_, node)| node).chain(self.lowered(constants)) {
            sources[node] = Some(Source::Free);
        }
        let resets = field.resets.iter().map(|&(input, active)| (input, Source::Mostly(!active)));
        for (input, source) in
            resets.chain(field.script.ties.iter().map(|(input, value)| (input, Source::Constant(value))))
        {
            self.input(input.index()).into_iter().for_each(|node| sources[node] = Some(source));
        }
        let mut registers =
            Vec::from_iter(circuit.read_registers().map(|(_, state, own)| Register { state, next: own.next }));
        for [before, after] in self.clock_levels() {
            if let (Some(state), Some(next)) = (before, after) {
                sources[next] = Some(Source::Toggling(registers.len()));
                registers.push(Register { state, next });
            }
        }
        registers.iter().enumerate().for_each(|(at, register)| sources[register.state] = Some(Source::Register(at)));
        let starts = field.bring_ups.iter().map(|bring_up| self.start(bring_up, &circuit, registers.len())).collect();
        Machine { logic, sources, registers, links: self.links(), observed: self.observed(&circuit), starts }
    }

    fn start(&self, BringUp { states, steps }: &BringUp, circuit: &Circuit, registers: usize) -> Start {
        let (mut values, mut copies) = (vec![None; registers], Vec::new());
        for (at, (position, _, register)) in circuit.read_registers().enumerate() {
            match register.initial {
                Initial::ClockLevel(node) => copies.extend(node.map(|node| (at, node))),
                Initial::Value(_) | Initial::Random => values[at] = states[position],
            }
        }
        let cycles = steps.iter().map(|step| {
            let resets = step.resets.iter().map(|&(input, value)| (self.input(input.index()), value));
            let clocks = self.clock_levels().map(|[_, after]| after).zip(step.clocks.iter().copied());
            resets.chain(clocks).filter_map(|(node, value)| Some((node?, value))).collect()
        });
        Start { values, copies, cycles: cycles.collect() }
    }

    fn observed(&self, circuit: &Circuit) -> Vec<Check> {
        let all = || circuit.watched.iter().zip(self.claim.counts);
        let done = all().find(|own| *own.1 == Counts::AsTheEnd).map(|(watched, _)| watched.strobe);
        let values = all().filter_map(|(watched, counts)| match counts {
            Counts::WhileStrobed => Some(Check { node: watched.node, when: watched.strobe }),
            Counts::AtTheEnd => Some(Check { node: watched.node, when: done.flatten() }),
            Counts::AsTheEnd => None,
        });
        let strobes = circuit.watched.iter().filter_map(|watched| watched.strobe).filter(|_| done.is_some());
        values.chain(strobes.map(|node| Check { node, when: None })).collect()
    }

    /// The link of a memory's bit at that position, in all its words.
    fn link_of(&self, memory: usize, position: usize) -> usize {
        self.claim.netlist.memories()[..memory].iter().map(|own| own.width()).sum::<usize>() + position
    }

    /// One for each bit of each memory's words, and then one for the address of each read.
    fn links(&self) -> Vec<Link> {
        let mut links = vec![Link::default(); self.link_of(self.claim.netlist.memories().len(), 0)];
        let pin = |node: &NodeId| self.node_of[node.index()].expect("the pins of an access are outputs");
        for Access { memory, address, data, enable, .. } in &self.clocked.accesses {
            let of_address = |when| address.iter().map(move |node| Check { node: pin(node), when });
            let bits = links[self.link_of(*memory, 0)..].iter_mut().zip(data);
            let Some(enable) = enable else {
                bits.for_each(|(link, data)| link.sources.extend(self.node_of[data.index()]));
                links.push(Link { checks: of_address(None).collect(), sources: self.lowered(data) });
                continue;
            };
            for ((link, data), enable) in bits.zip(enable) {
                let when = Some(pin(enable));
                link.checks.extend([Check { node: pin(enable), when: None }, Check { node: pin(data), when }]);
                link.checks.extend(of_address(when));
            }
        }
        links
    }

    fn defect(&self, parts: &[Part<FaultSite>]) -> Defect {
        let (mut sites, mut links) = (HashMap::default(), Vec::new());
        for &(site, effect) in parts {
            let stuck = if let Effect::Stuck(value) = effect { Some(value) } else { None };
            match site {
                FaultSite::Bit(bit) => links.push(self.link_of(bit.memory.into(), bit.position.into())),
                _ => _ = sites.insert(self.lowered(self.clocked.nodes(site)), stuck),
            }
        }
        let mut sites = Vec::from_iter(sites);
        sites.sort_unstable();
        links.sort_unstable();
        links.dedup();
        Defect::Sites { sites, links }
    }

    /// The same fault, if it is only in memories, as one of their whole words.
    fn words(&self, parts: &[Part<FaultSite>]) -> Option<Defect> {
        let mut reads = Vec::new();
        for &(site, _) in parts {
            let FaultSite::Bit(MemoryBit { memory, word, .. }) = site else { return None };
            let number = self.claim.netlist.memories()[usize::from(memory)].first_address + u64::from(word);
            let own =
                self.clocked.accesses.iter().filter(|own| own.memory == usize::from(memory) && own.enable.is_none());
            reads.extend(own.map(|read| (self.lowered(&read.address), number)));
        }
        reads.sort_unstable();
        reads.dedup();
        Some(Defect::Words(reads))
    }
}
