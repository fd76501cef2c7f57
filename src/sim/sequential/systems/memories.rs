//! The memories of the faulty runs. Each has its own cells, and an overlay of the other words that it has changed.

use foldhash::HashMap;

use super::description::{Bank, Bit, Word};
use super::history::{History, NO_CELL, Place};
use super::kernel::Memories;
use crate::sim::sequential::cycle::Numbers;
use crate::simd::{Bits, Line};

pub(super) type Overlay = HashMap<Word, u32>;

/// So many cells are compared at once, and fill a cache line.
const CHUNK: usize = 16;
const MANY_LANES: usize = Line::LANES / 2;

pub(super) struct LaneMemories<'a> {
    banks: &'a [Bank],
    history: &'a History,
    /// By lane, and then by cell.
    cells: Vec<u32>,
    /// From one lane's cells to the next's. It is an odd number of cache lines, so that the lanes share no cache set.
    stride: usize,
    /// By lane: from this cell on, all have their initial values.
    used: [u32; Line::LANES],
    /// By lane.
    pub overlays: Vec<Overlay>,
    /// By lane: has bit `offset % 64` for each word of the overlay. Most reads so need no lookup there.
    filters: Vec<u64>,
    /// By lane: the bits that are stuck, with their values. And the lanes that have any.
    stuck: Vec<Vec<(Bit, bool)>>,
    with_stuck: Line,
}

impl<'a> LaneMemories<'a> {
    pub fn new(banks: &'a [Bank], history: &'a History, lanes: usize) -> Self {
        let (mut row, stride) = (history.initial.clone(), (history.initial.len().div_ceil(CHUNK) | 1) * CHUNK);
        row.resize(stride, 0);
        LaneMemories {
            banks,
            history,
            cells: row.repeat(lanes),
            stride,
            used: [history.written as u32; Line::LANES],
            overlays: vec![Overlay::default(); lanes],
            filters: vec![0; lanes],
            stuck: vec![Vec::new(); lanes],
            with_stuck: Line::ZERO,
        }
    }

    /// Those that may differ from their initial values.
    pub fn cells(&mut self, lane: usize) -> &mut [u32] {
        &mut self.cells[lane * self.stride..][..self.used[lane] as usize]
    }

    /// Gives a lane the memories that the fault-free run has as that cycle begins.
    pub fn reset(&mut self, lane: usize, cycle: u32) {
        let (history, cells) = (self.history, self.cells(lane));
        let unwritten = history.written..cells.len();
        cells[unwritten.clone()].copy_from_slice(&history.initial[unwritten]);
        history.cells_at(cycle, cells);
        (self.used[lane], self.overlays[lane], self.filters[lane]) = (history.written as u32, Overlay::default(), 0);
        self.stuck[lane].clear();
        self.with_stuck.set(lane, false);
    }

    /// Makes a bit stuck, or else inverts it.
    pub fn inject(&mut self, lane: usize, bit: Bit, stuck: Option<bool>) {
        self.stuck[lane].extend(stuck.map(|value| (bit, value)));
        self.with_stuck.set(lane, !self.stuck[lane].is_empty());
        self.change(lane, bit.word, |old| old ^ 1 << bit.position);
    }

    /// The words in which a lane differs from the fault-free run, each with the bits that do. That run has `cells`.
    pub fn differences<'s>(&'s self, lane: usize, cells: &'s [u32]) -> impl Iterator<Item = (Word, u32)> + 's {
        let own = &self.cells[lane * self.stride..][..self.used[lane] as usize];
        let chunks = own.chunks(CHUNK).zip(cells.chunks(CHUNK)).zip(self.history.words.chunks(CHUNK));
        let differing = chunks
            .filter(|((own, good), _)| own.iter().zip(*good).fold(0, |any, (own, good)| any | own ^ good) != 0)
            .flat_map(|((own, good), words)| own.iter().zip(good).zip(words));
        let overlay = self.overlays[lane].iter().map(|(&word, value)| (word, value ^ self.place(word).initial));
        overlay.chain(differing.map(|((own, good), &word)| (word, own ^ good))).filter(|&(_, wrong)| wrong != 0)
    }

