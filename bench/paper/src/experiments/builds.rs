//! Whole encrypted databases of six million records, timed and checked against the plain data.

use veil_bench_data::{SKEWED_ROWS, Skew};
use veil_core::scheme::Settings;

use super::{Lab, remembered, timed};
use crate::baselines::{DprfMm, XorMm};
use crate::multimap::{Costs, Data, EncryptedMultimap, bytes_of};
use crate::veil::Veil;

const VALUE_BYTES: usize = 64;
const LOOKUPS: u32 = 500;

#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    DprfMm { sa: f64 },
    XorMm,
    Veil(Settings),
}

pub const BASELINES: [(&str, Scheme); 3] = [
    ("dprfMM, SA 2", Scheme::DprfMm { sa: 2.0 }),
    ("dprfMM, SA 2.6", Scheme::DprfMm { sa: 2.6 }),
    ("XorMM", Scheme::XorMm),
];

#[derive(Clone)]
pub struct Built {
    pub costs: Costs,
    pub data_bytes: usize,
    pub lookup_requests: usize,
    pub lookup_bytes: u64,
    pub set_up_seconds: f64,
    pub lookup_seconds: f64,
}

fn build(skew: Skew, scheme: Scheme) -> Built {
    let data = Data { volumes: skew.volumes(SKEWED_ROWS), value_bytes: VALUE_BYTES };
    let (multimap, set_up_seconds) = timed(|| -> Box<dyn EncryptedMultimap> {
        match scheme {
            Scheme::DprfMm { sa } => Box::new(DprfMm::new(&data, sa, 0)),
            Scheme::XorMm => Box::new(XorMm::new(&data, 0)),
            Scheme::Veil(settings) => Box::new(Veil::new(&data, settings, 0).expect("a build")),
        }
    });
    let mut random = fastrand::Rng::with_seed(0);
    let keys = (2..LOOKUPS).map(|_| random.u32(data.keys()));
    let (mut traffic, mut lookup_seconds) = (None, 0.0);
    for key in keys.chain([data.largest_key(), Data::ABSENT_KEY]) {
        let (lookup, seconds) = timed(|| multimap.look_up(key));
        lookup_seconds += seconds / f64::from(LOOKUPS);
        assert!(lookup.values == data.values(key), "key {key} has a wrong answer");
        let seen = (lookup.requests.len(), bytes_of(&lookup.requests));
        assert_eq!(*traffic.get_or_insert(seen), seen, "key {key} has traffic of its own");
    }
    let (lookup_requests, lookup_bytes) = traffic.expect("there were lookups");
    let (costs, data_bytes) = (multimap.costs(), data.bytes());
    Built { costs, data_bytes, lookup_requests, lookup_bytes, set_up_seconds, lookup_seconds }
}

impl Lab {
    pub(super) fn build(&mut self, skew: Skew, scheme: Scheme) -> Built {
        remembered(&mut self.built, (skew, scheme), || build(skew, scheme))
    }
}
