//! A sequential circuit together with its memories, its inputs and the condition that ends a run.
//!
//! A memory is cut into *banks* of at most 32 bits a word, which share their addresses. The harness has turned its
//! ports and clocks into a list of accesses, which every cycle makes in the same order.

use serde::{Deserialize, Serialize};

use super::Target;
use super::column::Column;
use crate::index::{Id, LutId};
use crate::netlist::memory::Memory;
use crate::netlist::{Lists, Logic, Netlist, NodeId};
use crate::sim::sequential::circuit::{Circuit, Initial, Watched};
use crate::workload::{Access, Conditions, Fill, Schedule, substream};

pub(super) const BANK_BITS: usize = 32;
/// The stream of a seed that draws the words which nothing fills.
const WORDS_STREAM: u64 = u64::MAX - 17;

/// A word of a bank. It is counted from the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Word {
    pub bank: u32,
    pub offset: u32,
}

/// A bit of a memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Bit {
    pub(super) word: Word,
    pub(super) position: u8,
}

/// What stands for the bits of memories that nobody gave.
#[derive(Clone, Copy)]
pub(crate) struct MemoryFill {
    /// For words that nothing has filled.
    pub initial: Fill,
    /// For what is read at an address that the memory lacks.
    pub outside: Fill,
    pub seed: u64,
}

