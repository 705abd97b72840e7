//! Format 1 stays format 1 until it is upgraded, and an upgrade loses nothing.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::FutureExt;
use veil_core::format::ROOT_NAME;
use veil_core::host::{Host, Resources};
use veil_core::scheme::Settings;
use veil_core::table::{Field, Rows};
use veil_core::{
    Builder, Change, Code, Database, Datum, Destination, FormatOptions, FormatVersion, Maintenance,
    OpenOptions, Secret,
};

use crate::data::*;
use crate::support::faulty::Fate;
use crate::support::storage::MemoryOutbox;
use crate::support::*;

/// Enough for a dictionary to pay.
const ROWS: u64 = 300;
const ROW_BYTES: usize = 300;

fn old_table(seed: u64) -> (World, Database) {
    let world = World::new(seed);
    let database = world.create_from(table(&prose_rows(0..ROWS, ROW_BYTES), format_1()));
    (world, database)
}

fn overwrite(world: &World, secret: &Secret, builder: Builder) -> Database {
    let destination = block_on(Destination::claim(world.host(), secret, true)).unwrap();
    block_on(destination.create(builder)).unwrap()
}

fn format_of(database: &Database) -> (u16, bool) {
    let figures = database.stats().figures;
    (figures.format_version, figures.compress)
}

#[track_caller]
fn assert_every_object_is_of_format_1(world: &World) {
    for name in world.store.names() {
        assert_eq!(world.store.read(&name)[6..8], [0, 1], "{name}");
    }
}

#[test]
fn format_1_stays_format_1() {
    let (world, database) = old_table(1);
    let rows = prose_rows(0..3 * ROWS, ROW_BYTES);
    insert(&database, prose_rows(ROWS..3 * ROWS, ROW_BYTES));
    let steps: [&dyn Fn(); 7] = [
        &|| (),
        &|| block_on(database.flush()).unwrap(),
        &|| block_on(database.rebuild(Settings::NONE)).unwrap(),
        &|| block_on(database.add_secret(&Secret::key([8; 32]))).unwrap(),
        &|| block_on(database.rekey(&[], true)).unwrap(),
        &|| drop(overwrite(&world, &secret(), table(&rows, FormatOptions::default()))),
        &|| {
            overwrite(&world, &Secret::key([8; 32]), table(&rows, uncompressed()));
            overwrite(&world, &secret(), table(&rows, FormatOptions::default()));
        },
    ];
    for step in steps {
        step();
        assert_every_object_is_of_format_1(&world);
        assert_eq!(format_of(&world.open().unwrap()), (1, false));
        assert_holds(&world, &rows);
    }
}

#[test]
fn a_builder_filled_past_its_sample_still_overwrites_in_format_1() {
    // 18 MB, of which the first 16 MiB are compressed before the destination is known.
    let rows = prose_rows(0..9000, 2000);
    let (world, _) = old_table(2);
    let built = overwrite(&world, &secret(), table(&rows, FormatOptions::default()));
    assert_every_object_is_of_format_1(&world);
    assert_holds(&world, &rows);
    let planned = table(&rows, format_1()).plan().unwrap().figures;
    assert_eq!(built.stats().figures.stored_bytes, planned.stored_bytes);
}

#[test]
fn a_multimap_filled_before_the_overwrite_keeps_the_order_of_its_values() {
    let (world, _) = old_table(3);
    let mut random = fastrand::Rng::with_seed(3);
    let entry = |number| (format!("key {}", number % 7), samples::prose(200, &mut random).into());
    let entries: Entries = (0..1000).map(entry).collect();
    let mut builder = Builder::new(&[], Settings::NONE, Resources::default()).unwrap();
    for (key, value) in &entries {
        builder.add(Datum::Text(key), Datum::Bytes(value)).unwrap();
    }
    let database = overwrite(&world, &secret(), builder);
    assert_every_object_is_of_format_1(&world);
    for (key, values) in model(&entries) {
        assert_eq!(get(&database, &key).unwrap(), values);
    }
}

