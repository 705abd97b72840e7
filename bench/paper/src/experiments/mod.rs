//! The paper's twelve experiments, and the figures that this project holds itself to.

mod builds;
mod comparison;
pub mod defaults;
mod placements;
mod sweeps;
mod targets;
mod timing;

use rustix::time::{ClockId, clock_gettime};

use crate::report::Section;
use builds::{Built, Scheme};
use placements::{Placed, Setup};
pub use targets::targets;

type Experiment = fn(&mut Lab) -> Section;

/// Each name is also that of a pair of markers in `docs/paper.md`.
pub const ALL: [(&str, Experiment); 14] = [
    ("targets", targets),
    ("defaults", defaults::defaults),
    ("1", sweeps::fanout),
    ("2", sweeps::storage_amplification),
    ("3", sweeps::query_amplification),
    ("4", sweeps::skew),
    ("5", sweeps::degree),
    ("6", sweeps::given_overlap),
    ("7", comparison::comparison),
    ("8", sweeps::large_stash),
    ("9", sweeps::large_degree),
    ("10", timing::bucket_creation),
    ("11", timing::set_up),
    ("12", timing::lookup),
];
pub const LARGE: [&str; 2] = ["8", "9"];

/// Keeps results, since many experiments share a setting.
#[derive(Default)]
pub struct Lab {
    placed: Vec<(Setup, Placed)>,
    built: Vec<((veil_bench_data::Skew, Scheme), Built)>,
}

fn remembered<K: PartialEq, V: Clone>(
    results: &mut Vec<(K, V)>,
    key: K,
    measure: impl FnOnce() -> V,
) -> V {
    if let Some((_, value)) = results.iter().find(|(known, _)| *known == key) {
        return value.clone();
    }
    let value = measure();
    results.push((key, value.clone()));
    value
}

/// Seconds on this thread's CPU clock, which other programs disturb far less than the wall's.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let now = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
    };
    let start = now();
    (work(), now() - start)
}
