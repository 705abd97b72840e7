//! The scheme on bare weights: the map, both placements, overlap, settings and the planner.

use std::collections::BTreeSet;

use fastrand::Rng;
use veil_core::Code;
use veil_core::scheme::{
    Map, Overlap, Placement, Ratio, Settings, Shape, Strategy, Totals, Volume, place, planner,
    throwaway_map,
};

const STRATEGIES: [Strategy; 2] = [Strategy::Greedy, Strategy::Balanced];
const CELL_OVERHEAD: u64 = 24;

fn ratio(value: f64) -> Ratio {
    Ratio::new("ratio", value).unwrap()
}

fn disjoint(fanout: u32, buckets: u32, bucket_size: u32) -> Shape {
    Shape { fanout, buckets, bucket_size, degree: 0, shared_size: 0 }
}

/// Keys, a disjoint shape and one map over it.
struct Case {
    volumes: Vec<Volume>,
    shape: Shape,
    map: Vec<u32>,
}

impl Case {
    fn new(volumes: Vec<Volume>, shape: Shape, seed: u64) -> Self {
        let map = throwaway_map(volumes.len(), &shape, &mut Rng::with_seed(seed));
        Self { volumes, shape, map }
    }

    /// Small and tight, so that about half of them need a stash.
    fn random(seed: u64, degree: u32, with_headers: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let (most, fanout) = (random.u32(1..40), random.u32(1..6));
        let volumes: Vec<Volume> = (0..random.usize(..40))
            .map(|_| match random.u32(1..=most) {
                records if with_headers => Volume {
                    weight: u64::from(records) * random.u64(1..30),
                    records,
                    header: random.u32(3..40),
                },
                records => Volume::of_records(records),
            })
            .collect();
        let (qa, sa) = (ratio(1.0 + 2.0 * random.f64()), ratio(1.0 + 0.6 * random.f64()));
        let totals = Totals::of(&volumes, fanout * (1 + degree));
        Self::new(volumes, Shape::amplified(totals, qa, sa, fanout, degree).unwrap(), !seed)
    }

    /// Every placement made here is checked to be well-formed.
    fn place(&self, strategy: Strategy, overlap: Option<Overlap>) -> (Shape, Placement) {
        let (map, mut random) = (self.map.clone(), Rng::with_seed(7));
        let (shape, placement) =
            place(&self.volumes, map, self.shape, strategy, overlap, u64::MAX, &mut random);
        assert!(shape.is_valid(), "{shape:?}");
        assert_eq!(shape.overlapping(0, 0), self.shape);

        let mut used = vec![0; shape.cells() as usize];
        for (key, buckets) in self.map.chunks(shape.fanout as usize).enumerate() {
            let (volume, positions) = (self.volumes[key], placement.positions(key));
            assert_eq!(placement.cells[positions.clone()], shape.cells_of_all(buckets));
            let mut weight = placement.stashed[key];
            for position in positions.filter(|&position| placement.amounts[position] > 0) {
                weight += u64::from(placement.amounts[position]);
                used[placement.cells[position] as usize] +=
                    placement.amounts[position] + volume.header;
            }
            assert_eq!(weight, volume.weight);
        }
        assert!((0..).zip(used).all(|(cell, used)| used <= shape.cell_size(cell)));
        (shape, placement)
    }

    fn stash(&self, strategy: Strategy, overlap: Option<Overlap>) -> u64 {
        self.place(strategy, overlap).1.stash_weight()
    }

