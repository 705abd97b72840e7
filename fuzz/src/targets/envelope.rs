//! What is read before any tag is checked: the root's header, a device's records, the sealed stash
//! and the names in a listing. Nothing but the bytes that were sealed may open.

use std::sync::LazyLock;

use veil_core::format::lock::SealedRoot;
use veil_core::format::seen::SeenRoot;
use veil_core::format::stash::Stash;
use veil_core::model::keys::{MasterKey, checksum};
use veil_core::model::root::History;
use veil_core::model::root::LayerId;
use veil_core::scheme::Shape;
use veil_core::{Write, WriteId};

use crate::support::add;
use crate::support::plain::{lock_of, slot_key};

const SHAPE: Shape = Shape { fanout: 1, buckets: 1, bucket_size: 1, degree: 0, shared_size: 0 };
const LAYER: LayerId = LayerId([0xab; 16]);
const WRITE: WriteId = WriteId { writer: [5; 16], sequence: 300 };

fn master() -> MasterKey {
    MasterKey::new([4; 32])
}

fn history() -> History {
    let mut history = History { commit: 9, ..History::default() };
    history.receipts.record(WRITE, 9);
    history
}

static SEALED: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
    let write = Write { id: WRITE, changes: vec![add("key", b"value")], sent_at: None };
    [
        lock_of(&master()).seal_root(&master(), [3; 16], b"body").unwrap(),
        write.seal(&master().device_key(), [6; 16]),
        Stash::default().seal(&master().layer_key(&LAYER.0)),
    ]
});

pub fn seeds() -> Vec<Vec<u8>> {
    let record = SeenRoot::of(&history(), &master()).unwrap().record(b"root");
    let names = [LAYER.stash_name(), LAYER.stash_name().replace("stash", "p12")];
    SEALED.iter().cloned().chain([record]).chain(names.map(String::into_bytes)).collect()
}

/// The checksum has no key, so a host can make it fit.
fn with_checksum_mended(root: &[u8]) -> Option<Vec<u8>> {
    let (header, rest) = root.split_at_checked(41 + 64 * usize::from(*root.get(24)?))?;
    Some([header, &checksum(header), rest.get(16..)?].concat())
}

fn opens_as_root(bytes: &[u8]) -> bool {
    let open = |root: SealedRoot| root.open(&root.lock.open(&slot_key(&root.lock.salt))?).ok();
    let opens = SealedRoot::parse(bytes).ok().and_then(open).is_some();
    assert_eq!(opens, bytes == SEALED[0]);
    opens
}

pub fn run(input: &[u8]) -> bool {
    let is_root = opens_as_root(input);
    with_checksum_mended(input).as_deref().map(opens_as_root);

    let is_write = matches!(Write::open(input, &master().device_key()), Ok(Some(_)));
    let is_stash = Stash::open(input.to_vec(), &master().layer_key(&LAYER.0), &SHAPE, 1).is_ok();
    assert_eq!([is_write, is_stash], [input == SEALED[1], input == SEALED[2]]);

    let record = SeenRoot::from_record(input);
    if let Ok((mark, root)) = record {
        let written = mark.record(root);
        let (again, same_root) = SeenRoot::from_record(&written).unwrap();
        assert_eq!(same_root, root);
        let verdict = |mark: SeenRoot| mark.check_successor(&history(), &master());
        assert_eq!(verdict(again), verdict(mark));
    }

    // `gc` deletes what this recognises.
    let layer = str::from_utf8(input).ok().and_then(LayerId::of_object);
    if let Some(layer) = layer {
        let (folder, file) = input.split_at(33);
        assert!(layer.stash_name().as_bytes().starts_with(folder));
        assert!(file.ends_with(b".veil") && !file.contains(&b'/'));
    }
    is_root || is_write || is_stash || record.is_ok() || layer.is_some()
}
