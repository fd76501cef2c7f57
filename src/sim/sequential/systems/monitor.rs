//! What all faulty runs of a batch share: their programs, and what the fault-free run lets them expect.
//!
//! The feeds of a program are the columns, and then a mask for each node and each way in which
//! a fault can act on it. Its outputs are [`WRONG`], [`ALARM`], [`DONE`], the results, and last each alarm.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::column::Column;
use super::description::{BANK_BITS, System};
use super::kernel::Program;
use super::program::Builder;
use super::{FaultFree, Part, Rules, Target, Trial};
use crate::index::LutId;
use crate::netlist::lut::{A, B, C, Lut};
use crate::sim::sequential::cycle::{Graph, Literal, STATE};
use crate::simd::{Level, Line};
use crate::workload::bits;

/// An observed node differs from the fault-free run. That is never so in a system with a `done`.
pub(super) const WRONG: usize = 0;
pub(super) const ALARM: usize = 1;
pub(super) const DONE: usize = 2;

/// The most bytes for the cells of one thread's lanes.
const CELL_BYTES: usize = 1 << 28;

/// Results with one strobe.
pub(super) struct Sequence {
    /// Among the outputs of a program. The first is the strobe.
    pub outputs: Range<usize>,
    /// When the fault-free run offers them.
    pub cycles: Vec<u32>,
    /// What it offers: for each 32 of the bits, a number for each of those cycles.
    pub values: Vec<Vec<u32>>,
}

pub(super) struct Monitor<'a> {
    pub system: &'a System,
    pub fault_free: &'a FaultFree,
    pub timeout: u32,
    pub alarms: usize,
    /// How many lanes a thread uses.
    pub lanes: usize,
    pub columns: Vec<Column>,
    /// From this cycle on, no column changes.
    pub steady: u32,
    pub sequences: Vec<Sequence>,
    /// For a cycle in which no fault acts on a node.
    pub plain: Program,
    /// For the others, if there are any.
    pub injecting: Option<Program>,
    /// For a node, and the value at which it is stuck if it is: the slot of its mask, or else of the register that an upset inverts.
    pub slots: HashMap<(LutId, Option<bool>), usize>,
    /// A state in which only the user's registers are 1.
    pub users: Vec<u64>,
    /// For each state that the fault-free run has from `steady` on, a cycle in which it has it.
    by_state: HashTable<u32>,
}

impl<'a> Monitor<'a> {
    pub fn new(system: &'a System, fault_free: &'a FaultFree, rules: &Rules, trials: &[&Trial], level: Level) -> Self {
        let registers = || fault_free.registers.iter().map(|&position| &system.circuit.registers[position]);
        let mut checks = Checks::new(system, fault_free, rules);
        let of_states = registers().zip(STATE..).filter_map(|(own, slot)| Some(((own.state?, None), slot)));
        let mut slots: HashMap<(LutId, Option<bool>), usize> = of_states.collect();
        let first_mask = STATE + fault_free.registers.len() + checks.columns.len();
        let mut end = first_mask;
        for Part { target, stuck, .. } in trials.iter().flat_map(|trial| &trial.0) {
            let Target::Nodes(nodes) = target else { continue };
            for &node in nodes {
                end += usize::from(*slots.entry((node, *stuck)).or_insert(end) == end);
            }
        }
        let inject = |graph: &mut Graph, node: LutId, healthy: Literal| {
            let mask = |stuck| slots.get(&(node, stuck)).filter(|&&slot| slot >= first_mask);
            let masks = [None, Some(false), Some(true)].map(mask);
            graph.faulty(healthy, masks.map(|own| own.map_or(Lut::FALSE, |&slot| Lut::of(slot as u32))))
        };
        let (simulated, feeds) = (&fault_free.registers[..], end - STATE - fault_free.registers.len());
        let (plain, injecting) = rayon::join(
            || checks.program(Builder::new(system, simulated, feeds, |_, _, healthy| healthy), level),
            || (end > first_mask).then(|| checks.program(Builder::new(system, simulated, feeds, inject), level)),
        );

        let (sequences, columns) = (checks.sequences(), std::mem::take(&mut checks.columns));
        let steady = columns.iter().map(|column| column.steady).max().unwrap_or(0);
        let is_users = Vec::from_iter(registers().map(|register| register.is_users()));
        let users = bits::from_fn(is_users.len() as u64, |at| is_users.get(at as usize) == Some(&true));
        let fitting = CELL_BYTES / (size_of::<u32>() * fault_free.history.words.len());
        let lanes = fitting.min(trials.len()).clamp(1, Line::LANES);
        let by_state = if system.done.is_some() { by_state(fault_free, steady) } else { HashTable::new() };
        let (timeout, alarms) = (rules.timeout, rules.levels.len());
        Monitor {
            system,
            fault_free,
            timeout,
            alarms,
            lanes,
            columns,
            steady,
            sequences,
            plain,
            injecting,
            slots,
            users,
            by_state,
        }
    }

    /// The slot of the first column.
    pub fn first_feed(&self) -> usize {
        STATE + self.fault_free.registers.len()
    }

    /// A cycle from `steady` on in which the fault-free run has this state.
    pub fn cycle_with(&self, state: &[u64]) -> Option<u32> {
        self.by_state.find(hash(state), |&cycle| self.fault_free.state(cycle) == Some(state)).copied()
    }

    /// By sequence: how many results the fault-free run offers before that cycle.
    pub fn offered_before(&self, cycle: u32) -> impl Iterator<Item = u32> {
        self.sequences.iter().map(move |sequence| sequence.cycles.partition_point(|&own| own < cycle) as u32)
    }
}

