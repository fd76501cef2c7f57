//! The fault-free run: its length, what it shows, its states and its accesses.

use foldhash::{HashMap, HashSet};

use super::description::{Bank, Bit, System, Word};
use super::history::{Event, History};
use super::kernel::Memories;
use super::program::Builder;
use crate::error::Result;
use crate::index::{Id, LutId};
use crate::progress::Progress;
use crate::sim::sequential::circuit::Initial;
use crate::sim::sequential::cycle::{Numbers, STATE, line_of};
use crate::simd::{Bits, Level, Line};
use crate::workload::substream;

/// Beyond so many words, only the states of some cycles are kept.
const MOST_STATE_WORDS: usize = 1 << 24;
/// Then the cycles between them grow by this factor. It shares none with the number of cycles between two looks at a
/// faulty run, so that some of those looks meet a state that was kept.
const THINNING: usize = 7;

/// Why a fault-free run was never done.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unfinished {
    AtLimit,
    /// In this cycle it had an earlier state again, and the inputs had long stood still.
    Repeats(u32),
}

pub(crate) struct FaultFree {
    pub last: u32,
    /// The watched nodes and their strobes in rising order, and a bit for each cycle of each.
    nodes: Vec<LutId>,
    columns: Vec<Vec<u64>>,
    /// The positions of the simulated registers. A state has a bit for each.
    pub(super) registers: Vec<usize>,
    /// Those of cycle 0, and of every `stride`-th after it.
    states: Vec<u64>,
    pub(super) stride: u32,
    /// After the last edge.
    pub(super) final_state: Vec<u64>,
    pub(super) history: History,
    /// The words that it reads.
    read: HashSet<Word>,
}

impl FaultFree {
    /// Runs until the system is done, and at most through the cycle `limit`. One without a `done` runs all those.
    pub fn run(
        system: &System,
        limit: u32,
        level: Level,
        progress: &Progress,
    ) -> Result<std::result::Result<Self, Unfinished>> {
        let (registers, watched) = (system.simulated_registers(), system.circuit.watched.iter());
        let mut nodes = Vec::from_iter(watched.flat_map(|own| own.strobe.into_iter().chain([own.node])));
        nodes.sort_unstable();
        nodes.dedup();
        let own = || registers.iter().map(|&position| system.circuit.registers[position]).zip(STATE..);
        let levels = Vec::from_iter(own().filter_map(|(register, slot)| Some((register.clock_level()?, slot))));
        let builder = Builder::new(system, &registers, system.inputs.len(), |_, _, healthy| healthy);
        let outputs = nodes.iter().chain(levels.iter().map(|(node, _)| node)).chain(&system.done);
        let outputs = Vec::from_iter(outputs.map(|&node| builder.values[node]));
        let program = builder.finish(&outputs, level);

        let (mut lines, lane) = (vec![Line::ZERO; program.slots], Line::between(0, 1));
        let feed = |lines: &mut [Line], cycle: u32| {
            let inputs = lines[STATE + registers.len()..].iter_mut().zip(&system.inputs);
            inputs.for_each(|(line, (_, column))| *line = Line::filled(column.word_from(cycle) & 1 == 1));
        };
        own().for_each(|(register, slot)| lines[slot] = Line::filled(register.initial == Initial::Value(true)));
        feed(&mut lines, 0);
        let mut first = lines.clone();
        program.run(&mut first, lane, &mut Recorder::new(&system.banks));
        for (&(_, slot), &output) in levels.iter().zip(&program.outputs[nodes.len()..]) {
            lines[slot] = line_of(&first, output);
        }

        let steady = system.inputs.iter().map(|(_, column)| column.steady).fold(system.start, u32::max);
        let (mut recorder, mut columns) = (Recorder::new(&system.banks), vec![Vec::new(); nodes.len()]);
        let (mut states, mut stride, mut state) = (Vec::new(), 1, vec![0; registers.len() / 64 + 1]);
        let (mut earlier, mut cycle) = (None, 0);
        loop {
            state_of(&lines[STATE..][..registers.len()], 0, &mut state);
            if cycle % stride as u32 == 0 {
                states.extend(&state);
            }
            if states.len() > MOST_STATE_WORDS {
                states = states.chunks(state.len()).step_by(THINNING).flatten().copied().collect();
                stride *= THINNING;
            }
            // Inputs that stand still only near the limit may be random ones, which would go on changing after it.
            if system.done.is_some() && cycle >= steady && steady <= limit / 2 {
                let is_same = |(digest, registers, words): &(u64, Vec<u64>, HashMap<Word, u32>)| {
                    *digest == recorder.digest && *registers == state && *words == recorder.words
                };
                if earlier.as_ref().is_some_and(is_same) {
                    return Ok(Err(Unfinished::Repeats(cycle)));
                }
                if (cycle - steady + 1).is_power_of_two() {
                    earlier = Some((recorder.digest, state.clone(), recorder.words.clone()));
                }
            }

            feed(&mut lines, cycle);
            recorder.cycle = cycle;
            program.run(&mut lines, lane, &mut recorder);
            let value = |output: usize| {
                let stored = program.outputs[output];
                lines[stored.slot.index()].lane(0) != stored.inverted
            };
            for (output, column) in columns.iter_mut().enumerate() {
                column.resize(cycle as usize / 64 + 1, 0);
                column[cycle as usize / 64] |= u64::from(value(output)) << (cycle % 64);
            }
            let is_done = system.done.map_or(cycle == limit, |_| cycle >= system.start && value(outputs.len() - 1));
            match cycle {
                _ if is_done => break,
                _ if cycle == limit => return Ok(Err(Unfinished::AtLimit)),
                _ => cycle += 1,
            }
            progress.check()?;
        }
        state_of(&lines[STATE..][..registers.len()], 0, &mut state);
        let read = recorder.events.iter().filter(|event| event.mask == 0).map(|event| event.word).collect();
        let (history, stride) = (History::new(&system.banks, recorder.events), stride as u32);
        Ok(Ok(FaultFree { last: cycle, nodes, columns, registers, states, stride, final_state: state, history, read }))
    }

