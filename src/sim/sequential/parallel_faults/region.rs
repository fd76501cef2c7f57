//! The part of a [`Network`] that a group's differences have reached, evaluated cycle after cycle.
//!
//! A node's value is where it differs from the fault-free run, so all that lies outside is 0 and costs nothing.
//! A node that has differed once keeps its readers in the region until the group leaves. So most cycles schedule
//! nothing, and take the same branches as the one before.

use super::Circuit;
use super::kernel::DifferenceEvaluator;
use crate::sim::propagate::network::{Members, Network, NetworkId, RankId, ones};
use crate::sim::sequential::circuit::RegisterId;

use crate::fault::Effect;
use crate::index::{Id, ids};
use crate::netlist::Lists;
use crate::netlist::lut::A;
use crate::simd::{Bits, Kernel, Line};

/// The lanes with a wrong observed node, and those with an alarm.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    pub errors: Line,
    pub alarms: Line,
}

/// Which nodes of a rank play which part.
#[derive(Clone, Copy, Default)]
struct Rank {
    /// Those in the region.
    active: u64,
    /// Those that have differed, and whose readers are in the region.
    spread: u64,
    injected: u64,
    /// Those that are watched or feed a register.
    ends: u64,
}

/// The lanes in which faults invert a node: first those for when it computes a 0, then those for a 1.
type Injection = [Line; 2];

#[derive(Clone, Copy, Default)]
struct Watch {
    node: NetworkId,
    strobe: Option<NetworkId>,
    /// Its position among the alarms, if it is one.
    alarm: Option<u32>,
}

pub(super) struct Region<'a> {
    circuit: &'a Circuit,
    network: &'a Network,
    /// The registers that each node feeds, and how it is watched.
    feeds: Lists<RegisterId>,
    watches: Lists<Watch>,
    ranks: Vec<Rank>,
    /// A bit per rank with active nodes.
    summary: Vec<u64>,
    differences: Vec<Line>,
    injection_of: Vec<u32>,
    injections: Vec<Injection>,
    /// The registers in the region, with the nodes that feed them.
    registers: Vec<(RegisterId, NetworkId)>,
    /// By `registers`.
    state: Vec<Line>,
    /// The position in `registers` of each register, if it is there.
    entry_of: Vec<Option<u32>>,
    /// The same for each input that is a register. Others have `u32::MAX`.
    entry_of_input: Vec<u32>,
    watched: Vec<Watch>,
}

impl<'a> Region<'a> {
    pub fn new(circuit: &'a Circuit, network: &'a Network) -> Self {
        let nexts = circuit.registers.iter().map(|register| network.id_of(register.next).index());
        let mut alarms = 0..;
        let watches = circuit.watched.iter().map(move |watched| {
            let (node, strobe) = (network.id_of(watched.node), watched.strobe.map(|strobe| network.id_of(strobe)));
            (node.index(), Watch { node, strobe, alarm: watched.is_alarm.then(|| alarms.next()).flatten() })
        });
        let ends = network.masks(circuit.ends().map(|end| network.id_of(end)));
        Region {
            circuit,
            network,
            feeds: Lists::grouped(network.len(), nexts.zip(ids(circuit.registers.len()))),
            watches: Lists::grouped(network.len(), watches),
            summary: vec![0; ends.len().div_ceil(64)],
            ranks: ends.into_iter().map(|ends| Rank { ends, ..Rank::default() }).collect(),
            differences: vec![Line::ZERO; network.len()],
            injection_of: vec![0; network.len()],
            injections: Vec::new(),
            registers: Vec::new(),
            state: Vec::new(),
            entry_of: vec![None; circuit.registers.len()],
            entry_of_input: vec![u32::MAX; network.inputs],
            watched: Vec::new(),
        }
    }

    /// Makes registers differ in some lanes.
    pub fn load(&mut self, state: &[(RegisterId, Line)]) {
        for &(register, lanes) in state {
            let entry = self.enter(register);
            self.state[entry] = self.state[entry] | lanes;
        }
    }

    /// Gives a node an effect in one lane, or takes it away.
    pub fn inject(&mut self, node: NetworkId, lane: usize, effect: Option<Effect>) {
        let member = self.network.rank_bits[node];
        if self.ranks[member.rank].injected & member.mask == 0 {
            self.ranks[member.rank].injected |= member.mask;
            self.injection_of[node] = self.injections.len() as u32;
            self.injections.push([Line::ZERO; 2]);
            self.activate(member);
        }
        let injection = &mut self.injections[self.injection_of[node] as usize];
        let inverts = effect.map_or(0, |effect| effect.table() ^ A);
        injection[0].set(lane, inverts & 1 != 0);
        injection[1].set(lane, inverts & 2 != 0);
    }

    #[inline(always)]
    fn clock<V: Bits>(&mut self, evaluator: &DifferenceEvaluator, cycle: u32, taken: &Line) -> Seen {
        for word in 0..self.summary.len() {
            let mut visited = 0;
            while let pending @ 1.. = self.summary[word] & !visited {
                visited = pending ^ (pending - 1);
                self.evaluate::<V>(RankId::new(64 * word + pending.trailing_zeros() as usize), evaluator, cycle);
            }
        }
        let taken = V::load(taken);
        for (state, &(_, next)) in self.state.iter_mut().zip(&self.registers) {
            *state = (V::load(&self.differences[next]) & taken).line();
        }
        let (mut errors, mut alarms) = (V::splat(0), V::splat(0));
        for watch in &self.watched {
            let counts = watch.strobe.is_none_or(|strobe| evaluator.good(strobe.index(), cycle));
            let shown = V::load(&self.differences[watch.node]) & V::filled(counts);
            if watch.alarm.is_some() { alarms = alarms | shown } else { errors = errors | shown }
        }
        Seen { errors: errors.line(), alarms: alarms.line() }
    }

