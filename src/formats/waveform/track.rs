//! The values of one bit in all cycles, written only when it changes.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Low,
    High,
    Unknown,
}

impl Level {
    /// The level of a digit of Verilog or VHDL, or of a port's state in an extended VCD.
    pub fn of(digit: u8, is_port: bool) -> Option<Level> {
        match digit {
            b'0' | b'l' | b'L' => Some(Level::Low),
            b'1' | b'h' | b'H' => Some(Level::High),
            b'd' | b'D' if is_port => Some(Level::Low),
            b'u' | b'U' if is_port => Some(Level::High),
            b'x' | b'X' | b'z' | b'Z' | b'u' | b'U' | b'w' | b'W' | b'-' | b'?' => Some(Level::Unknown),
            b'n' | b'N' | b't' | b'T' | b'f' | b'F' | b'a'..=b'c' | b'A'..=b'C' if is_port => Some(Level::Unknown),
            _ => None,
        }
    }
}

/// Both columns end after their last 1.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Track {
    pub ones: Vec<u64>,
    pub unknown: Vec<u64>,
    cycles: usize,
}

impl Track {
    /// Gives all cycles before `end` that have no value yet this one.
    #[inline]
    pub fn fill(&mut self, level: Level, end: usize) {
        let start = std::mem::replace(&mut self.cycles, end);
        let words = match level {
            Level::High if start < end => &mut self.ones,
            Level::Unknown if start < end => &mut self.unknown,
            _ => return,
        };
        let (first, last) = (start / 64, (end - 1) / 64);
        if last >= words.len() {
            // Doubling would waste up to half of the memory.
            if last >= words.capacity() {
                words.reserve_exact(last + 8 + last / 8 - words.len());
            }
            words.resize(last + 1, 0);
        }
        let (from_start, until_end) = (u64::MAX << (start % 64), u64::MAX >> (63 - (end - 1) % 64));
        if first == last {
            words[first] |= from_start & until_end;
        } else {
            words[first] |= from_start;
            words[first + 1..last].fill(u64::MAX);
            words[last] = until_end;
        }
    }
}

/// A column with a word for every 64 cycles.
pub(super) fn padded(mut words: Vec<u64>, cycles: usize) -> Vec<u64> {
    words.reserve_exact(cycles.div_ceil(64) - words.len());
    words.resize(cycles.div_ceil(64), 0);
    words
}

pub(super) fn inverted(words: Vec<u64>, cycles: usize) -> Vec<u64> {
    let mut words = padded(words, cycles);
    words.iter_mut().for_each(|word| *word = !*word);
    if let Some(last) = words.last_mut() {
        *last &= u64::MAX >> (63 - (cycles - 1) % 64);
    }
    words
}
