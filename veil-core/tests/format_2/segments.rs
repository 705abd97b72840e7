//! A small root: segments, and former device keys.

use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Waker};

use futures_util::FutureExt;
use veil_core::format::{ROOT_NAME, size_class};
use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::{Change, Code, Database, FormatOptions, OpenOptions, Write, WriteId};

use crate::data::*;
use crate::support::faulty::Fate;
use crate::support::plain::Plain;
use crate::support::*;

const MAGIC_AND_TAG_BYTES: usize = 24;

fn small_table(seed: u64) -> (World, Database) {
    let world = World::new(seed);
    let database = world.create_from(table(&prose_rows(0..0, 0), FormatOptions::default()));
    world.store.log.take();
    (world, database)
}

fn is_segment(name: &str) -> bool {
    name.ends_with("/changes.veil")
}

fn live_segments(world: &World) -> Vec<String> {
    let segments = Plain::of(world).root.pending.segments;
    let mut names: Vec<_> = segments.iter().map(|segment| segment.name()).collect();
    names.sort();
    names
}

fn segments_on_host(world: &World) -> Vec<String> {
    world.store.names().into_iter().filter(|name| is_segment(name)).collect()
}

/// Since the last call.
fn uploads(world: &World) -> Vec<Request> {
    world.store.log.take().into_iter().filter(|request| request.is_put).collect()
}

#[test]
fn small_writes_upload_little() {
    const WRITES: u64 = 1200;
    for is_one_handle in [true, false] {
        let (world, first) = small_table(1);
        for id in 0..WRITES {
            let database = if is_one_handle { first.clone() } else { world.open().unwrap() };
            insert(&database, prose_rows(id..id + 1, 170));
        }
        let uploaded: usize = uploads(&world).iter().map(|request| request.bytes).sum();
        let mean = uploaded as u64 / WRITES;
        println!("one handle: {is_one_handle}; {mean} bytes a write");
        assert!(mean <= 12_000, "{mean} bytes; one handle: {is_one_handle}");
        assert_eq!(world.open().unwrap().stats().pending_changes, WRITES);
        assert_holds(&world, &prose_rows(0..WRITES, 170));
    }
}

/// Every request is under way for two polls, so those sent at one poll travel together.
fn round_trips_to_open(world: &World) -> usize {
    let ((host, slow), secret) = (world.slow_host(), secret());
    let mut opening = pin!(Database::open(host, &secret, OpenOptions::default()));
    let mut round_trips = 0;
    while opening.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
        round_trips += usize::from(slow.sent.take() > 0);
    }
    round_trips
}

#[test]
fn an_open_takes_two_round_trips_however_much_is_pending() {
    let (world, database) = small_table(2);
    let mut random = fastrand::Rng::with_seed(2);
    // Shrinking writes leave the most segments. Then come writes of any size.
    let shrinking = (12..21).rev().map(|power| 1 << power);
    let any = std::iter::repeat_with(|| 1 << random.u32(..17)).take(100);
    let mut most_segments = 0;
    for (id, bytes) in (0..).zip(shrinking.chain(any)) {
        insert(&database, prose_rows(id..id + 1, bytes));
        most_segments = most_segments.max(live_segments(&world).len());
        assert_eq!(round_trips_to_open(&world), 2, "after write {id}");
    }
    assert!((9..=12).contains(&most_segments), "{most_segments}");
}

#[test]
fn segments_come_in_size_classes_whatever_the_keys() {
    let sizes = |key_of: fn(usize) -> usize| {
        let world = World::new(3);
        let entries = (0..100).map(|key| (format!("{key:04}"), vec![0; 10 * key])).collect();
        let database = world.create(&entries, Settings::NONE);
        world.store.log.take();
        for number in 0..150 {
            let change = add(&format!("{:04}", key_of(number)), &vec![number as u8; 37 * number]);
            block_on(database.write(&[change])).unwrap();
        }
        world.store.log.take()
    };
    let one_key = sizes(|_| 99);
    assert_eq!(sizes(|number| number), one_key);
    assert_eq!(sizes(|_| 5000), one_key);
    let segments: Vec<_> = one_key.iter().filter(|request| is_segment(&request.name)).collect();
    assert!(segments.len() > 20);
    for request in segments {
        let padded = request.bytes - MAGIC_AND_TAG_BYTES;
        assert_eq!(padded, size_class(padded));
    }
}

/// Writes a large row, while `rival` gets in before each of the first three attempts at the root.
/// Returns how often the row was uploaded.
fn uploads_of_a_large_write(rival: impl Fn(&Database, u64) + 'static) -> usize {
    let (world, other) = small_table(4);
    let (host, network) = world.faulty_host();
    let mut attempts = 0..3;
    network.set(move |is_put, name| {
        if is_put
            && name == ROOT_NAME
            && let Some(attempt) = attempts.next()
        {
            rival(&other, attempt);
        }
        Fate::Served
    });
    let large = prose_rows(100..101, 500_000);
    insert(&world.open().unwrap().through(host), large.clone());
    let count = uploads(&world).iter().filter(|request| request.bytes > 500_000).count();
    let found = block_on(world.open().unwrap().find("id", "100")).unwrap();
    assert!(found == large.to_json_lines().unwrap());
    count
}

