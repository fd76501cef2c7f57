//! How a model's values are held against the true ones, at each output.

use crate::index::{Id, OutputId};
use crate::keyword::keywords;
use crate::stats::{Tally, either};

keywords! {
    /// How a model's error is measured.
    #[derive(Default)]
    pub enum ErrorMeasure("error measure") {
        /// Relative to the true false-negative rate, over all fault sets. This gives the published tables.
        #[default]
        Fnr = "fnr",
        /// Relative to the true EPP, over the fault sets for which that is not 0. This is far less kind.
        Epp = "epp",
        /// The difference itself, over all fault sets.
        Absolute = "absolute",
        /// Spearman's correlation with the truth, over the single faults that have a path to the output. 1 is best.
        Rank = "rank",
    }
}

impl ErrorMeasure {
    /// Whether a small EPP must be known to a share of itself, and not just as closely as a large one.
    pub(super) fn is_relative_to_epp(self) -> bool {
        matches!(self, ErrorMeasure::Epp | ErrorMeasure::Rank)
    }
}

/// One model's errors at each output.
#[derive(Clone)]
pub(super) struct Tallies {
    measure: ErrorMeasure,
    at_outputs: Vec<Tally>,
    /// For ranks: all pairs so far, by output.
    kept: Vec<Vec<[f64; 2]>>,
    sets: u64,
    /// The model's EPP at the outputs that the current set touches, and the true one where the set has a path.
    pairs: Vec<Option<(f64, Option<f64>)>>,
    touched: Vec<OutputId>,
}

impl Tallies {
    pub fn new(outputs: usize, measure: ErrorMeasure) -> Self {
        let (at_outputs, kept) = (vec![Tally::EMPTY; outputs], vec![Vec::new(); outputs]);
        Tallies { measure, at_outputs, kept, sets: 0, pairs: vec![None; outputs], touched: Vec::new() }
    }

    /// Adds a set of faults. Several modelled values at one output count as independent causes.
    pub fn add(
        &mut self,
        modelled: impl Iterator<Item = (OutputId, f64)>,
        truth: impl Iterator<Item = (OutputId, f64)>,
    ) {
        for (output, epp) in modelled {
            let (so_far, _) = self.pair(output);
            *so_far = either(*so_far, epp);
        }
        truth.for_each(|(output, epp)| self.pair(output).1 = Some(epp));
        for output in self.touched.drain(..) {
            let (modelled, reached) = self.pairs[output].take().unwrap_or_default();
            let epp = reached.unwrap_or(0.0);
            let scale = match self.measure {
                ErrorMeasure::Fnr => 1.0 - epp,
                ErrorMeasure::Epp => epp,
                ErrorMeasure::Absolute => 1.0,
                ErrorMeasure::Rank => {
                    self.kept[output.index()].extend(reached.map(|epp| [modelled, epp]));
                    continue;
                }
            };
            if scale > 0.0 {
                self.at_outputs[output].add((modelled - epp).abs() / scale, 1);
            }
        }
        self.sets += 1;
    }

    fn pair(&mut self, output: OutputId) -> &mut (f64, Option<f64>) {
        self.pairs[output].get_or_insert_with(|| {
            self.touched.push(output);
            (0.0, None)
        })
    }

    /// Each output's tally, and the number of faults behind it. That of ranks has one number, or none if it is undefined.
    pub fn finish(mut self) -> Vec<(Tally, u64)> {
        for (tally, pairs) in self.at_outputs.iter_mut().zip(&self.kept) {
            match self.measure {
                // The sets that did not touch an output have no error there.
                ErrorMeasure::Fnr | ErrorMeasure::Absolute => tally.add(0.0, self.sets - tally.count()),
                ErrorMeasure::Epp => {}
                ErrorMeasure::Rank => spearman(pairs).into_iter().for_each(|correlation| tally.add(correlation, 1)),
            }
        }
        let samples = |tally: &Tally, pairs: Vec<_>| tally.count().max(pairs.len() as u64);
        self.at_outputs.into_iter().zip(self.kept).map(|(tally, pairs)| (tally, samples(&tally, pairs))).collect()
    }
}

/// None if either side is constant.
fn spearman(pairs: &[[f64; 2]]) -> Option<f64> {
    let [one, other] = [0, 1].map(|side| centred_ranks(&Vec::from_iter(pairs.iter().map(|pair| pair[side]))));
    let product = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
    let scale = (product(&one, &one) * product(&other, &other)).sqrt();
    (scale > 0.0).then(|| (product(&one, &other) / scale).clamp(-1.0, 1.0))
}

/// Ranks less their mean. Ties share theirs, and values that differ only by rounding are ties.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_unstable_by(|&one, &other| values[one].total_cmp(&values[other]));
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for tied in order.chunk_by(|&one, &next| values[next] - values[one] <= 1e-12 * values[next]) {
        let rank = below as f64 + (tied.len() as f64 - values.len() as f64) / 2.0;
        tied.iter().for_each(|&at| ranks[at] = rank);
        below += tied.len();
    }
    ranks
}

#[cfg(test)]
mod tests {
    use super::spearman;

    #[test]
    fn ties_share_their_rank() {
        assert_eq!(spearman(&[[0.1, 0.9], [0.2, 0.5], [0.7, 0.0]]), Some(-1.0));
        // The ranks 1.5, 1.5, 3 against 1, 2, 3.
        assert_eq!(spearman(&[[0.1 + 0.2, 0.1], [0.3, 0.2], [0.7, 0.3]]), Some(1.5 / 3_f64.sqrt()));
        assert_eq!(spearman(&[[0.5, 0.1], [0.5, 0.2]]), None);
    }
}