fn hash(state: &[u64]) -> u64 {
    FixedState::default().hash_one(state)
}

fn by_state(fault_free: &FaultFree, steady: u32) -> HashTable<u32> {
    let mut table = HashTable::with_capacity((fault_free.last / fault_free.stride) as usize);
    for (cycle, state) in (steady..=fault_free.last).filter_map(|cycle| Some((cycle, fault_free.state(cycle)?))) {
        let of_cycle = |&cycle: &u32| fault_free.state(cycle).unwrap_or_default();
        table.entry(hash(state), |other| of_cycle(other) == state, |other| hash(of_cycle(other))).or_insert(cycle);
    }
    table
}

/// The comparisons with the fault-free run. A literal here is one of the columns.
struct Checks<'a> {
    system: &'a System,
    fault_free: &'a FaultFree,
    columns: Vec<Column>,
    /// A node that is wrong if it differs from the first literal while the second is 1.
    observed: Vec<(LutId, [Literal; 2])>,
    /// A node, its level, a strobe of the faulty run, and when the fault-free run lets the alarm count.
    alarms: Vec<(LutId, bool, Option<LutId>, Literal)>,
    /// By strobe. Those without one are offered when the run is done.
    results: BTreeMap<Option<LutId>, Vec<LutId>>,
    has_started: Literal,
}

impl<'a> Checks<'a> {
    fn new(system: &'a System, fault_free: &'a FaultFree, rules: &Rules) -> Self {
        let mut columns = Vec::from_iter(system.inputs.iter().map(|(_, column)| column.clone()));
        let (length, mut known) = (u64::from(fault_free.last) + 1, HashMap::default());
        let mut feed = |words: &[u64], length: u64| {
            *known.entry((words.to_vec(), length)).or_insert_with(|| {
                columns.push(Column::new(words, length));
                Lut::of((STATE + fault_free.registers.len() + columns.len() - 1) as u32)
            })
        };
        let (mut observed, mut alarms, mut results) = (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
        let (watched, column) = (&system.circuit.watched, |node| fault_free.column(node));
        for own in watched.iter().filter(|own| !own.is_alarm) {
            if system.done.is_some() {
                results.entry(own.strobe).or_default().push(own.node);
            } else {
                let strobe = own.strobe.map_or(Lut::TRUE, |node| feed(column(node), length));
                observed.push((own.node, [feed(column(own.node), length), strobe]));
            }
        }
        for (own, &level) in watched.iter().filter(|own| own.is_alarm).zip(&rules.levels) {
            let (values, strobe) = (column(own.node), own.strobe.map(column));
            let raised = |word: usize| values[word] ^ u64::from(!level).wrapping_neg();
            let strobed = |word: usize| strobe.map_or(!0, |strobe| strobe[word]);
            let blocked = bits::from_words(length, |word| match system.done {
                Some(_) => raised(word) & strobed(word),
                None => raised(word) | !strobed(word),
            });
            // After the fault-free run's end, nothing blocks an alarm.
            alarms.push((own.node, level, system.done.and(own.strobe), !feed(&blocked, length + 1)));
        }
        let start = u64::from(system.done.map_or(0, |_| system.start));
        let has_started = !feed(&bits::from_words(start, |_| !0), start + 1);
        Checks { system, fault_free, columns, observed, alarms, results, has_started }
    }

    fn program(&self, mut builder: Builder, level: Level) -> Program {
        let Builder { graph, values, .. } = &mut builder;
        let wrong =
            self.observed.iter().map(|&(node, [good, strobe])| graph.gate((A ^ B) & C, [values[node], good, strobe]));
        let wrong = Vec::from_iter(wrong);
        let raised = Vec::from_iter(self.alarms.iter().map(|&(node, level, strobe, counts)| {
            let strobe = strobe.map_or(Lut::TRUE, |node| values[node]);
            graph.gate(A & B & C, [values[node].inverted_if(!level), strobe, counts])
        }));
        let done = self.system.done.map_or(Lut::FALSE, |node| graph.and(values[node], self.has_started));
        let mut outputs = vec![graph.any(wrong), graph.any(raised.iter().copied()), done];
        for (strobe, nodes) in &self.results {
            outputs.push(strobe.map_or(done, |node| graph.and(values[node], self.has_started)));
            outputs.extend(nodes.iter().map(|&node| values[node]));
        }
        outputs.extend(raised);
        builder.finish(&outputs, level)
    }

    fn sequences(&self) -> Vec<Sequence> {
        let (fault_free, mut first) = (self.fault_free, DONE + 1);
        let sequence = |(strobe, nodes): (&Option<LutId>, &Vec<LutId>)| {
            let strobe = strobe.map(|node| fault_free.column(node));
            let offers = |&cycle: &u32| strobe.map_or(cycle == fault_free.last, |own| bits::get(own, cycle.into()));
            let cycles = Vec::from_iter((self.system.start..=fault_free.last).filter(offers));
            let numbers = |nodes: &[LutId]| {
                let columns = Vec::from_iter(nodes.iter().rev().map(|&node| fault_free.column(node)));
                let number = |&cycle: &u32| {
                    columns.iter().fold(0, |number, column| number << 1 | u32::from(bits::get(column, cycle.into())))
                };
                cycles.iter().map(number).collect()
            };
            let (outputs, values) = (first..first + 1 + nodes.len(), nodes.chunks(BANK_BITS).map(numbers).collect());
            first = outputs.end;
            Sequence { outputs, cycles, values }
        };
        self.results.iter().map(sequence).collect()
    }
}
