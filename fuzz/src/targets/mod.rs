//! Each target has valid `seeds`, and a `run` that panics on a fault and otherwise says whether its
//! input was accepted.

pub mod contents;
pub mod database;
pub mod envelope;
pub mod input;
pub mod root;

use serde_json::value::RawValue;
use veil_core::scheme::Settings;

use crate::support::plain::Plain;
use crate::support::{every_mode, samples};

/// Multimaps and tables, in both layouts and each kind of overlap.
fn sample_databases() -> Vec<Plain> {
    let modes = every_mode(samples::tight());
    let both = |settings: Settings| [samples::multimap(settings, 1), samples::table(settings, 2)];
    [0, 4, 8, 9]
        .into_iter()
        .flat_map(|mode| both(modes[mode]))
        .map(|world| Plain::of(&world))
        .collect()
}

/// Mutations are better spent elsewhere.
fn without_padding(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

fn assert_json_objects(lines: &[u8]) {
    for line in str::from_utf8(lines).unwrap().split_terminator('\n') {
        assert!(serde_json::from_str::<&RawValue>(line).unwrap().get().starts_with('{'));
    }
}
