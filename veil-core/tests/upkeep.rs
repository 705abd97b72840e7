//! What keeps a database cheap and whole: gc, merging flushes, idle refreshes, limits, scans and `verify`.

mod support;

use support::faulty::Fate;
use support::plain::Plain;
use support::*;
use veil_core::host::{Host, Resources};
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, Rows};
use veil_core::{Builder, Change, Code, Database, Datum, Maintenance, OpenOptions, ScanBatch};

const DAY: u64 = 24 * 60 * 60 * 1000;

fn sample() -> Entries {
    (0..400).map(|number| (format!("key {}", number % 100), vec![number as u8; 100])).collect()
}

fn write(database: &Database, key: &str, value: &[u8]) {
    block_on(database.write(&[add(key, value)])).unwrap();
}

fn assert_host_holds_what_stats_says(world: &World, database: &Database) {
    let objects = world.store.objects.borrow();
    let bytes: usize = objects.values().map(|(bytes, _)| bytes.len()).sum();
    let figures = database.stats().figures;
    assert_eq!((objects.len() as u64, bytes as u64), (figures.objects, figures.stored_bytes));
}

fn table(indexes: &[(&str, IndexKind)], rows: &Rows) -> veil_core::Result<Builder> {
    let indexes: Vec<_> = indexes.iter().map(|&(column, kind)| (column.to_owned(), kind)).collect();
    let mut builder = new_builder(&indexes, Settings::NONE, Resources::default())?;
    builder.add_rows(rows).map(|()| builder)
}

fn gc_deletes_superseded_stashes_after_their_grace() {
    for settings in every_mode(Settings::NONE) {
        let world = World::new(1);
        let database = world.create(&sample(), settings);
        let slow = world.open().unwrap();
        world.store.write("probe.veil", vec![0; 8]);
        for _ in 0..3 {
            write(&database, "key 1", b"more");
            block_on(database.flush()).unwrap();
        }
        let waiting = block_on(database.gc(60)).unwrap();
        assert_eq!((waiting.deleted_objects, waiting.waiting_objects), (0, 3));
        block_on(database.gc(0)).unwrap();
        assert_host_holds_what_stats_says(&world, &database);
        block_on(world.open().unwrap().verify()).unwrap();
        assert_eq!(get(&slow, "key 2").unwrap(), model(&sample())["key 2"]);
    }
}

fn automatic_maintenance_collects_what_is_past_the_default_grace() {
    let world = World::new(2);
    let database = world.create(&sample(), Settings::NONE);
    block_on(database.rebuild(Settings::NONE)).unwrap();
    world.runtime.now.set(DAY - 1);
    assert!(!database.is_maintenance_due(Maintenance::Auto));
    world.runtime.now.set(DAY);
    assert!(!database.is_maintenance_due(Maintenance::Rebuild));

    // A store that may not delete is asked once, and nobody is bothered.
    let (host, network) = world.faulty_host();
    network.set_puts(Fate::Refused(Code::Denied));
    let limited = world.open().unwrap().through(host);
    block_on(limited.maintain(Maintenance::Auto)).unwrap();
    assert!(!limited.is_maintenance_due(Maintenance::Auto));
    assert!(world.runtime.warnings.take().is_empty());

    block_on(database.maintain(Maintenance::Auto)).unwrap();
    assert_host_holds_what_stats_says(&world, &database);
    assert!(!world.open().unwrap().is_maintenance_due(Maintenance::Auto));
}

fn maintenance_goes_on_where_a_rebuild_does_not_fit_in_memory() {
    turn_compression_off();
    let entries: Entries = (0..5000).map(|number| (number.to_string(), vec![1; 1000])).collect();
    for settings in every_mode(Settings::NONE).into_iter().step_by(5) {
        let world = World::new(3);
        world.create(&entries, settings);
        let resources = Resources { memory: Some(4 << 20), ..Resources::default() };
        let database = world.open().unwrap().through(Host { resources, ..world.host() });
        assert_eq!(block_on(database.rebuild(Settings::NONE)).unwrap_err().code, Code::TooLarge);
        for round in 0..80 {
            let large = add("scratch", &[0; 250_000]);
            let gone = Change::remove(Datum::Text("scratch"), None);
            block_on(database.write(&[large, gone, add(&round.to_string(), b"new")])).unwrap();
            block_on(database.maintain(Maintenance::Auto)).unwrap();
            let stats = database.stats();
            assert!(stats.pending_changes == 0 && stats.layers <= 32, "round {round}");
        }
        assert_eq!(world.runtime.warnings.take().len(), 1);
        block_on(database.gc(0)).unwrap();
        assert_host_holds_what_stats_says(&world, &database);
        let fresh = world.open().unwrap();
        assert_eq!(block_on(fresh.verify()).unwrap().records, 5080);
        for round in 0..80 {
            assert_eq!(get(&fresh, &round.to_string()).unwrap(), [&[1; 1000][..], b"new"]);
        }
    }
}

