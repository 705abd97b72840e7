//! Each target has valid `seeds`, and a `run` that panics on a fault and otherwise says whether its
//! input was accepted.

pub mod contents;
pub mod database;
pub mod envelope;
pub mod input;
pub mod pages;
pub mod root;
pub mod runs;
pub mod search;
mod searchable;

use serde_json::value::RawValue;
use veil_core::FormatVersion;
use veil_core::format::root::StoredRoot;
use veil_core::format::stash::Stash;
use veil_core::model::root::Root;
use veil_core::scheme::Settings;

use crate::support::plain::Plain;
use crate::support::{every_mode, in_format, samples};

const VERSIONS: [FormatVersion; 2] = [FormatVersion::V1, FormatVersion::V2];

/// Multimaps and tables, in both formats, both layouts and each kind of overlap.
fn sample_databases() -> Vec<Plain> {
    let modes = every_mode(samples::tight());
    let both = |settings: Settings| [samples::multimap(settings, 1), samples::table(settings, 2)];
    let in_modes = |version| in_format(version, || [0, 4, 8, 9].map(|mode| both(modes[mode])));
    let worlds = VERSIONS.into_iter().flat_map(in_modes).flatten();
    worlds.chain([samples::table_with_ids(modes[0], 2)]).map(|world| Plain::of(&world)).collect()
}

/// A root's body, with its segments taken from `older_changes`, cut or padded to fit.
fn decode_root(body: &[u8], version: FormatVersion, older_changes: &[u8]) -> Option<Root> {
    let root = StoredRoot::decode(body, version).ok()?;
    let in_segments = root.segments.iter().map(|segment| segment.length).sum();
    if in_segments > 1 << 16 {
        return None;
    }
    let mut older_changes = older_changes.to_vec();
    older_changes.resize(in_segments, 0);
    Some(root.complete(&Stash::default(), older_changes))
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
