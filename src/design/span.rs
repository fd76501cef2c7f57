//! Many short lists in one pool.

/// A run of entries in one of a module's pools.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    pub fn of<T>(self, pool: &[T]) -> &[T] {
        &pool[self.start as usize..][..self.len as usize]
    }

    /// Appends `entries` to `pool`.
    pub fn pushed<T>(pool: &mut Vec<T>, entries: impl IntoIterator<Item = T>) -> Span {
        let start = pool.len();
        pool.extend(entries);
        Span { start: start as u32, len: (pool.len() - start) as u32 }
    }
}