#[test]
fn only_an_upgrade_or_an_overwrite_that_asks_changes_the_version() {
    let (world, database) = old_table(4);
    let refusal = |format| block_on(database.rebuild_as(Settings::NONE, format)).unwrap_err();
    let compressed = FormatOptions::new(None, Some(true));
    let error = refusal(compressed);
    assert!(error.code == Code::Unsupported && error.message.contains("upgrade"), "{error}");
    assert_eq!(refusal(FormatOptions::new(Some(FormatVersion::V2), None)).code, Code::BadInput);

    let replace =
        |format| format_of(&overwrite(&world, &secret(), table(&prose_rows(0..1, 9), format)));
    assert_eq!(replace(compressed), (2, true));
    assert_eq!(replace(uncompressed()), (2, false));
    assert_eq!(replace(FormatOptions::default()), (2, false));
    assert_eq!(replace(format_1()), (1, false));
}

#[test]
fn an_upgrade_keeps_every_answer_and_every_secret_in_every_mode() {
    let other = Secret::key([8; 32]);
    for settings in every_mode(samples::tight()) {
        let both = || [samples::multimap(settings, 5), samples::table(settings, 5)];
        for world in in_format(FormatVersion::V1, both) {
            let database = world.open().unwrap();
            block_on(database.add_secret(&other)).unwrap();
            let contents = |database| (samples::answers(database), samples::export(database));
            let before = contents(&database);
            block_on(database.upgrade(None)).unwrap();
            let theirs = Database::open(world.host(), &other, OpenOptions::default());
            let theirs = block_on(theirs).unwrap();
            assert_eq!((format_of(&theirs), theirs.stats().secrets), ((2, true), 2));
            assert!(contents(&theirs) == before && contents(&database) == before, "{settings:?}");
            assert_eq!(theirs.stats().figures.layout, settings.layout.unwrap());
        }
    }
}

#[test]
fn an_upgrade_compresses_unless_told_not_to_and_is_done_once() {
    for compress in [None, Some(false)] {
        let (world, database) = old_table(6);
        block_on(database.upgrade(compress)).unwrap();
        assert_eq!(has_dictionary(&world), compress.is_none());
        let upgraded = world.store.objects.borrow().clone();
        block_on(database.upgrade(None)).unwrap();
        assert!(*world.store.objects.borrow() == upgraded);
        assert_holds(&world, &prose_rows(0..ROWS, ROW_BYTES));
    }
}

/// Upgrades while `meet` decides the fate of each request, by its number. Returns whether it succeeded.
fn upgrade_meeting(world: &World, mut meet: impl FnMut(usize) -> Fate + 'static) -> bool {
    let (host, network) = world.faulty_host();
    let mut numbers = 0..;
    network.set(move |_, _| meet(numbers.next().unwrap()));
    block_on(world.open().unwrap().through(host).upgrade(None)).is_ok()
}

/// Few objects, so that a test can afford an upgrade for each request.
fn small_old_table() -> World {
    let world = World::new(7);
    let database = world.create_from(table(&prose_rows(0..19, ROW_BYTES), format_1()));
    insert(&database, prose_rows(19..20, ROW_BYTES));
    world
}

fn requests_of_an_upgrade() -> usize {
    let count = Rc::new(Cell::new(0));
    let counted = count.clone();
    assert!(upgrade_meeting(&small_old_table(), move |number| {
        counted.set(number + 1);
        Fate::Served
    }));
    count.get()
}

