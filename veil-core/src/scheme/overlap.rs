//! Placement into buckets that may share cells: disjoint Veil, Veil-O and Veil-O′.

use super::{Overlap, Placement, Shape, Strategy, Volume, balanced, directions, greedy};

/// Each step of the balanced search for δ is a maximum flow, so it stops within 1/256 of its range.
const SEARCH_STEPS: u32 = 8;

/// Places `volumes` in the disjoint `shape`, given `fanout` buckets for each key, and returns the
/// shape with its overlap. A balanced placement gives up once the stash must pass `give_up_past`.
pub fn place(
    volumes: &[Volume],
    buckets: Vec<u32>,
    shape: Shape,
    strategy: Strategy,
    overlap: Option<Overlap>,
    give_up_past: u64,
    random: &mut fastrand::Rng,
) -> (Shape, Placement) {
    let Overlap { degree, bytes } = overlap
        .filter(|overlap| overlap.degree > 0)
        .unwrap_or(Overlap { degree: 0, bytes: Some(0) });
    match (strategy, bytes) {
        (Strategy::Greedy, _) => place_greedily(volumes, buckets, shape, degree, bytes, random),
        (Strategy::Balanced, None) => widest_balanced(volumes, &buckets, shape, degree),
        (Strategy::Balanced, Some(shared_size)) => {
            let shape = shape.overlapping(degree, shared_size);
            let cells = if shape.degree == 0 { buckets } else { shape.cells_of_all(&buckets) };
            (shape, flow_over_cells(volumes, cells, &shape, give_up_past))
        }
    }
}

fn cell_sizes(shape: &Shape) -> Vec<u32> {
    (0..shape.cells()).map(|cell| shape.cell_size(cell)).collect()
}

fn flow_over_cells(
    volumes: &[Volume],
    cells: Vec<u32>,
    shape: &Shape,
    give_up_past: u64,
) -> Placement {
    balanced::place(volumes, cells, shape.cells_per_lookup(), &mut cell_sizes(shape), give_up_past)
}

/// The largest `0..=most` that `fits`, which is taken to hold for 0 and to be monotonic.
fn largest_fitting(most: u32, steps: u32, mut fits: impl FnMut(u32) -> bool) -> u32 {
    let mut low = 0;
    let mut high = most;
    for _ in 0..steps {
        if low == high {
            break;
        }
        let middle = (low + high).div_ceil(2);
        if fits(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}

/// Veil-O: the largest shared cells that leave no more stash than disjoint buckets do.
fn widest_balanced(
    volumes: &[Volume],
    buckets: &[u32],
    shape: Shape,
    degree: u32,
) -> (Shape, Placement) {
    let mut free = cell_sizes(&shape);
    let disjoint =
        balanced::place(volumes, buckets.to_vec(), shape.fanout as usize, &mut free, u64::MAX);
    let stash = disjoint.stash_weight();
    // Sharing δ takes δ from the capacity for each edge, and only padding can pay for that.
    let padding: u64 = free.iter().map(|&free| u64::from(free)).sum();
    let affordable = 2 * padding / (u64::from(shape.buckets) * u64::from(degree));
    let most = affordable.min((shape.bucket_size / degree).into()) as u32;
    // Each size that fits is larger than the last that did.
    let mut best = (shape, disjoint);
    largest_fitting(most, SEARCH_STEPS, |shared_size| {
        let shape = shape.overlapping(degree, shared_size);
        let placement = flow_over_cells(volumes, shape.cells_of_all(buckets), &shape, stash);
        let fits = placement.stash_weight() <= stash;
        if fits {
            best = (shape, placement);
        }
        fits
    });
    best
}

/// The paper's order of steps: fill disjoint buckets, find δ and the edges' directions, then label.
fn place_greedily(
    volumes: &[Volume],
    buckets: Vec<u32>,
    shape: Shape,
    degree: u32,
    shared_size: Option<u32>,
    random: &mut fastrand::Rng,
) -> (Shape, Placement) {
    // Cutting a bucket into cells can cost a header at each cut. B allows for those.
    let largest_header = volumes.iter().map(|volume| volume.header).max().unwrap_or(0);
    let reserve = (degree * largest_header).min(shape.bucket_size / 2);
    let mut padding = vec![shape.bucket_size - reserve; shape.buckets as usize];
    let by_bucket = greedy::place(volumes, buckets, shape.fanout as usize, &mut padding, random);

    let derived = || {
        largest_fitting(shape.bucket_size / degree, u32::BITS, |shared_size| {
            directions::exist(&shape.overlapping(degree, shared_size), &padding)
        })
    };
    let overlapping = shape.overlapping(degree, shared_size.unwrap_or_else(derived));
    if overlapping.degree > 0 {
        let labelled = label(volumes, &by_bucket, &overlapping, &padding);
        // Headers too long for the reserve can make sharing cost more room than there is.
        if shared_size.is_some() || labelled.stash_weight() <= by_bucket.stash_weight() {
            return (overlapping, labelled);
        }
    }
    // With nothing shared, the reserve would only add to the stash.
    if reserve > 0 && shared_size.is_none() {
        return place_greedily(volumes, by_bucket.cells, shape, 0, Some(0), random);
    }
    (shape, by_bucket)
}

/// Pours each bucket's contents into its private cell and the cells it lends. What stays empty is
/// the paper's fakes.
fn label(volumes: &[Volume], by_bucket: &Placement, shape: &Shape, padding: &[u32]) -> Placement {
    let borrowers = directions::borrowers(shape, padding);
    let cells = shape.cells_of_all(&by_bucket.cells);
    let mut placement = Placement::empty(volumes, cells, shape.cells_per_lookup());
    let mut free = cell_sizes(shape);
    let cells_per_bucket = 1 + shape.degree as usize;
    for (source, (&bucket, &amount)) in by_bucket.cells.iter().zip(&by_bucket.amounts).enumerate() {
        let key = source / by_bucket.width;
        let mut left = u64::from(amount);
        for position in source * cells_per_bucket..(source + 1) * cells_per_bucket {
            if borrowers[placement.cells[position] as usize] != bucket {
                left -= placement.add(position, &volumes[key], left, &mut free);
            }
        }
        placement.stashed[key] -= u64::from(amount) - left;
    }
    placement
}
