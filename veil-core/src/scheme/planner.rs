//! Chooses a shape, in bytes: the first rung of a fixed ladder that leaves no stash in a trial.

use super::shape::enough_for_graph;
use super::{Overlap, Ratio, Settings, Shape, Strategy, Totals, Volume, place, throwaway_map};
use crate::{Result, limits};

/// (QA, SA) in percent, cheapest first. Skewed data stops early; keys of one size need large buckets.
const LADDER: [(u32, u32); 12] = [
    (100, 102),
    (100, 105),
    (100, 110),
    (125, 110),
    (150, 110),
    (175, 110),
    (190, 116),
    (300, 110),
    (400, 110),
    (400, 125),
    (600, 125),
    (800, 150),
];
const MIN_BUCKET_BYTES: u64 = 1024;
/// Coarse steps are 5% of a bucket's size, and 2% of the count of buckets.
const SIZE_STEP_PARTS: u64 = 20;
const COUNT_STEP_PARTS: u64 = 50;
/// A trial has about this many keys, unless they would fill too few buckets to be typical.
const SAMPLE_KEYS: usize = 10_000;
const MIN_SAMPLE_BUCKETS: usize = 500;
const LARGEST_KEYS: usize = 2000;
/// Luck matters more with few keys, so those must pass several trials.
const MAX_TRIALS: usize = 12;

/// A disjoint shape over which the overlap in `settings` can be laid. The same volumes, in any
/// order, give the same shape. `cell_overhead` is what a lookup receives for a cell besides its contents.
pub fn choose(volumes: &[Volume], settings: &Settings, cell_overhead: u64) -> Result<Shape> {
    choose_in(Steps::Exact, volumes, settings, cell_overhead)
}

/// Like [`choose`], but what `settings` leave open moves in geometric steps, so that the shape
/// tells less of the largest key's size and of the total.
pub fn choose_coarse(volumes: &[Volume], settings: &Settings, cell_overhead: u64) -> Result<Shape> {
    choose_in(Steps::Coarse, volumes, settings, cell_overhead)
}

#[derive(Clone, Copy, PartialEq)]
enum Steps {
    Exact,
    Coarse,
}

/// The first step that is at least `amount`, where each is larger than the last by one in `parts`.
fn next_step(amount: u64, first: u64, parts: u64) -> u64 {
    let mut step = first;
    while step < amount {
        step = step.saturating_add((step / parts).max(1));
    }
    step
}

fn choose_in(
    steps: Steps,
    volumes: &[Volume],
    settings: &Settings,
    cell_overhead: u64,
) -> Result<Shape> {
    let fanout = settings.fanout();
    let degree = settings.degree();
    let totals = Totals::of(volumes, settings.cells_per_lookup());
    // The bounds on a bucket's size.
    let shared_bytes = u64::from(settings.shared_size().unwrap_or(0) * degree);
    let least = shared_bytes.max(if settings.qa.is_some() { 1 } else { MIN_BUCKET_BYTES });
    let most = settings.max_lookup_bytes.map_or(u64::MAX, |bytes| {
        bytes / u64::from(fanout) - u64::from(1 + degree) * cell_overhead
    });
    let size_for = |qa: Ratio| {
        let mut size = qa.scale(totals.largest, fanout.into()).max(least);
        if steps == Steps::Coarse && settings.qa.is_none() && size <= limits::BUCKET_BYTES as u64 {
            size =
                next_step(size, MIN_BUCKET_BYTES, SIZE_STEP_PARTS).min(limits::BUCKET_BYTES as u64);
        }
        size.min(most)
    };

    if let (Some(qa), Some(sa)) = (settings.qa, settings.sa) {
        return Shape::sized(size_for(qa), totals.all, sa, fanout, degree);
    }
    let trial = Trial::new(volumes, settings, most.saturating_mul(fanout.into()));
    let mut tried = None;
    for (qa, sa) in LADDER {
        let size = size_for(settings.qa.unwrap_or(Ratio::percent(qa)));
        let sa = settings.sa.unwrap_or(Ratio::percent(sa));
        let mut buckets = sa.scale(trial.all, size.max(1));
        if steps == Steps::Coarse && settings.sa.is_none() {
            buckets = next_step(buckets, 1, COUNT_STEP_PARTS);
        }
        let shape = Shape::with_buckets(size, buckets, fanout, degree)?;
        // Given settings can make two rungs the same.
        if tried != Some(shape) && trial.passes(shape) {
            return Ok(shape);
        }
        tried = Some(shape);
    }
    Ok(tried.expect("the ladder has rungs"))
}

