//! One signal in every cycle, however long a run lasts.

use serde::{Deserialize, Serialize};

use crate::workload::bits;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Column {
    /// The cycles before `steady`, and 64 more.
    words: Vec<u64>,
    /// From this cycle on, the value stays.
    pub steady: u32,
}

impl Column {
    /// The first `length` bits of `words`, of which the last then stays.
    pub fn new(words: &[u64], length: u64) -> Column {
        let word = |at: usize| words.get(at).copied().unwrap_or(0);
        let last = u64::from(bits::get(words, length - 1)).wrapping_neg();
        let others = bits::from_words(length, |at| word(at) ^ last);
        let steady = bits::last(&others).map_or(0, |cycle| cycle + 1);
        let words = bits::from_words(steady + 64, |at| others.get(at).unwrap_or(&0) ^ last);
        Column { words, steady: steady as u32 }
    }

    /// The values in the 64 cycles from `first` on.
    #[inline]
    pub fn word_from(&self, first: u32) -> u64 {
        bits::word_from(&self.words, first.min(self.steady).into())
    }
}
