//! Kept answers stay exact through flushes, with no bucket read again.

use veil_core::host::{Resources, Store};
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, PlaceRows, Rows, SearchOptions};
use veil_core::{Builder, Change, Code, Database, Datum, FormatVersion, OpenOptions, Query};

use crate::device::*;
use crate::support::faulty::Fate;
use crate::support::*;

fn logs_on_host(world: &World, database: &Database) -> Vec<String> {
    block_on(database.gc(0)).unwrap();
    world.store.names().into_iter().filter(|name| name.ends_with("changes.veil")).collect()
}

fn logs_among(requests: &[Request]) -> usize {
    requests.iter().filter(|request| request.name.ends_with("changes.veil")).count()
}

#[test]
fn a_multimap_follows_any_history_of_flushes_and_reloads() {
    let (world, writer, device) = set_up(Settings::NONE);
    let mut random = fastrand::Rng::with_seed(2);
    let mut reader = device.open();
    let keys = || (KEYS - 8..KEYS + 4).map(key);
    keys().for_each(|key| drop(get(&reader, &key)));
    // Past 32 layers, flushes merge them.
    for round in 0..60 {
        for _ in 0..3 {
            let key = random.choice(keys()).unwrap();
            let value = [random.u8(..3); 30];
            let change = match random.u32(..8) {
                0 => Change::remove(Datum::Text(&key), None),
                1 | 2 => Change::remove(Datum::Text(&key), Some(Datum::Bytes(&value))),
                _ => add(&key, &value),
            };
            block_on(writer.write(&[change])).unwrap();
        }
        if round % 7 != 0 {
            block_on(writer.flush()).unwrap();
            block_on(writer.gc(0)).unwrap();
        }
        match random.u32(..4) {
            0 => continue,
            1 => reader = device.open(),
            2 => block_on(reader.refresh()).unwrap(),
            _ => {
                add_and_flush(&reader, &key(KEYS), b"own");
                block_on(writer.refresh()).unwrap();
            }
        }
        keys().for_each(|key| assert_eq!(requests_for(&world, &reader, &writer, &key), 0));
    }
    assert!(writer.stats().layers <= 32 && logs_on_host(&world, &writer).len() > 50);
    assert_eq!(world.runtime.warnings.take(), [""; 0]);
}

fn people(numbers: std::ops::Range<usize>, columns: &[&str]) -> Rows {
    let row = |number| {
        let fields =
            [format!("city{}", number % 5), format!("red{} n{number}", number % 3), "x".into()];
        fields[..columns.len()].to_vec()
    };
    text_rows(columns, &numbers.map(row).collect::<Vec<_>>())
}

#[test]
fn tables_follow_insertions_deletions_and_new_columns() {
    for place_rows in [None, Some(PlaceRows::Local), Some(PlaceRows::Host)] {
        let world = World::new(3);
        let indexes =
            [("city".to_owned(), IndexKind::Exact), ("note".to_owned(), IndexKind::Words)];
        let mut builder = Builder::new(&indexes, Settings::NONE, Resources::default()).unwrap();
        if place_rows.is_some() {
            let mut search = SearchOptions::default();
            search.all_columns = true;
            search.place_rows = place_rows;
            builder = builder.with_search(search).unwrap();
        }
        builder.add_rows(&people(0..200, &["city", "note"])).unwrap();
        let writer = world.create_from(builder);
        let device = TestDevice::new(world.host());
        let ask = |database: &Database| {
            let mut answers = Vec::new();
            for (column, text) in [("city", "city1"), ("city", "city2"), ("note", "red0")] {
                answers.push(block_on(database.find(column, text)).unwrap());
            }
            if place_rows.is_some() {
                let mut query = Query::default();
                query.text = "red1".into();
                let page = block_on(database.search(&query)).unwrap();
                answers.push(page.rows.to_json_lines().unwrap());
            }
            answers
        };
        let mut before = ask(&device.open());

        let delete = |column: &str, query: &str| Change::DeleteRows {
            column: column.into(),
            query: query.into(),
            matching: Rows::default(),
        };
        for changes in [
            vec![Change::InsertRows(people(200..220, &["city", "note"]))],
            vec![delete("city", "city1"), Change::InsertRows(people(220..230, &["city", "note"]))],
            vec![Change::InsertRows(people(230..240, &["city", "note", "new"]))],
            vec![delete("note", "red1")],
        ] {
            block_on(writer.write(&changes)).unwrap();
            block_on(writer.flush()).unwrap();
            let reader = device.open();
            let (answers, requests) = watch(&world, || ask(&reader));
            assert_eq!((&answers, requests.len()), (&ask(&writer), 0));
            assert_ne!(std::mem::replace(&mut before, answers), before);
        }
        // A searchable table has its logs in the stash object.
        assert_eq!(logs_on_host(&world, &writer).len(), if place_rows.is_some() { 0 } else { 4 });
        block_on(writer.verify()).unwrap();
    }
}

#[test]
fn a_log_is_fetched_once_and_only_by_a_device_that_missed_its_changes() {
    let (world, writer, device) = set_up(Settings::NONE);
    add_and_flush(&writer, "key1", b"before the first visit");
    let (reader, requests) = watch(&world, || device.open());
    assert_eq!(requests.len(), 2);
    let bytes: usize = requests.iter().map(|request| request.bytes).sum();
    assert_eq!(bytes as u64, reader.stats().figures.open_bytes);

    add_and_flush(&writer, "key1", b"missed");
    add_and_flush(&writer, "key2", b"missed");
    assert_eq!(logs_among(&watch(&world, || block_on(reader.refresh()).unwrap()).1), 2);

    block_on(writer.write(&[add("key1", b"seen while pending")])).unwrap();
    block_on(reader.refresh()).unwrap();
    block_on(writer.flush()).unwrap();
    assert_eq!(logs_among(&watch(&world, || block_on(reader.refresh()).unwrap()).1), 0);
    assert_eq!(watch(&world, || device.open()).1.len(), 1);
}

