//! One sort for every use off the hot path: each instance of the generic one adds kilobytes of Wasm.

use std::cmp::Ordering;

/// `0..count` in the order that `compare` gives.
pub fn order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_unstable_by(|&one, &other| compare(one, other));
    order
}

pub fn sorted<T: Ord + Copy>(items: &[T]) -> Vec<T> {
    order(items.len(), &|one, other| items[one].cmp(&items[other]))
        .into_iter()
        .map(|index| items[index])
        .collect()
}