fn an_idle_refresh_reads_only_the_header_of_a_large_root() {
    let world = World::new(4);
    let writer = world.create(&sample(), Settings::NONE);
    write(&writer, "large", &[1; 200_000]);
    let reader = world.open().unwrap();
    world.store.log.take();
    block_on(reader.refresh()).unwrap();
    let requests = world.store.log.take();
    assert!(requests.len() == 1 && requests[0].bytes <= 5000, "{requests:?}");
    write(&writer, "new", b"seen");
    block_on(reader.refresh()).unwrap();
    assert_eq!(get(&reader, "new").unwrap(), [b"seen"]);
}

fn a_missing_object_may_be_a_cache_mixing_versions() {
    let world = World::new(5);
    let database = world.create(&sample(), Settings::NONE);
    world.store.objects.borrow_mut().retain(|name, _| name == "root.veil");
    let opening = block_on(Database::open(world.host(), &secret(), OpenOptions::default()));
    for error in [get(&database, "key 1").unwrap_err(), opening.err().unwrap()] {
        assert!(error.code == Code::Corrupt && error.message.contains("try again"), "{error}");
    }
}

fn a_row_with_too_many_copies_is_refused_when_it_is_written() {
    let row = |words: usize, bytes: usize| {
        let text: Vec<String> = (0..words).map(|number| format!("w{number}")).collect();
        text_rows(&["text", "filler"], &[vec![text.join(" "), "x".repeat(bytes)]])
    };
    let indexes = [("text", IndexKind::Words)];
    let database = World::new(6).create_from(table(&indexes, &row(1, 0)).unwrap());
    let refusals = [
        table(&indexes, &row(4000, 1 << 20)).err().unwrap(),
        block_on(database.write(&[Change::InsertRows(row(4000, 1 << 20))])).unwrap_err(),
    ];
    for error in refusals {
        assert_eq!(error.code, Code::TooLarge);
        assert!(error.message.contains("4000") && error.message.contains("134217728"), "{error}");
    }
    assert_eq!(database.stats().pending_changes, 0);
    database.check(&[Change::InsertRows(row(64, 1 << 20))]).unwrap();
}

fn pending_deletions_of_every_kind_agree_with_a_plain_list() {
    let kinds = [IndexKind::Exact, IndexKind::Text, IndexKind::Words, IndexKind::Prefix];
    let texts = ["abc", "abc d", "abcd", "ABC D", "d abc e", "e d", "abcé f"];
    let finds = |kind, text: &str, query: &str| {
        let (lower, wanted) = (text.to_lowercase(), query.to_lowercase());
        match kind {
            IndexKind::Exact => text == query,
            IndexKind::Text => lower == wanted,
            IndexKind::Words => {
                wanted.split(' ').all(|word| lower.split(' ').any(|one| one == word))
            }
            IndexKind::Prefix => lower.starts_with(&wanted),
        }
    };
    for seed in 0..80 {
        let mut random = fastrand::Rng::with_seed(seed);
        let kind = kinds[seed as usize % 4];
        let rows_of = |rows: &[Vec<&str>]| text_rows(&["text", "tag"], rows);
        let mut pick = || vec![random.choice(texts).unwrap(), random.choice(["x", "y"]).unwrap()];
        let mut rows: Vec<_> = (0..12).map(|_| pick()).collect();
        let database =
            World::new(seed).create_from(table(&[("text", kind)], &rows_of(&rows)).unwrap());
        for step in 0..9 {
            let row = pick();
            let change = if step % 3 == 0 {
                rows.push(row.clone());
                Change::InsertRows(rows_of(&[row]))
            } else {
                let by_tag = step % 3 == 1;
                rows.retain(|kept| !finds(kind, kept[0], row[0]) || (by_tag && kept[1] != row[1]));
                let matching =
                    if by_tag { text_rows(&["tag"], &[vec![row[1]]]) } else { Rows::default() };
                Change::DeleteRows { column: "text".into(), query: row[0].into(), matching }
            };
            block_on(database.write(&[change])).unwrap();
            let exported = block_on(database.export()).unwrap().next_batch().unwrap();
            assert_eq!(exported.bytes, rows_of(&rows).bytes, "seed {seed}, step {step}");
        }
    }
}

fn verify_notices_when_the_copies_of_a_row_differ() {
    let world = World::new(7);
    let rows = text_rows(&["a", "b", "note"], &[vec!["a1", "b1", "original"]]);
    world.create_from(table(&[("a", IndexKind::Exact), ("b", IndexKind::Exact)], &rows).unwrap());
    let mut plain = Plain::of(&world);
    block_on(plain.seal().open().unwrap().verify()).unwrap();
    let start_of_note = |cell: &[u8]| cell.windows(8).position(|bytes| bytes == b"original");
    let cell = plain.cells.iter_mut().find(|cell| start_of_note(cell).is_some()).unwrap();
    let start = start_of_note(cell).unwrap();
    cell[start] = b'O';
    let error = block_on(plain.seal().open().unwrap().verify()).unwrap_err();
    assert!(error.code == Code::Corrupt && error.message.contains("row 1"), "{error}");
}

