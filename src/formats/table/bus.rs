//! The value of a bus in one cell.

use super::Cell;
use crate::error::Result;
pub(crate) use crate::workload::literal::{literal, value};

impl Cell<'_> {
    /// The bits of a bus, from the left.
    pub fn bus(&self, width: usize) -> Result<Vec<bool>> {
        value(&self.text, width).and_then(|bits| bits.into_iter().collect()).ok_or_else(|| self.expected_bus(width))
    }

    pub fn expected_bus(&self, width: usize) -> crate::Error {
        self.expected(&format!("{width} binary digits, or a number of that size as in 0x1, 0b1 or {width}'d1"))
    }
}
