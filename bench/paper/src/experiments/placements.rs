//! The product's map and placement in the paper's terms: every record weighs 1.

use veil_bench_data::{SKEWED_ROWS, Skew};
use veil_core::scheme::{Map, Overlap, Ratio, Settings, Shape, Strategy, Totals, Volume, place};

use super::{Lab, remembered, timed};

pub const STRATEGIES: [(&str, Strategy); 2] =
    [("greedy", Strategy::Greedy), ("balanced", Strategy::Balanced)];

#[derive(Clone, Copy, PartialEq)]
pub struct Setup {
    pub skew: Skew,
    pub records: usize,
    pub qa: f64,
    pub sa: f64,
    pub fanout: u32,
    pub strategy: Strategy,
    pub overlap: Option<Overlap>,
    /// How many maps to try. Setups that differ only in strategy or overlap get the same ones.
    pub maps: u8,
}

impl Setup {
    /// The paper's usual setting.
    pub const USUAL: Self = Self {
        skew: Skew::USUAL,
        records: SKEWED_ROWS,
        qa: 1.0,
        sa: 1.2,
        fanout: 6,
        strategy: Strategy::Greedy,
        overlap: None,
        maps: 3,
    };

    pub fn by(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// The search for a balanced overlap takes nine flows and hardly varies, so it gets one map.
    pub fn veil_o(self, degree: u32) -> Self {
        let maps = if self.strategy == Strategy::Balanced { 1 } else { self.maps };
        Self { overlap: Some(Overlap { degree, bytes: None }), maps, ..self }
    }

    fn ratios(&self) -> [Ratio; 2] {
        [self.qa, self.sa].map(|value| Ratio::new("a ratio", value).expect("1 or more"))
    }

    pub fn settings(&self) -> Settings {
        let [qa, sa] = self.ratios().map(Some);
        let (fanout, placement) = (Some(self.fanout), Some(self.strategy));
        Settings { qa, sa, fanout, placement, overlap: self.overlap, ..Settings::NONE }
    }

    fn run(&self) -> Placed {
        let volumes: Vec<Volume> =
            self.skew.volumes(self.records).into_iter().map(Volume::of_records).collect();
        let (totals, [qa, sa]) = (Totals::of(&volumes, 1), self.ratios());
        let shape = Shape::amplified(totals, qa, sa, self.fanout, self.settings().degree())
            .expect("the shape is within the limits");
        let mut placed = Placed::default();
        for seed in 0..self.maps {
            let ((shape, placement), seconds) = timed(|| {
                let (map, mut buckets) = (Map::new(&[seed; 32]), Vec::new());
                for key in 0..volumes.len() as u32 {
                    map.buckets(&key.to_be_bytes(), &shape, &mut buckets);
                }
                let random = &mut fastrand::Rng::with_seed(seed.into());
                place(&volumes, buckets, shape, self.strategy, self.overlap, u64::MAX, random)
            });
            placed.stashes.push(placement.stash_weight());
            placed.sa += shape.capacity() as f64 / totals.all as f64 / f64::from(self.maps);
            placed.seconds += seconds / f64::from(self.maps);
        }
        placed
    }
}

#[derive(Clone, Default)]
pub struct Placed {
    /// Records, for each map.
    pub stashes: Vec<u64>,
    /// The mean over the maps, as is `seconds`.
    pub sa: f64,
    pub seconds: f64,
}

impl Placed {
    pub fn stash(&self) -> f64 {
        self.stashes.iter().sum::<u64>() as f64 / self.stashes.len() as f64
    }

    pub fn never_stashes_more_than(&self, other: &Self) -> bool {
        self.stashes.iter().zip(&other.stashes).all(|(own, others)| own <= others)
    }
}

impl Lab {
    pub(super) fn place(&mut self, setup: Setup) -> Placed {
        remembered(&mut self.placed, setup, || setup.run())
    }
}