    /// A bit for each cycle, of a watched node or a strobe.
    pub fn column(&self, node: LutId) -> &[u64] {
        &self.columns[self.nodes.binary_search(&node).expect("the node is watched")]
    }

    /// The cycles in which the word of a bit is accessed, in rising order and perhaps repeated.
    pub fn accesses(&self, bit: Bit) -> impl Iterator<Item = u32> {
        self.history.events(bit.word, 0).iter().map(|event| event.cycle)
    }

    /// The memory and the offset of each word that is read, perhaps repeated.
    pub fn read_words(&self, system: &System) -> impl Iterator<Item = (usize, u32)> {
        self.read.iter().map(|word| (system.memory_of(word.bank), word.offset))
    }

    /// The state as a cycle begins, if it was kept.
    pub(super) fn state(&self, cycle: u32) -> Option<&[u64]> {
        let words = self.final_state.len();
        let is_kept = cycle <= self.last && cycle.is_multiple_of(self.stride);
        is_kept.then(|| &self.states[(cycle / self.stride) as usize * words..][..words])
    }
}

/// Takes one lane of the registers' lines.
pub(super) fn state_of(registers: &[Line], lane: usize, state: &mut [u64]) {
    for (word, lines) in state.iter_mut().zip(registers.chunks(64)) {
        *word = lines.iter().rev().fold(0, |word, line| word << 1 | u64::from(line.lane(lane)));
    }
}

/// The memories of the one run, which note each access.
struct Recorder<'a> {
    banks: &'a [Bank],
    /// Those that differ from their initial values.
    words: HashMap<Word, u32>,
    /// Is the same whenever `words` is.
    digest: u64,
    events: Vec<Event>,
    cycle: u32,
}

impl<'a> Recorder<'a> {
    fn new(banks: &'a [Bank]) -> Self {
        Recorder { banks, words: HashMap::default(), digest: 0, events: Vec::new(), cycle: 0 }
    }

    /// Returns what the word holds afterwards.
    fn access(&mut self, bank: u32, address: u32, data: u32, mask: u32) -> u32 {
        let own = &self.banks[bank as usize];
        let word = Word { bank, offset: address.wrapping_sub(own.first_address) };
        let initial = own.initial(word.offset);
        if word.offset >= own.words {
            return initial;
        }
        let old = self.words.get(&word).copied().unwrap_or(initial);
        let value = old & !mask | data & mask;
        if value != old {
            _ = if value == initial { self.words.remove(&word) } else { self.words.insert(word, value) };
            self.digest ^= substream(word.offset.into(), old.into()) ^ substream(word.offset.into(), value.into());
        }
        self.events.push(Event { word, cycle: self.cycle, mask, value });
        value
    }
}

impl Memories for Recorder<'_> {
    fn read(&mut self, _: Line, bank: u32, addresses: &Numbers, data: &mut Numbers) {
        data.put(0, self.access(bank, addresses.get(0), 0, 0));
    }

    fn write(&mut self, _: Line, bank: u32, addresses: &Numbers, written: impl Fn(usize) -> [u32; 2]) {
        let [data, mask] = written(0);
        self.access(bank, addresses.get(0), data, mask);
    }
}
