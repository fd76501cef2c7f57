//! Substitutions, against the same done to a list of sets.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::brute_force::{cut_sets, minimal, weigh};
use super::*;
use crate::assert_close;

const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
const CHANCES: [f64; 6] = [0.1, 0.25, 0.4, 0.7, 0.03, 0.5];

fn listed(set: usize) -> String {
    (0..NAMES.len()).filter(|at| set >> at & 1 == 1).map(|at| named("basic-event", NAMES[at], "")).collect()
}

/// The sets are bit masks. A target of `None` is false, and the empty one true.
fn substitution(hypothesis: usize, source: usize, target: Option<usize>) -> String {
    let source = if source == 0 { String::new() } else { tag("source", listed(source)) };
    let constant = format!("<constant value='{}'/>", target.is_some());
    let target = tag("target", target.filter(|&set| set > 0).map_or(constant, listed));
    tag("define-substitution", tag("hypothesis", tag("and", listed(hypothesis))) + &source + &target)
}

fn data() -> String {
    NAMES.iter().zip(CHANCES).map(|(name, chance)| basic(name, chance)).collect()
}

pub fn substitutions_equal_those_on_lists() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut pair = || 1_usize << rng.random_range(0..6) | 1 << rng.random_range(0..6);
    for round in 0..300 {
        let products = [pair() | pair(), pair(), pair(), 63];
        let top = named("define-gate", "top", tag("or", products.map(|set| tag("and", listed(set))).concat()));
        let (banned, needed) = (pair() | pair(), (round % 3 > 0).then(&mut pair));
        let rewrites = [0, 1].map(|at| (pair(), pair(), [Some(pair()), Some(pair()), Some(0), None][(round + at) % 4]));
        let rewrites = &rewrites[..round / 12 % 3];
        let written: String = rewrites.iter().map(|&(when, from, to)| substitution(when, from, to)).collect();
        let text = model(&[&top, &data(), &substitution(banned, 0, needed), &written]);

        let holds = |set: usize, within: usize| set & !within == 0;
        let is_allowed = |state: usize| !holds(banned, state) || needed.is_some_and(|set| holds(set, state));
        let mut states: Vec<usize> = (0..64).filter(|&state| is_allowed(state)).collect();
        states.retain(|&state| products.iter().any(|&set| holds(set, state)));
        let least =
            states.iter().copied().filter(|&set| states.iter().all(|&other| other == set || !holds(other, set)));
        let rewrite = |set: usize| {
            let apply = |set, &(when, from, to): &(usize, usize, Option<usize>)| match holds(when, set) {
                true => Some(set & !from | to?),
                false => Some(set),
            };
            rewrites.iter().try_fold(set, apply)
        };
        let is_changed = least.clone().any(|set| rewrite(set) != Some(set));
        let sets: Vec<usize> = least.filter_map(rewrite).collect();
        let occurs =
            |state| if is_changed { sets.iter().any(|&set| holds(set, state)) } else { states.contains(&state) };

        let model = parsed(&text);
        let found = tree::probability(&model, "top", &Default::default()).unwrap();
        assert_close(found.value(), weigh(&CHANCES, |state| occurs(state).into()), 1e-12, &text);
        assert_eq!(found.basis().name(), if is_changed { "substituted" } else { "exact" }, "{text}");
        assert_eq!(cut_sets(&model, "top"), minimal(&sets, &NAMES), "{text}");
    }
}

pub fn only_substitutions_that_share_an_event_apply() {
    let broken = substitution(0b110000, 0, None).replace("'f'", "'ff'");
    let gates = gate("own", "or", "a b") + &gate("other", "and", "c d") + &gate("hurt", "and", "a e");
    let text = model(&[&gates, &data(), &substitution(0b1100, 0, None), &broken]);
    let found = rows("probability --top own --top other", &text);
    assert_close(found[0]["probability"].parse().unwrap(), 0.325, 1e-12, "own");
    assert_eq!(found[1]["probability"], "0.0");
    ask("probability --top hurt", &text).assert_fails(1, "error: stdin:4:");
}

pub fn rewritten_sets_are_not_listed() {
    let pairs = (0..70).map(|at| tag("or", events(&format!("x{at} y{at}"))));
    let top = named("define-gate", "top", tag("and", pairs.collect::<String>() + &tag("or", events("a b"))));
    let others: String = (0..70).map(|at| basic(&format!("x{at}"), 0.9) + &basic(&format!("y{at}"), 0.9)).collect();
    let text = model(&[&top, &data(), &others, &substitution(0b1, 0b1, Some(0b100))]);
    assert_eq!(column(&rows("cut-sets --count", &text), "count"), [(1_u128 << 71).to_string()]);
    assert_close(probability(&parsed(&text), "top"), 0.99_f64.powi(70) * 0.55, 1e-12, "b or c");
    assert_eq!(column(&rows("probability", &text), "upper"), [""]);
}
