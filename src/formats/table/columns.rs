//! Turns rows of bits into columns of words, fast enough for logs of hundreds of megabytes.

use crate::workload::log::Column;

/// A cell that is neither 0 nor 1.
pub(crate) const UNKNOWN: u8 = 2;

pub(crate) struct Columns {
    rows: usize,
    /// The last rows, up to eight, as a byte per column: the ones, and the unknown cells.
    recent: [Vec<u8>; 2],
    /// The same for all rows before, as a word per column for every 64 rows.
    words: [Vec<u64>; 2],
}

impl Columns {
    pub fn new(width: usize) -> Self {
        Columns { rows: 0, recent: [vec![0; width], vec![0; width]], words: [Vec::new(), Vec::new()] }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Fills `cells` if `text` starts with that many single bits between separators, and returns what follows.
    pub fn plain_row<'a>(text: &'a str, separator: char, cells: &mut [u8]) -> Option<&'a str> {
        let (last, others) = cells.split_last_mut()?;
        let (row, rest) = text.split_at_checked(2 * others.len() + 1)?;
        let (pairs, end) = row.as_bytes().as_chunks::<2>();
        let zero = u16::from_le_bytes([b'0', separator as u8]);
        *last = end[0] ^ b'0';
        // Without an early exit, the loop runs in vector registers.
        let mut stray = u16::from(*last);
        for (cell, &pair) in others.iter_mut().zip(pairs) {
            let bit = u16::from_le_bytes(pair) ^ zero;
            (*cell, stray) = (bit as u8, stray | bit);
        }
        (stray <= 1).then_some(rest)
    }

    /// Appends a row of 0, 1 and [`UNKNOWN`].
    pub fn push(&mut self, cells: &[u8]) {
        let bit = 1 << (self.rows % 8);
        for (recent, wanted) in self.recent.iter_mut().zip([1, UNKNOWN]) {
            recent.iter_mut().zip(cells).for_each(|(byte, &cell)| *byte |= if cell == wanted { bit } else { 0 });
        }
        self.rows += 1;
        if self.rows.is_multiple_of(8) {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let (word, shift) = ((self.rows - 1) / 64, (self.rows - 1) % 64 / 8 * 8);
        for (recent, words) in self.recent.iter_mut().zip(&mut self.words) {
            words.resize((word + 1) * recent.len(), 0);
            let current = words[word * recent.len()..].iter_mut();
            current.zip(&*recent).for_each(|(word, &byte)| *word |= u64::from(byte) << shift);
            recent.fill(0);
        }
    }

    /// The columns, without names.
    pub fn finish(mut self) -> Vec<Column> {
        if !self.rows.is_multiple_of(8) {
            self.flush();
        }
        let width = self.recent[0].len();
        let column = |at: usize| {
            let [ones, unknown] = self.words.each_ref().map(|words| words.iter().skip(at).step_by(width).copied());
            let mut column = Column::full("", ones.collect(), self.rows);
            column.known.iter_mut().zip(unknown).for_each(|(known, unknown)| *known &= !unknown);
            column
        };
        (0..width).map(column).collect()
    }
}
