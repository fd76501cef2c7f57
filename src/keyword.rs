//! Enums that users spell as words: on the command line, in results and in other languages.

/// Declares a `#[non_exhaustive]` enum with one spelling per variant, for printing and parsing alike.
macro_rules! keywords {
    (
        $(#[$attribute:meta])*
        pub enum $name:ident($what:literal) { $($(#[$variant_attribute:meta])* $variant:ident = $word:literal,)+ }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_attribute])* $variant,)+
        }

        impl $name {
            /// Its spelling on the command line and in results.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl $crate::keyword::Keyword for $name {
            const WORDS: &'static [&'static str] = &[$($word),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        $crate::keyword::serde_as_text!($name);

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(word: &str) -> $crate::Result<Self> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::keyword::unknown::<Self>($what, word)),
                }
            }
        }
    };
}
pub(crate) use keywords;

/// Has serde write a type as `Display` does and read it as `FromStr` does, so that settings in JSON and in Python are
/// spelled as on the command line.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(deserializer)?;
                text.parse().map_err(|error: $crate::Error| serde::de::Error::custom(error.message()))
            }
        }
    };
}
pub(crate) use serde_as_text;

/// An enum that users spell as a word.
pub trait Keyword {
    /// The spelling of each variant.
    const WORDS: &'static [&'static str];
}

pub(crate) fn unknown<K: Keyword>(what: &str, word: &str) -> crate::Error {
    crate::Error::options(format!("unknown {what} `{word}`; use one of {}", K::WORDS.join(", ")))
}