#[test]
fn what_is_written_at_any_moment_of_an_upgrade_is_kept() {
    // Absent fields and deletions are what the formats store differently. The rows need a segment.
    let mut sparse = Rows { columns: vec!["id".into(), "note".into()], ..Rows::default() };
    sparse.push([Field::Text(b"sparse"), Field::Json(b"[1]")]).unwrap();
    let changes = [
        Change::InsertRows(sparse),
        Change::DeleteRows { column: "id".into(), query: "3".into(), matching: Rows::default() },
        Change::InsertRows(prose_rows(20..60, ROW_BYTES)),
    ];
    let undisturbed = small_old_table().open().unwrap();
    block_on(undisturbed.write(&changes)).unwrap();
    let expected = samples::export(&undisturbed).unwrap();
    assert_eq!(expected.len(), 60);

    let added = Secret::key([8; 32]);
    for moment in 0..requests_of_an_upgrade() {
        let world = small_old_table();
        let (rival, changes, secret) = (world.open().unwrap(), changes.clone(), added.clone());
        assert!(upgrade_meeting(&world, move |number| {
            if number == moment {
                rival.write(&changes).now_or_never().unwrap().unwrap();
                rival.add_secret(&secret).now_or_never().unwrap().unwrap();
            }
            Fate::Served
        }));
        let after = block_on(Database::open(world.host(), &added, OpenOptions::default())).unwrap();
        assert_eq!(format_of(&after), (2, true));
        assert!(world.store.read(ROOT_NAME).len() < 5000, "request {moment}");
        assert!(samples::export(&after).unwrap() == expected, "request {moment}");
        block_on(after.flush()).unwrap();
        assert!(samples::export(&after).unwrap() == expected, "request {moment}");
    }
}

#[test]
fn a_crash_at_any_request_of_an_upgrade_leaves_one_whole_database() {
    let (rows, requests) = (prose_rows(0..20, ROW_BYTES), requests_of_an_upgrade());
    for (last, arrives) in (0..requests).flat_map(|last| [(last, false), (last, true)]) {
        let world = small_old_table();
        assert!(!upgrade_meeting(&world, move |number| match number {
            _ if number < last => Fate::Served,
            _ if number == last && arrives => Fate::ReplyLost(Code::Aborted),
            _ => Fate::Refused(Code::Aborted),
        }));
        assert_holds(&world, &rows);
        let database = world.open().unwrap();
        let has_landed = arrives && last + 1 == requests;
        assert_eq!(format_of(&database).0, if has_landed { 2 } else { 1 });

        block_on(database.upgrade(None)).unwrap();
        block_on(database.gc(0)).unwrap();
        assert_holds(&world, &rows);
        assert_eq!(bytes_on_host(&world), database.stats().figures.stored_bytes);
    }
}

#[test]
fn a_device_follows_an_upgrade_and_sends_its_unsent_write() {
    for (rekeys_before, rekeys_after) in [(0, 0), (1, 0), (0, 1), (2, 2)] {
        let (world, owner) = old_table(8);
        let (host, network) = world.faulty_host();
        let host = Host { device: Some(Rc::new(MemoryDevice::default())), ..host };
        let outbox = Rc::new(MemoryOutbox::default());
        let open = || {
            let opening =
                Database::open(host.clone(), &secret(), OpenOptions::default()).now_or_never();
            let database = opening.unwrap()?;
            let offline = database.offline(outbox.clone(), None, Maintenance::Manual)?;
            block_on(offline.start());
            veil_core::Result::Ok(offline)
        };
        let (left_open, old_root) = (world.open().unwrap(), world.store.read(ROOT_NAME));
        let offline = open().unwrap();
        network.set_all(Fate::Refused(Code::Network));
        let unsent = Change::InsertRows(prose_rows(ROWS..ROWS + 1, ROW_BYTES));
        assert!(!block_on(offline.write(&[unsent])).unwrap());
        drop(offline);

        (0..rekeys_before).for_each(|_| block_on(owner.rekey(&[], false)).unwrap());
        block_on(owner.upgrade(None)).unwrap();
        (0..rekeys_after).for_each(|_| block_on(owner.rekey(&[], false)).unwrap());
        network.set_all(Fate::Served);
        assert_eq!(open().unwrap().unsent_count(), 0);
        insert(&left_open, prose_rows(ROWS + 1..ROWS + 2, ROW_BYTES));
        assert_holds(&world, &prose_rows(0..ROWS + 2, ROW_BYTES));

        world.store.write(ROOT_NAME, old_root);
        assert_eq!(open().err().unwrap().code, Code::Rollback, "the host cannot undo an upgrade");
    }
}
