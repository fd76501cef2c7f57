//! Inclusion-exclusion over small unions, in exact integers, as the sums alternate.
//!
//! An event's curve vanishes at 0, so a union of `u` events adds only powers from `t^u` up. All
//! unions of at most `κ` events therefore give the Taylor coefficients up to `κ`.

use foldhash::HashMap;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::coins::{Coins, Curve, WEIGHT_BITS};
use super::sets::Sets;

/// The series stop here, as their integers grow with every term.
const MAX_POWER: usize = 48;
/// Noting a union takes about as long as looking at this many members.
const UNION_COST: u64 = 256;

/// Each union with the sum of its signs, for all unions of at most `reach` events.
pub(super) struct Unions {
    signs: HashMap<Vec<usize>, i64>,
    reach: usize,
}

impl Unions {
    /// Reaches as far as it can with at most `order` sets in a union, and with the work allowed.
    pub fn of(sets: &Sets, order: usize, mut work: u64) -> Unions {
        let sets = &sets.members;
        let least = sets.first().map_or(MAX_POWER, |shortest| shortest.len().saturating_sub(1));
        let mut unions = Unions { signs: HashMap::default(), reach: least.min(MAX_POWER) };
        for reach in unions.reach + 1..=MAX_POWER {
            let small = &sets[..sets.partition_point(|set| set.len() <= reach)];
            let Some(signs) = within(small, reach, order, &mut work) else { break };
            unions = Unions { signs, reach };
        }
        unions
    }

    /// The Taylor coefficients, in the variable `t / 2^WEIGHT_BITS`. Cuts expand the complement at 1.
    pub fn taylor(&self, coins: &Coins, cuts: bool) -> Vec<BigInt> {
        let length = self.reach.min(coins.count()) + 1;
        let mut by_curves: HashMap<Vec<Curve>, i64> = HashMap::default();
        for (union, sign) in &self.signs {
            let mut curves: Vec<Curve> = union.iter().map(|&event| coins.curves[event]).collect();
            curves.sort_unstable();
            *by_curves.entry(curves).or_default() += sign;
        }
        let mut sum = vec![BigInt::zero(); length];
        for (curves, sign) in by_curves {
            // Each factor is divided by its first power.
            let mut product = vec![BigInt::zero(); length - curves.len()];
            product[0] = sign.into();
            for curve in &curves {
                let factor = series(*curve, cuts, product.len());
                for power in (0..product.len()).rev() {
                    product[power] = factor.iter().zip(product[..=power].iter().rev()).map(|(a, b)| a * b).sum();
                }
            }
            sum[curves.len()..].iter_mut().zip(product).for_each(|(sum, term)| *sum += term);
        }
        sum
    }

    /// `β_0, β_1...` from struts, or `β_N, β_(N-1)...` from cuts: `β_k = Σ_j α_j C(k,j) / C(N,j)`.
    pub fn coefficients(&self, coins: &Coins, cuts: bool) -> Vec<f64> {
        let (alphas, count) = (self.taylor(coins, cuts), coins.count());
        let beta = |k: usize| {
            // Horner's rule, from the highest term down.
            let (mut above, mut below) = (alphas[k].clone(), BigInt::one());
            for j in (0..k).rev() {
                below = (below * (count - j)) << WEIGHT_BITS;
                above = above * (k - j) + &alphas[j] * &below;
            }
            let above = if cuts { &below - above } else { above };
            BigRational::new_raw(above, below).to_f64().expect("the denominator is positive")
        };
        (0..alphas.len()).map(beta).collect()
    }
}

/// `None` if more than `order` sets have a union of at most `reach` events, or the work runs out.
fn within(sets: &[Vec<usize>], reach: usize, order: usize, work: &mut u64) -> Option<HashMap<Vec<usize>, i64>> {
    let mut signs = HashMap::default();
    let mut open = vec![(Vec::new(), 0, 0)];
    while let Some((union, depth, next)) = open.pop() {
        for (index, set) in sets.iter().enumerate().skip(next) {
            *work = work.checked_sub(set.len() as u64)?;
            let new = set.iter().filter(|event| union.binary_search(*event).is_err());
            if union.len() + new.clone().count() > reach {
                continue;
            }
            *work = work.checked_sub(UNION_COST).filter(|_| depth < order)?;
            let mut larger: Vec<usize> = union.iter().chain(new).copied().collect();
            larger.sort_unstable();
            *signs.entry(larger.clone()).or_default() += if depth % 2 == 0 { 1 } else { -1 };
            open.push((larger, depth + 1, index + 1));
        }
    }
    Some(signs)
}

/// The first coefficients of a curve, from the first power on. Seen from 1, AND and OR change places.
fn series(Curve { coins, weight }: Curve, cuts: bool, length: usize) -> Vec<BigInt> {
    let (is_or, share) = ((weight > 0) != cuts, BigInt::from(weight.abs()));
    let mut binomial = -BigInt::one();
    let term = |power: usize| {
        binomial = -&binomial * (coins + 1 - power) / power;
        let mixed = if is_or { &share * &binomial } else { &share * u8::from(power == coins) };
        let plain = ((BigInt::one() << WEIGHT_BITS) - &share) * u8::from(power == 1);
        (mixed + plain) << (WEIGHT_BITS * (power - 1))
    };
    (1..=coins.min(length)).map(term).collect()
}