    /// Ford and Fulkerson's method on a matrix, which shares nothing with the product's flow.
    fn least_stash(&self, shape: &Shape) -> u64 {
        fn augment(room: &mut [Vec<u64>], seen: &mut [bool], from: usize, most: u64) -> u64 {
            if from == room.len() - 1 {
                return most;
            }
            seen[from] = true;
            for to in (0..room.len()).rev() {
                if !seen[to] && room[from][to] > 0 {
                    let sent = augment(room, seen, to, most.min(room[from][to]));
                    room[from][to] -= sent;
                    room[to][from] += sent;
                    if sent > 0 {
                        return sent;
                    }
                }
            }
            0
        }
        let first_cell = 1 + self.volumes.len();
        let nodes = first_cell + shape.cells() as usize + 1;
        let mut room = vec![vec![0; nodes]; nodes];
        for (key, buckets) in self.map.chunks(shape.fanout as usize).enumerate() {
            room[0][1 + key] = self.volumes[key].weight;
            for cell in shape.cells_of_all(buckets) {
                room[1 + key][first_cell + cell as usize] = u64::from(u32::MAX);
            }
        }
        for cell in 0..shape.cells() {
            room[first_cell + cell as usize][nodes - 1] = shape.cell_size(cell).into();
        }
        while augment(&mut room, &mut vec![false; nodes], 0, u64::MAX) > 0 {}
        room[0].iter().sum()
    }
}

#[test]
fn balanced_is_a_maximum_flow_and_never_stashes_more_than_greedy() {
    let mut better = 0;
    for seed in 0..400 {
        let case = Case::random(seed, 0, false);
        let [greedy, balanced] = STRATEGIES.map(|strategy| case.stash(strategy, None));
        assert_eq!(balanced, case.least_stash(&case.shape), "seed {seed}");
        assert!(balanced <= greedy, "seed {seed}");
        better += u32::from(0 < balanced && balanced < greedy);
    }
    assert!(better > 20, "the cases are too easy to tell the placements apart");
}

#[test]
fn greedy_levels_a_keys_buckets_and_stashes_only_when_all_are_full() {
    let case = Case::new(vec![Volume::of_records(30)], disjoint(4, 9, 20), 0);
    let mut amounts = case.place(Strategy::Greedy, None).1.amounts;
    amounts.sort_unstable();
    assert_eq!(amounts, [7, 7, 8, 8]);

    for seed in 0..200 {
        let case = Case::random(seed, 0, false);
        let (shape, placement) = case.place(Strategy::Greedy, None);
        let mut loads = vec![0; shape.buckets as usize];
        for (&bucket, amount) in placement.cells.iter().zip(&placement.amounts) {
            loads[bucket as usize] += amount;
        }
        for key in (0..case.volumes.len()).filter(|&key| placement.stashed[key] > 0) {
            let buckets = &placement.cells[placement.positions(key)];
            assert!(buckets.iter().all(|&bucket| loads[bucket as usize] == shape.bucket_size));
        }
    }
}

#[test]
fn the_map_gives_distinct_uniform_buckets_that_depend_on_the_map_key() {
    let buckets_of = |map: &Map, key: u32, shape: &Shape| {
        let mut buckets = Vec::new();
        map.buckets(&key.to_le_bytes(), shape, &mut buckets);
        buckets
    };
    let (map, other) = (Map::new(&[1; 32]), Map::new(&[2; 32]));
    assert_eq!(buckets_of(&map, 0, &disjoint(64, 64, 1)), Vec::from_iter(0..64));
    let wide = disjoint(4, 1 << 20, 1);
    assert_ne!(buckets_of(&map, 0, &wide), buckets_of(&other, 0, &wide));

    // Six of nine buckets take two PRF calls, and can be chosen in 84 ways.
    let (shape, keys) = (disjoint(6, 9, 1), 42_000);
    let real: Vec<u32> = (0..keys).flat_map(|key| buckets_of(&map, key, &shape)).collect();
    for chosen in [real, throwaway_map(keys as usize, &shape, &mut Rng::with_seed(0))] {
        let mut counts = [0.0f64; 1 << 9];
        for buckets in chosen.chunks(6) {
            assert!(buckets.is_sorted_by(|one, other| one < other));
            counts[buckets.iter().map(|bucket| 1 << bucket).sum::<usize>()] += 1.0;
        }
        let seen: Vec<f64> = counts.into_iter().filter(|&count| count > 0.0).collect();
        assert_eq!(seen.len(), 84);
        let chi_squared: f64 = seen.iter().map(|count| (count - 500.0).powi(2) / 500.0).sum();
        assert!(chi_squared < 129.0, "{chi_squared} is past the 99.9th percentile");
    }
}

