//! Sets of `size` out of `count` items: all of them, or a seeded sample.

use foldhash::HashSet;
use rand::SeedableRng;
use rand::seq::index;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::workload::substream;

/// How many sets there are; rounded where that is astronomical.
pub(super) fn total(count: usize, size: usize) -> f64 {
    (0..size).fold(1.0, |sets, taken| (sets * count.saturating_sub(taken) as f64 / (taken + 1) as f64).round())
}

/// All sets if there are at most `most`, else that many distinct ones. They come sorted.
pub(super) fn choose(count: usize, size: usize, most: usize, seed: u64) -> Vec<Vec<usize>> {
    if total(count, size) <= most as f64 {
        let first = (size <= count).then(|| (0..size).collect::<Vec<usize>>());
        let next = |set: &Vec<usize>| {
            let rising = (0..size).rev().find(|&position| set[position] < count - size + position)?;
            Some(set[..rising].iter().copied().chain(set[rising] + 1..).take(size).collect())
        };
        return std::iter::successors(first, next).collect();
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(substream(seed, size as u64));
    let mut sets = HashSet::default();
    while sets.len() < most {
        let mut set = index::sample(&mut rng, count, size).into_vec();
        set.sort_unstable();
        sets.insert(set);
    }
    let mut sets: Vec<Vec<usize>> = sets.into_iter().collect();
    sets.sort_unstable();
    sets
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_all_sets_or_samples_distinct_ones() {
        assert_eq!(choose(4, 2, 6, 0), [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]);
        assert!(choose(2, 3, 6, 0).is_empty());
        let sample = choose(9, 3, 83, 5);
        assert_eq!((sample.len(), &sample), (83, &choose(9, 3, 83, 5)));
        assert!(sample.windows(2).all(|pair| pair[0] < pair[1]));
    }
}
