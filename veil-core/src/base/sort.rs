//! Two small stable sorts for all uses: each instance of the library's adds kilobytes of Wasm.

use std::cmp::Ordering;

const DIGIT_BITS: u32 = 11;
/// Below this, counting digits costs more than comparing.
const RADIX_FROM: usize = 256;

/// `0..count` in the order that `compare` gives.
pub fn order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let (mut order, mut merged): (Vec<usize>, _) = ((0..count).collect(), vec![0; count]);
    let mut width = 1;
    while width < count {
        for start in (0..count).step_by(2 * width) {
            let (middle, end) = (count.min(start + width), count.min(start + 2 * width));
            let (mut left, mut right) = (start, middle);
            for slot in &mut merged[start..end] {
                let is_left =
                    right == end || (left < middle && compare(order[left], order[right]).is_le());
                let next = if is_left { &mut left } else { &mut right };
                *slot = order[*next];
                *next += 1;
            }
        }
        std::mem::swap(&mut order, &mut merged);
        width *= 2;
    }
    order
}

/// The positions of `numbers`, smallest number first.
pub fn order_of(numbers: &[u64]) -> Vec<usize> {
    if numbers.len() < RADIX_FROM {
        return order(numbers.len(), &|one, other| numbers[one].cmp(&numbers[other]));
    }
    let (mut order, mut dealt): (Vec<usize>, _) =
        ((0..numbers.len()).collect(), vec![0; numbers.len()]);
    let varying = numbers.iter().fold(0, |bits, number| bits | (number ^ numbers[0]));
    for shift in (0..u64::BITS).step_by(DIGIT_BITS as usize) {
        let digit = |number: u64| (number >> shift) as usize % (1 << DIGIT_BITS);
        if digit(varying) == 0 {
            continue;
        }
        let mut next = [0; 1 + (1 << DIGIT_BITS)];
        for &number in numbers {
            next[digit(number) + 1] += 1;
        }
        for value in 1..next.len() {
            next[value] += next[value - 1];
        }
        for &position in &order {
            let slot = &mut next[digit(numbers[position])];
            dealt[*slot] = position;
            *slot += 1;
        }
        std::mem::swap(&mut order, &mut dealt);
    }
    order
}

pub fn sorted(numbers: &[u32]) -> Vec<u32> {
    let wide: Vec<u64> = numbers.iter().map(|&number| number.into()).collect();
    order_of(&wide).into_iter().map(|position| numbers[position]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_sorts_agree_with_the_library() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..40).chain([255, 256, 1000, 5000]) {
            let bits = random.u32(..64);
            let numbers: Vec<u64> = (0..count).map(|_| random.u64(..) >> bits).collect();
            let mut expected: Vec<usize> = (0..count).collect();
            expected.sort_by_key(|&position| numbers[position]);
            assert_eq!(super::order_of(&numbers), expected);
            assert_eq!(
                super::order(count, &|one, other| numbers[one].cmp(&numbers[other])),
                expected
            );
        }
    }
}