impl MemoryFill {
    /// `seed` is that of the whole run.
    pub fn new(conditions: &Conditions, seed: u64) -> Self {
        MemoryFill { initial: conditions.initial, outside: conditions.unknown, seed: substream(seed, WORDS_STREAM) }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bank {
    pub first_address: u32,
    pub words: u32,
    width: u32,
    /// The words of which a bit is given, by rising offset.
    pub given: Vec<(u32, u32)>,
    /// The values of the other words, and of those outside. Where there is none, they are drawn from the seed.
    fills: [Option<bool>; 2],
    seed: u64,
}

impl Bank {
    fn new(memory: &Memory, first_bit: usize, fill: MemoryFill, seed: u64) -> Bank {
        let (first_address, words) = (memory.first_address as u32, memory.words as u32);
        let width = (memory.width() - first_bit).min(BANK_BITS) as u32;
        let fills = [fill.initial, fill.outside].map(Fill::value);
        let bank = Bank { first_address, words, width, given: Vec::new(), fills, seed };
        let limbs = memory.initial.limbs().filter(|&(_, number, _)| number as usize == first_bit / 64);
        let given = limbs.map(|(offset, _, limb)| {
            let [value, known] = [limb.value, limb.known].map(|bits| (bits >> (first_bit % 64)) as u32);
            (offset as u32, value | bank.filled(offset as u32) & !known)
        });
        Bank { given: given.collect(), ..bank }
    }

    /// What a word holds at first unless it is given, or what is read outside the bank.
    pub fn filled(&self, offset: u32) -> u32 {
        let drawn = || substream(self.seed, offset.into()) as u32;
        let fill = self.fills[usize::from(offset >= self.words)];
        fill.map_or_else(drawn, |value| u32::from(value).wrapping_neg()) & u32::MAX >> (u32::BITS - self.width)
    }

    pub fn initial(&self, offset: u32) -> u32 {
        let given = self.given.binary_search_by_key(&offset, |&(offset, _)| offset);
        given.map_or_else(|_| self.filled(offset), |at| self.given[at].1)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct BankAccess {
    pub bank: u32,
    pub address: Vec<LutId>,
    pub transfer: Transfer,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Transfer {
    /// For each bit, the input of the logic that takes it, if anything reads that.
    Read(Vec<Option<LutId>>),
    /// For each bit, its data and its enable.
    Write(Vec<[LutId; 2]>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct System {
    pub logic: Logic,
    pub circuit: Circuit,
    /// The inputs of the logic that the trace drives.
    pub(super) inputs: Vec<(LutId, Column)>,
    pub(super) banks: Vec<Bank>,
    /// By memory of the netlist.
    first_banks: Vec<u32>,
    pub(super) accesses: Vec<BankAccess>,
    /// A run ends when this node is 1. The watched nodes are then results, and their strobes hold in the faulty run.
    pub done: Option<LutId>,
    /// Results and `done` count from this cycle on.
    pub start: u32,
}

impl System {
    /// `netlist` has one clock, the schedule has a trace without pauses, and all addresses are below `u32::MAX`.
    pub fn new(netlist: &Netlist, schedule: &Schedule, accesses: &[Access], fill: MemoryFill) -> System {
        let logic = Logic::whole(netlist);
        let mut circuit = Circuit::new(netlist, &logic, schedule);
        for (register, dumped) in circuit.registers.iter_mut().zip(&schedule.segments[0].state) {
            register.initial = dumped.map_or(register.initial, Initial::Value);
        }
        let (columns, length) = (schedule.columns(), schedule.cycles().unwrap_or(1));
        let driven = logic.inputs().iter().filter_map(|&(position, node)| {
            let words = columns.get(position.index())?.filter(|words| !words.is_empty())?;
            Some((node, Column::new(words, length)))
        });
        let inputs = driven.collect();

        let (mut banks, mut first_banks) = (Vec::new(), Vec::new());
        for memory in netlist.memories() {
            first_banks.push(banks.len() as u32);
            for first_bit in (0..memory.width()).step_by(BANK_BITS) {
                banks.push(Bank::new(memory, first_bit, fill, substream(fill.seed, banks.len() as u64)));
            }
        }
        let node_of = logic.node_map(netlist.node_count());
        let pin = |node: &NodeId| node_of[node.index()].expect("the pins of an access are outputs");
        let mut of_banks = Vec::new();
        for access in accesses {
            for (slice, data) in access.data.chunks(BANK_BITS).enumerate() {
                let transfer = match &access.enable {
                    None => Transfer::Read(data.iter().map(|node| node_of[node.index()]).collect()),
                    Some(enable) => Transfer::Write(
                        data.iter().zip(&enable[slice * BANK_BITS..]).map(|(bit, on)| [pin(bit), pin(on)]).collect(),
                    ),
                };
                let (bank, address) = (first_banks[access.memory] + slice as u32, access.address.iter().map(pin));
                of_banks.push(BankAccess { bank, address: address.collect(), transfer });
            }
        }
        System { logic, circuit, inputs, banks, first_banks, accesses: of_banks, done: None, start: 0 }
    }

    /// The bit at that position of the word at that offset.
    pub fn bit(&self, memory: usize, offset: u32, position: usize) -> Bit {
        let bank = self.first_banks[memory] + (position / BANK_BITS) as u32;
        Bit { word: Word { bank, offset }, position: (position % BANK_BITS) as u8 }
    }

    /// The position of the memory that a bank is a part of.
    pub(super) fn memory_of(&self, bank: u32) -> usize {
        self.first_banks.partition_point(|&first| first <= bank) - 1
    }

    /// What has a path, over any number of cycles and through memories, to the watched nodes that `counts` picks.
    /// `done` is asked about as one that is no alarm.
    pub fn reaching(&self, counts: impl Fn(&Watched) -> bool) -> Reaching {
        // After the logic's nodes comes one for each bit position of each bank.
        let of_bit = |bank: u32, position: usize| self.logic.len() + bank as usize * BANK_BITS + position;
        let mut edges = Vec::from_iter(self.circuit.read_registers().flat_map(|(_, state, own)| {
            own.clock_level().into_iter().chain([own.next]).map(move |node| (state.index(), node.index()))
        }));
        for BankAccess { bank, address, transfer } in &self.accesses {
            let address = || address.iter().map(|node| node.index());
            match transfer {
                Transfer::Read(data) => {
                    for (position, node) in data.iter().enumerate().filter_map(|(at, node)| Some((at, (*node)?))) {
                        edges.extend(address().chain([of_bit(*bank, position)]).map(|from| (node.index(), from)));
                    }
                }
                Transfer::Write(bits) => {
                    for (position, pins) in bits.iter().enumerate() {
                        edges.extend(address().chain(pins.map(Id::index)).map(|from| (of_bit(*bank, position), from)));
                    }
                }
            }
        }
        let sources = Lists::grouped(of_bit(self.banks.len() as u32, 0), edges.into_iter());
        let done = self.done.map(|node| Watched { node, strobe: None, is_alarm: false });
        let targets = self.circuit.watched.iter().chain(&done).filter(|watched| counts(watched));
        let nodes = targets.flat_map(|own| own.strobe.filter(|_| done.is_some()).into_iter().chain([own.node]));
        let (mut open, mut reaches) = (Vec::from_iter(nodes.map(Id::index)), vec![false; sources.len()]);
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reaches[node], true) {
                open.extend(&sources[node]);
                if node < self.logic.len() {
                    open.extend(self.logic.lut(LutId::new(node)).signals().iter().map(|signal| signal.index()));
                }
            }
        }
        Reaching { bits: reaches.split_off(self.logic.len()), nodes: reaches }
    }

    /// The positions of the registers that are simulated. Once a program is done, what no result could ever have
    /// depended on is of no interest, and leaving it out lets more runs rejoin the fault-free one.
    pub(super) fn simulated_registers(&self) -> Vec<usize> {
        let (reaching, registers) = (self.reaching(|_| true), &self.circuit.registers);
        let matters = |&at: &usize| self.done.is_none() || registers[at].state.is_some_and(|node| reaching.nodes[node]);
        (0..registers.len()).filter(matters).collect()
    }
}

pub(crate) struct Reaching {
    nodes: Vec<bool>,
    bits: Vec<bool>,
}

impl Reaching {
    pub fn has(&self, target: &Target) -> bool {
        match target {
            Target::Nodes(nodes) => nodes.iter().any(|&node| self.nodes[node]),
            Target::Bit(Bit { word, position }) => self.bits[word.bank as usize * BANK_BITS + usize::from(*position)],
        }
    }
}
