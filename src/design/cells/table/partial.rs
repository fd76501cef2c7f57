//! Truth tables with open entries, which are filled so that the function reads few pins.

use super::sum_of_products;

/// A formula over `names`, the first lowest, that has the values that `table` gives.
pub(super) fn formula(mut table: Vec<Option<bool>>, names: &[String]) -> String {
    let mut names = names.to_vec();
    for pin in (0..names.len()).rev() {
        let pairs = || (0..table.len()).filter(|at| at >> pin & 1 == 0).map(|at| (table[at], table[at | 1 << pin]));
        if pairs().all(|(low, high)| low.zip(high).is_none_or(|(low, high)| low == high)) {
            table = pairs().map(|(low, high)| low.or(high)).collect();
            names.remove(pin);
        }
    }
    sum_of_products(&table.into_iter().map(|value| value == Some(true)).collect::<Vec<_>>(), &names)
}
