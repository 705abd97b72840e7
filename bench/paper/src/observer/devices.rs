//! A host that watches several devices look up keys of known popularity, and tells the devices apart.

use std::collections::BTreeMap;

use fastrand::Rng;
use futures_executor::block_on;
use veil_core::scheme::Settings;
use veil_core::{CacheOptions, Datum};

use super::Popularity;
use crate::multimap::{Data, Request};
use crate::veil::Veil;

/// How many of the most popular keys [`Habit::PopularFirst`] fetches.
pub const POPULAR_KEYS: u32 = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Habit {
    NoCache,
    Cache,
    /// With a cache, which the app first fills with the most popular keys, shuffled.
    PopularFirst,
}

#[derive(Clone, Copy, Debug)]
pub struct Crowd {
    pub devices: u32,
    pub lookups_each: u32,
    pub habit: Habit,
}

/// Means over the runs, from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Named {
    /// The traffic that it ranks first is the most popular key's.
    pub most_popular: f64,
    /// Of the ten that it ranks first, those that are among the ten most popular.
    pub top_ten: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub runs: u64,
    /// Lookups that reached the host, a device.
    pub lookups_seen: f64,
    /// The most times that one device read one key's buckets.
    pub most_repeats: u32,
    /// What ranking the traffic at random is expected to score.
    pub chance: Named,
    pub by_counts: Named,
    pub with_order: Named,
}

/// All that the host saw of one set of buckets.
#[derive(Default)]
struct Sightings {
    /// Only to mark the guesses.
    key: u32,
    count: u32,
    /// For each device that read it, that device and how many other sets it had read before.
    first_reads: Vec<(usize, usize)>,
}

impl Crowd {
    /// Each run is a new build. Every lookup is really made, by a handle of its own for each device.
    pub fn observe(self, data: &Data, runs: u64) -> Score {
        let popularity = Popularity::of(data);
        let clock = lookups_until_new_key(&popularity, data.volumes.len());
        let mut score = Score { runs, ..Score::default() };
        let share = 1.0 / runs as f64;
        for seed in 0..runs {
            let victim = Veil::new(data, Settings::NONE, seed).expect("the settings are valid");
            let mut random = Rng::with_seed(!seed);
            let mut seen: BTreeMap<Vec<Request>, Sightings> = BTreeMap::new();
            let mut distinct_by_device = Vec::new();
            for device in 0..self.devices as usize {
                let mut repeats: BTreeMap<u32, u32> = BTreeMap::new();
                for (key, traffic) in self.visit(&victim, &popularity, &mut random) {
                    let sightings = seen.entry(traffic).or_default();
                    if sightings.first_reads.last().is_none_or(|&(last, _)| last != device) {
                        sightings.first_reads.push((device, repeats.len()));
                    }
                    sightings.key = key;
                    sightings.count += 1;
                    *repeats.entry(key).or_default() += 1;
                    score.lookups_seen += share / f64::from(self.devices);
                }
                score.most_repeats = repeats.values().copied().fold(score.most_repeats, u32::max);
                distinct_by_device.push(repeats.len());
            }

            // In address order, which settles ties.
            let seen: Vec<Sightings> = seen.into_values().collect();
            let rate = |sightings: &Sightings| sightings.rate(&clock, &distinct_by_device);
            let repeated = |sightings: &Sightings| {
                if self.habit == Habit::NoCache { sightings.count } else { 0 }
            };
            score.chance.add(Named::by_chance(&seen), share);
            score.by_counts.add(Named::ranking(&seen, |seen| (seen.count, 0.0)), share);
            score.with_order.add(Named::ranking(&seen, |seen| (repeated(seen), rate(seen))), share);
        }
        score
    }

    /// The key and the traffic of each lookup that reached the host.
    fn visit(
        self,
        victim: &Veil,
        popularity: &Popularity,
        random: &mut Rng,
    ) -> Vec<(u32, Vec<Request>)> {
        let database = victim.open_anew(random.u64(..));
        if self.habit != Habit::NoCache {
            block_on(database.use_cache(CacheOptions::default())).expect("the store is honest");
        }
        let mut keys = Vec::new();
        if self.habit == Habit::PopularFirst {
            keys.extend(1..=POPULAR_KEYS);
            random.shuffle(&mut keys);
        }
        keys.extend((0..self.lookups_each).map(|_| popularity.draw(random)));
        let look_up = |key: u32| {
            block_on(database.get(Datum::Bytes(&key.to_be_bytes()))).expect("the store is honest");
            (key, victim.store.take_requests())
        };
        keys.into_iter().map(look_up).filter(|(_, traffic)| !traffic.is_empty()).collect()
    }
}

/// For each count of distinct keys, about how many lookups a device makes until it has one more.
fn lookups_until_new_key(popularity: &Popularity, keys: usize) -> Vec<f64> {
    let mut lookups = 1.0;
    let reach = |distinct: usize| {
        while popularity.distinct_after(lookups) < distinct as f64 + 0.5 && lookups < 1e7 {
            lookups *= 1.01;
        }
        lookups
    };
    (0..=keys).map(reach).collect()
}

impl Sightings {
    /// The likeliest popularity: first reads, over the lookups that devices made while they lacked it.
    fn rate(&self, clock: &[f64], distinct_by_device: &[usize]) -> f64 {
        let mut waits = distinct_by_device.to_vec();
        for &(device, place) in &self.first_reads {
            waits[device] = place;
        }
        self.first_reads.len() as f64 / waits.iter().map(|&place| clock[place]).sum::<f64>()
    }
}

impl Named {
    fn ranking(seen: &[Sightings], merit: impl Fn(&Sightings) -> (u32, f64)) -> Self {
        let mut ranked: Vec<_> = seen.iter().map(|seen| (merit(seen), seen.key)).collect();
        ranked.sort_by(|(one, _), (other, _)| other.partial_cmp(one).expect("rates are finite"));
        Self {
            most_popular: f64::from(ranked[0].1 == 1),
            top_ten: ranked.iter().take(10).filter(|(_, key)| *key <= 10).count() as f64 / 10.0,
        }
    }

    fn by_chance(seen: &[Sightings]) -> Self {
        let share =
            |top| seen.iter().filter(|seen| seen.key <= top).count() as f64 / seen.len() as f64;
        Self { most_popular: share(1), top_ten: share(10) }
    }

    fn add(&mut self, run: Self, share: f64) {
        self.most_popular += share * run.most_popular;
        self.top_ten += share * run.top_ten;
    }
}

impl Score {
    /// Whether either share is over chance by more than 3.5 standard deviations.
    pub fn beats_chance(&self, named: Named) -> bool {
        let shares = [
            (named.most_popular, self.chance.most_popular, 1),
            (named.top_ten, self.chance.top_ten, 10),
        ];
        shares.into_iter().any(|(share, chance, guesses)| {
            share > chance + 3.5 * (chance * (1.0 - chance) / (guesses * self.runs) as f64).sqrt()
        })
    }
}
