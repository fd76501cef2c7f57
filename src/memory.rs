//! Refusing work that cannot be held in memory, before it starts.
//!
//! Rust ends the whole process when an allocation fails, and with it a Python interpreter. So work whose memory
//! follows from its settings asks here first.

use crate::error::{Error, Result};

/// Less than this is not worth asking for.
const LITTLE: u64 = 1 << 26;

/// Whether the process may have so many more bytes. Memory that is never touched costs nothing.
pub(crate) fn is_granted(bytes: u64) -> bool {
    let reserve = |bytes| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok();
    bytes < LITTLE || usize::try_from(bytes).is_ok_and(reserve)
}

/// An error with the size unless the process may have that much. `what` is a plural, such as "9 rows".
pub(crate) fn check(bytes: u64, what: impl FnOnce() -> String) -> Result<()> {
    let refusal =
        || Error::limit(format!("{} need about {:.1} GB, which is more than there is", what(), bytes as f64 / 1e9));
    is_granted(bytes).then_some(()).ok_or_else(refusal)
}
