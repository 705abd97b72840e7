//! The inputs and checks that these tests share.

use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, Rows};
use veil_core::{Builder, Change, Database, FormatOptions, FormatVersion};

use crate::support::plain::Plain;
use crate::support::samples::prose;
use crate::support::*;

pub fn format_1() -> FormatOptions {
    FormatOptions::new(Some(FormatVersion::V1), None)
}

pub fn uncompressed() -> FormatOptions {
    FormatOptions::new(None, Some(false))
}

/// Rows of an id and a text of about `bytes` bytes, which the id decides.
pub fn prose_rows(ids: std::ops::Range<u64>, bytes: usize) -> Rows {
    let row = |id: u64| vec![id.to_string(), prose(bytes, &mut fastrand::Rng::with_seed(id))];
    text_rows(&["id", "text"], &ids.map(row).collect::<Vec<_>>())
}

pub fn table_within(resources: Resources, rows: &Rows, format: FormatOptions) -> Builder {
    let indexes = [("id".to_owned(), IndexKind::Exact)];
    let builder = Builder::new(&indexes, Settings::NONE, resources).unwrap();
    let mut builder = builder.with_format(format).unwrap();
    builder.add_rows(rows).unwrap();
    builder
}

/// Looked up by `id`.
pub fn table(rows: &Rows, format: FormatOptions) -> Builder {
    table_within(Resources::default(), rows, format)
}

pub fn insert(database: &Database, rows: Rows) {
    block_on(database.write(&[Change::InsertRows(rows)])).unwrap();
}

pub fn has_dictionary(world: &World) -> bool {
    Plain::of(world).decoded_stash().unwrap().extras.dictionary.is_some()
}

/// A new device finds exactly `rows`, and nothing amiss.
#[track_caller]
pub fn assert_holds(world: &World, rows: &Rows) {
    let database = world.open().unwrap();
    block_on(database.verify()).unwrap();
    let lines = samples::export(&database).unwrap().into_iter().flat_map(|(line, _)| line);
    assert!(lines.eq(rows.to_json_lines().unwrap()), "the rows differ");
}

pub fn bytes_on_host(world: &World) -> u64 {
    world.store.objects.borrow().values().map(|(bytes, _)| bytes.len() as u64).sum()
}
