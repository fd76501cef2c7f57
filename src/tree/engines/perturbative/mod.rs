//! Perturbative bounds for mostly monotone events (Eubank, Nath, Ren and Adiga).
//!
//! Every basic event is made a monotone function of coins of one probability `t` (see `coins`), so
//! `P = Σ β_k C(N,k) t^k (1-t)^(N-k)` with rising `β`. Struts fix the first coefficients and cuts the
//! last (see `series`); the others lie between. Events that occur in both senses are split on.

mod coins;
mod series;
mod sets;
#[cfg(test)]
mod tests;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::simplify::folded;
use crate::boolean::formula::{Formula, Literal};
use crate::error::{Error, Remedy, Result};
use crate::keyword::keywords;
use crate::progress::Progress;
use coins::Coins;
use sets::Sets;

/// Each doubles the number of cases.
const MAX_SPLITS: usize = 12;
/// De Casteljau's algorithm is quadratic in the number of coins.
const MAX_COINS: usize = 1 << 14;

keywords! {
    /// How the perturbative method expresses unequal probabilities by one.
    #[derive(Default)]
    pub enum Decomposition("decomposition") {
        /// Both of the others, keeping the tighter ends.
        #[default]
        Both = "both",
        /// `x = t + w ε(t)`, with a polynomial `ε` that vanishes at 0 and 1.
        Polynomial = "polynomial",
        /// `x = 1 - (1 - t)^m`, which is exact for failure rates in whole ratios.
        Logarithmic = "logarithmic",
    }
}

