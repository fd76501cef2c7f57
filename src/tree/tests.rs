//! Every engine against the truth table, on random graphs with negations and shared nodes.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::questions::probability::of_formula;
use super::*;
use crate::Progress;
use crate::boolean::bdd::Fixed;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::testing::seeded;
use crate::tree::engines::bracket::{Bracket, Pruning, bracket};
use crate::tree::engines::construct::sifted;
use crate::tree::engines::family::{Family, Filter, chance};
use crate::tree::engines::modular::Modular;
use crate::tree::engines::nelson::Nelson;
use crate::tree::engines::perturbative::{Decomposition, Interpolation};
use crate::tree::engines::simplify::{ALL_PASSES, prepared};
use crate::tree::engines::sweep::{LANES, Lanes, Sweep};
use crate::tree::engines::zbdd;

const EVENTS: usize = 6;
const EVERYTHING: Filter = Filter { max_order: usize::MAX, cutoff: 0.0 };

fn formulas() -> impl Strategy<Value = Formula> {
    let gate = (0..12_u32, prop::collection::vec((0..1000_usize, 0..8), 2..5));
    (prop::collection::vec(gate, 1..10), 0..3).prop_map(|(gates, negations)| {
        let mut formula = Formula::new(EVENTS);
        for (kind, picks) in gates {
            let node = |pick: usize| match pick % 50 {
                0 => 0,
                1..20 => formula.nodes() - 1 - pick / 50 % 3,
                _ => 1 + pick / 50 % (formula.nodes() - 1),
            };
            let literal = |(pick, sign)| Literal::of(node(pick)).negated_if(sign < negations);
            let arguments: Vec<Literal> = picks.into_iter().map(literal).collect();
            let connective = match kind {
                0 if negations > 0 => Connective::Xor,
                0 | 1 => Connective::AtLeast(2),
                _ => Connective::decided_by(kind % 2 == 0),
            };
            formula.top = formula.add(connective, arguments);
        }
        formula.compact()
    })
}

fn chances() -> impl Strategy<Value = Vec<f64>> {
    let one = prop_oneof![6 => 0.0..1.0, 2 => 1e-9..1e-4, 1 => Just(0.0), 1 => Just(1.0), 1 => Just(1.0 - 1e-9)];
    prop_oneof![3 => prop::collection::vec(one, EVENTS), 1 => (0.0..1.0).prop_map(|all| vec![all; EVENTS])]
}

/// Bit `v` is the value where event `i` is bit `i` of `v`.
fn table(formula: &Formula) -> u64 {
    formula.evaluate(|event| table_of(&[Literal::event(event)]), &mut Vec::new())
}

fn table_of(product: &[Literal]) -> u64 {
    let holds = |vector: &u64| product.iter().all(|of| (vector >> (of.node() - 1) & 1 == 1) != of.is_negated());
    (0..64).filter(holds).map(|vector| 1 << vector).sum()
}

fn weigh(table: u64, probabilities: &[f64]) -> f64 {
    let literals =
        |vector: usize| (0..EVENTS).map(move |event| Literal::event(event).negated_if(vector >> event & 1 == 0));
    let mass = |vector| literals(vector).map(|literal| chance(literal, probabilities)).product::<f64>();
    (0..64).filter(|vector| table >> vector & 1 == 1).map(mass).sum()
}

fn primes_of(table: u64) -> BTreeSet<Vec<Literal>> {
    let product = |code: usize| -> Vec<Literal> {
        let digits = (0..EVENTS).map(|event| (event, code / 3_usize.pow(event as u32) % 3));
        digits
            .filter(|&(_, digit)| digit > 0)
            .map(|(event, digit)| Literal::event(event).negated_if(digit == 2))
            .collect()
    };
    let implies = |product: &[Literal]| table_of(product) & !table == 0;
    let is_prime = |all: &Vec<Literal>| (0..all.len()).all(|at| !implies(&[&all[..at], &all[at + 1..]].concat()));
    (0..729).map(product).filter(|product| implies(product)).filter(is_prime).collect()
}

fn cut_sets_of(table: u64) -> BTreeSet<Vec<Literal>> {
    let true_points = || (0..64_usize).filter(|vector| table >> vector & 1 == 1);
    let least = true_points().filter(|&vector| true_points().all(|other| other == vector || other & !vector != 0));
    least.map(|vector| (0..EVENTS).filter(|event| vector >> event & 1 == 1).map(Literal::event).collect()).collect()
}

fn diagram(formula: &Formula) -> Modular {
    Modular::new(formula, budget(DEFAULT_BUDGET), &Progress::new()).unwrap()
}

