//! A long list of values, packed for the page. `unpacked` in `common.js` reads it.

use std::hash::Hash;

use foldhash::HashMap;
use serde::Serialize;
use serde_json::{Value, json};

/// Equal neighbours are written once, with the length of their run, if that is shorter. The lists are JSON within a
/// string, which takes a tenth of the memory that a `Value` for each number would.
pub(super) fn packed<T: PartialEq + Serialize>(values: &[T]) -> Value {
    fn text(list: &[impl Serialize]) -> String {
        serde_json::to_string(list).expect("numbers can be written")
    }
    let runs = values.chunk_by(|one, next| one == next);
    if 2 * runs.clone().count() >= values.len() {
        return Value::from_iter([("values", text(values))]);
    }
    let (values, lengths): (Vec<&T>, Vec<usize>) = runs.map(|run| (&run[0], run.len())).unzip();
    Value::from_iter([("values", text(&values)), ("runs", text(&lengths))])
}

/// Numbers distinct things in the order in which they come.
pub(super) struct Numbering<T> {
    pub things: Vec<T>,
    numbers: HashMap<T, usize>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { things: Vec::new(), numbers: HashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn of(&mut self, thing: T) -> usize {
        *self.numbers.entry(thing).or_insert_with_key(|thing| {
            self.things.push(thing.clone());
            self.things.len() - 1
        })
    }
}

/// For values of which there are few different ones: each is written once.
pub(super) fn packed_words<T: Clone + Eq + Hash + Serialize>(words: impl IntoIterator<Item = T>) -> Value {
    let mut known = Numbering::default();
    let mut column = packed(&Vec::from_iter(words.into_iter().map(|word| known.of(word))));
    column["words"] = json!(known.things);
    column
}

/// The most that may be kept of each of some lists with these lengths, so that at most `limit` is kept in all.
pub(super) fn largest_fitting(lengths: &[usize], limit: usize) -> usize {
    let kept = |most: usize| lengths.iter().map(|&length| length.min(most)).sum::<usize>();
    let longest = lengths.iter().copied().max().unwrap_or(0).min(limit);
    Vec::from_iter(1..=longest).partition_point(|&most| kept(most) <= limit)
}
