use proptest::prelude::*;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::netlist::lut::{A, B};
use crate::testing::seeded;

const AMPLE: Budget = Budget { nodes: 1 << 20, steps: 1 << 30 };

fn manager(weights: &[f64], budget: Budget) -> Manager {
    Manager::new(weights.to_vec(), (0..weights.len() as u32).collect(), budget, &Progress::new())
}

/// Whether two words of variables are equal. In the order given, that takes 2^bits nodes.
fn equality(manager: &mut Manager, bits: u32) -> Bounded<Bdd> {
    (0..bits).try_fold(manager.constant(true), |so_far, bit| {
        let (one, other) = (manager.variable(bit)?, manager.variable(bits + bit)?);
        let differ = manager.xor(&one, &other)?;
        manager.and(&so_far, &!&differ)
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn functions_keep_their_truth_tables_through_sifting(
        weights: [u8; 6],
        gates in proptest::collection::vec(any::<(u8, [usize; 3], bool)>(), 60),
    ) {
        let weights = weights.map(|weight| (f64::from(weight) + 0.5) / 256.0);
        let mut manager = manager(&weights, AMPLE);
        let rows = |holds: &dyn Fn(u32) -> bool| (0..64).map(|row| u64::from(holds(row)) << row).sum::<u64>();
        let mut known: Vec<(Bdd, u64)> =
            (0..6).map(|variable| (manager.variable(variable).unwrap(), rows(&|row| row >> variable & 1 == 1))).collect();
        for (table, picks, sift) in gates {
            let pins = picks.map(|pick| known[pick % known.len()].clone());
            let index = |row: u32| (0..3).map(|pin| (pins[pin].1 >> row & 1) << pin).sum::<u64>();
            let truth = rows(&|row| table >> index(row) & 1 == 1);
            known.push((manager.table(table, &pins.map(|pin| pin.0)).unwrap(), truth));
            if sift {
                known.swap_remove(picks[0] % known.len());
                manager.tidy(true);
            }
        }
        for (function, truth) in &known {
            let chance = |row: u32| (0..6).map(|at| if row >> at & 1 == 1 { weights[at] } else { 1.0 - weights[at] }).product::<f64>();
            let expected: f64 = (0..64).filter(|row| truth >> row & 1 == 1).map(chance).sum();
            prop_assert!((manager.probability(function) - expected).abs() <= 1e-13 * expected);
            prop_assert!(known.iter().all(|other| (other.0 == *function) == (other.1 == *truth)));
        }
    }
}

#[test]
fn sifting_mends_an_exponential_order() {
    let mut manager = manager(&[0.5; 128], Budget { nodes: 50_000, ..AMPLE });
    let equal = equality(&mut manager, 64).unwrap();
    assert_eq!(manager.probability(&equal), 0.5_f64.powi(64));
}

#[test]
fn a_spent_budget_leaves_the_manager_usable() {
    for (budget, spent) in
        [(Budget { nodes: 40, ..AMPLE }, Spent::Nodes), (Budget { steps: 300, ..AMPLE }, Spent::Steps)]
    {
        let mut manager = manager(&[0.5; 64], budget);
        let first = manager.variable(0).unwrap();
        assert_eq!(equality(&mut manager, 32), Err(spent));
        assert!(manager.store.len() <= budget.nodes);
        manager.grant(1000);
        let pins = [first, manager.variable(1).unwrap(), manager.constant(false)];
        let either = manager.table(A | B, &pins).unwrap();
        assert_eq!(manager.probability(&either), 0.75);
    }
}

#[test]
fn tiny_probabilities_keep_their_digits_and_never_become_zero() {
    let mut manager = manager(&[1e-100; 4], AMPLE);
    let mut not_all = manager.constant(false);
    for (variable, expected) in [(0, 1e-100), (1, 1e-200), (2, 1e-300), (3, LEAST_POSSIBLE)] {
        let variable = manager.variable(variable).unwrap();
        not_all = manager.or(&not_all, &!&variable).unwrap();
        assert!((manager.probability(&!&not_all) / expected - 1.0).abs() < 1e-14);
    }
}

#[test]
fn draws_follow_the_conditional_distribution() {
    let weights = [0.1, 0.5, 0.7, 0.25];
    let mut manager = manager(&weights, AMPLE);
    let pins = [0, 1, 3].map(|variable| manager.variable(variable).unwrap());
    let table = 0b1101_0010;
    let function = manager.table(table, &pins).unwrap();
    let columns = manager.draw(&function, 2000, &mut Xoshiro256PlusPlus::seed_from_u64(1));
    for row in 0..16 {
        let is_one = |at: usize| row >> at & 1 == 1;
        let matching =
            |word: usize| (0..4).fold(!0, |all, at| all & (columns[at][word] ^ u64::from(!is_one(at)).wrapping_neg()));
        let count: u32 = (0..2000).map(|word| matching(word).count_ones()).sum();
        let chance: f64 = (0..4).map(|at| if is_one(at) { weights[at] } else { 1.0 - weights[at] }).product();
        let expected =
            128_000.0 * f64::from(table >> (row & 3 | row >> 3 << 2) & 1) * chance / manager.probability(&function);
        assert!((f64::from(count) - expected).abs() <= 4.0 * expected.sqrt(), "{count} for {expected}");
    }
}

#[test]
fn many_variables_overflow_no_stack() {
    let count = 100_000;
    let odd = with_stack_for(count, || {
        let mut manager = manager(&vec![0.5; count], AMPLE);
        let all = (0..count as u32).rev().fold(manager.constant(true), |all, variable| {
            let variable = manager.variable(variable).unwrap();
            manager.and(&all, &variable).unwrap()
        });
        let last = manager.variable(count as u32 - 1).unwrap();
        let odd = manager.xor(&all, &last).unwrap();
        manager.probability(&odd)
    });
    assert_eq!(odd.unwrap(), 0.5);
}