#[test]
fn overlapping_buckets_are_well_formed_for_even_and_odd_degrees() {
    for (degree, asked) in (1..=9).flat_map(|degree| (1..=24).map(move |asked| (degree, asked))) {
        let totals = Totals { all: 40 * asked, largest: 40 };
        let shape = Shape::amplified(totals, ratio(1.0), ratio(1.0), 1, degree).unwrap();
        let shape = shape.overlapping(degree, 3);
        assert!(shape.is_valid(), "{shape:?}");
        let size = |cell: &u32| shape.cell_size(*cell);
        let buckets: Vec<BTreeSet<u32>> =
            (0..shape.buckets).map(|bucket| shape.cells_of(bucket).collect()).collect();

        for (number, bucket) in buckets.iter().enumerate() {
            assert_eq!(bucket.len(), shape.cells_per_lookup());
            assert_eq!(bucket.iter().map(size).sum::<u32>(), 40);
            let overlaps: Vec<u32> = (buckets.iter().enumerate())
                .filter(|(other, cells)| *other != number && !cells.is_disjoint(bucket))
                .map(|(_, cells)| cells.intersection(bucket).map(size).sum())
                .collect();
            assert_eq!(overlaps, vec![3; degree as usize]);
        }
        for cell in 0..shape.cells() {
            let holders =
                (0..shape.buckets).filter(|&bucket| buckets[bucket as usize].contains(&cell));
            let expected = if cell < shape.buckets { [cell; 2] } else { shape.sharers(cell) };
            assert_eq!(BTreeSet::from_iter(holders), BTreeSet::from(expected));
        }
        assert_eq!(
            shape.capacity(),
            (0..shape.cells()).map(|cell| u64::from(size(&cell))).sum::<u64>()
        );
    }
}

#[test]
fn the_papers_example_needs_no_fakes_where_disjoint_buckets_need_six() {
    let volumes = [4, 2, 1, 3].map(Volume::of_records).to_vec();
    let case = Case { volumes, shape: disjoint(1, 4, 4), map: vec![0, 1, 2, 3] };
    for strategy in STRATEGIES {
        for (overlap, fakes) in [(None, 6), (Some(Overlap { degree: 3, bytes: None }), 0)] {
            let (shape, placement) = case.place(strategy, overlap);
            assert_eq!((shape.capacity() - 10, placement.stash_weight()), (fakes, 0));
        }
    }
}

#[test]
fn greedy_overlap_is_the_widest_that_any_edge_directions_allow() {
    let widest = |loads: &[u32], degree| {
        let volumes = loads.iter().copied().map(Volume::of_records).collect();
        let buckets = loads.len() as u32;
        let case = Case { volumes, shape: disjoint(1, buckets, 24), map: (0..buckets).collect() };
        case.place(Strategy::Greedy, Some(Overlap { degree, bytes: None })).0.shared_size
    };
    // A full bucket far from the only one that can borrow twice turns half the ring round.
    let mut ring = vec![20; 10_000];
    (ring[1000], ring[6000]) = (24, 16);
    assert_eq!(widest(&ring, 2), 4);

    for seed in 0..150 {
        let (degree, mut random) = (1 + seed as u32 % 4, Rng::with_seed(seed));
        let loads: Vec<u32> = (0..6).map(|_| random.u32(1..=24)).collect();
        let graph = disjoint(1, 6, 24).overlapping(degree, 1);
        let allowed = |directions: u32| {
            let mut borrowed = [0; 6];
            for cell in 6..graph.cells() {
                borrowed[graph.sharers(cell)[(directions >> (cell - 6)) as usize % 2] as usize] +=
                    1;
            }
            let limits =
                loads.iter().zip(borrowed).filter_map(|(load, n)| (24 - load).checked_div(n));
            limits.fold(24 / degree, u32::min)
        };
        let best = (0..1 << (3 * degree)).map(allowed).max();
        assert_eq!(Some(widest(&loads, degree)), best, "{loads:?}, degree {degree}");
    }
}

