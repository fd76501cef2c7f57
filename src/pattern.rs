//! Patterns for names: `*` and `?` are wild, and all else is plain, brackets too.

use wildmatch::WildMatch;

use crate::error::{Error, did_you_mean};

/// What `pattern` names: the thing of that name, else the bits of that bus, else all that it fits.
pub(crate) fn select<'a, T>(pattern: &str, named: impl Iterator<Item = (&'a str, T)> + Clone) -> Vec<(&'a str, T)> {
    let found = select_plain(pattern, named.clone());
    let wild = WildMatch::new(pattern);
    if found.is_empty() { named.filter(|(name, _)| wild.matches(name)).collect() } else { found }
}

/// As `select`, with nothing wild.
pub(crate) fn select_plain<'a, T>(
    wanted: &str,
    named: impl Iterator<Item = (&'a str, T)> + Clone,
) -> Vec<(&'a str, T)> {
    let exact: Vec<_> = named.clone().filter(|&(name, _)| name == wanted).collect();
    if !exact.is_empty() {
        return exact;
    }
    let Some((bus, wanted_bits)) = split_range(wanted) else {
        let is_bit =
            |name| std::iter::successors(split_bit(name), |(bus, _)| split_bit(bus)).any(|(bus, _)| bus == wanted);
        return named.filter(|&(name, _)| is_bit(name)).collect();
    };
    let in_range = |name| split_bit(name).filter(|(own, bit)| *own == bus && wanted_bits.contains(bit));
    let bits: Vec<_> = named.filter(|&(name, _)| in_range(name).is_some()).collect();
    // A range that reaches beyond its bus is a mistake.
    let has = |bit: &i64| bits.iter().any(|&(name, _)| in_range(name) == Some((bus, *bit)));
    if has(wanted_bits.start()) && has(wanted_bits.end()) { bits } else { Vec::new() }
}

/// The bus and the index of `bus[3]`.
pub(crate) fn split_bit(name: &str) -> Option<(&str, i64)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((bus, index.parse().ok()?))
}

fn split_range(name: &str) -> Option<(&str, std::ops::RangeInclusive<i64>)> {
    let (bus, range) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = range.split_once(':')?;
    let (left, right): (i64, i64) = (left.trim().parse().ok()?, right.trim().parse().ok()?);
    Some((bus, left.min(right)..=left.max(right)))
}

/// The error for a pattern that fits none of `names`, which are those of a `what`.
pub(crate) fn unmatched<'a>(pattern: &str, what: &str, names: impl Iterator<Item = &'a str>) -> Error {
    let with_buses = names.flat_map(|name| split_bit(name).map(|(bus, _)| bus).into_iter().chain([name]));
    Error::input(format!("`{pattern}` matches no {what}{}", did_you_mean(pattern, with_buses)))
}

/// Whether `text` as a whole fits `pattern`.
pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    WildMatch::new(pattern).matches(text)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::testing::seeded;

    fn by_definition(pattern: &[char], text: &[char]) -> bool {
        match (pattern, text) {
            (['*', rest @ ..], _) => (0..=text.len()).any(|taken| by_definition(rest, &text[taken..])),
            ([letter, rest @ ..], [found, left @ ..]) => {
                (*letter == '?' || letter == found) && by_definition(rest, left)
            }
            _ => pattern.is_empty() && text.is_empty(),
        }
    }

    #[test]
    fn a_name_comes_before_a_bus_and_that_before_a_pattern() {
        let names = ["a", "a[0]", "b[0]", "b[1]", "b[2]", "b?", "m[1][0]", "bc"];
        let select = |pattern| {
            Vec::from_iter(super::select(pattern, names.map(|name| (name, ())).into_iter()).iter().map(|found| found.0))
        };
        assert_eq!(select("a"), ["a"]);
        assert_eq!(select("b"), ["b[0]", "b[1]", "b[2]"]);
        assert_eq!(select("b[2:1]"), ["b[1]", "b[2]"]);
        assert_eq!(select("b?"), ["b?"]);
        assert_eq!(select("?[0]"), ["a[0]", "b[0]"]);
        assert_eq!((select("m"), select("m[1]")), (vec!["m[1][0]"], vec!["m[1][0]"]));
        assert!(select("b[3:1]").is_empty() && select("c").is_empty());
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn equals_its_definition(pattern in "[aä\\[*?]{0,6}", text in "[aä\\[]{0,6}") {
            let letters = |text: &str| Vec::from_iter(text.chars());
            prop_assert_eq!(super::matches(&pattern, &text), by_definition(&letters(&pattern), &letters(&text)));
        }
    }
}
