//! A type for each kind of index into the tables of a design.

macro_rules! indices {
    ($($(#[$comment:meta])* $name:ident,)*) => {$(
        $(#[$comment])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub(crate) struct $name(u32);

        #[allow(dead_code, reason = "not every kind of index needs both")]
        impl $name {
            pub fn new(index: usize) -> Self {
                $name(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

pub(crate) use indices;