    pub fn place(&self, word: Word) -> Place {
        self.history.place(self.banks, word)
    }

    /// Any word of a lane. The inner loops come here only for those that they cannot find in a table.
    #[inline(never)]
    fn word(&self, lane: usize, word: Word) -> u32 {
        match self.place(word) {
            Place { cell: NO_CELL, initial } => self.overlays[lane].get(&word).copied().unwrap_or(initial),
            Place { cell, .. } => self.cells[lane * self.stride + cell as usize],
        }
    }

    /// As `word`, to change one.
    #[inline(never)]
    fn change(&mut self, lane: usize, word: Word, changed: impl Fn(u32) -> u32) {
        let Place { cell, initial } = self.place(word);
        let value = if cell != NO_CELL {
            self.used[lane] = self.used[lane].max(cell + 1);
            &mut self.cells[lane * self.stride + cell as usize]
        } else {
            self.filters[lane] |= 1 << (word.offset % 64);
            self.overlays[lane].entry(word).or_insert(initial)
        };
        *value = changed(*value);
        for &(Bit { position, .. }, stuck) in self.stuck[lane].iter().filter(|(bit, _)| bit.word == word) {
            *value = *value & !(1 << position) | u32::from(stuck) << position;
        }
    }
}

impl Memories for LaneMemories<'_> {
    #[inline(always)]
    fn read(&mut self, lanes: Line, bank: u32, addresses: &Numbers, data: &mut Numbers) {
        let (near, first) = (&self.history.near[bank as usize][..], self.banks[bank as usize].first_address);
        let (cells, stride, mut lanes) = (&self.cells[..], self.stride, lanes);
        if self.history.is_small[bank as usize] && lanes.count() > MANY_LANES && self.filters.len() == Line::LANES {
            // To read for all lanes in the order of the numbers is faster than to pick out those that are enabled.
            let mut is_outside = false;
            *data = addresses.map(
                #[inline(always)]
                |lane, address| {
                    let place = near.get(address.wrapping_sub(first) as usize);
                    is_outside |= place.is_none() && lanes.lane(lane);
                    place.map_or(0, |place| cells[lane * stride + place.cell as usize])
                },
            );
            lanes = lanes & Line::filled(is_outside);
        }
        lanes.for_lanes(
            #[inline(always)]
            |lane| {
                let offset = addresses.get(lane).wrapping_sub(first);
                let value = match near.get(offset as usize) {
                    Some(place) if place.cell != NO_CELL => cells[lane * stride + place.cell as usize],
                    Some(place) if self.filters[lane] >> (offset % 64) & 1 == 0 => place.initial,
                    _ => self.word(lane, Word { bank, offset }),
                };
                data.put(lane, value);
            },
        );
    }

    #[inline(always)]
    fn write(&mut self, lanes: Line, bank: u32, addresses: &Numbers, written: impl Fn(usize) -> [u32; 2]) {
        let (near, own) = (&self.history.near[bank as usize][..], &self.banks[bank as usize]);
        let (cells, used, stride, mut others) =
            (&mut self.cells[..], &mut self.used, self.stride, lanes & self.with_stuck);
        (lanes & !self.with_stuck).for_lanes(
            #[inline(always)]
            |lane| match near.get(addresses.get(lane).wrapping_sub(own.first_address) as usize) {
                Some(&Place { cell, .. }) if cell != NO_CELL => {
                    let ([data, mask], value) = (written(lane), &mut cells[lane * stride + cell as usize]);
                    (*value, used[lane]) = (*value & !mask | data & mask, used[lane].max(cell + 1));
                }
                _ => others.set(lane, true),
            },
        );
        others.for_lanes(|lane| {
            let ([data, mask], offset) = (written(lane), addresses.get(lane).wrapping_sub(own.first_address));
            if offset < own.words {
                self.change(lane, Word { bank, offset }, |old| old & !mask | data & mask);
            }
        });
    }
}