#[test]
fn a_derived_overlap_adds_no_stash() {
    for (strategy, with_headers) in STRATEGIES.into_iter().flat_map(|s| [(s, false), (s, true)]) {
        let mut overlapping = 0;
        for seed in 0..400 {
            let degree = 1 + seed as u32 % 5;
            let case = Case::random(seed, degree, with_headers);
            let (shape, placement) = case.place(strategy, Some(Overlap { degree, bytes: None }));
            // Greedy buckets that are to be cut into cells keep room for a header at each cut.
            let uncut = with_headers.then_some(Overlap { degree, bytes: Some(0) });
            assert!(placement.stash_weight() <= case.stash(strategy, uncut), "seed {seed}");
            overlapping += u32::from(shape.degree == degree);
        }
        assert!(overlapping > 40, "{strategy:?} overlapped {overlapping} times");
    }
}

#[test]
fn greedy_buckets_with_nothing_to_share_are_filled_to_the_brim() {
    let case = Case::new(
        vec![Volume { weight: 990, records: 1, header: 10 }; 200],
        disjoint(2, 10, 1000),
        1,
    );
    let (shape, placement) = case.place(Strategy::Greedy, Some(Overlap { degree: 2, bytes: None }));
    assert_eq!((shape.degree, placement.stash_weight()), (0, 190 * 990));
}

#[test]
fn a_given_overlap_is_honoured_and_the_excess_is_stashed() {
    for seed in 0..400 {
        let (degree, with_headers) = (1 + seed as u32 % 5, seed % 2 == 1);
        let case = Case::random(seed, degree, with_headers);
        let Some(bytes) = Rng::with_seed(seed).choice(1..case.shape.bucket_size / degree + 1)
        else {
            continue;
        };
        for strategy in STRATEGIES {
            let overlap = Overlap { degree, bytes: Some(bytes) };
            let (shape, placement) = case.place(strategy, Some(overlap));
            assert_eq!((shape.degree, shape.shared_size), (degree, bytes));
            if strategy == Strategy::Balanced && !with_headers {
                assert_eq!(placement.stash_weight(), case.least_stash(&shape), "seed {seed}");
            }
        }
    }
}

fn keys_of(count: usize, mut weight: impl FnMut(usize) -> u64) -> Vec<Volume> {
    let volume = |weight: u64| Volume { weight, records: weight.div_ceil(100) as u32, header: 10 };
    (1..=count).map(|rank| volume(weight(rank))).collect()
}

fn planned(volumes: Vec<Volume>, settings: Settings) -> Case {
    settings.check().unwrap();
    let shape = planner::choose(&volumes, &settings, CELL_OVERHEAD).unwrap();
    Case::new(volumes, shape, 99)
}

#[test]
fn explicit_qa_sa_and_fanout_are_exact() {
    let (qa, sa) = (Some(ratio(1.1)), Some(ratio(1.2)));
    let settings = Settings { qa, sa, fanout: Some(6), ..Settings::NONE };
    // B is 540 and six headers, and N is 11,000. In floating point 1.1 × 600 / 6 is over 110.
    let even = keys_of(20, |_| 540);
    let skewed = keys_of(210, |rank| if rank == 1 { 540 } else { 40 });
    for volumes in [even, skewed] {
        assert_eq!(planned(volumes, settings).shape, disjoint(6, 120, 110));
    }
    let only_qa = planned(keys_of(20, |_| 540), Settings { sa: None, ..settings });
    assert_eq!(only_qa.shape.bucket_size, 110);
    let only_sa = planned(keys_of(2000, |_| 540), Settings { qa: None, ..settings }).shape;
    assert_eq!(only_sa.buckets, 1_320_000u32.div_ceil(only_sa.bucket_size));
}

