//! From a key to its buckets. The choice never depends on the data.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::Shape;

#[derive(Clone)]
pub struct Map {
    prf: Hmac<Sha256>,
}

impl Map {
    pub fn new(map_key: &[u8; 32]) -> Self {
        Self { prf: Hmac::new_from_slice(map_key).expect("HMAC takes a key of any length") }
    }

    /// Appends the key's `fanout` distinct buckets, ascending. One PRF call yields four.
    pub fn buckets(&self, key: &[u8], shape: &Shape, out: &mut Vec<u32>) {
        let mut words = [0; 4];
        choose_distinct(shape, out, |draw| {
            if draw % 4 == 0 {
                let prf = self.prf.clone().chain_update([(draw / 4) as u8]).chain_update(key);
                let block = prf.finalize().into_bytes();
                words = std::array::from_fn(|word| u64::from_be_bytes(block.as_chunks().0[word]));
            }
            words[draw as usize % 4]
        });
    }
}

/// Buckets for `keys` keys, distributed as the real map's are but far cheaper. For trials only.
pub fn throwaway_map(keys: usize, shape: &Shape, random: &mut fastrand::Rng) -> Vec<u32> {
    let mut buckets = Vec::with_capacity(keys * shape.fanout as usize);
    for _ in 0..keys {
        choose_distinct(shape, &mut buckets, |_| random.u64(..));
    }
    buckets
}

/// Each draw picks among the buckets not yet taken, so none is repeated and none is rejected.
fn choose_distinct(shape: &Shape, out: &mut Vec<u32>, mut word: impl FnMut(u32) -> u64) {
    let start = out.len();
    for draw in 0..shape.fanout {
        let mut bucket = (word(draw) % u64::from(shape.buckets - draw)) as u32;
        let mut position = start;
        while position < out.len() && out[position] <= bucket {
            bucket += 1;
            position += 1;
        }
        out.insert(position, bucket);
    }
}
