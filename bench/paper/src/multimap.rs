//! What Veil and its baselines have in common, so that one piece of code measures them all.

use std::ops::RangeInclusive;
use std::rc::Rc;

/// A plain multimap with the keys `1..=volumes.len()` and values of one size.
pub struct Data {
    pub volumes: Vec<u32>,
    pub value_bytes: usize,
}

impl Data {
    pub const ABSENT_KEY: u32 = u32::MAX;

    pub fn keys(&self) -> RangeInclusive<u32> {
        1..=self.volumes.len() as u32
    }

    pub fn volume(&self, key: u32) -> u32 {
        self.volumes.get(key as usize - 1).copied().unwrap_or(0)
    }

    pub fn largest_key(&self) -> u32 {
        self.keys().max_by_key(|&key| self.volume(key)).unwrap_or(Self::ABSENT_KEY)
    }

    pub fn records(&self) -> usize {
        self.volumes.iter().map(|&volume| volume as usize).sum()
    }

    /// Every record's key and its index under that key.
    pub fn labels(&self) -> impl Iterator<Item = (u32, u32)> {
        self.keys().flat_map(|key| (0..self.volume(key)).map(move |index| (key, index)))
    }

    /// A key and a value for each record.
    pub fn bytes(&self) -> usize {
        self.records() * (size_of::<u32>() + self.value_bytes)
    }

    pub fn write_value(key: u32, index: u32, value: &mut [u8]) {
        fastrand::Rng::with_seed(u64::from(key) << 32 | u64::from(index)).fill(value);
    }

    pub fn values(&self, key: u32) -> Vec<Vec<u8>> {
        let value = |index| {
            let mut value = vec![0; self.value_bytes];
            Self::write_value(key, index, &mut value);
            value
        };
        (0..self.volume(key)).map(value).collect()
    }
}

/// One read, as a host that only serves bytes sees it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Request {
    pub object: Rc<str>,
    pub offset: u64,
    pub bytes: u64,
}

pub struct Lookup {
    pub values: Vec<Vec<u8>>,
    pub requests: Vec<Request>,
}

pub fn bytes_of(requests: &[Request]) -> u64 {
    requests.iter().map(|request| request.bytes).sum()
}

#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// What a lookup returns, over the largest key, from a host that does the scheme's computing.
    pub qa: f64,
    /// Room on the host, over the data.
    pub sa: f64,
    /// The share of the data that is in the stash.
    pub sr: f64,
    pub client_bytes: u64,
    pub host_bytes: u64,
}

pub trait EncryptedMultimap {
    fn look_up(&self, key: u32) -> Lookup;
    fn costs(&self) -> Costs;
}
