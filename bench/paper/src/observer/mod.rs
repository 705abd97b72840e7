//! A host that knows the data, though not the secret, and guesses keys from the requests it gets.

pub mod compression;
pub mod devices;
pub mod search;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fastrand::Rng;
use veil_core::scheme::{Layout, Overlap, Settings, Strategy};

use crate::multimap::{Data, EncryptedMultimap, Request, bytes_of};

/// Keys with 1 to `most` records, spread evenly over the orders of magnitude.
pub fn data(keys: usize, most: u32) -> Data {
    let mut random = Rng::with_seed(0);
    let volumes = (0..keys).map(|_| f64::from(most).powf(random.f64()) as u32).collect();
    Data { volumes, value_bytes: 16 }
}

/// The ways to build Veil that the observer is set against.
pub fn modes() -> [(&'static str, Settings); 6] {
    let none = Settings::NONE;
    let overlap = |bytes| Settings { overlap: Some(Overlap { degree: 2, bytes }), ..none };
    [
        ("Veil", none),
        ("Veil, greedy", Settings { placement: Some(Strategy::Greedy), ..none }),
        ("Veil, packed", Settings { layout: Some(Layout::Packed), ..none }),
        ("Veil, large keys stashed", Settings { max_lookup_bytes: Some(2048), ..none }),
        ("Veil-O", overlap(None)),
        ("Veil-O′", overlap(Some(256))),
    ]
}

/// One lookup, without the layer's random name, so that two databases can be compared.
struct Trace {
    bytes: u64,
    addresses: Vec<(String, u64)>,
}

impl Trace {
    fn of(multimap: &dyn EncryptedMultimap, key: u32) -> Self {
        let requests = multimap.look_up(key).requests;
        let address = |request: &Request| {
            (request.object.rsplit('/').next().unwrap_or_default().to_owned(), request.offset)
        };
        Self { bytes: bytes_of(&requests), addresses: requests.iter().map(address).collect() }
    }

    /// Bytes count first, then the number of requests, then where they went.
    fn distance(&self, other: &Self) -> (u64, usize, usize) {
        (
            self.bytes.abs_diff(other.bytes),
            self.addresses.len().abs_diff(other.addresses.len()),
            self.addresses.iter().filter(|address| !other.addresses.contains(address)).count(),
        )
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FirstLookups {
    pub lookups: u32,
    /// Guesses of the very key.
    pub named: u32,
    /// Guesses of a key in the right half, by size.
    pub sized: u32,
}

impl FirstLookups {
    /// The observer builds the same data under its own secret, and notes each key's traffic. Then
    /// every key is looked up once in each victim, and it guesses the key whose traffic is nearest.
    pub fn observe(
        data: &Data,
        own: &dyn EncryptedMultimap,
        victims: impl Iterator<Item = Box<dyn EncryptedMultimap>>,
    ) -> Self {
        let mut random = Rng::with_seed(0);
        let known: Vec<Trace> = data.keys().map(|key| Trace::of(own, key)).collect();
        let mut by_size: Vec<(u32, u32)> = data.keys().map(|key| (data.volume(key), key)).collect();
        by_size.sort_unstable();
        let is_large = |key| (data.volume(key), key) >= by_size[by_size.len() / 2];

        let mut score = Self::default();
        for victim in victims {
            for key in data.keys() {
                let seen = Trace::of(&*victim, key);
                let nearest = (data.keys().zip(&known))
                    .map(|(guess, known)| (seen.distance(known), random.u32(..), guess))
                    .min();
                let (.., guess) = nearest.expect("there are keys");
                score.lookups += 1;
                score.named += u32::from(guess == key);
                score.sized += u32::from(is_large(guess) == is_large(key));
            }
        }
        score
    }

    /// Whether either count is over what blind guesses get by more than 3.5 standard deviations.
    pub fn beats_chance(&self, keys: usize) -> bool {
        [(self.named, 1.0 / keys as f64), (self.sized, 0.5)].into_iter().any(|(right, chance)| {
            let expected = f64::from(self.lookups) * chance;
            f64::from(right) > expected + 3.5 * (expected * (1.0 - chance)).sqrt()
        })
    }
}

/// Key `k` is asked for with a chance in proportion to 1/k.
struct Popularity {
    /// The weights of the keys up to each one.
    ends: Vec<f64>,
    total: f64,
}

impl Popularity {
    fn of(data: &Data) -> Self {
        let mut total = 0.0;
        let ends = (data.keys())
            .map(|key| {
                total += 1.0 / f64::from(key);
                total
            })
            .collect();
        Self { ends, total }
    }

    fn draw(&self, random: &mut Rng) -> u32 {
        let draw = random.f64() * self.total;
        1 + self.ends.partition_point(|&end| end < draw) as u32
    }

    /// How many different keys to expect among so many lookups.
    fn distinct_after(&self, lookups: f64) -> f64 {
        let is_seen = |key: usize| 1.0 - (1.0 - 1.0 / key as f64 / self.total).powf(lookups);
        (1..=self.ends.len()).map(is_seen).sum()
    }
}

/// Shares from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct RepeatedLookups {
    pub most_popular_named: f64,
    pub top_ten_named: f64,
    pub lookups_named: f64,
}

impl RepeatedLookups {
    /// Key `k` is asked for with a chance in proportion to 1/k, as the observer knows. It groups
    /// equal traffic, and takes the `k`th most frequent group for key `k`.
    pub fn observe(data: &Data, victim: &dyn EncryptedMultimap, lookups: u32, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let popularity = Popularity::of(data);
        // Making every lookup would take minutes, so each key's traffic is recorded and replayed.
        let traffic_twice = |key| [victim.look_up(key).requests, victim.look_up(key).requests];
        let traffic: Vec<[Vec<Request>; 2]> = data.keys().map(traffic_twice).collect();
        assert!(traffic.iter().all(|[first, second]| first == second), "a key's traffic varies");
        // The keys are kept only to mark the guesses.
        let mut groups: BTreeMap<&[Request], Vec<u32>> = BTreeMap::new();
        for _ in 0..lookups {
            let key = popularity.draw(&mut random);
            groups.entry(&traffic[key as usize - 1][0]).or_default().push(key);
        }
        let mut groups: Vec<Vec<u32>> = groups.into_values().collect();
        groups.sort_by_key(|keys| Reverse(keys.len()));
        let right: Vec<usize> = (groups.iter().zip(1..))
            .map(|(keys, guess)| keys.iter().filter(|&&key| key == guess).count())
            .collect();
        let named_of = |top| right.iter().take(top).filter(|&&right| right > 0).count() as f64;
        Self {
            most_popular_named: named_of(1),
            top_ten_named: named_of(10) / 10.0,
            lookups_named: right.iter().sum::<usize>() as f64 / f64::from(lookups),
        }
    }
}
