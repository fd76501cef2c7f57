//! The memories of the faulty runs. Each has its own cells, and an overlay of the other words that it has changed.

use foldhash::HashMap;

use super::description::{Bank, Bit, Word};
use super::history::{History, NO_CELL, Place};
use super::kernel::Memories;

pub(super) type Overlay = HashMap<Word, u32>;

pub(super) struct LaneMemories<'a> {
    banks: &'a [Bank],
    history: &'a History,
    /// By lane, and then by cell.
    cells: Vec<u32>,
    /// By lane.
    pub overlays: Vec<Overlay>,
    /// By lane: has bit `offset % 64` for each word of the overlay. Most reads so need no lookup there.
    filters: Vec<u64>,
    /// By lane: the bit that is stuck, and its value.
    stuck: Vec<Option<(Bit, bool)>>,
}

impl<'a> LaneMemories<'a> {
    pub fn new(banks: &'a [Bank], history: &'a History, lanes: usize) -> Self {
        let (cells, overlays) = (vec![0; lanes * history.words.len()], vec![Overlay::default(); lanes]);
        LaneMemories { banks, history, cells, overlays, filters: vec![0; lanes], stuck: vec![None; lanes] }
    }

    pub fn cells(&mut self, lane: usize) -> &mut [u32] {
        &mut self.cells[lane * self.history.words.len()..][..self.history.words.len()]
    }

    /// Forgets the overlay and the stuck bit of a lane's last run.
    pub fn clear(&mut self, lane: usize) {
        (self.overlays[lane], self.filters[lane], self.stuck[lane]) = (Overlay::default(), 0, None);
    }

    /// Makes a bit stuck, or else inverts it.
    pub fn inject(&mut self, lane: usize, bit: Bit, stuck: Option<bool>) {
        self.stuck[lane] = stuck.map(|value| (bit, value));
        self.change(lane, bit.word, |old| old ^ 1 << bit.position);
    }

    /// The words in which a lane differs from the fault-free run, each with the bits that do. That run has `cells`.
    pub fn differences<'s>(&'s self, lane: usize, cells: &'s [u32]) -> impl Iterator<Item = (Word, u32)> + 's {
        let own = self.cells[lane * cells.len()..].iter().zip(cells).zip(&self.history.words);
        let overlay = self.overlays[lane].iter().map(|(&word, value)| (word, value ^ self.place(word).initial));
        overlay.chain(own.map(|((own, good), &word)| (word, own ^ good))).filter(|&(_, wrong)| wrong != 0)
    }

    #[inline(always)]
    pub fn place(&self, word: Word) -> Place {
        match self.history.near[word.bank as usize].get(word.offset as usize) {
            Some(&place) => place,
            None => self.history.place(self.banks, word),
        }
    }

    #[inline(always)]
    fn word_at(&self, bank: u32, address: u32) -> Word {
        Word { bank, offset: address.wrapping_sub(self.banks[bank as usize].first_address) }
    }

    #[inline(always)]
    fn change(&mut self, lane: usize, word: Word, changed: impl Fn(u32) -> u32) {
        let Place { cell, initial } = self.place(word);
        let value = if cell != NO_CELL {
            &mut self.cells[lane * self.history.words.len() + cell as usize]
        } else {
            self.filters[lane] |= 1 << (word.offset % 64);
            self.overlays[lane].entry(word).or_insert(initial)
        };
        *value = changed(*value);
        if let Some((Bit { position, .. }, stuck)) = self.stuck[lane].filter(|(bit, _)| bit.word == word) {
            *value = *value & !(1 << position) | u32::from(stuck) << position;
        }
    }
}

impl Memories for LaneMemories<'_> {
    #[inline(always)]
    fn read(&mut self, lane: usize, bank: u32, address: u32) -> u32 {
        let word = self.word_at(bank, address);
        match self.place(word) {
            Place { cell: NO_CELL, initial } if self.filters[lane] >> (word.offset % 64) & 1 == 0 => initial,
            Place { cell: NO_CELL, initial } => self.overlays[lane].get(&word).copied().unwrap_or(initial),
            Place { cell, .. } => self.cells[lane * self.history.words.len() + cell as usize],
        }
    }

    #[inline(always)]
    fn write(&mut self, lane: usize, bank: u32, address: u32, data: u32, mask: u32) {
        let word = self.word_at(bank, address);
        if word.offset < self.banks[bank as usize].words {
            self.change(lane, word, |old| old & !mask | data & mask);
        }
    }
}
