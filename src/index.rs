//! A 32-bit type for each kind of index that engines pass around, so that none is taken for another.

/// A position in the arrays of one kind of thing.
pub(crate) trait Id: Copy {
    fn new(index: usize) -> Self;

    fn index(self) -> usize;
}

/// Declares an index type, which can index slices and vectors.
macro_rules! index_type {
    ($(#[$attribute:meta])* $name:ident) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[serde(transparent)]
        pub(crate) struct $name(pub u32);

        impl $crate::index::Id for $name {
            #[inline(always)]
            fn new(index: usize) -> Self {
                $name(index as u32)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        $crate::index::index_type!(@into [T], $name);
        $crate::index::index_type!(@into Vec<T>, $name);
    };
    (@into $array:ty, $name:ident) => {
        impl<T> std::ops::Index<$name> for $array {
            type Output = T;

            #[inline(always)]
            fn index(&self, id: $name) -> &T {
                &self[id.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $array {
            #[inline(always)]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0 as usize]
            }
        }
    };
}
pub(crate) use index_type;

/// The first `count` indices of a kind.
pub(crate) fn ids<I: Id>(count: usize) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I> {
    (0..count).map(I::new)
}

index_type! {
    /// A node of a `Logic`.
    LutId
}

index_type! {
    /// A netlist's scan input: the primary inputs, then the flip-flops' states.
    InputId
}

index_type! {
    /// A netlist's scan output: the primary outputs, then the flip-flops' next states.
    OutputId
}

impl LutId {
    pub const NONE: LutId = LutId(u32::MAX);
}

impl OutputId {
    /// Stands for the whole state at the end of the observed cycles.
    pub const STATE: OutputId = OutputId(u32::MAX);
}
