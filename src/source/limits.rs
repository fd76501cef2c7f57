//! Stated limits, so that a small file cannot ask for a large amount of memory or stack.
//!
//! Buses, hierarchy and declared counts describe more than they spell out. What they expand to is
//! charged to a [`Budget`] that grows with the size of the files, before it is allocated.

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

/// How many more nets, gates and pins a design may expand to.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    limit: u64,
    spent: u64,
}

impl Budget {
    pub fn for_bytes(bytes: usize) -> Self {
        Budget { limit: (BASE_SIZE + SIZE_PER_BYTE * bytes as u64).min(MAX_SIZE), spent: 0 }
    }

    pub fn spend(&mut self, amount: u64, place: Place) -> Outcome<()> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent <= self.limit {
            return Ok(());
        }
        let (spent, limit) = (self.spent, self.limit);
        let cause = format!("the design expands to {spent} or more nets, gates and pins");
        Err(Refusal::limit(place, format!("{cause}; the limit for files of this size is {limit}")))
    }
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