#[test]
fn a_large_write_that_loses_a_race_is_not_uploaded_again() {
    for rival_bytes in [10, 3000, 20_000] {
        let write = move |rival: &Database, id| {
            let row = Change::InsertRows(prose_rows(id..id + 1, rival_bytes));
            rival.write(&[row]).now_or_never().unwrap().unwrap();
        };
        assert_eq!(uploads_of_a_large_write(write), 1, "beside writes of {rival_bytes} bytes");
    }
    let rebuild =
        |rival: &Database, _| rival.rebuild(Settings::NONE).now_or_never().unwrap().unwrap();
    assert_eq!(uploads_of_a_large_write(rebuild), 1);
}

#[test]
fn a_large_write_is_uploaded_again_after_a_sweep_or_a_rekey() {
    let sweep = |rival: &Database, _| _ = rival.gc(0).now_or_never().unwrap().unwrap();
    assert_eq!(uploads_of_a_large_write(sweep), 4);
    let rekey = |rival: &Database, _| rival.rekey(&[], false).now_or_never().unwrap().unwrap();
    assert_eq!(uploads_of_a_large_write(rekey), 4);
}

#[test]
fn rekeys_leave_the_roots_size_alone_and_strand_no_unsent_write() {
    const REKEYS: u64 = 200;
    let (world, database) = small_table(5);
    let device = Rc::new(MemoryDevice::default());
    let open_on_device = || {
        let host = Host { device: Some(device.clone()), ..world.host() };
        block_on(Database::open(host, &secret(), OpenOptions::default())).unwrap()
    };
    open_on_device();
    let root_bytes = world.store.read(ROOT_NAME).len();
    let mut unsent = Vec::new();
    for number in 0..REKEYS {
        let id = WriteId { writer: [1; 16], sequence: number + 1 };
        let changes = vec![Change::InsertRows(prose_rows(number..number + 1, 10))];
        unsent.push(database.seal_unsent(&Write { id, changes, sent_at: None }).unwrap());
        block_on(database.rekey(&[], false)).unwrap();
        assert_eq!(world.store.read(ROOT_NAME).len(), root_bytes, "rekey {number}");
    }
    // Each of these writes a new stash, which must carry the keys on.
    let destination = veil_core::Destination::claim(world.host(), &secret(), true).now_or_never();
    let empty = table(&prose_rows(0..0, 0), FormatOptions::default());
    let database = block_on(destination.unwrap().unwrap().create(empty)).unwrap();
    block_on(database.rebuild(Settings::NONE)).unwrap();
    insert(&database, prose_rows(0..0, 0));
    block_on(database.flush()).unwrap();

    let returned = open_on_device();
    let writes: Vec<_> =
        unsent.iter().map(|sealed| returned.open_unsent(sealed).unwrap()).collect();
    block_on(returned.send(&writes)).unwrap();
    assert_holds(&world, &prose_rows(0..REKEYS, 10));
}

#[test]
fn gc_deletes_merged_segments_after_the_grace_and_never_a_live_one() {
    let (world, database) = small_table(6);
    (0..10).for_each(|id| insert(&database, prose_rows(id..id + 1, 3000)));
    let slow_reader = world.open().unwrap();
    (10..30).for_each(|id| insert(&database, prose_rows(id..id + 1, 3000)));
    let (all, live) = (segments_on_host(&world), live_segments(&world));
    assert!(live.len() > 1 && all.len() > 2 * live.len());

    world.runtime.now.set(59_999);
    let waiting = block_on(database.gc(60)).unwrap().waiting_objects;
    assert_eq!((waiting as usize, segments_on_host(&world)), (all.len() - live.len(), all));
    world.runtime.now.set(60_000);
    block_on(database.gc(60)).unwrap();
    assert_eq!(segments_on_host(&world), live);
    assert_eq!(bytes_on_host(&world), database.stats().figures.stored_bytes);
    insert(&slow_reader, prose_rows(30..31, 3000));
    assert_holds(&world, &prose_rows(0..31, 3000));

    block_on(database.flush()).unwrap();
    block_on(database.gc(0)).unwrap();
    let flush_log = plain::stored_root(&world).contents.newest_layer().segment_name();
    assert_eq!(segments_on_host(&world), [flush_log]);
    assert_holds(&world, &prose_rows(0..31, 3000));
}

#[test]
fn a_device_keeps_its_segments_and_opens_offline_with_them() {
    let (world, writer) = small_table(7);
    let (host, network) = world.faulty_host();
    let host = Host { device: Some(Rc::new(MemoryDevice::default())), ..host };
    let options = OpenOptions { offline: true, ..OpenOptions::default() };
    let open = || block_on(Database::open(host.clone(), &secret(), options)).unwrap();
    insert(&writer, prose_rows(0..100, 300));
    insert(&open(), prose_rows(100..120, 300));
    assert_eq!(live_segments(&world).len(), 2);
    world.store.log.take();
    open();
    assert_eq!(world.store.log.take().len(), 1, "only the root is fetched");

    network.set_all(Fate::Refused(Code::Network));
    let offline = open();
    assert!(offline.was_opened_offline());
    network.set(
        |_, name| if is_segment(name) { panic!("{name} was asked for") } else { Fate::Served },
    );
    assert_eq!(samples::export(&offline).unwrap().len(), 120);
}
