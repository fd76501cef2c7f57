//! Patterns for names: `*` and `?` are wild, and all else is plain, brackets too.

/// Whether `text` as a whole fits `pattern`.
pub(crate) fn matches(pattern: &str, text: &str) -> bool {
    let (mut wanted, mut rest) = (pattern.chars(), text.chars());
    // What follows the latest star, and where that was last tried. Earlier stars need never take more.
    let mut retry: Option<(std::str::Chars, std::str::Chars)> = None;
    loop {
        let before = rest.clone();
        match (wanted.next(), rest.next()) {
            (None, None) => return true,
            (Some('*'), _) => {
                rest = before;
                retry = Some((wanted.clone(), rest.clone()));
            }
            (Some(letter), Some(found)) if letter == '?' || letter == found => {}
            _ => {
                let Some((after_star, tried)) = &mut retry else { return false };
                if tried.next().is_none() {
                    return false;
                }
                (wanted, rest) = (after_star.clone(), tried.clone());
            }
        }
    }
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

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn equals_its_definition(pattern in "[aä\\[*?]{0,6}", text in "[aä\\[]{0,6}") {
            let letters = |text: &str| Vec::from_iter(text.chars());
            prop_assert_eq!(super::matches(&pattern, &text), by_definition(&letters(&pattern), &letters(&text)));
        }
    }
}
