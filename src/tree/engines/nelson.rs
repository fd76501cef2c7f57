//! Nelson's algorithm with factoring: all prime implicants, without a decision diagram.
//!
//! Multiply out `!F`, complement that sum and multiply out again. Pulling the commonest literal out
//! before each complement keeps the sums small (Hulme and Worrell; Watanabe, UWFDM-710).
//! Sums are lists, so this suits some thousands of implicants.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::simplify::normalize;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::progress::Progress;

/// Literals in rising order.
pub(crate) type Product = Vec<Literal>;

/// Joining two products takes about as long as this many comparisons.
const JOIN_COST: u64 = 64;
const MAX_PRODUCTS: usize = 1 << 21;

/// The comparisons that are left. Operations give `None` when they run out, or the run is cancelled.
pub(crate) struct Nelson {
    pub work: u64,
    pub progress: Progress,
}

impl Nelson {
    fn charge(&mut self, work: u64) -> Option<()> {
        self.work = self.work.checked_sub(work)?;
        self.progress.check().ok()
    }

    pub fn prime_implicants(&mut self, formula: &Formula) -> Option<Vec<Product>> {
        let of_complement = self.multiply_out(formula, true)?;
        self.complement(of_complement)
    }

    /// The least sets of events among the plain literals of the prime implicants.
    pub fn cut_sets(&mut self, formula: &Formula) -> Option<Vec<Product>> {
        let mut sets = self.prime_implicants(formula)?;
        sets.iter_mut().for_each(|set| set.retain(|literal| !literal.is_negated()));
        self.absorb(sets)
    }

    /// The formula or its complement as a sum of products. If no event occurs in both senses, they are prime.
    pub fn multiply_out(&mut self, formula: &Formula, complement: bool) -> Option<Vec<Product>> {
        let mut formula = normalize(formula);
        formula.top = formula.top.negated_if(complement);
        let senses = formula.senses();
        let mut sums = vec![Vec::new(), vec![Vec::new()]];
        sums.extend((0..formula.events).map(Literal::event).flat_map(|event| [vec![vec![event]], vec![vec![!event]]]));
        // A sum is dropped after its last reader: all those of a long chain together would not fit the memory.
        let mut last_reader = vec![0; formula.nodes()];
        for (node, gate) in formula.numbered() {
            gate.arguments.iter().for_each(|argument| last_reader[argument.node()] = node);
        }
        last_reader[formula.top.node()] = usize::MAX;
        for (node, gate, negated) in
            formula.numbered().flat_map(|(node, gate)| [(node, gate, false), (node, gate, true)])
        {
            let mut parts = gate.arguments.iter().map(|argument| &sums[argument.negated_if(negated).index()]);
            sums.push(if !senses[sums.len()] {
                Vec::new()
            } else if (gate.connective == Connective::And) != negated {
                parts.try_fold(vec![Vec::new()], |product, part| self.multiply(&product, part))?
            } else {
                self.charge(JOIN_COST * parts.clone().map(|part| part.len() as u64).sum::<u64>())?;
                self.absorb(parts.flatten().cloned().collect())?
            });
            for &argument in gate.arguments.iter().filter(|argument| negated && last_reader[argument.node()] == node) {
                (sums[argument.index()], sums[(!argument).index()]) = (Vec::new(), Vec::new());
            }
        }
        Some(sums.swap_remove(formula.top.index()))
    }

    /// `!(x & A | B) = (!x | !A) & !B`. It recurses once per literal of the longest product.
    fn complement(&mut self, mut sum: Vec<Product>) -> Option<Vec<Product>> {
        if sum.iter().any(Vec::is_empty) {
            return Some(Vec::new());
        }
        if let [only] = &sum[..] {
            return Some(only.iter().map(|&literal| vec![!literal]).collect());
        }
        let mut result = vec![Vec::new()];
        loop {
            let mut counts: HashMap<Literal, u64> = HashMap::default();
            sum.iter().flatten().for_each(|&literal| *counts.entry(literal).or_default() += 1);
            self.charge(8 * counts.values().sum::<u64>())?;
            let Some((common, _)) = counts.into_iter().max_by_key(|&(literal, count)| (count, Reverse(literal))) else {
                return Some(result);
            };
            let mut holding: Vec<Product> = sum.extract_if(.., |product| product.contains(&common)).collect();
            holding.iter_mut().for_each(|product| product.retain(|&literal| literal != common));
            let mut factor = self.complement(holding)?;
            factor.push(vec![!common]);
            result = self.multiply(&result, &factor)?;
        }
    }

    fn multiply(&mut self, one: &[Product], other: &[Product]) -> Option<Vec<Product>> {
        let mut products = Vec::new();
        for first in one {
            self.charge((JOIN_COST + first.len() as u64) * other.len() as u64)?;
            // `a & (a | b) = a`
            if other.iter().any(|second| contains(first, second)) {
                products.push(first.clone());
                continue;
            }
            for second in other {
                let mut joined = [&first[..], second].concat();
                joined.sort();
                joined.dedup();
                products.extend(joined.windows(2).all(|pair| pair[0] != !pair[1]).then_some(joined));
            }
            if products.len() > MAX_PRODUCTS {
                return None;
            }
        }
        self.absorb(products)
    }

    /// Drops the products that contain another.
    fn absorb(&mut self, mut sum: Vec<Product>) -> Option<Vec<Product>> {
        sum.sort_unstable_by(|one, other| (one.len(), one).cmp(&(other.len(), other)));
        sum.dedup();
        let (mut kept, mut prints) = (Vec::<Product>::new(), Vec::<u128>::new());
        for product in sum {
            let print = product.iter().fold(0, |print, literal| print | 1_u128 << (literal.index() % 127));
            let shorter = kept.partition_point(|known| known.len() < product.len());
            self.charge(shorter as u64)?;
            let mut candidates = prints[..shorter].iter().zip(&kept);
            if !candidates.any(|(known_print, known)| known_print & !print == 0 && contains(&product, known)) {
                kept.push(product);
                prints.push(print);
            }
        }
        Some(kept)
    }
}

fn contains(product: &[Literal], part: &[Literal]) -> bool {
    part.iter().all(|literal| product.binary_search(literal).is_ok())
}
