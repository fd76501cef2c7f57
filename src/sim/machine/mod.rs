//! Flat programs of truth tables, and the blocks of vectors that they run on.

pub(crate) mod assembler;
pub(crate) mod block;
#[cfg(feature = "internals")]
pub(crate) mod floor;
pub(crate) mod good;
pub(crate) mod load;
pub(crate) mod program;
pub(crate) mod shape;
