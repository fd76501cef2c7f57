//! The pending nodes of a walk in topological order: a bit set that pops its smallest member.

use std::marker::PhantomData;

use crate::index::{Id, LutId};

pub(crate) struct Queue<I = LutId> {
    words: Vec<u64>,
    /// A bit per word that is not empty, so that far jumps stay cheap.
    summary: Vec<u64>,
    /// No summary word before this one has a bit.
    cursor: usize,
    len: usize,
    members: PhantomData<I>,
}

impl<I: Id> Queue<I> {
    /// An empty queue for nodes below `limit`.
    pub fn new(limit: usize) -> Self {
        Queue {
            words: vec![0; limit.div_ceil(64)],
            summary: vec![0; limit.div_ceil(4096)],
            cursor: 0,
            len: 0,
            members: PhantomData,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds a node, unless it is pending already.
    #[inline]
    pub fn push(&mut self, node: I) {
        let (word, bit) = (node.index() / 64, 1 << (node.index() % 64));
        self.cursor = if self.len == 0 { word / 64 } else { self.cursor.min(word / 64) };
        self.len += usize::from(self.words[word] & bit == 0);
        self.words[word] |= bit;
        self.summary[word / 64] |= 1 << (word % 64);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<I> {
        self.len = self.len.checked_sub(1)?;
        while self.summary[self.cursor] == 0 {
            self.cursor += 1;
        }
        let word = self.cursor * 64 + self.summary[self.cursor].trailing_zeros() as usize;
        let bit = self.words[word].trailing_zeros();
        self.words[word] &= self.words[word] - 1;
        self.summary[self.cursor] &= !(u64::from(self.words[word] == 0) << (word % 64));
        Some(I::new(word * 64 + bit as usize))
    }

    /// The pending nodes in rising order.
    pub fn iter(&self) -> impl Iterator<Item = I> {
        let words = (self.cursor..self.summary.len()).flat_map(|high| ones(self.summary[high], high * 64));
        words.flat_map(|word| ones(self.words[word], word * 64)).map(I::new).take(self.len)
    }
}

fn ones(mut word: u64, first: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(first + bit)
    })
}
