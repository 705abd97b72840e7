//! What is read before any tag is checked: the root's header, a device's records, the sealed stash,
//! segments, a device's cache and the names in a listing. Nothing but the bytes that were sealed may open.

use std::sync::LazyLock;

use veil_core::format::kept::{KeptAnswer, KeptObject, Ledger};
use veil_core::format::lock::SealedRoot;
use veil_core::format::seen::{DeviceRecord, SeenRoot};
use veil_core::format::stash::Stash;
use veil_core::model::keys::{MasterKey, checksum};
use veil_core::model::root::{History, LayerId, Segment};
use veil_core::scheme::Shape;
use veil_core::{FormatVersion, Write, WriteId};

use super::VERSIONS;
use crate::support::add;
use crate::support::plain::{lock_of, slot_key};

const SHAPE: Shape = Shape { fanout: 1, buckets: 1, bucket_size: 1, degree: 0, shared_size: 0 };
const LAYER: LayerId = LayerId([0xab; 16]);
const SEGMENT: Segment = Segment { id: LayerId([0xcd; 16]), length: 7 };
const WRITE: WriteId = WriteId { writer: [5; 16], sequence: 300 };

fn master() -> MasterKey {
    MasterKey::new([4; 32])
}

fn history() -> History {
    let mut history = History { commit: 9, ..History::default() };
    history.receipts.record(WRITE, 9);
    history
}

/// One of each kind, and of each version where there are two.
struct Sealed {
    roots: [Vec<u8>; 2],
    stashes: [Vec<u8>; 2],
    write: Vec<u8>,
    segment: Vec<u8>,
    kept: Vec<u8>,
}

static SEALED: LazyLock<Sealed> = LazyLock::new(|| {
    let write = Write { id: WRITE, changes: vec![add("key", b"value")], sent_at: None };
    let root = |version| {
        let are_paired: &[bool] =
            if version == FormatVersion::V1 { &[false] } else { &[true, false] };
        lock_of(&master(), are_paired).seal_root(version, &master(), [3; 16], b"body")
    };
    let stash = |version| Stash::default().seal(&master().layer_key(&LAYER.0), version);
    let mut kept = KeptObject::cell_of(b"answer", "name", &master().cache_key(&LAYER.0), &[7; 16]);
    kept.seal();
    Sealed {
        roots: VERSIONS.map(|version| root(version).unwrap()),
        stashes: VERSIONS.map(|version| stash(version).unwrap()),
        write: write.seal(&master().device_key(), [6; 16]),
        segment: SEGMENT.seal(b"changes", &master()),
        kept: KeptObject::encode(kept, &[7; 16]),
    }
});

pub fn seeds() -> Vec<Vec<u8>> {
    let seen = SeenRoot::of(&history(), &master()).unwrap();
    let records = VERSIONS.map(|version| {
        let sealed_segments = vec![&b"older"[..], b"newer"];
        DeviceRecord { seen, version, sealed_root: b"root", sealed_segments }.encode()
    });
    let names = [LAYER.stash_name(), LAYER.stash_name().replace("stash", "p12"), SEGMENT.name()];
    let Sealed { roots, stashes, write, segment, kept } = &*SEALED;
    let sealed = roots.iter().chain(stashes).chain([write, segment, kept]).cloned();
    let ledger = Ledger {
        first_layer: LAYER,
        oldest_layer: LAYER,
        fetched_bytes: 900,
        kept_bytes: Some(300),
    };
    let answer = KeptAnswer { layer: LAYER, commit: 9, run: b"run".to_vec() };
    sealed
        .chain(records)
        .chain([ledger.encode(), answer.encode(&SHAPE)])
        .chain(names.map(String::into_bytes))
        .collect()
}

/// The checksum has no key, so a host can make it fit.
fn with_checksum_mended(root: &[u8]) -> Option<Vec<u8>> {
    let mut end_of_slots = 25;
    for _ in 0..*root.get(24)? {
        end_of_slots += match (root[7], root.get(end_of_slots)?) {
            (1, _) => 64,
            (_, 0) => 65,
            _ => 97,
        };
    }
    let (header, rest) = root.split_at_checked(end_of_slots + 16)?;
    Some([header, &checksum(header), rest.get(16..)?].concat())
}

fn opens_as_root(bytes: &[u8]) -> bool {
    let open = |root: SealedRoot| root.open(&root.lock.open(&slot_key(&root.lock.salt))?).ok();
    let opens = SealedRoot::parse(bytes).ok().and_then(open).is_some();
    assert_eq!(opens, SEALED.roots.iter().any(|root| bytes == root));
    opens
}

fn opens_in_cache(bytes: &[u8]) -> bool {
    let cell = KeptObject::decode(bytes.to_vec(), "name", &master().cache_key(&LAYER.0));
    let is_kept = cell.is_ok_and(|mut cell| cell.open().is_ok());
    assert_eq!(is_kept, bytes == SEALED.kept);
    if let Ok(answer) = KeptAnswer::decode(bytes) {
        assert_eq!(KeptAnswer::decode(&answer.encode(&SHAPE)).unwrap().run, answer.run);
    }
    let ledger = Ledger::decode(bytes);
    if let Ok(ledger) = ledger {
        assert_eq!(Ledger::decode(&ledger.encode()), Ok(ledger));
    }
    is_kept || ledger.is_ok() || KeptAnswer::decode(bytes).is_ok_and(|answer| answer.layer == LAYER)
}

pub fn run(input: &[u8]) -> bool {
    let is_root = opens_as_root(input);
    with_checksum_mended(input).as_deref().map(opens_as_root);

    let is_write = matches!(Write::open(input, &master().device_key()), Ok(Some(_)));
    let is_segment = SEGMENT.open(input, &master()).is_ok();
    assert_eq!([is_write, is_segment], [input == SEALED.write, input == SEALED.segment]);
    let key = master().layer_key(&LAYER.0);
    let is_stash =
        VERSIONS.map(|version| Stash::open(input.to_vec(), &key, &SHAPE, 1, version).is_ok());
    assert_eq!(is_stash, SEALED.stashes.each_ref().map(|stash| input == stash));

    let record = DeviceRecord::decode(input);
    if let Ok(record) = &record {
        let written = record.encode();
        let again = DeviceRecord::decode(&written).unwrap();
        assert_eq!(again.sealed_root, record.sealed_root);
        assert_eq!(again.sealed_segments, record.sealed_segments);
        let verdict = |seen: SeenRoot| seen.check_successor(&history(), &master());
        assert_eq!(verdict(again.seen), verdict(record.seen));
    }

    // `gc` deletes what this recognises.
    let layer = str::from_utf8(input).ok().and_then(LayerId::of_object);
    if let Some(layer) = layer {
        let (folder, file) = input.split_at(33);
        assert!(layer.stash_name().as_bytes().starts_with(folder));
        assert!(file.ends_with(b".veil") && !file.contains(&b'/'));
    }
    opens_in_cache(input)
        || is_root
        || is_write
        || is_segment
        || is_stash.contains(&true)
        || record.is_ok()
        || layer.is_some()
}
