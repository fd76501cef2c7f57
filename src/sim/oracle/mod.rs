//! Slow, obvious simulators that the engines are tested against. No analysis calls them.

pub(crate) mod plain;
#[cfg(test)]
pub(crate) mod timed;
