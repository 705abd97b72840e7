//! Chooses a shape, in bytes: the first rung of a fixed ladder that leaves no stash in a trial.

use super::{Ratio, Settings, Shape, Totals, Volume, place, throwaway_map};
use crate::Result;

/// (QA, SA) in percent, cheapest first. Skewed data stops early; keys of one size need large buckets.
const LADDER: [(u32, u32); 13] = [
    (100, 101),
    (100, 103),
    (100, 110),
    (125, 110),
    (150, 110),
    (175, 110),
    (200, 110),
    (250, 110),
    (300, 110),
    (400, 110),
    (400, 125),
    (600, 125),
    (800, 150),
];
const MIN_BUCKET_BYTES: u64 = 1024;
/// A sample of about this many keys rules out most rungs before all keys are tried.
const SAMPLE_KEYS: usize = 10_000;
/// Luck matters more with few keys, so those must pass several trials.
const MAX_TRIALS: usize = 6;

/// A disjoint shape over which the overlap in `settings` can be laid. The same volumes, in any
/// order, give the same shape. `cell_overhead` is what a lookup receives for a cell besides its contents.
pub fn choose(volumes: &[Volume], settings: &Settings, cell_overhead: u64) -> Result<Shape> {
    let (fanout, degree) = (settings.fanout(), settings.degree());
    let totals = Totals::of(volumes, fanout * (1 + degree));
    let shared = settings.overlap.and_then(|overlap| overlap.bytes).unwrap_or(0);
    let least =
        u64::from(shared * degree).max(if settings.qa.is_some() { 1 } else { MIN_BUCKET_BYTES });
    let most = settings.max_lookup_bytes.map_or(u64::MAX, |bytes| {
        bytes / u64::from(fanout) - u64::from(1 + degree) * cell_overhead
    });
    let size_for = |qa: Ratio| qa.scale(totals.largest, fanout.into()).max(least).min(most);

    if let (Some(qa), Some(sa)) = (settings.qa, settings.sa) {
        return Shape::sized(size_for(qa), totals.all, sa, fanout, degree);
    }
    let trial = Trial::new(volumes, settings, most.saturating_mul(fanout.into()));
    let all = Totals::of(&trial.volumes, 1).all;
    let mut tried = None;
    for (qa, sa) in LADDER {
        let size = size_for(settings.qa.unwrap_or(Ratio::percent(qa)));
        let shape =
            Shape::sized(size, all, settings.sa.unwrap_or(Ratio::percent(sa)), fanout, degree)?;
        if tried.replace(shape) != Some(shape) && trial.passes(shape) {
            break;
        }
    }
    Ok(tried.expect("the ladder has rungs"))
}

struct Trial<'a> {
    /// Sorted, and without what no lookup of the capped size could hold.
    volumes: Vec<Volume>,
    settings: &'a Settings,
}

impl<'a> Trial<'a> {
    fn new(volumes: &[Volume], settings: &'a Settings, lookup_capacity: u64) -> Self {
        let cells = settings.fanout() * (1 + settings.degree());
        let capped = |volume: &Volume| Volume {
            weight: volume
                .weight
                .min(lookup_capacity.saturating_sub((volume.header * cells).into())),
            ..*volume
        };
        let mut volumes: Vec<Volume> = volumes.iter().map(capped).collect();
        volumes.sort_unstable();
        Self { volumes, settings }
    }

    fn passes(&self, shape: Shape) -> bool {
        let mut random = fastrand::Rng::with_seed(0);
        let stride = self.volumes.len() / SAMPLE_KEYS;
        if stride >= 4 && shape.buckets as usize / stride >= 500 {
            let sample: Vec<Volume> =
                self.volumes.iter().skip(stride / 2).step_by(stride).copied().collect();
            let share = Totals::of(&sample, 1).all as f64 / Totals::of(&self.volumes, 1).all as f64;
            if !self.fits(&sample, shape, (f64::from(shape.buckets) * share) as u32, &mut random) {
                return false;
            }
        }
        let trials = (2 * SAMPLE_KEYS / self.volumes.len().max(1)).clamp(1, MAX_TRIALS);
        (0..trials).all(|_| self.fits(&self.volumes, shape, shape.buckets, &mut random))
    }

    fn fits(
        &self,
        volumes: &[Volume],
        shape: Shape,
        buckets: u32,
        random: &mut fastrand::Rng,
    ) -> bool {
        // Half a percent of the buckets is the margin for the real map's luck.
        let degree = self.settings.degree();
        let buckets = (buckets - buckets / 200).max(shape.fanout).max(degree + 1);
        let shape = Shape { buckets: buckets + (buckets & degree & 1), ..shape };
        // A derived overlap adds no stash, so it need not be tried.
        let overlap = self.settings.overlap.filter(|overlap| overlap.bytes.is_some());
        let map = throwaway_map(volumes.len(), &shape, random);
        place(volumes, map, shape, self.settings.strategy(), overlap, 0, random).1.stash_weight()
            == 0
    }
}