#[test]
fn a_tab_that_is_behind_moves_on_without_the_host() {
    for version in [FormatVersion::V1, FormatVersion::V2] {
        let (world, writer, device) = in_format(version, || set_up(Settings::NONE));
        let behind = device.open();
        add_and_flush(&writer, "key1", b"new");
        get(&device.open(), "key1").unwrap();
        assert_eq!(requests_for(&world, &behind, &writer, "key1"), 0);
        block_on(behind.write(&[add("key2", b"it can still write")])).unwrap();
    }
}

#[test]
fn a_tab_uses_what_a_tab_that_is_behind_has_kept() {
    let (world, writer, device) = set_up(Settings::NONE);
    let behind = device.open();
    add_and_flush(&writer, "key1", b"new");
    let ahead = device.open();
    get(&behind, "key1").unwrap();
    assert_eq!(requests_for(&world, &ahead, &writer, "key1"), 0);
}

#[test]
fn format_1_has_no_logs_and_fetches_again_only_what_a_flush_changed() {
    let (world, writer, device) = in_format(FormatVersion::V1, || set_up(Settings::NONE));
    let reader = device.open();
    let requests = || ["key1", "key2"].map(|key| requests_for(&world, &reader, &writer, key));
    assert_eq!(requests(), [4, 4]);
    add_and_flush(&writer, "key1", b"new");
    block_on(reader.refresh()).unwrap();
    assert_eq!([requests(), requests()], [[4, 0], [0, 0]]);
    assert_eq!(logs_on_host(&world, &writer), [""; 0]);
}

#[test]
fn a_missing_or_altered_log_fails_verify_and_costs_a_fetch() {
    for is_deleted in [true, false] {
        let (world, writer, device) = set_up(Settings::NONE);
        get(&device.open(), "key1").unwrap();
        add_and_flush(&writer, "key1", b"new");
        let log = logs_on_host(&world, &writer);
        let mut altered = world.store.read(&log[0]);
        altered[20] ^= 1;
        world.store.write(&log[0], altered);
        if is_deleted {
            block_on(world.store.delete(&log)).unwrap();
        }
        assert_eq!(block_on(writer.verify()).unwrap_err().code, Code::Corrupt);

        let reader = device.open();
        assert_eq!([4, 0], [(); 2].map(|()| requests_for(&world, &reader, &writer, "key1")));
        let warnings = world.runtime.warnings.take();
        assert!(warnings.len() == 1 && warnings[0].contains(&log[0]), "{warnings:?}");
    }
}

#[test]
fn a_refresh_that_cannot_reach_a_log_fails_and_leaves_the_handle_where_it_was() {
    let (world, writer, _) = set_up(Settings::NONE);
    let (host, faulty) = world.faulty_host();
    let reader = TestDevice::new(host).open();
    let before = get(&reader, "key1").unwrap();
    add_and_flush(&writer, "key1", b"new");
    faulty.set(|_, name| {
        if name.ends_with("changes.veil") { Fate::Refused(Code::Network) } else { Fate::Served }
    });
    assert_eq!(block_on(reader.refresh()).unwrap_err().code, Code::Network);
    assert_eq!(watch(&world, || get(&reader, "key1").unwrap()), (before, vec![]));
    faulty.set_all(Fate::Served);
    block_on(reader.refresh()).unwrap();
    assert_eq!(requests_for(&world, &reader, &writer, "key1"), 0);
}

#[test]
fn the_oldest_logs_are_collected_and_all_at_a_rebuild() {
    let (world, writer, device) = set_up(Settings::NONE);
    let reader = device.open();
    get(&reader, "key1").unwrap();
    add_and_flush(&writer, "key1", b"in the log that is dropped");
    for round in 0..256 {
        block_on(reader.refresh()).unwrap();
        if round == 0 {
            get(&reader, "key2").unwrap();
        }
        add_and_flush(&writer, "key2", &[round as u8]);
    }
    block_on(reader.refresh()).unwrap();
    assert_eq!(["key1", "key2"].map(|key| requests_for(&world, &reader, &writer, key)), [4, 0]);
    assert_eq!(logs_on_host(&world, &writer).len(), 256);
    assert_eq!(device.cache.objects("log").len(), 256);
    let figures = writer.stats().figures;
    let stored: usize = world.store.objects.borrow().values().map(|(bytes, _)| bytes.len()).sum();
    assert_eq!(
        (stored as u64, world.store.names().len() as u64),
        (figures.stored_bytes, figures.objects)
    );

    block_on(writer.rebuild(Settings::NONE)).unwrap();
    assert_eq!(logs_on_host(&world, &writer), [""; 0]);
}

#[test]
fn an_answer_from_a_history_that_was_rolled_back_is_not_used() {
    let (world, writer, device) = set_up(Settings::NONE);
    let backup = world.store.read("root.veil");
    add_and_flush(&writer, "key1", b"lost");
    get(&device.open(), "key1").unwrap();
    world.store.write("root.veil", backup);

    let writer = world.open().unwrap();
    add_and_flush(&writer, "key1", b"in its place");
    let reader = device.try_open(OpenOptions { accept_rollback: true, offline: false }).unwrap();
    assert_eq!([4, 0], [(); 2].map(|()| requests_for(&world, &reader, &writer, "key1")));
}
