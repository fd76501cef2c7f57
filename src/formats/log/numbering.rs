//! The numbers by which a log names its patterns.

use foldhash::HashMap;

use crate::error::{Error, Remedy, Result};
use crate::formats::table::Cell;
use crate::workload::log::Tests;

/// The most patterns of a log whose number only its own rows or the last pattern tell.
const MAX_PATTERNS: usize = 1 << 24;

enum Numbers {
    CountedFrom(u64),
    /// The position of each number that the patterns' file gives.
    Own(HashMap<u64, usize>),
}

/// So many patterns in a file, and their numbers.
pub(super) struct Numbering<'a> {
    pub count: usize,
    file: &'a str,
    numbers: Numbers,
    is_chosen: bool,
}

impl<'a> Numbering<'a> {
    /// From `first` if the user chose one, else by the numbers that the tests carry, and else from 0.
    pub fn new(tests: Option<&'a Tests>, first: Option<u64>) -> Result<Self> {
        let (count, file) = tests.map_or((MAX_PATTERNS, "a log without patterns"), |tests| (tests.count, &tests.file));
        let mut numbering = Numbering::counted(count, file, first);
        if let (Some(own), None) = (tests.and_then(|tests| tests.numbers.as_ref()), first) {
            let mut positions = HashMap::default();
            if let Some((number, _)) = own.iter().zip(0..).find(|&(&number, at)| positions.insert(number, at).is_some())
            {
                let error = Error::input(format!("{file} has several patterns with the number {number}"));
                return Err(error.or(Remedy::With("first_pattern", "count them in their order")));
            }
            numbering.numbers = Numbers::Own(positions);
        }
        Ok(numbering)
    }

    pub fn counted(count: usize, file: &'a str, first: Option<u64>) -> Self {
        Numbering { count, file, numbers: Numbers::CountedFrom(first.unwrap_or(0)), is_chosen: first.is_some() }
    }

    /// The usual first numbers that would name other patterns than these do. None if the user chose one.
    pub fn rivals(&self) -> impl Iterator<Item = u64> {
        let differs = |&first: &u64| (0..self.count).any(|at| self.position(first + at as u64) != Some(at));
        [0, 1].into_iter().filter(|_| !self.is_chosen).filter(differs)
    }

    pub fn position(&self, number: u64) -> Option<usize> {
        match &self.numbers {
            Numbers::CountedFrom(first) => number.checked_sub(*first)?.try_into().ok().filter(|&at| at < self.count),
            Numbers::Own(positions) => positions.get(&number).copied(),
        }
    }

    /// As [`position`](Self::position). `subject` names the number in the error that `refuse` makes.
    fn find(&self, number: u64, subject: impl Fn() -> String, refuse: impl Fn(String) -> Error) -> Result<usize> {
        self.position(number).ok_or_else(|| {
            let (count, file, subject) = (self.count, self.file, subject());
            let cause = match &self.numbers {
                Numbers::CountedFrom(first) => {
                    let side = if number < *first { "before the first" } else { "past the end" };
                    format!("{subject} is {side}: {file} has {count}, counted from {first}")
                }
                Numbers::Own(positions) => {
                    let [low, high] = [positions.keys().min(), positions.keys().max()].map(|end| *end.unwrap_or(&0));
                    format!("{subject} is not in {file}, whose {count} have numbers from {low} to {high}")
                }
            };
            match self.rivals().find(|&first| (first..first + count as u64).contains(&number)) {
                Some(first) => refuse(format!("{cause}; the log may be counted from {first}"))
                    .or(Remedy::Use("first_pattern", ["0", "1"][first as usize])),
                None => refuse(cause),
            }
        })
    }

    /// The position of the pattern that a cell names.
    pub fn of_cell(&self, cell: &Cell) -> Result<usize> {
        let number = cell.as_count().ok_or_else(|| cell.expected("a pattern's number"))?;
        self.find(number, || format!("pattern {number}"), |cause| cell.error(cause))
    }

    /// How many patterns were run, if the tester stopped after `last`.
    pub fn run(&self, last: Option<u64>) -> Result<usize> {
        let Some(last) = last else { return Ok(self.count) };
        Ok(self.find(last, || format!("the last pattern, {last},"), Error::input)? + 1)
    }
}
