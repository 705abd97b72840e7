//! The root's body and its pending changes. What decodes must survive being written again, and its
//! shape must give every cell an address inside an object.

use std::sync::LazyLock;

use veil_core::format::TAG_BYTES;
use veil_core::format::layer::Layer;
use veil_core::format::pending::{decode_pending, encode_pending};
use veil_core::model::root::{Contents, Root};
use veil_core::scheme::Map;
use veil_core::table::Catalog;
use veil_core::{AnyChange, Change, FormatVersion};

use super::{VERSIONS, decode_root};
use crate::support::plain::Plain;
use crate::support::{samples, text_rows};

pub fn seeds() -> Vec<Vec<u8>> {
    let both = |root: Root| [root.encode(), root.pending.bytes];
    let roots = super::sample_databases().into_iter().flat_map(|plain| both(plain.root));
    roots.chain([unsent_changes()]).collect()
}

/// The kinds that only an unsent write of format 2 has.
fn unsent_changes() -> Vec<u8> {
    let database = samples::table_with_ids(samples::tight(), 1).open().unwrap();
    let (column, query, matching) = ("city".into(), "oslo".into(), Default::default());
    let changes = vec![
        Change::DeleteRows { column, query, matching }.into(),
        AnyChange::upsert_rows(text_rows(&["id"], &[vec!["1"]])),
        AnyChange::delete_row("2"),
    ];
    encode_unsent(&database.prepare(changes).unwrap())
}

fn encode_unsent(changes: &[AnyChange]) -> Vec<u8> {
    let mut encoded = Vec::new();
    changes.iter().for_each(|change| change.encode(&mut encoded));
    encoded
}

fn check_unsent(bytes: &[u8]) -> bool {
    let Ok(changes) = AnyChange::decode_all(bytes) else { return false };
    assert_eq!(AnyChange::decode_all(&encode_unsent(&changes)).unwrap(), changes);
    true
}

fn check_changes(bytes: &[u8]) -> bool {
    let Ok(changes) = Change::decode_all(bytes) else { return false };
    let mut encoded = Vec::new();
    changes.iter().for_each(|change| change.encode(&mut encoded));
    assert_eq!(Change::decode_all(&encoded).unwrap(), changes);
    true
}

/// Format 2's changes, to the sample table.
fn check_pending(bytes: &[u8]) -> bool {
    static CATALOG: LazyLock<Catalog> =
        LazyLock::new(|| Plain::of(&samples::table(samples::tight(), 1)).root.catalog);
    let decode = |bytes| decode_pending(bytes, &CATALOG, FormatVersion::V2);
    let Ok(changes) = decode(bytes) else { return false };
    let mut encoded = Vec::new();
    let encode = |change| encode_pending(change, &CATALOG, FormatVersion::V2, &mut encoded);
    // A row without a zero byte is not parsed until it is read.
    if changes.iter().try_for_each(encode).is_ok() {
        assert_eq!(decode(&encoded).unwrap(), changes);
    }
    true
}

fn check_addresses(contents: &Contents) {
    let shape = &contents.shape;
    let layer = Layer { id: contents.newest_layer(), shape, layout: contents.layout, cells: None };
    let mut buckets = Vec::new();
    Map::new(&[0; 32]).buckets(b"key", shape, &mut buckets);
    assert!(buckets.is_sorted_by(|one, next| one < next));
    assert_eq!(shape.cells_of_all(&buckets).len(), shape.cells_per_lookup());
    for cell in shape.cells_of_all(&[0, buckets[0], shape.buckets - 1]) {
        assert!(cell < shape.cells() && layer.locate(cell).unwrap().0 < layer.groups());
        let address = layer.address(cell).unwrap();
        if let Some(range) = address.range {
            assert_eq!(
                range.end - range.start,
                u64::from(shape.cell_size(cell)) + TAG_BYTES as u64
            );
            assert!(range.end <= address.object_bytes);
        }
    }
}

pub fn run(input: &[u8]) -> bool {
    let [is_older, is_newer] = VERSIONS.map(|version| check_root(input, version));
    check_changes(input) | is_older | is_newer | check_pending(input) | check_unsent(input)
}

fn check_root(input: &[u8], version: FormatVersion) -> bool {
    let Some(root) = decode_root(input, version, &[]) else { return false };
    let encoded = root.encode();
    assert!(encoded.len() <= input.len());
    assert_eq!(decode_root(&encoded, version, &[]).unwrap().encode(), encoded);
    check_changes(&root.pending.bytes);
    check_addresses(&root.contents);
    true
}
