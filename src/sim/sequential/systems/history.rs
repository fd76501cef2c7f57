//! What the fault-free run did with its memories: every access to each word, and their contents in any cycle.
//!
//! Each word that this run writes gets a *cell*, and a faulty run has a copy of the cells. So do all words of the
//! smallest banks, such as caches, which a faulty run fills in a way of its own, and some thousands of those that are
//! read. All other words keep their initial values, which all runs share. So a large memory costs next to nothing for
//! the words that are never touched.

use std::ops::Range;

use foldhash::HashMap;

use super::description::{Bank, Word};

/// Up to this offset, the words of a bank are looked up in a table.
const NEAR_WORDS: u32 = 1 << 20;
/// The most words of the banks that have a cell for each.
const SMALL_WORDS: u32 = 1 << 14;
/// The cell of the words that have none.
pub(super) const NO_CELL: u32 = 0;

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub word: Word,
    pub cycle: u32,
    /// The bits that were written. A read has none.
    pub mask: u32,
    /// What a write left in the word.
    pub value: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub cell: u32,
    pub initial: u32,
}

pub(super) struct History {
    /// By word, and then in the order in which they happened.
    events: Vec<Event>,
    of_words: HashMap<Word, Range<usize>>,
    /// By bank and offset.
    pub near: Vec<Vec<Place>>,
    cells: HashMap<Word, u32>,
    /// By bank: whether all its words have cells.
    pub is_small: Vec<bool>,
    /// By cell.
    pub words: Vec<Word>,
    pub initial: Vec<u32>,
    /// The run writes no cell from this one on.
    pub written: usize,
    /// The cycle, the cell and the new value of each write.
    writes: Vec<[u32; 3]>,
    /// The written cells, before the first write and then after every so many.
    snapshots: Vec<u32>,
    writes_per_snapshot: usize,
}

impl History {
    /// `events` are in the order in which they happened.
    pub fn new(banks: &[Bank], mut events: Vec<Event>) -> History {
        let written = || events.iter().filter(|event| event.mask != 0);
        // With the cells in the order of the words, those that a run uses together share cache lines.
        let mut words = Vec::from_iter(written().map(|event| event.word));
        words.sort_unstable();
        words.dedup();
        let cells: HashMap<Word, u32> = words.iter().copied().zip(NO_CELL + 1..).collect();
        let writes = Vec::from_iter(written().map(|event| [event.cycle, cells[&event.word], event.value]));
        words.insert(0, Word::default());
        let mut near = Vec::from_iter(banks.iter().map(|bank| {
            let unwritten = |offset| Place { cell: NO_CELL, initial: bank.filled(offset) };
            let mut places = Vec::from_iter((0..bank.words.min(NEAR_WORDS)).map(unwritten));
            let given = bank.given.iter().take_while(|&&(offset, _)| offset < NEAR_WORDS);
            given.for_each(|&(offset, value)| places[offset as usize].initial = value);
            places
        }));
        for (word, &cell) in cells.iter().filter(|(word, _)| word.offset < NEAR_WORDS) {
            near[word.bank as usize][word.offset as usize].cell = cell;
        }

        let (written, mut by_size, mut room) = (words.len(), Vec::from_iter(0..banks.len()), SMALL_WORDS);
        let mut is_small = vec![false; banks.len()];
        by_size.sort_by_key(|&bank| banks[bank].words);
        for bank in by_size {
            let Some(left) = room.checked_sub(banks[bank].words) else { break };
            (room, is_small[bank]) = (left, true);
            for (place, offset) in near[bank].iter_mut().zip(0..).filter(|(place, _)| place.cell == NO_CELL) {
                place.cell = words.len() as u32;
                words.push(Word { bank: bank as u32, offset });
            }
        }

        // A lookup is fastest if it nearly always finds a cell, so the words that the run reads get what room is left.
        for word in events.iter().map(|event| event.word).filter(|word| word.offset < NEAR_WORDS) {
            let place = &mut near[word.bank as usize][word.offset as usize];
            if place.cell == NO_CELL && room > 0 {
                (place.cell, room) = (words.len() as u32, room - 1);
                words.push(word);
            }
        }

        let initial = words[1..].iter().map(|word| banks[word.bank as usize].initial(word.offset));
        let initial = Vec::from_iter([0].into_iter().chain(initial));
        let (mut values, writes_per_snapshot) = (initial[..written].to_vec(), written / 8 + 1);
        let mut snapshots = values.clone();
        for some in writes.chunks_exact(writes_per_snapshot) {
            some.iter().for_each(|&[_, cell, value]| values[cell as usize] = value);
            snapshots.extend(&values);
        }

        events.sort_by_key(|event| event.word);
        let (mut of_words, mut first) = (HashMap::default(), 0);
        for own in events.chunk_by(|one, other| one.word == other.word) {
            of_words.insert(own[0].word, first..first + own.len());
            first += own.len();
        }
        History {
            events,
            of_words,
            near,
            cells,
            is_small,
            words,
            initial,
            written,
            writes,
            snapshots,
            writes_per_snapshot,
        }
    }

    /// A word outside its bank has no cell, and the value that is read there.
    pub fn place(&self, banks: &[Bank], word: Word) -> Place {
        self.near[word.bank as usize].get(word.offset as usize).copied().unwrap_or_else(|| {
            let cell = self.cells.get(&word).copied().unwrap_or(NO_CELL);
            Place { cell, initial: banks[word.bank as usize].initial(word.offset) }
        })
    }

    /// The accesses to a word from that cycle on.
    pub fn events(&self, word: Word, from: u32) -> &[Event] {
        let all = self.of_words.get(&word).map_or(&[][..], |range| &self.events[range.clone()]);
        &all[all.partition_point(|event| event.cycle < from)..]
    }

    /// Follows wrong bits of a word through these cycles. Returns the cycle in which they are read, or else those that
    /// are still wrong in the end.
    pub fn follow(&self, word: Word, mut wrong: u32, cycles: Range<u32>) -> Result<u32, u32> {
        for event in self.events(word, cycles.start).iter().take_while(|event| event.cycle < cycles.end) {
            match event.mask {
                _ if wrong == 0 => break,
                0 => return Ok(event.cycle),
                written => wrong &= !written,
            }
        }
        Err(wrong)
    }

    /// Sets the written cells to what they hold as that cycle begins.
    pub fn cells_at(&self, cycle: u32, cells: &mut [u32]) {
        let done = self.writes.partition_point(|&[own, ..]| own < cycle);
        let snapshot = done / self.writes_per_snapshot;
        cells[..self.written].copy_from_slice(&self.snapshots[snapshot * self.written..][..self.written]);
        let since = &self.writes[snapshot * self.writes_per_snapshot..done];
        since.iter().for_each(|&[_, cell, value]| cells[cell as usize] = value);
    }
}
