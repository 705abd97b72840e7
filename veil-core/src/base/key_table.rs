//! Numbers distinct keys in the order they first appear, with no allocation for each.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

#[derive(Default)]
pub struct KeyTable {
    /// All keys, one after another.
    bytes: Vec<u8>,
    /// By number, where a key ends in `bytes`.
    ends: Vec<usize>,
    numbers: HashTable<u32>,
    hasher: RandomState,
}

#[inline]
fn key_in<'a>(bytes: &'a [u8], ends: &[usize], number: usize) -> &'a [u8] {
    let start = if number == 0 { 0 } else { ends[number - 1] };
    &bytes[start..ends[number]]
}

impl KeyTable {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, number: usize) -> &[u8] {
        key_in(&self.bytes, &self.ends, number)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|number| self.get(number))
    }

    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<usize> {
        let hash = self.hasher.hash_one(key);
        let found = self.numbers.find(hash, |&number| self.get(number as usize) == key);
        found.map(|&number| number as usize)
    }

    /// The key's number, which is the next unused one if the key is new.
    #[inline]
    pub fn intern(&mut self, key: &[u8]) -> usize {
        self.find(key).unwrap_or_else(|| self.push(key))
    }

    /// Numbers a key that is not in the table.
    fn push(&mut self, key: &[u8]) -> usize {
        let Self { bytes, ends, numbers, hasher } = self;
        let number = ends.len();
        bytes.extend_from_slice(key);
        ends.push(bytes.len());
        let rehash = |&other: &u32| hasher.hash_one(key_in(bytes, ends, other as usize));
        numbers.insert_unique(hasher.hash_one(key), number as u32, rehash);
        number
    }
}

/// A value for each key of a [`KeyTable`].
pub struct KeyMap<T> {
    pub keys: KeyTable,
    pub values: Vec<T>,
}

impl<T> Default for KeyMap<T> {
    fn default() -> Self {
        Self { keys: KeyTable::default(), values: Vec::new() }
    }
}

impl<T: Default> KeyMap<T> {
    pub fn get(&self, key: &[u8]) -> Option<&T> {
        self.keys.find(key).map(|number| &self.values[number])
    }

    /// Pulls what `entry` will read for `keys` into the processor's cache. One key's reads each wait
    /// for the last, but a step taken for many keys in a tight loop waits only once.
    pub fn prefetch<'a>(&self, keys: impl Iterator<Item = &'a [u8]>)
    where
        T: Copy,
    {
        let hashes: Vec<u64> = keys.map(|key| self.keys.hasher.hash_one(key)).collect();
        // Comparing the keys would wait for their bytes, so any number under the hash will do.
        let likely_number =
            |hash| self.keys.numbers.find(hash, |_| true).map_or(0, |&found| found.into());
        let numbers: Vec<u64> = hashes.into_iter().map(likely_number).collect();
        for number in numbers {
            if let Some(&value) = self.values.get(number as usize) {
                let first_byte = self.keys.get(number as usize).first().copied();
                std::hint::black_box((value, first_byte));
            }
        }
    }

    /// The key's number and its value, which starts as the default.
    #[inline]
    pub fn entry(&mut self, key: &[u8]) -> (usize, &mut T) {
        let number = self.keys.intern(key);
        if number == self.values.len() {
            self.values.push(T::default());
        }
        (number, &mut self.values[number])
    }
}
