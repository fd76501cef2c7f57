//! The worked example of Eubank, Nath, Ren and Adiga.

use num_bigint::BigInt;

use super::*;

const BETAS: [f64; 8] = [0.0, 0.0, 1.0 / 21.0, 1.0 / 5.0, 18.0 / 35.0, 19.0 / 21.0, 1.0, 1.0];
const FAIR: [[f64; 2]; 7] = [[0.5; 2]; 7];
const WORK: u64 = 1 << 22;

fn example() -> (Formula, [Sets; 2], Xoshiro256PlusPlus) {
    let text = "top = e1 & e2 & e3 | e1 & e4 & e5 | e6 & e7\np(*) = 0.5";
    let tree = crate::tree::parse("eubank.expr", text, &Default::default()).unwrap();
    let (formula, mut rng) = (Formula::of(&tree, tree.top("top").unwrap()).0, Xoshiro256PlusPlus::seed_from_u64(1));
    let sets = [false, true].map(|cuts| Sets::find(&formula, cuts, &FAIR, WORK, &mut rng));
    (formula, sets, rng)
}

#[test]
fn the_series_give_the_published_coefficients() {
    let ((_, sets, _), [coins, _]) = (example(), Coins::logarithmic(&FAIR));
    assert_eq!([sets[0].members.len(), sets[1].members.len()], [3, 10]);
    let alphas = series::Unions::of(&sets[0], 3, WORK).taylor(&coins, false);
    let alphas: Vec<_> = alphas.iter().enumerate().map(|(j, alpha)| alpha >> (j * coins::WEIGHT_BITS)).collect();
    assert_eq!(alphas, [0, 0, 1, 2, 0, -3, 0, 1].map(BigInt::from));
    let known = Coefficients::new(&coins, &sets, &[0, 1].map(|end| series::Unions::of(&sets[end], 1, WORK)));
    assert_eq!([&known.lower[..], &known.upper], [BETAS; 2]);
    assert!((coins.weigh(&BETAS) / 0.4140625 - 1.0).abs() <= coins.margin());
}

#[test]
fn a_withheld_coefficient_lies_between_its_neighbours() {
    let known = Coefficients::between(7, (&BETAS[..4], true), (&[1.0, 1.0, BETAS[5]], true));
    assert_eq!((known.lower[4], known.upper[4]), (1.0 / 5.0, 19.0 / 21.0));
    assert!((known.interpolated(false)[4] - 58.0 / 105.0).abs() < 1e-15);
    assert!((known.interpolated(true)[4] - (19.0_f64 / 105.0).sqrt()).abs() < 1e-15);
}

#[test]
fn sampling_finds_the_sets_and_the_coefficients() {
    let ((formula, mut sets, mut rng), [coins, _]) = (example(), Coins::logarithmic(&FAIR));
    for (cuts, all) in [false, true].into_iter().zip(&mut sets) {
        all.members.sort();
        assert_eq!(sets::sample(&formula, cuts, &FAIR, WORK, &mut rng), all.members);
    }
    let sampled = coins.sample(&formula, WORK, &mut rng);
    assert!(sampled.iter().zip(BETAS).all(|(sampled, beta)| (sampled - beta).abs() < 0.02), "{sampled:?}");
}

#[test]
fn unequal_probabilities_are_bounded_as_tightly_as_published() {
    let (decomposition, interpolation) = (Decomposition::Polynomial, Interpolation::Linear);
    let settings = Perturbation { orders: [2, 1], decomposition, interpolation, work: WORK, seed: 1 };
    let probabilities = [0.25, 0.375, 0.375, 0.375, 0.375, 0.5, 0.5];
    let (_, (lower, upper)) = settings.bounds(&example().0, &probabilities, &Progress::new()).unwrap();
    assert!((0.213..0.299).contains(&lower) && (0.2991..0.413).contains(&upper), "{lower} to {upper}");
}