struct Trial<'a> {
    /// Sorted, and without what no lookup of the capped size could hold.
    volumes: Vec<Volume>,
    all: u64,
    /// Where a cap makes a stash certain, a slightly larger one is not worth a costlier shape.
    tolerated: u64,
    settings: &'a Settings,
}

impl<'a> Trial<'a> {
    fn new(uncapped: &[Volume], settings: &'a Settings, lookup_capacity: u64) -> Self {
        let capped = |volume: &Volume| {
            let headers = volume.header * settings.cells_per_lookup();
            let most = lookup_capacity.saturating_sub(headers.into());
            Volume { weight: volume.weight.min(most), ..*volume }
        };
        let mut volumes: Vec<Volume> = uncapped.iter().map(capped).collect();
        volumes.sort_unstable();
        let all = Totals::of(&volumes, 1).all;
        let surely_stashed = Totals::of(uncapped, 1).all - all;
        Self { volumes, all, tolerated: surely_stashed / 8, settings }
    }

    /// A maximum flow falls short in two ways: keys at large are too crowded, which a sample in its
    /// share of the buckets shows, or a few of the largest meet, which they show by themselves.
    /// Greedy placement can strand any key, so it must also be tried on all.
    fn passes(&self, shape: Shape) -> bool {
        let mut random = fastrand::Rng::with_seed(0);
        let mut fits = |volumes: &[Volume], share: f64| {
            let trials = (2 * SAMPLE_KEYS / volumes.len().max(1)).clamp(1, MAX_TRIALS);
            (0..trials).all(|_| self.fits(volumes, shape, share, &mut random))
        };
        let keys = self.volumes.len();
        let stride = (keys / SAMPLE_KEYS).min(shape.buckets as usize / MIN_SAMPLE_BUCKETS);
        if keys > 2 * SAMPLE_KEYS && !fits(&self.volumes[keys - LARGEST_KEYS..], 1.0) {
            return false;
        }
        if stride < 2 {
            return fits(&self.volumes, 1.0);
        }
        let sample: Vec<Volume> =
            self.volumes.iter().skip(stride / 2).step_by(stride).copied().collect();
        let share = Totals::of(&sample, 1).all as f64 / self.all as f64;
        if !fits(&sample, share) {
            return false;
        }
        self.settings.strategy() == Strategy::Balanced || fits(&self.volumes, 1.0)
    }

    /// One trial of `volumes` in their `share` of the buckets.
    fn fits(
        &self,
        volumes: &[Volume],
        shape: Shape,
        share: f64,
        random: &mut fastrand::Rng,
    ) -> bool {
        let degree = self.settings.degree();
        let buckets = (f64::from(shape.buckets) * share) as u32;
        // One percent of the buckets is the margin for the real map's luck.
        let buckets = (buckets - buckets / 100).max(shape.fanout).max(degree + 1);
        let shape = Shape { buckets: enough_for_graph(buckets, degree), ..shape };
        let tolerated = (self.tolerated as f64 * share) as u64;
        // A derived overlap adds no stash, so one of size 0 can stand for it.
        let bytes = self.settings.shared_size().or(Some(0));
        let overlap = Some(Overlap { degree, bytes });
        let map = throwaway_map(volumes.len(), &shape, random);
        let (_, placement) =
            place(volumes, map, shape, self.settings.strategy(), overlap, tolerated, random);
        placement.stash_weight() <= tolerated
    }
}