#[test]
fn bad_settings_are_refused_by_name() {
    for value in [0.999, 0.0, -1.0, f64::NAN, f64::INFINITY, 1e9] {
        let error = Ratio::new("qa", value).unwrap_err();
        assert!(error.code == Code::BadInput && error.message.starts_with("qa "), "{error}");
    }
    let none = Settings::NONE;
    let overlap = |degree, bytes| Settings { overlap: Some(Overlap { degree, bytes }), ..none };
    for (settings, blamed) in [
        (Settings { sa: Some(Ratio(5)), ..none }, "sa"),
        (Settings { fanout: Some(0), ..none }, "fanout"),
        (Settings { fanout: Some(u32::MAX), ..none }, "fanout"),
        (overlap(u32::MAX, None), "degree"),
        (overlap(2, Some(0)), "bytes"),
        (overlap(2, Some(u32::MAX)), "bytes"),
        (Settings { fanout: Some(64), ..overlap(4, None) }, "fanout ×"),
        (Settings { max_lookup_bytes: Some(100), ..none }, "maxLookupBytes"),
        (Settings { max_lookup_bytes: Some(4096), ..overlap(2, Some(1000)) }, "maxLookupBytes"),
    ] {
        let error = settings.check().unwrap_err();
        assert!(error.code == Code::BadInput && error.message.contains(blamed), "{error}");
    }
    let absurd = Settings { qa: Some(ratio(1000.0)), ..none };
    let error = planner::choose(&keys_of(1, |_| 1 << 30), &absurd, CELL_OVERHEAD).unwrap_err();
    assert_eq!(error.code, Code::TooLarge);
}

#[test]
fn the_planner_leaves_no_stash_and_ignores_the_order_of_keys() {
    let mut random = Rng::with_seed(0);
    for count in [0, 1, 7, 300, 5000, 50_000] {
        let sets = [
            keys_of(count, |_| 100),
            keys_of(count, |_| 9000),
            keys_of(count, |_| (0..6).map(|_| random.u64(1..1500)).sum()),
            keys_of(count, |rank| 200 + 400_000 / rank as u64),
            keys_of(count, |rank| if rank % 100 == 0 { 50_000 } else { 300 }),
            vec![Volume { weight: 3, records: 1, header: 300 }; count],
        ];
        for (number, mut volumes) in sets.into_iter().enumerate() {
            let shape = planner::choose(&volumes, &Settings::NONE, CELL_OVERHEAD).unwrap();
            random.shuffle(&mut volumes);
            let case = planned(volumes, Settings::NONE);
            assert_eq!(case.shape, shape, "set {number} of {count}");
            assert_eq!(case.stash(Strategy::Balanced, None), 0, "set {number} of {count}");
        }
    }
}

#[test]
fn the_planner_gives_skewed_keys_the_least_lookup_and_little_padding() {
    let case = planned(keys_of(50_000, |rank| 1000 + 60_000 / rank as u64), Settings::NONE);
    let totals = Totals::of(&case.volumes, 4);
    assert_eq!(u64::from(case.shape.bucket_size), totals.largest.div_ceil(4));
    assert!(case.shape.capacity() * 100 <= totals.all * 104);
}

#[test]
fn a_capped_lookup_stashes_little_but_the_excess() {
    let volumes = keys_of(3000, |rank| if rank <= 20 { 100_000 } else { 500 });
    for placement in STRATEGIES {
        for overlap in [None, Some(Overlap { degree: 2, bytes: Some(64) })] {
            let cap = Some(16_384);
            let settings = Settings {
                max_lookup_bytes: cap,
                placement: Some(placement),
                overlap,
                ..Settings::NONE
            };
            let case = planned(volumes.clone(), settings);
            let (shape, placed) = case.place(placement, overlap);
            let capacity = u64::from(shape.fanout * shape.bucket_size);
            assert_eq!(capacity + shape.cells_per_lookup() as u64 * CELL_OVERHEAD, 16_384);
            let excess = 20 * (100_000 - capacity);
            assert!((excess..excess + excess / 8).contains(&placed.stash_weight()));
            let held = Totals::of(&volumes, 1).all - excess;
            assert!(shape.capacity() * 100 <= held * 112, "{placement:?} {shape:?}");
        }
    }
}
