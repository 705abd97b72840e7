//! A whole database, sealed from fuzzed plaintext as someone with the secret could, then read and
//! written. If it passes `verify`, every way of reading it must agree.

use veil_core::model::keys::MasterKey;
use veil_core::model::root::Contents;
use veil_core::scheme::{Ratio, Settings};
use veil_core::{Change, Database, Datum, FormatVersion};

use super::{assert_json_objects, decode_root, sample_databases, without_padding};
use crate::support::plain::{Plain, lock_of};
use crate::support::samples::{self, Exported};
use crate::support::{add, block_on, text_rows};

/// Between the format version, the root, its segments, the stash and each cell. Unlike a length, it survives insertions.
const SEPARATOR: &[u8] = b"\xf5NEXT\xf5";
/// The samples' master keys follow from their seeds, and their fragments' places from those.
fn master_of(is_table: bool) -> MasterKey {
    thread_local! {
        static MASTERS: Vec<MasterKey> =
            sample_databases().into_iter().take(2).map(|plain| plain.master).collect();
    }
    MASTERS.with(|masters| masters[usize::from(is_table)].clone())
}

pub fn seeds() -> Vec<Vec<u8>> {
    let seed = |plain: Plain| {
        let root = plain.root.encode();
        let version = [plain.version().number() as u8];
        let pending = &plain.root.pending;
        let older_changes = pending.bytes.strip_suffix(pending.newest()).unwrap();
        let cells = plain.cells.iter().map(|cell| without_padding(cell));
        let log = plain.logs.first().map_or(&[][..], Vec::as_slice);
        let parts: Vec<_> =
            [&version[..], &root, older_changes, without_padding(&plain.stash), log]
                .into_iter()
                .chain(cells)
                .collect();
        parts.join(SEPARATOR)
    };
    sample_databases().into_iter().map(seed).collect()
}

fn parts(mut input: &[u8]) -> Vec<Vec<u8>> {
    let mut parts = Vec::new();
    while let Some(end) = memchr::memmem::find(input, SEPARATOR) {
        parts.push(input[..end].to_vec());
        input = &input[end + SEPARATOR.len()..];
    }
    parts.push(input.to_vec());
    parts
}

/// A root may rightly ask for terabytes, now or at the next rebuild.
fn is_small(Contents { shape, settings, layers, .. }: &Contents) -> bool {
    let Settings { qa, sa, overlap, .. } = *settings;
    (shape.cells() <= 200 && shape.bucket_size <= 2000 && layers.len() <= 8)
        && [qa, sa].into_iter().flatten().all(|ratio: Ratio| ratio.value() <= 4.0)
        && overlap.is_none_or(|overlap| overlap.degree <= 6 && overlap.bytes <= Some(200))
}

fn plain(input: &[u8]) -> Option<Plain> {
    let mut parts = parts(input).into_iter();
    let version = FormatVersion::from_number((*parts.next()?.first()?).into()).ok()?;
    let root = decode_root(&parts.next()?, version, &parts.next()?)
        .filter(|root| is_small(&root.contents))?;
    let master = master_of(root.catalog.is_table());
    let stash = [parts.next()?, vec![0; 64]].concat();
    let logs = vec![parts.next()?];
    let mut are_paired: Vec<bool> =
        root.members.iter().map(|one| one.recipient.is_some()).collect();
    if are_paired.is_empty() {
        are_paired.push(false);
    }
    Some(Plain {
        lock: lock_of(&master, &are_paired),
        master,
        root,
        stash,
        logs,
        cells: parts.collect(),
    })
}

fn check_lookups(database: &Database, exported: &Exported) {
    for (key, values) in exported {
        if database.schema().is_table() {
            assert_json_objects(key);
        // A lookup normalises other keys, and refuses these.
        } else if key.is_ascii()
            && let Ok(records) = block_on(database.get(Datum::decode(key).unwrap()))
        {
            let found: Vec<_> = records.values().map(|value| value.unwrap().to_vec()).collect();
            assert_eq!(&found, values);
        }
    }
}

fn sorted_export(database: &Database) -> Option<Exported> {
    let mut exported = samples::export(database).ok()?;
    exported.sort();
    Some(exported)
}

pub fn run(input: &[u8]) -> bool {
    let Some(plain) = plain(input) else { return false };
    let Ok(database) = plain.seal().open() else { return false };
    let segments = plain.root.pending.segments.len() as u64;
    let logs = plain.decoded_stash().unwrap().extras.log_objects().count() as u64;
    let is_table = database.schema().is_table();
    let figures = database.stats().figures;
    assert_eq!(database.cell_objects().len() as u64 + 2, figures.objects - segments - logs);
    samples::answers(&database);
    let is_sound = block_on(database.verify()).is_ok();

    let row = Change::InsertRows(text_rows(&["city", "new"], &[vec!["Oslo", "x"]]));
    block_on(database.write(&[if is_table { row } else { add("k0", b"new") }])).ok();
    let before = sorted_export(&database).filter(|_| is_sound);
    before.iter().for_each(|exported| check_lookups(&database, exported));

    let flushes = input.len().is_multiple_of(2);
    let outcome = if flushes {
        block_on(database.flush())
    } else {
        block_on(database.rebuild(Settings::NONE))
    };
    if let (Ok(()), Some(before)) = (&outcome, &before) {
        let after = sorted_export(&database);
        // `verify` does not compare a row's copies, so which one comes out may change.
        if !is_table {
            assert_eq!(after.as_ref(), Some(before));
        } else if let (Some(after), false) = (after, flushes) {
            assert_eq!(after.len(), before.len());
        }
    }
    before.is_some() && outcome.is_ok()
}