fn family(formula: &Formula, primes: bool) -> Family {
    zbdd::family(diagram(formula), primes, budget(DEFAULT_BUDGET), &Progress::new()).unwrap()
}

fn listed(family: &Family, probabilities: &[f64], filter: Filter) -> Vec<Vec<Literal>> {
    let mut sets: Vec<_> = family.walk(probabilities, filter, false).map(|set| set.1).collect();
    sets.iter_mut().for_each(|set| set.sort());
    sets.sort();
    sets
}

fn is_close(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-12 * one.abs().max(other.abs())
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_pass_keeps_the_function(formula in formulas(), picks in prop::collection::vec(0..ALL_PASSES.len(), 8)) {
        let (wanted, mut chained) = (table(&formula), formula.clone());
        for pass in ALL_PASSES {
            prop_assert_eq!(table(&pass.run(formula.clone())), wanted, "{}", pass);
        }
        for pick in picks {
            chained = ALL_PASSES[pick].run(chained);
            prop_assert_eq!(table(&chained), wanted, "{}", ALL_PASSES[pick]);
        }
        prop_assert_eq!(table(&prepared(formula)), wanted);
    }

    #[test]
    fn diagrams_give_the_probability_and_its_derivatives(formula in formulas(), chances in chances()) {
        let table = table(&formula);
        for diagram in [diagram(&formula), diagram(&prepared(formula.clone()))] {
            prop_assert!(is_close(diagram.probability(&chances), weigh(table, &chances)));
            let (conditionals, sweep) = (diagram.conditionals(&chances), Sweep::new(&diagram));
            let (mut slots, mut slopes) = (vec![Lanes::ZERO; sweep.slots()], vec![Lanes::ZERO; sweep.slots()]);
            let lanes: Vec<Lanes> = sweep.events.iter().map(|&event| Lanes([chances[event]; LANES])).collect();
            prop_assert!(is_close(sweep.probability(&mut slots, |at| &lanes[at])[7], weigh(table, &chances)));
            let rates: Vec<Lanes> = sweep.events.iter().map(|&event| Lanes::each(|lane| (lane == event).into())).collect();
            let swept = sweep.slope([&mut slots, &mut slopes], |at| &lanes[at], |at| &rates[at]);
            for (event, slope) in diagram.derivatives(&chances).into_iter().enumerate() {
                let given = |value| weigh(table, &[&chances[..event], &[value], &chances[event + 1..]].concat());
                prop_assert!((slope - (given(1.0) - given(0.0))).abs() <= 1e-12 * given(1.0).max(given(0.0)) + 1e-15);
// Without negations no term is negative, so the oracle needs no subtraction either.
let (with, without) = (table >> (1 << event), table);
let critical = with & !without & !table_of(&[Literal::event(event)]);
let wanted = weigh(critical | critical << (1 << event), &chances);
prop_assert!(!formula.is_coherent() || (slope - wanted).abs() <= 1e-8 * wanted, "{slope} {wanted}");
                prop_assert!(is_close(conditionals[event][0], given(0.0)) && is_close(conditionals[event][1], given(1.0)));
                prop_assert!((swept[event] - slope).abs() <= 1e-12);
            }
            let unions = zbdd::unions(diagram, &chances, budget(DEFAULT_BUDGET), &Progress::new()).unwrap().unwrap();
            for (event, union) in unions.into_iter().enumerate() {
                let holding = cut_sets_of(table).into_iter().filter(|set| set.contains(&Literal::event(event)));
                let wanted = weigh(holding.fold(0, |any, set| any | table_of(&set)), &chances);
                prop_assert!((union - wanted).abs() <= 1e-9 * wanted, "{union} {wanted}");
            }
        }
    }

    #[test]
    fn pruned_diagrams_bound_the_truth(
        formula in formulas(), chances in chances(), loss in prop_oneof![0.0..0.01, 0.0..1.0], width in 0..3_usize,
        gap in prop::sample::select(vec![0.0, 0.5, 1e300]),
    ) {
        let truth = weigh(table(&formula), &chances);
        for formula in [prepared(formula.clone()), formula] {
            match bracket(&formula, &chances, (gap, Pruning { loss, width }), budget(DEFAULT_BUDGET), &Progress::new()).unwrap() {
                Bracket::Exactly([_, value]) => prop_assert!(is_close(value, truth), "{value} {truth}"),
                Bracket::Between(lower, upper) => {
                    prop_assert!(lower <= truth * (1.0 + 4e-15) && truth * (1.0 - 4e-15) <= upper, "{lower} {upper} {truth}");
                    prop_assert!(upper <= lower * (1.0 + gap));
                }
            }
        }
    }

    #[test]
    fn the_sifting_build_gives_the_function(formula in formulas()) {
        let (plain, room) = (crate::tree::engines::simplify::normalize(&formula), budget(DEFAULT_BUDGET));
        let mut store = Fixed::new(room);
        let (top, order) = sifted(&plain, vec![3, 1, 5, 0, 2, 4], (&mut store, 0), room, &Progress::new()).unwrap();
        for vector in 0..64 {
            let mut edge = top;
            while edge > 1 {
                let (level, low, high) = store.branches(edge);
                edge = if vector >> order[level as usize] & 1 == 1 { high } else { low };
            }
            prop_assert_eq!(u64::from(edge), table(&formula) >> vector & 1);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn nelson_and_the_zbdd_find_the_same_true_sets(formula in formulas()) {
        let (table, mut nelson) = (table(&formula), Nelson { work: u64::MAX, progress: Progress::new() });
        let by_nelson = [nelson.cut_sets(&formula), nelson.prime_implicants(&formula)];
        for (primes, wanted) in [(false, cut_sets_of(table)), (true, primes_of(table))] {
            let wanted = Vec::from_iter(wanted);
            let of_nelson = Family::of_sets(by_nelson[usize::from(primes)].as_ref().unwrap());
            for family in [family(&formula, primes), family(&prepared(formula.clone()), primes), of_nelson] {
                prop_assert_eq!(&listed(&family, &[0.5; EVENTS], EVERYTHING), &wanted);
            }
        }
    }

    #[test]
    fn short_cut_sets_need_no_bdd(formula in formulas().prop_filter("coherent", Formula::is_coherent), order in 0..5_usize) {
        let family = zbdd::short_cut_sets(&formula, order, budget(DEFAULT_BUDGET), &Progress::new()).unwrap();
        let wanted: Vec<_> = cut_sets_of(table(&formula)).into_iter().filter(|set| set.len() <= order).collect();
        prop_assert_eq!(listed(&family, &[0.5; EVENTS], EVERYTHING), wanted);
    }

    #[test]
    fn families_count_sum_rank_and_filter(formula in formulas(), chances in chances(), most in 0..4_usize, cutoff in 0.0..0.3) {
        let family = family(&prepared(formula), true);
        let all = listed(&family, &chances, EVERYTHING);
        let mass = |set: &Vec<Literal>| set.iter().map(|&literal| chance(literal, &chances)).product::<f64>();
        let counts = (0..=most).map(|order| (order, all.iter().filter(|set| set.len() == order).count()));
        let counts: Vec<_> = counts.filter(|count| count.1 > 0).map(|(order, count)| (order, count.into())).collect();
        prop_assert_eq!(family.counts(most), counts);
        prop_assert!(is_close(family.sum(&chances, 1), all.iter().map(mass).sum()));
        let union = -all.iter().map(|set| (-mass(set)).ln_1p()).sum::<f64>().exp_m1();
        prop_assert!(is_close(family.independent_union(&chances), union));
        let ranked: Vec<f64> = family.walk(&chances, EVERYTHING, true).map(|set| set.0).collect();
        prop_assert!(ranked.len() == all.len() && ranked.is_sorted_by(|&one, &next| one >= next * (1.0 - 1e-11)));
        let wanted: Vec<_> = all.into_iter().filter(|set| set.len() <= most && mass(set) >= cutoff).collect();
        prop_assert_eq!(listed(&family, &chances, Filter { max_order: most, cutoff }), wanted);
    }

    #[test]
    fn no_bound_excludes_the_truth(
        formula in formulas(),
        chances in chances(),
        cutoff in prop_oneof![Just(0.0), 0.0..0.01, 0.0..1.0],
        order in 1..5_usize,
        budget in prop::sample::select(vec![1, 4, 30, 300, 3000]),
        decomposition in prop::sample::select(vec![Decomposition::Polynomial, Decomposition::Logarithmic, Decomposition::Both]),
        interpolation in prop::sample::select(vec![Interpolation::Linear, Interpolation::Logarithmic, Interpolation::Sampled]),
    ) {
        use ProbabilityMethod::*;
        let truth = weigh(table(&formula), &chances);
        for (method, budget) in [(RareEvent, 9999), (Mcub, 9999), (Truncation, 9999), (Truncation, budget), (Perturbative, budget)] {
            let options = ProbabilityOptions { method, cutoff, order, budget, decomposition, interpolation, ..Default::default() };
            let estimate = of_formula(&formula, (&chances, &Vec::from_iter(0..EVENTS)), &options).unwrap();
            let (lower, upper) = estimate.interval().unwrap();
            // The oracle's own sum is rounded too.
            prop_assert!(lower <= truth * (1.0 + 4e-15) && truth * (1.0 - 4e-15) <= upper, "{estimate:?} {truth}");
            prop_assert!(lower <= estimate.value() && estimate.value() <= upper, "{estimate:?}");
            if method == Truncation && cutoff == 0.0 && budget == 9999 {
                prop_assert!(is_close(estimate.value(), truth) && upper - lower < 1e-12);
            }
        }
    }
}

#[test]
fn each_pass_does_its_own_job() {
    use crate::tree::engines::simplify::Pass::*;
    for (pass, text, gates_and_arguments) in [
        (Constants, "a & true & (b | false)", (1, 2)),
        (Normalize, "a ^ b", (3, 6)),
        (Coalesce, "a | (b | !(c & d))", (1, 4)),
        (Modules, "(a | b | s) & (c | s)", (4, 8)),
        (Duplicates, "(a | b) & c | (b | a) & d", (4, 8)),
        (Shannon, "x & (a | x & b)", (2, 4)),
        (Distribute, "x & a | x & b", (2, 4)),
        (Merge, "(a | b | c | d) & (a | b | c | e)", (4, 9)),
        (Optimize, "(x | a) & (x | b) & (x | c)", (2, 5)),
    ] {
        let tree = crate::tree::parse("t.expr", format!("t = {text}\np(*) = 0.5"), &Default::default()).unwrap();
        let formula = pass.run(Formula::of(&tree, tree.top("t").unwrap()).0);
        assert_eq!((formula.gates.len(), formula.edges()), gates_and_arguments, "{pass}");
    }
    let tree = crate::tree::parse("t.expr", "t = !(a & !(b | c))\np(*) = 0.5", &Default::default()).unwrap();
    let formula = Complements.run(Formula::of(&tree, tree.top("t").unwrap()).0);
    let literals = formula.gates.iter().flat_map(|gate| &gate.arguments).chain([&formula.top]);
    assert_eq!(literals.filter(|literal| literal.is_negated()).collect::<Vec<_>>(), [&!Literal::event(0)]);
}

#[test]
fn each_of_many_tops_has_only_its_own_events_and_draws_them_as_the_tree_numbers_them() {
    let top = |k: u32| format!("t{k} = a{k} & (b{k} | shared)\np(a{k}) = {}\n", f64::from(k + 1) / 100.0);
    let text = (0..70).map(top).collect::<String>() + "p(*) = 0.25";
    let tree = crate::tree::parse("t.expr", text, &Default::default()).unwrap();
    let chances = Vec::from_iter(tree.events().map(|(_, chance)| chance));
    let vectors = crate::workload::Vectors::Random { seed: 1, probabilities: &chances };
    for k in [0, 33, 69] {
        let (top, names) = (format!("t{k}"), [format!("a{k}"), format!("b{k}"), "shared".to_owned()]);
        let [a, b, shared] = names.clone().map(|name| tree.events().position(|own| own.0 == name).unwrap());
        assert_eq!(BTreeSet::from_iter(Formula::of(&tree, tree.top(&top).unwrap()).1), BTreeSet::from([a, b, shared]));
        let exact = probability(&tree, &top, &Default::default()).unwrap().value();
        assert!((exact - chances[a] * 0.4375).abs() < 1e-15);
        let rows = importance(&tree, &top, &Default::default()).unwrap();
        assert!((rows.iter().find(|row| row.event == names[0]).unwrap().birnbaum - 0.4375).abs() < 1e-15);
        let sets = cut_sets(&tree, &top, &Default::default()).unwrap();
        let sets = BTreeSet::from_iter(sets.iter().map(|set| format!("{} {}", set.literals[0].0, set.literals[1].0)));
        assert_eq!(sets, BTreeSet::from([format!("a{k} b{k}"), format!("a{k} shared")]));

        let options = ProbabilityOptions { method: ProbabilityMethod::MonteCarlo, vectors: 6400, ..Default::default() };
        let drawn = |event, word| vectors.column_word(event, word);
        let hits: u32 =
            (0..100).map(|word| (drawn(a, word) & (drawn(b, word) | drawn(shared, word))).count_ones()).sum();
        assert_eq!(probability(&tree, &top, &options).unwrap().value(), f64::from(hits) / 6400.0);
    }
}
