//! How many sets of each order a family has.
//!
//! A node's counts are handed to the last node that reads them, and not copied. So a chain of n gates, whose nodes
//! have up to n orders each, takes time and memory in proportion to n and not to its square.

use std::collections::VecDeque;

use num_bigint::BigUint;

use super::family::{BASE, Factor, Family};

/// The number of sets of each order that occurs, in rising order.
#[derive(Clone, Default)]
struct Counts {
    /// Is added to each order in `terms`, so that one more literal in all sets costs nothing.
    shift: isize,
    terms: VecDeque<(isize, BigUint)>,
}

impl Counts {
    fn add_term(&mut self, order: isize, count: BigUint) {
        match self.terms.binary_search_by_key(&(order - self.shift), |term| term.0) {
            Ok(at) => self.terms[at].1 += count,
            Err(at) => self.terms.insert(at, (order - self.shift, count)),
        }
    }

    /// The longer one first.
    fn by_length(self, other: Counts) -> (Counts, Counts) {
        if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) }
    }

    fn plus(self, other: Counts) -> Counts {
        let (mut sum, short) = self.by_length(other);
        short.terms.into_iter().for_each(|(order, count)| sum.add_term(order + short.shift, count));
        sum
    }

    /// Of the unions of one set from each, up to the order `most`.
    fn times(self, other: Counts, most: isize) -> Counts {
        let (long, short) = self.by_length(other);
        if short.terms.len() == 1 && short.terms[0].1.bits() == 1 {
            return long.raised(short.terms[0].0 + short.shift, most);
        }
        let (mut product, shift) = (Counts::default(), long.shift + short.shift);
        for (order, count) in &short.terms {
            let terms = long.terms.iter().map(|(other, count)| (order + other + shift, count));
            terms.take_while(|term| term.0 <= most).for_each(|(order, other)| product.add_term(order, count * other));
        }
        product
    }

    /// With so many more literals in each set, up to the order `most`.
    fn raised(mut self, literals: isize, most: isize) -> Counts {
        self.shift += literals;
        self.terms.truncate(self.terms.partition_point(|term| term.0 + self.shift <= most));
        self
    }
}

impl Family {
    /// How many sets there are of each order up to `max_order`, in rising order.
    pub fn counts(&self, max_order: usize) -> Vec<(usize, BigUint)> {
        let most = isize::try_from(max_order).unwrap_or(isize::MAX);
        let mut readers = vec![0_u32; self.nodes().len() + 2];
        readers[self.root as usize] = 1;
        for (at, &(factor, low, high)) in self.nodes().iter().enumerate().rev() {
            let (is_read, sets) =
                (readers[at + 2] > 0, if let Factor::Sets(sets) = factor { Some(sets) } else { None });
            [low, high].into_iter().chain(sets).for_each(|node| readers[node as usize] += u32::from(is_read));
        }
        let mut all = vec![Counts::default(); readers.len()];
        all[BASE as usize].add_term(0, 1_u8.into());
        for (at, &(factor, low, high)) in self.nodes().iter().enumerate() {
            if readers[at + 2] == 0 {
                continue;
            }
            let mut read = |node: u32| {
                let (left, counts) = (&mut readers[node as usize], &mut all[node as usize]);
                *left -= 1;
                if *left == 0 { std::mem::take(counts) } else { counts.clone() }
            };
            let with = match factor {
                Factor::Literal(_) => read(high).raised(1, most),
                Factor::Sets(sets) => read(high).times(read(sets), most),
            };
            all[at + 2] = with.plus(read(low));
        }
        let Counts { shift, terms } = all.swap_remove(self.root as usize);
        terms.into_iter().map(|(order, count)| ((order + shift) as usize, count)).collect()
    }
}