keywords! {
    /// How the perturbative method estimates the coefficients that it only has bounds on.
    #[derive(Default)]
    pub enum Interpolation("interpolation") {
        /// Counted on random sets of each size.
        #[default]
        Sampled = "sampled",
        /// On a straight line between the known ones.
        Linear = "linear",
        /// On a straight line between their logarithms.
        Logarithmic = "logarithmic",
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Perturbation {
    /// The most struts, and the most cuts, in one union.
    pub orders: [usize; 2],
    pub decomposition: Decomposition,
    pub interpolation: Interpolation,
    /// For each of listing, sampling and expanding, in steps of some nanoseconds.
    pub work: u64,
    pub seed: u64,
}

/// The lower bound, the estimate and the upper bound.
type Triple = [f64; 3];

impl Perturbation {
    pub fn bounds(&self, formula: &Formula, probabilities: &[f64], progress: &Progress) -> Result<(f64, (f64, f64))> {
        let certain = |event: usize| match probabilities[event] {
            0.0 => Literal::FALSE,
            1.0 => Literal::TRUE,
            _ => Literal::event(event),
        };
        let mut open = vec![(formula.rebuilt(certain, folded), 1.0, self.work)];
        let (events, mixed) = (open[0].0.used_events().len(), in_both_senses(&open[0].0).count());
        if mixed > MAX_SPLITS {
            let cause = format!("{mixed} events occur both plain and negated, and the perturbative method takes");
            return Err(Error::limit(format!("{cause} at most {MAX_SPLITS}")).or(Remedy::Use("method", "truncation")));
        }
        if events > MAX_COINS {
            return Err(Error::limit(format!("the perturbative method takes {MAX_COINS} events, not {events}")));
        }
        let (mut sum, mut cases) = ([0.0; 3], 0);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        while let Some((case, weight, work)) = open.pop() {
            progress.check()?;
            let Some(split) = in_both_senses(&case).next() else {
                let triple = Perturbation { work, ..*self }.monotone(&case, probabilities, &mut rng);
                sum.iter_mut().zip(triple).for_each(|(sum, part)| *sum += weight * part);
                cases += 1;
                continue;
            };
            for (value, chance) in [(false, 1.0 - probabilities[split]), (true, probabilities[split])] {
                let fixed = |event| if event == split { Literal::constant(value) } else { Literal::event(event) };
                open.push((case.rebuilt(fixed, folded), weight * chance, work / 2));
            }
        }
        let margin = f64::from(4 * (cases - 1)) * f64::EPSILON;
        let underflow = f64::MIN_POSITIVE * f64::from(formula.top.node() != 0);
        let (lower, upper) = ((sum[0] * (1.0 - margin) - underflow).max(0.0), sum[2] * (1.0 + margin) + underflow);
        Ok((sum[1].max(lower).min(upper).min(1.0), (lower, upper.min(1.0))))
    }

    fn monotone(&self, case: &Formula, probabilities: &[f64], rng: &mut Xoshiro256PlusPlus) -> Triple {
        if case.top.node() == 0 {
            return [f64::from(case.top == Literal::TRUE); 3];
        }
        // The events are renumbered, and turned round where they occur negated.
        let (used, senses) = (case.used_events(), case.senses());
        let is_turned = |event: usize| !senses[Literal::event(event).index()];
        let mut rising = Formula::new(used.len());
        let mut moved = vec![Literal::FALSE; case.first_gate()];
        for (local, &event) in used.iter().enumerate() {
            moved[event + 1] = Literal::event(local).negated_if(is_turned(event));
        }
        for gate in &case.gates {
            moved.push(rising.add(gate.connective, gate.arguments.iter().map(|of| of.through(&moved)).collect()));
        }
        rising.top = case.top.through(&moved);
        let range = |&event: &usize| match probabilities[event] {
            plain if is_turned(event) => [(1.0 - plain).next_down(), (1.0 - plain).next_up().min(1.0)],
            plain => [plain; 2],
        };
        let ranges: Vec<[f64; 2]> = used.iter().map(range).collect();
        let sets = [false, true].map(|cuts| Sets::find(&rising, cuts, &ranges, self.work, rng));

        let mut candidates = Vec::new();
        let are_equal = ranges.iter().all(|range| *range == ranges[0]);
        if self.decomposition != Decomposition::Polynomial || are_equal {
            candidates.push(Coins::logarithmic(&ranges));
        }
        if self.decomposition != Decomposition::Logarithmic && !are_equal {
            candidates.push(Coins::polynomial(&ranges));
        }
        let unions = [0, 1].map(|end| series::Unions::of(&sets[end], self.orders[end], self.work));
        let solve = |[below, above]: [Coins; 2]| {
            let known = Coefficients::new(&below, &sets, &unions);
            let upper = match above.curves == below.curves {
                true => above.weigh(&known.upper),
                false => above.weigh(&Coefficients::new(&above, &sets, &unions).upper),
            };
            let guess = match self.interpolation {
                Interpolation::Sampled => below.sample(&rising, self.work, rng),
                Interpolation::Linear => known.interpolated(false),
                Interpolation::Logarithmic => known.interpolated(true),
            };
            let guess: Vec<f64> = (0..guess.len()).map(|k| guess[k].max(known.lower[k]).min(known.upper[k])).collect();
            let middle = (below.weigh(&guess) + Coins { t: above.t, ..below.clone() }.weigh(&guess)) / 2.0;
            [below.weigh(&known.lower) * (1.0 - below.margin()), middle, upper * (1.0 + above.margin())]
        };
        let solved: Vec<Triple> = candidates.into_iter().map(solve).collect();
        let (one, other) = (solved[0], solved[solved.len() - 1]);
        let (lower, upper) = (one[0].max(other[0]), one[2].min(other[2]));
        let narrower = if one[2] - one[0] <= other[2] - other[0] { one } else { other };
        [lower, narrower[1].max(lower).min(upper), upper]
    }
}

fn in_both_senses(formula: &Formula) -> impl Iterator<Item = usize> + use<> {
    let senses = formula.senses();
    (0..formula.events).filter(move |&event| senses[Literal::event(event).index()..][..2] == [true, true])
}

/// Bounds on every `β_k`.
struct Coefficients {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The last index that the struts determine, and the first that the cuts determine.
    gap: (usize, usize),
}

impl Coefficients {
    fn new(coins: &Coins, sets: &[Sets; 2], unions: &[series::Unions; 2]) -> Coefficients {
        let [first, last] = [false, true].map(|cuts| unions[usize::from(cuts)].coefficients(coins, cuts));
        Coefficients::between(coins.count(), (&first, sets[0].is_complete), (&last, sets[1].is_complete))
    }

    /// Some of the struts give a smaller event, so they only bound from below; some of the cuts from above.
    fn between(count: usize, (first, all_struts): (&[f64], bool), (last, all_cuts): (&[f64], bool)) -> Coefficients {
        let (mut lower, mut upper) = (vec![0.0_f64; count + 1], vec![1.0_f64; count + 1]);
        for (k, &beta) in first.iter().enumerate() {
            (lower[k], upper[k]) = (beta, if all_struts { beta } else { 1.0 });
        }
        for (k, &beta) in (0..=count).rev().zip(last) {
            (lower[k], upper[k]) = (if all_cuts { beta } else { lower[k] }, upper[k].min(beta));
        }
        (1..=count).for_each(|k| lower[k] = lower[k].max(lower[k - 1]));
        (0..count).rev().for_each(|k| upper[k] = upper[k].min(upper[k + 1]));
        Coefficients { lower, upper, gap: (first.len() - 1, count + 1 - last.len()) }
    }

    fn interpolated(&self, in_logarithms: bool) -> Vec<f64> {
        let (start, end) = self.gap;
        let (from, to) = (self.lower[start], self.upper[end]);
        let at = |k: usize| match (k as f64 - start as f64) / (end as f64 - start as f64) {
            _ if k <= start => self.lower[k],
            _ if k >= end => self.upper[k],
            share if in_logarithms && from > 0.0 => from * (to / from).powf(share),
            share => from + (to - from) * share,
        };
        (0..self.lower.len()).map(at).collect()
    }
}