fn a_scan_gives_every_key_once_and_begins_before_all_has_arrived() {
    turn_compression_off();
    let entries: Entries = (0..30_000).map(|number| (number.to_string(), vec![2; 1000])).collect();
    let world = World::new(8);
    let database = world.create(&entries, Settings::NONE);
    let removal = Change::remove(Datum::Text("7"), None);
    block_on(database.write(&[add("pending", b"new"), removal])).unwrap();
    world.store.log.take();

    let mut scan = database.scan().unwrap();
    let mut found = Entries::new();
    while let Some(ScanBatch::Keys(keys)) = block_on(scan.next_batch()).unwrap() {
        if found.is_empty() {
            let fetched: usize = world.store.log.take().iter().map(|request| request.bytes).sum();
            assert!((fetched as u64) < database.stats().figures.stored_bytes * 2 / 3);
        }
        for records in keys {
            let Datum::Text(key) = records.key().unwrap() else { panic!("all keys are text") };
            found
                .extend(values(&records).unwrap().into_iter().map(|value| (key.to_owned(), value)));
        }
    }
    let mut expected = model(&entries);
    expected.remove("7");
    expected.insert("pending".into(), vec![b"new".to_vec()]);
    assert!(model(&found) == expected);

    // Once it has given something it cannot start over, and must not end as if it were whole.
    let mut scan = database.scan().unwrap();
    block_on(scan.next_batch()).unwrap();
    block_on(database.rebuild(Settings::NONE)).unwrap();
    block_on(database.gc(0)).unwrap();
    let failure =
        std::iter::from_fn(|| block_on(scan.next_batch()).transpose()).find_map(Result::err);
    assert_eq!(failure.unwrap().code, Code::Conflict);
    assert!(block_on(scan.next_batch()).is_err());
}

fn a_scan_gives_every_row_once() {
    let database = samples::table(samples::tight(), 9).open().unwrap();
    let sorted_lines = |bytes: Vec<u8>| {
        let mut lines: Vec<_> =
            String::from_utf8(bytes).unwrap().lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    let mut scan = database.scan().unwrap();
    let mut scanned = Vec::new();
    while let Some(ScanBatch::Rows(rows)) = block_on(scan.next_batch()).unwrap() {
        scanned.extend(rows.to_json_lines().unwrap());
    }
    let exported = block_on(database.export()).unwrap().next_rows().unwrap();
    assert!(!exported.is_empty());
    assert_eq!(sorted_lines(scanned), sorted_lines(exported));
}

in_both_formats!(
    gc_deletes_superseded_stashes_after_their_grace,
    automatic_maintenance_collects_what_is_past_the_default_grace,
    maintenance_goes_on_where_a_rebuild_does_not_fit_in_memory,
    an_idle_refresh_reads_only_the_header_of_a_large_root,
    a_missing_object_may_be_a_cache_mixing_versions,
    a_row_with_too_many_copies_is_refused_when_it_is_written,
    pending_deletions_of_every_kind_agree_with_a_plain_list,
    verify_notices_when_the_copies_of_a_row_differ,
    a_scan_gives_every_key_once_and_begins_before_all_has_arrived,
    a_scan_gives_every_row_once,
);

#[test]
fn memory_is_judged_by_what_records_come_to_once_decoded() {
    let world = World::new(10);
    let entries: Entries =
        (0..4000).map(|number| (number.to_string(), b"again and ".repeat(200))).collect();
    assert!(world.create(&entries, Settings::NONE).stats().figures.stored_bytes < 2 << 20);
    let resources = Resources { memory: Some(4 << 20), ..Resources::default() };
    let database = world.open().unwrap().through(Host { resources, ..world.host() });
    assert_eq!(block_on(database.export()).err().unwrap().code, Code::TooLarge);
}

#[test]
fn pending_rows_of_a_wide_table_are_limited_by_their_fields() {
    let names: Vec<String> = (0..16_000).map(|number| number.to_string()).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let wide = table(&[("0", IndexKind::Exact)], &text_rows::<&str>(&names, &[])).unwrap();
    let database = World::new(11).create_from(wide);
    let insert = |rows| {
        block_on(database.write(&[Change::InsertRows(text_rows(&["0"], &vec![vec!["x"]; rows]))]))
    };
    insert(30_000).unwrap();
    let error = insert(4000).unwrap_err();
    assert!(
        error.code == Code::TooLarge && error.message.contains("rows times columns"),
        "{error}"
    );
}
