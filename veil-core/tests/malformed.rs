//! Plaintext that breaks the format under a valid seal, as a faulty writer with the secret would
//! leave it. `fuzzed.rs` alters it at random; these are the refusals that the format lists.

mod support;

use support::plain::Plain;
use support::*;
use veil_core::format::fragment::Fragment;
use veil_core::model::receipts::Receipts;
use veil_core::scheme::{Overlap, Ratio};
use veil_core::table::{Field, Rows};
use veil_core::wire::Put;
use veil_core::{Change, Code, Datum, FormatVersion};

type Fault = (&'static str, fn(&mut Plain));

fn assert_refused(world: &World, faults: &[Fault]) {
    let honest = Plain::of(world);
    let verified = |plain: &Plain| plain.seal().open().and_then(|opened| block_on(opened.verify()));
    verified(&honest).unwrap();
    for (name, fault) in faults {
        let mut plain = honest.clone();
        fault(&mut plain);
        assert_eq!(verified(&plain).err().map(|error| error.code), Some(Code::Corrupt), "{name}");
    }
}

fn every_root_field_out_of_its_range() {
    let faults: &[Fault] = &[
        ("commit", |plain| plain.root.history.commit = 1 << 53),
        ("created", |plain| plain.root.history.created = u64::MAX),
        ("sweeps", |plain| plain.root.history.sweeps = 1 << 53),
        ("retired", |plain| plain.root.history.retire(&plain.root.contents.layers, 1 << 53)),
        ("no receipt", |plain| plain.root.history.receipts = Receipts::default()),
        ("qa", |plain| plain.root.contents.settings.qa = Some(Ratio(1))),
        ("sa", |plain| plain.root.contents.settings.sa = Some(Ratio(u32::MAX))),
        ("fanout setting", |plain| plain.root.contents.settings.fanout = Some(u32::MAX)),
        ("overlap setting", |plain| {
            plain.root.contents.settings.overlap = Some(Overlap { degree: u32::MAX, bytes: None })
        }),
        ("lookup cap", |plain| plain.root.contents.settings.max_lookup_bytes = Some(1)),
        ("no fanout", |plain| plain.root.contents.shape.fanout = 0),
        ("wide fanout", |plain| plain.root.contents.shape.fanout = 65),
        ("another fanout", |plain| plain.root.contents.shape.fanout -= 1),
        ("no buckets", |plain| plain.root.contents.shape.buckets = 0),
        ("many buckets", |plain| plain.root.contents.shape.buckets = u32::MAX),
        ("more buckets", |plain| plain.root.contents.shape.buckets += 1),
        ("empty buckets", |plain| plain.root.contents.shape.bucket_size = 0),
        ("huge buckets", |plain| plain.root.contents.shape.bucket_size = u32::MAX),
        ("larger buckets", |plain| plain.root.contents.shape.bucket_size += 1),
        ("degree alone", |plain| plain.root.contents.shape.degree = 2),
        ("shared size alone", |plain| plain.root.contents.shape.shared_size = 2),
        ("all shared and more", |plain| {
            plain.root.contents.shape = plain.root.contents.shape.overlapping(2, u32::MAX)
        }),
        ("layout", |plain| plain.root.contents.layout = veil_core::scheme::Layout::Packed),
        ("N", |plain| plain.root.contents.totals.all = 1 << 53),
        ("B", |plain| plain.root.contents.totals.largest = 1 << 53),
        ("first stash", |plain| plain.root.contents.first_stash_bytes = 1 << 53),
        ("keys", |plain| plain.root.contents.keys += 1),
        ("records", |plain| plain.root.contents.records -= 1),
        ("next row", |plain| plain.root.contents.next_row = 1 << 53),
        ("no layer", |plain| plain.root.contents.layers.clear()),
        ("a layer less", |plain| plain.root.contents.layers.truncate(1)),
        ("layers swapped", |plain| plain.root.contents.layers.reverse()),
        ("stash size", |plain| plain.root.contents.stash_object_bytes += 1),
        ("huge stash", |plain| plain.root.contents.stash_object_bytes = 1 << 40),
        ("no columns", |plain| plain.root.catalog.columns.clear()),
        ("long column", |plain| plain.root.catalog.columns[0] = "x".repeat(2000)),
        ("indexed column", |plain| plain.root.catalog.indexes[0].rule.path.column = 99),
        ("indexes swapped", |plain| plain.root.catalog.indexes.reverse()),
        ("many indexes", |plain| {
            plain.root.catalog.indexes = vec![plain.root.catalog.indexes[0].clone(); 99]
        }),
        ("pending count", |plain| plain.root.pending.count = 1 << 53),
    ];
    let world = samples::table(samples::tight(), 1);
    let honest = Plain::of(&world);
    let verdict = |body: &[u8]| {
        honest.replace_root(&world, body);
        world.open().and_then(|opened| block_on(opened.verify())).err().map(|error| error.code)
    };
    for (name, fault) in faults {
        let mut plain = honest.clone();
        fault(&mut plain);
        assert_eq!(verdict(&plain.root.encode()), Some(Code::Corrupt), "{name}");
    }
    assert_eq!(verdict(&[honest.root.encode(), vec![0, 1]].concat()), Some(Code::Corrupt));
    assert_eq!(verdict(&honest.root.encode()), None);
}

/// Replaces the stash's fragments, of which the sample has some.
fn edit_stash(plain: &mut Plain, edit: fn(&mut Vec<Fragment>)) {
    let stash = plain.decoded_stash().unwrap();
    let mut fragments: Vec<_> = stash.fragments().collect();
    plain.stash.truncate(plain.start_of_fragments());
    edit(&mut fragments);
    fragments.iter().for_each(|fragment| fragment.encode(&mut plain.stash));
}

/// Adds a key of one fragment, and counts it.
fn stash_run(plain: &mut Plain, key: &[u8], run: &[u8]) {
    // Format 2 doubles a record's length, to make room for a flag.
    let mut bytes = run.to_vec();
    if let (FormatVersion::V2, Some(length)) = (plain.version(), bytes.first_mut()) {
        *length *= 2;
    }
    edit_stash(plain, |_| ());
    Fragment { key, number: 0, last: true, bytes: &bytes }.encode(&mut plain.stash);
    plain.root.contents.keys += 1;
    plain.root.contents.records += 1;
}

fn stashes_cells_and_runs() {
    let world = samples::multimap(samples::tight(), 2);
    let mut sound = Plain::of(&world);
    stash_run(&mut sound, b"\x01new", b"\x02\x01a");
    block_on(sound.seal().open().unwrap().verify()).unwrap();
    assert_refused(
        &world,
        &[
            ("no cell list", |plain| plain.stash = vec![0]),
            ("a cell that does not exist", |plain| plain.stash = vec![1, 1, 0x7f]),
            ("a list longer than the stash", |plain| plain.stash = vec![0xff, 0xff, 0xff, 0x7f]),
            ("stash padding", |plain| plain.stash.push(1)),
            ("a lost fragment", |plain| edit_stash(plain, |all| all.truncate(all.len() - 1))),
            ("a key twice", |plain| edit_stash(plain, |all| all.push(all[0]))),
            ("no last fragment", |plain| edit_stash(plain, |all| all[0].last = false)),
            ("a gap", |plain| edit_stash(plain, |all| all[0].number += 1)),
            ("an empty fragment", |plain| stash_run(plain, b"\x01new", b"")),
            ("a long key", |plain| stash_run(plain, &[1; 16_386], b"\x02\x01a")),
            ("a key of no type", |plain| stash_run(plain, b"\x07new", b"\x02\x01a")),
            ("a record past its run", |plain| stash_run(plain, b"\x01new", b"\x03\x01a")),
            ("a value of no type", |plain| stash_run(plain, b"\x01new", b"\x02\x07a")),
            ("not UTF-8", |plain| stash_run(plain, b"\x01new", b"\x02\x01\xff")),
            ("not JSON", |plain| stash_run(plain, b"\x01new", b"\x02\x02{")),
            ("empty cells", |plain| plain.cells.clear()),
            ("cells out of place", |plain| plain.cells.rotate_left(1)),
            ("cell padding", |plain| *plain.cells.last_mut().unwrap() = vec![0, 1]),
            ("a fragment past its cell", |plain| {
                *plain.cells.last_mut().unwrap() = vec![1, 1, 0, 0xff, 0xff, 0x7f]
            }),
        ],
    );
}

fn pend(plain: &mut Plain, change: Change) {
    change.encode(&mut plain.root.pending.bytes);
    plain.root.pending.count += 1;
}

fn pend_row(plain: &mut Plain, fields: &[Field]) {
    let mut rows = Rows::default();
    rows.push(fields.iter().copied()).unwrap();
    pend(plain, Change::InsertRows(rows));
}

fn pending_changes() {
    assert_refused(
        &samples::multimap(samples::tight(), 3),
        &[
            ("no such kind", |plain| plain.root.pending.bytes.push(6)),
            ("cut short", |plain| plain.root.pending.bytes.push(1)),
            ("a huge length", |plain| {
                plain.root.pending.bytes.push(2);
                plain.root.pending.bytes.put_varint(1 << 62);
            }),
            ("an empty key", |plain| pend(plain, Change::RemoveKey { key: vec![] })),
            ("not JSON", |plain| pend(plain, Change::add(Datum::Text("k0"), Datum::Json("{")))),
            ("a row", |plain| pend_row(plain, &[Field::Text(b"1")])),
        ],
    );
    assert_refused(
        &samples::table(samples::tight(), 3),
        &[
            ("an entry", |plain| pend(plain, add("k0", b""))),
            ("too many fields", |plain| pend_row(plain, &[Field::Text(b"1"); 9])),
            ("not UTF-8", |plain| pend_row(plain, &[Field::Text(b"\xff")])),
            ("not JSON", |plain| pend_row(plain, &[Field::Json(b"1}\n{")])),
            ("no such column", |plain| {
                let (column, query, matching) = ("no".into(), "1".into(), Rows::default());
                pend(plain, Change::DeleteRows { column, query, matching })
            }),
        ],
    );
}

in_both_formats!(every_root_field_out_of_its_range, stashes_cells_and_runs, pending_changes,);
