//! The 0/1 knapsack, by dynamic programming outwards from the greedy solution (after Pisinger).
//!
//! Only items whose profit per weight is close to that of the first which does not fit are ever in
//! doubt, and the linear bound ends the search long before the others are reached.

/// States visited before the best solution so far is returned unproved.
const BUDGET: usize = 20_000_000;
/// Gains below this share of all profits are rounding.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub profit: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
struct State {
    total: Item,
    /// The last of its changes to the greedy solution.
    change: Option<u32>,
}

/// Which items give the most profit within `capacity`, and whether that is proved.
pub(super) fn solve(items: &[Item], capacity: f64) -> (Vec<bool>, bool) {
    let yield_of = |item: usize| items[item].profit / items[item].weight;
    let mut order: Vec<usize> =
        (0..items.len()).filter(|&item| items[item].profit > 0.0 && items[item].weight > 0.0).collect();
    order.sort_by(|&one, &other| yield_of(other).total_cmp(&yield_of(one)));
    let mut chosen: Vec<bool> = items.iter().map(|item| item.weight == 0.0 && item.profit > 0.0).collect();
    let mut best = State { total: Item { profit: 0.0, weight: 0.0 }, change: None };
    let mut taken = 0;
    while let Some(&item) = order.get(taken).filter(|&&item| best.total.weight + items[item].weight <= capacity) {
        best.total =
            Item { profit: best.total.profit + items[item].profit, weight: best.total.weight + items[item].weight };
        (chosen[item], taken) = (true, taken + 1);
    }
    let all_alike = |of: fn(&Item) -> f64| order.windows(2).all(|pair| of(&items[pair[0]]) == of(&items[pair[1]]));
    if all_alike(|item| item.profit) || all_alike(|item| item.weight) {
        return (chosen, true);
    }

    let slack = NEGLIGIBLE * items.iter().map(|item| item.profit).sum::<f64>();
    let (mut states, mut changes) = (vec![best], Vec::<(usize, Option<u32>)>::new());
    // Items from `kept` to `left_out` are in doubt.
    let (mut kept, mut left_out, mut work) = (taken, taken, 0);
    while !states.is_empty() && (kept > 0 || left_out < order.len()) && work < BUDGET {
        let (item, sign) = if left_out < order.len() && (kept == 0 || left_out - taken <= taken - kept) {
            left_out += 1;
            (order[left_out - 1], 1.0)
        } else {
            kept -= 1;
            (order[kept], -1.0)
        };
        let changed = |state: &State| {
            let Item { profit, weight } = state.total;
            (
                State {
                    total: Item {
                        profit: profit + sign * items[item].profit,
                        weight: weight + sign * items[item].weight,
                    },
                    ..*state
                },
                true,
            )
        };
        let mut candidates: Vec<(State, bool)> =
            states.iter().map(|&state| (state, false)).chain(states.iter().map(changed)).collect();
        candidates.sort_by(|one, other| one.0.total.weight.total_cmp(&other.0.total.weight));
        work += candidates.len();
        states.clear();
        let mut lighter_profit = f64::MIN;
        for (mut state, is_changed) in candidates {
            let room = capacity - state.total.weight;
            let rest = match room >= 0.0 {
                true => order.get(left_out).map_or(0.0, |&next| room * yield_of(next)),
                false => kept.checked_sub(1).map_or(f64::MIN, |last| room * yield_of(order[last])),
            };
            if state.total.profit <= lighter_profit + slack || state.total.profit + rest <= best.total.profit + slack {
                continue;
            }
            lighter_profit = state.total.profit;
            if is_changed {
                changes.push((item, state.change.replace(changes.len() as u32)));
            }
            if room >= 0.0 && state.total.profit > best.total.profit {
                best = state;
            }
            states.push(state);
        }
    }
    for change in std::iter::successors(best.change, |&change| changes[change as usize].1) {
        chosen[changes[change as usize].0] ^= true;
    }
    (chosen, work < BUDGET)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn equals_the_best_of_all_subsets(pairs in proptest::collection::vec((0..12_u8, 0..12_u8), 0..11), capacity in 0..50_u8) {
            let items: Vec<Item> = pairs.iter().map(|&(profit, weight)| Item { profit: profit.into(), weight: weight.into() }).collect();
            let totals = |is_in: &dyn Fn(usize) -> bool| {
                (0..items.len()).filter(|&item| is_in(item)).fold((0.0, 0.0), |(p, w), item| (p + items[item].profit, w + items[item].weight))
            };
            let subsets = (0..1 << items.len()).map(|set| totals(&|item| set >> item & 1 == 1));
            let best = subsets.filter(|&(_, weight)| weight <= capacity.into()).map(|(profit, _)| profit).fold(0.0, f64::max);
            let (chosen, is_proved) = solve(&items, capacity.into());
            let (profit, weight) = totals(&|item| chosen[item]);
            prop_assert!(is_proved && profit == best && weight <= capacity.into());
        }
    }
}