    #[inline(always)]
    fn evaluate<V: Bits>(&mut self, rank: RankId, evaluator: &DifferenceEvaluator, cycle: u32) {
        let (Rank { active, spread, injected, .. }, first) = (self.ranks[rank], self.network.firsts[rank].index());
        let differences = &mut self.differences[..];

        if first < self.network.inputs {
            for node in ones(active).map(|member| first + member) {
                differences[node] = *self.state.get(self.entry_of_input[node] as usize).unwrap_or(&Line::ZERO);
            }
        } else {
            evaluator.step::<V>(differences, first, active, cycle);
        }
        for node in ones(injected).map(|member| first + member) {
            let (injection, right) = (&self.injections[self.injection_of[node] as usize], evaluator.good(node, cycle));
            let (if_right, if_wrong) =
                (V::load(&injection[usize::from(right)]), V::load(&injection[usize::from(!right)]));
            let wrong = V::load(&differences[node]);
            differences[node] = ((wrong & !if_wrong) | (!wrong & if_right)).line();
        }
        let mut fresh = 0;
        for member in ones(active & !spread) {
            fresh |= u64::from(V::load(&differences[first + member]).any()) << member;
        }
        if fresh != 0 {
            self.spread(Members { rank, mask: fresh });
        }
    }

    #[inline(never)]
    fn spread(&mut self, fresh: Members) {
        let network = self.network;
        self.ranks[fresh.rank].spread |= fresh.mask;
        for (node, bit) in network.nodes(fresh) {
            network.readers[node].iter().for_each(|&readers| self.activate(readers));
            if self.ranks[fresh.rank].ends & bit != 0 {
                self.watched.extend(&self.watches[node]);
                self.feeds.range(node.index()).for_each(|feed| _ = self.enter(self.feeds.items()[feed]));
            }
        }
    }

    #[inline(always)]
    fn activate(&mut self, Members { rank, mask }: Members) {
        self.ranks[rank].active |= mask;
        self.summary[rank.index() / 64] |= 1 << (rank.index() % 64);
    }

    /// Takes a register into the region, and returns its entry.
    fn enter(&mut self, register: RegisterId) -> usize {
        if let Some(entry) = self.entry_of[register] {
            return entry as usize;
        }
        let (wiring, entry) = (self.circuit.registers[register], self.registers.len());
        self.entry_of[register] = Some(entry as u32);
        self.registers.push((register, self.network.id_of(wiring.next)));
        self.state.push(Line::ZERO);
        if let Some(input) = wiring.state.map(|state| self.network.id_of(state)) {
            self.entry_of_input[input] = entry as u32;
            self.activate(self.network.rank_bits[input]);
        }
        entry
    }

    /// The first of the alarms that a lane raised in `cycle`, which is the one that was just run.
    pub fn first_alarm(&self, lane: usize, evaluator: &DifferenceEvaluator, cycle: u32) -> Option<u32> {
        let is_raised = |watch: &&Watch| {
            watch.alarm.is_some()
                && self.differences[watch.node].lane(lane)
                && watch.strobe.is_none_or(|strobe| evaluator.good(strobe.index(), cycle))
        };
        self.watched.iter().filter(is_raised).filter_map(|watch| watch.alarm).min()
    }

    /// The lanes in which one of the user's registers differs.
    pub fn latent(&self) -> Line {
        let entries = self.registers.iter().zip(&self.state);
        let shown = entries.filter(|&(&(register, _), _)| self.circuit.registers[register].is_users());
        shown.fold(Line::ZERO, |latent, (_, &lanes)| latent | lanes)
    }

    /// Empties the region, and returns the state of the `taken` lanes.
    #[inline(always)]
    pub fn unload<V: Bits>(&mut self, taken: &Line) -> Vec<(RegisterId, Line)> {
        let mut differing = Vec::with_capacity(self.state.len());
        for ((register, _), lanes) in self.registers.drain(..).zip(self.state.drain(..)) {
            self.entry_of[register] = None;
            let lanes = V::load(&lanes) & V::load(taken);
            if lanes.any() {
                differing.push((register, lanes.line()));
            }
        }
        for word in 0..self.summary.len() {
            for rank in ones(std::mem::take(&mut self.summary[word])).map(|bit| RankId::new(64 * word + bit)) {
                let Rank { active, ends, .. } = self.ranks[rank];
                for (node, _) in self.network.nodes(Members { rank, mask: active }) {
                    self.differences[node] = Line::ZERO;
                    self.entry_of_input.get_mut(node.index()).into_iter().for_each(|entry| *entry = u32::MAX);
                }
                self.ranks[rank] = Rank { ends, ..Rank::default() };
            }
        }
        self.injections.clear();
        self.watched.clear();
        differing
    }
}

/// Runs one cycle of the evaluator's stretch. Only the state of the `taken` lanes is kept.
pub(super) struct Clock<'a, 'n> {
    pub region: &'a mut Region<'n>,
    pub evaluator: &'a DifferenceEvaluator,
    pub cycle: u32,
    pub taken: &'a Line,
}

impl Kernel for Clock<'_, '_> {
    type Output = Seen;

    #[inline(always)]
    fn run<V: Bits>(self) -> Seen {
        self.region.clock::<V>(self.evaluator, self.cycle, self.taken)
    }
}
