//! Stated limits, so that a small file cannot ask for a large amount of memory or stack.
//!
//! Buses, hierarchy and declared counts describe more than they spell out. What they expand to is
//! charged to a [`Budget`] that grows with the size of the files, before it is allocated. What is within the
//! limits may still be more than the process may have, so large amounts are first asked for with [`check_memory`].

use super::{Outcome, Refusal};
use crate::netlist::Place;

/// Of one file, after gzip. Offsets are 32 bits wide.
pub(crate) const MAX_FILE_BYTES: usize = 1 << 31;
/// Of brackets, operators, blocks, groups and modules.
pub(crate) const MAX_NESTING: usize = 256;
pub(crate) const MAX_BUS_WIDTH: usize = 1 << 20;

const BASE_SIZE: u64 = 1 << 22;
const SIZE_PER_BYTE: u64 = 256;
const MAX_SIZE: u64 = 1 << 30;

const UNITS: &str = "nets, gates and pins";
/// Much of what a reader spends is for values that it soon drops again.
const LEAST_BYTES_PER_UNIT: u64 = 16;

/// How many more nets, gates and pins a design may expand to.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    limit: u64,
    spent: u64,
    /// At this much spent, the memory that is left is next looked at.
    next_check: u64,
}

impl Budget {
    pub fn for_bytes(bytes: usize) -> Self {
        Budget { limit: (BASE_SIZE + SIZE_PER_BYTE * bytes as u64).min(MAX_SIZE), spent: 0, next_check: BASE_SIZE }
    }

    /// Raises the limit to that for files of this size.
    pub fn allow_for_bytes(&mut self, bytes: usize) {
        self.limit = self.limit.max(Self::for_bytes(bytes).limit);
    }

    /// For a caller that knows better what memory it will need, and checks that itself.
    pub fn without_memory_checks(self) -> Self {
        Budget { next_check: u64::MAX, ..self }
    }

    pub fn spend(&mut self, amount: u64, place: Place) -> Outcome<()> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent <= self.limit.min(self.next_check) {
            return Ok(());
        } else if self.spent <= self.limit {
            self.next_check = self.spent + self.spent / 8;
            let outcome = check_memory(self.spent, UNITS, self.spent * LEAST_BYTES_PER_UNIT, place);
            return outcome.map_err(|refusal| refusal.advising("read a part of it, or allow the process more memory"));
        }
        let (spent, limit) = (self.spent, self.limit);
        let cause = format!("the design expands to {spent} or more {UNITS}");
        Err(Refusal::limit(place, format!("{cause}; the limit for files of this size is {limit}")))
    }
}

/// Refuses `count` things that need `bytes` in all, if the system would not grant that much.
///
/// A failed allocation would end the process, and a Python interpreter with it. This one may fail, and touches no page.
pub(crate) fn check_memory(count: u64, what: &str, bytes: u64, place: Place) -> Outcome<()> {
    let mut trial = Vec::<u8>::new();
    let is_granted = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // The optimiser may drop an allocation that nothing uses.
    std::hint::black_box(&mut trial);
    if is_granted {
        return Ok(());
    }
    let size = bytes as f64 / 1e9;
    Err(Refusal::limit(place, format!("{count} {what} need about {size:.1} GB more memory, which the system refuses")))
}

pub(crate) fn check_nesting(depth: usize, what: &str, place: Place) -> Outcome<()> {
    if depth > MAX_NESTING {
        return Err(Refusal::limit(place, format!("{what} nested deeper than the limit of {MAX_NESTING}")));
    }
    Ok(())
}

pub(crate) fn check_width(width: u64, place: Place) -> Outcome<usize> {
    if width > MAX_BUS_WIDTH as u64 {
        return Err(Refusal::limit(place, format!("{width} bits are wider than the limit of {MAX_BUS_WIDTH}")));
    }
    Ok(width as usize)
}
