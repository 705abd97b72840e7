//! What a host that records everything can see, and what it cannot.

mod support;

use std::collections::{BTreeSet, HashSet};
use std::pin::pin;

use support::plain::Plain;
use support::slow::step;
use support::*;
use veil_core::format::ROOT_NAME;
use veil_core::host::Resources;
use veil_core::scheme::{Layout, Settings};
use veil_core::table::{IndexKind, Rows};
use veil_core::{Change, Code, Database, Datum, FormatVersion, Secret};

fn key(number: usize) -> String {
    format!("k{number:04}")
}

/// One record for each key, of so many bytes with its framing.
fn sized(sizes: impl IntoIterator<Item = usize>) -> Entries {
    const FRAMING: usize = 13;
    sizes.into_iter().enumerate().map(|(at, size)| (key(at), vec![0; size - FRAMING])).collect()
}

/// The same N and B: one giant among dwarfs, all giants, and two in between.
fn distributions() -> [Entries; 4] {
    let beside_giant = |size: usize| sized([2000].into_iter().chain(vec![size; 72_000 / size]));
    [200, 2000, 1000, 1800].map(beside_giant)
}

fn seen<T>(world: &World, call: impl FnOnce() -> T) -> Vec<Request> {
    world.store.log.take();
    call();
    world.store.log.take()
}

fn lookup(world: &World, database: &Database, key: &str) -> Vec<Request> {
    seen(world, || get(database, key).unwrap())
}

/// All but the addresses.
fn outline(requests: &[Request]) -> Vec<(bool, bool, usize)> {
    let outline = |request: &Request| (request.is_put, request.range.is_some(), request.bytes);
    requests.iter().map(outline).collect()
}

/// The number of the cell or pack, and the offset in it.
fn address(request: &Request) -> (u32, u64) {
    let number = request.name[33..].trim_start_matches('p').trim_end_matches(".veil");
    (number.parse().unwrap(), request.range.as_ref().map_or(0, |range| range.start))
}

fn is_stash(request: &Request) -> bool {
    request.name.ends_with("stash.veil")
}

fn is_veil_o(settings: Settings) -> bool {
    settings.overlap.is_some_and(|overlap| overlap.bytes.is_none())
}

/// Every key's lookup is one round trip of the advertised size, in address order.
fn assert_lookups_alike(world: &World, keys: &[String], case: &str) {
    let (host, slow) = world.slow_host();
    let database = world.open().unwrap().through(host);
    let figures = database.stats().figures;
    let expected = outline(&lookup(world, &database, "absent"));
    assert_eq!(expected.iter().map(|(.., bytes)| *bytes as u64).sum::<u64>(), figures.lookup_bytes);
    for key in keys {
        slow.sent.set(0);
        let requests = seen(world, || {
            let mut call = pin!(database.get(Datum::Text(key)));
            step(call.as_mut());
            assert_eq!(slow.sent.get(), figures.lookup_requests as usize, "{key}, {case}");
            block_on(call).unwrap();
        });
        assert_eq!(outline(&requests), expected, "{key}, {case}");
        for layer in requests.iter().map(|request| &request.name[..32]) {
            let in_layer = requests.iter().filter(|request| request.name.starts_with(layer));
            assert!(in_layer.map(address).is_sorted(), "{key}, {case}");
        }
    }
}

fn every_key_has_the_same_traffic_before_and_after_changes() {
    turn_compression_off();
    let mut entries = sized([2000; 30].into_iter().chain([150; 10]));
    entries.push((key(40), vec![]));
    let keys: Vec<String> = (0..45).map(key).collect();
    for settings in every_mode(explicit(1.0, 1.0, 3)) {
        let world = World::new(1);
        let database = world.create(&entries, settings);
        let stash = Plain::of(&world).decoded_stash().unwrap();
        assert!(
            (1..entries.len()).contains(&stash.fragments().count()),
            "only some keys are stashed"
        );
        let check = |stage| assert_lookups_alike(&world, &keys, &format!("{stage}, {settings:?}"));
        check("built");
        let emptied = Change::remove(Datum::Text(&key(0)), None);
        block_on(database.write(&[add(&key(41), &[1; 9000]), add(&key(1), b"x"), emptied]))
            .unwrap();
        check("pending");
        block_on(database.flush()).unwrap();
        check("flushed");
        block_on(database.rebuild(Settings::NONE)).unwrap();
        check("rebuilt");
    }
}

fn every_search_of_every_column_has_the_same_traffic() {
    for settings in every_mode(samples::tight()) {
        let world = samples::table(settings, 1);
        let database = world.open().unwrap();
        let requests = seen(&world, || samples::answers(&database));
        let each = database.stats().figures.lookup_requests as usize;
        let outlines: Vec<_> = requests.chunks(each).map(outline).collect();
        assert_eq!(outlines, vec![outlines[0].clone(); 5], "{settings:?}");
    }
}

/// With the same randomness, whatever differs between two worlds comes from their data.
fn equal_n_and_b_give_the_same_uploads_and_lookups_but_for_the_stash() {
    turn_compression_off();
    for settings in every_mode(explicit(1.0, 1.2, 4)).into_iter().filter(|&mode| !is_veil_o(mode)) {
        let mut stash_sizes = BTreeSet::new();
        let views = distributions().map(|entries| {
            let world = World::new(2);
            let database = world.create(&entries, settings);
            let mut requests = world.store.log.take();
            requests.extend((0..50).flat_map(|number| lookup(&world, &database, &key(number))));
            requests.extend(seen(&world, || samples::export(&database).unwrap()));
            requests.extend(seen(&world, || block_on(database.rebuild(Settings::NONE)).unwrap()));
            for request in requests.iter_mut().filter(|request| is_stash(request)) {
                stash_sizes.insert(std::mem::take(&mut request.bytes) - 25);
            }
            requests
        });
        assert!(views.iter().all(|view| *view == views[0]), "{settings:?}");
        assert!(stash_sizes.iter().all(|size| size.is_power_of_two() && *size >= 4096));
        assert!(stash_sizes.len() > 1, "the stash's size class does show");
    }
}

fn the_planner_and_veil_o_show_something_of_the_distribution() {
    turn_compression_off();
    let figures = |settings| {
        distributions().map(|entries| World::new(3).create(&entries, settings).stats().figures)
    };
    let [dwarfs, giants, ..] = figures(Settings::NONE);
    assert!(dwarfs.stored_bytes != giants.stored_bytes);
    for settings in every_mode(explicit(2.0, 2.0, 4)).into_iter().filter(|&mode| is_veil_o(mode)) {
        let all = figures(settings);
        let distinct = |of: fn(&_) -> u32| all.iter().map(of).collect::<BTreeSet<_>>().len();
        assert_eq!((distinct(|one| one.buckets), distinct(|one| one.bucket_bytes)), (1, 1));
        assert!(distinct(|one| one.overlap_bytes) > 1, "{settings:?}");
    }
}

fn uploads_go_in_address_order_whatever_the_order_of_the_input() {
    turn_compression_off();
    let [entries, ..] = distributions();
    let reversed = entries.iter().rev().cloned().collect();
    for settings in every_mode(explicit(2.0, 2.0, 4)).into_iter().filter(|&mode| !is_veil_o(mode)) {
        let upload = |entries, seed| {
            let world = World::new(seed);
            seen(&world, || world.create(entries, settings))
        };
        let requests = upload(&entries, 4);
        assert_eq!(requests, upload(&reversed, 4));
        let [_, cells @ .., stash, root] = &requests[..] else { panic!("too few requests") };
        assert!(cells.iter().map(address).eq((0..cells.len() as u32).map(|number| (number, 0))));
        assert!(is_stash(stash) && root.name == ROOT_NAME);
        assert_ne!(upload(&entries, 5)[1].name, cells[0].name, "the data does not name the layer");
    }
}

fn bucket_choice_is_uniform_for_large_small_and_absent_keys() {
    turn_compression_off();
    let entries = sized([2000, 150, 1000, 1000, 1000, 1000, 1000, 1000]);
    let settings = Settings { layout: Some(Layout::Files), ..explicit(1.0, 1.2, 4) };
    let world = World::new(6);
    let database = world.create(&entries, settings);
    let (buckets, maps) = (database.stats().figures.buckets as usize, 600);
    assert_eq!(buckets, 20);
    let mut counts = [[0.0; 20]; 3];
    let mut shared_with_largest = [0.0; 3];
    for _ in 0..maps {
        block_on(database.rebuild(Settings::NONE)).unwrap();
        let read = [0, 1, 99].map(|number| lookup(&world, &database, &key(number)));
        for (kind, requests) in read.iter().enumerate() {
            for request in requests {
                counts[kind][address(request).0 as usize] += 1.0;
                shared_with_largest[kind] += f64::from(read[0].contains(request));
            }
        }
    }
    let expected = f64::from(maps) * 4.0 / buckets as f64;
    for counts in counts {
        let chi_square: f64 =
            counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
        // Chance exceeds this less than once in a thousand at 19 degrees of freedom.
        assert!(chi_square < 43.8, "{chi_square} from {counts:?}");
    }
    // Small keys are not steered away from a large one's buckets. The deviation is about 18.
    for shared in &shared_with_largest[1..] {
        assert!((shared - 4.0 * expected).abs() < 60.0, "{shared}");
    }
}

fn repeated_lookups_are_linkable_across_devices_and_flushes_until_a_rebuild() {
    let (world, [entries, ..]) = (World::new(7), distributions());
    let database = world.create(&entries, explicit(1.0, 1.2, 4));
    let cells =
        |database| lookup(&world, database, &key(1)).iter().map(address).collect::<Vec<_>>();
    let (first, other_device) = (cells(&database), world.open().unwrap());
    assert_eq!(cells(&other_device), first);
    block_on(database.write(&[add(&key(1), b"more")])).unwrap();
    block_on(database.flush()).unwrap();
    assert_eq!(cells(&database), first);
    block_on(database.rebuild(Settings::NONE)).unwrap();
    assert_ne!(cells(&database), first);
}

fn a_damaged_cell_fails_every_lookup_that_reads_it_in_the_same_way() {
    let entries = sized([2000, 150, 150, 600, 1000, 2000]);
    let keys: Vec<String> = (0..60).map(key).collect();
    for settings in every_mode(explicit(1.0, 2.0, 3)) {
        let world = World::new(8);
        let database = world.create(&entries, settings);
        let healthy: Vec<_> = keys.iter().map(|key| lookup(&world, &database, key)).collect();
        // The largest key's cells hold data, and an absent key's may hold only padding.
        for cell in healthy[0].iter().chain(&healthy[59]) {
            let original = world.store.read(&cell.name);
            let mut damaged = original.clone();
            damaged[address(cell).1 as usize + cell.bytes / 2] ^= 1;
            world.store.write(&cell.name, damaged);
            let mut errors = BTreeSet::new();
            for (key, healthy) in keys.iter().zip(&healthy) {
                let (outcome, requests) = (get(&database, key), world.store.log.take());
                assert_eq!(outcome.is_err(), healthy.contains(cell), "{key}, {settings:?}");
                let (cells, after) = requests.split_at(healthy.len());
                errors.extend(outcome.err().map(|error| (error.code.name(), error.to_string())));
                assert_eq!(cells, healthy);
                let after: Vec<_> = after.iter().map(|request| &request.name[..]).collect();
                assert_eq!(after, [ROOT_NAME].repeat(healthy.contains(cell).into()));
            }
            assert_eq!(
                errors.iter().map(|error| error.0).collect::<Vec<_>>(),
                [Code::Corrupt.name()]
            );
            world.store.write(&cell.name, original);
        }
    }
}

fn a_write_shows_only_the_size_class_of_pending_changes() {
    let [entries, ..] = distributions();
    let write = |changes: &[Change]| {
        let world = World::new(9);
        let database = world.create(&entries, Settings::NONE);
        seen(&world, || block_on(database.write(changes)).unwrap())
    };
    let small = write(&[add(&key(0), b"")]);
    let root_bytes = small[0].bytes;
    let of_root =
        |is_put| Request { is_put, name: ROOT_NAME.into(), range: None, bytes: root_bytes };
    assert_eq!(small, [of_root(false), of_root(true)]);
    assert_eq!(write(&[add("absent", &[1; 3000])]), small);
    assert_eq!(write(&[Change::remove(Datum::Text(&key(0)), None)]), small);
    assert_eq!(write(&(0..100).map(|number| add(&key(number), b"x")).collect::<Vec<_>>()), small);
    for length in [9000, 16_000] {
        let requests = write(&[add("absent", &vec![1; length])]);
        let sizes: Vec<usize> = requests.iter().map(|request| request.bytes).collect();
        if version() == FormatVersion::V1 {
            assert_eq!(sizes, [root_bytes, root_bytes + 3 * 4096]);
        } else {
            assert_eq!(sizes, [root_bytes, 8 + 4 * 4096 + 16, root_bytes], "a segment between");
        }
    }
}

fn a_flush_shows_the_changed_keys_buckets_but_not_the_change() {
    turn_compression_off();
    let [entries, ..] = distributions();
    for settings in every_mode(explicit(2.0, 2.0, 4)) {
        let flush = |change: Change| {
            let world = World::new(10);
            let database = world.create(&entries, settings);
            let mut looked_up = lookup(&world, &database, &key(0));
            looked_up.dedup();
            block_on(database.write(&[change])).unwrap();
            let requests = seen(&world, || block_on(database.flush()).unwrap());
            assert_eq!(requests[1..=looked_up.len()], looked_up);
            requests
        };
        let (name, nothing) = (key(0), Some(Datum::Text("no such value")));
        let added = flush(add(&name, &[1; 500]));
        assert_eq!(flush(Change::remove(Datum::Text(&name), None)), added);
        assert_eq!(flush(Change::remove(Datum::Text(&name), nothing)), added);
    }
}

/// A row lies under a key for each index, and a flush rewrites them all. A rebuild does not tell.
fn flushing_a_deletion_from_several_indexes_shows_roughly_how_many_rows_went() {
    let city = |id: usize| ["Bodø", "Oslo"][usize::from(id > 0)].to_owned();
    let row = |id: usize| vec![key(id), if id <= 10 { city(id) } else { key(id) }];
    let rows = text_rows(&["id", "city"], &(0..2000).map(row).collect::<Vec<_>>());
    let requests = |columns: &[&str], query: &str| {
        let indexes: Vec<_> = columns.iter().map(|&name| (name.into(), IndexKind::Exact)).collect();
        let mut builder =
            new_builder(&indexes, explicit(4.0, 1.5, 2), Resources::default()).unwrap();
        builder.add_rows(&rows).unwrap();
        let world = World::new(11);
        let database = world.create_from(builder);
        let (column, query, matching) = ("city".into(), query.into(), Rows::default());
        block_on(database.write(&[Change::DeleteRows { column, query, matching }])).unwrap();
        seen(&world, || block_on(database.flush()).unwrap()).len()
    };
    let cities = ["nowhere", "Bodø", "Oslo"];
    let [none, one, ten] = cities.map(|query| requests(&["city"], query));
    assert_eq!([one, ten], [none; 2]);
    let [none, one, ten] = cities.map(|query| requests(&["city", "id"], query));
    assert!(none < one && one < ten, "{none}, {one}, {ten}");
}

/// Nearly all of this plaintext is zeros, so a key stream used twice would repeat a block.
fn no_upload_holds_plaintext_or_repeats_a_block() {
    turn_compression_off();
    let entries = (0..40).map(|key| (format!("private {key}"), vec![0; 300])).collect();
    for settings in every_mode(explicit(4.0, 2.0, 3)) {
        let world = World::new(12);
        let (host, slow) = world.slow_host();
        let database = world.create(&entries, settings).through(host);
        let mut objects: Vec<_> =
            world.store.names().iter().map(|at| world.store.read(at)).collect();
        for _ in 0..2 {
            block_on(database.write(&[add("private 1", b"private value")])).unwrap();
            block_on(database.flush()).unwrap();
        }
        block_on(database.rebuild(Settings::NONE)).unwrap();
        block_on(database.rekey(&[], false)).unwrap();
        objects.extend(slow.uploads.take());
        let mut blocks = HashSet::new();
        for object in &objects {
            assert_eq!(memchr::memmem::find(object, b"private"), None);
            // The lock stays as it is from root to root.
            let sealed =
                &object[if object.starts_with(b"VEILr") { end_of_first_slot() } else { 8 }..];
            assert!(sealed.windows(16).all(|block| blocks.insert(block)), "{settings:?}");
        }
    }
}

/// The two wrappings would differ as the master keys do, and give the new one to whoever had the old.
fn a_secret_added_during_a_rekey_never_wraps_two_master_keys_under_one_nonce() {
    let world = World::new(13);
    let (host, slow) = world.slow_host();
    let (rekeying, added) = (world.create(&sized([200]), Settings::NONE), Secret::key([8; 32]));
    let database = world.open().unwrap().through(host);
    let mut adding = pin!(database.add_secret(&added));
    while slow.uploads.borrow().is_empty() {
        step(adding.as_mut());
    }
    block_on(rekeying.rekey(&[], false)).unwrap();
    block_on(adding).unwrap();
    let [refused, accepted] = &slow.uploads.take()[..] else { panic!("expected two attempts") };
    let second_slot_salt = end_of_first_slot()..end_of_first_slot() + 16;
    assert_ne!(refused[second_slot_salt.clone()], accepted[second_slot_salt]);
}

in_both_formats!(
    every_key_has_the_same_traffic_before_and_after_changes,
    every_search_of_every_column_has_the_same_traffic,
    equal_n_and_b_give_the_same_uploads_and_lookups_but_for_the_stash,
    the_planner_and_veil_o_show_something_of_the_distribution,
    uploads_go_in_address_order_whatever_the_order_of_the_input,
    bucket_choice_is_uniform_for_large_small_and_absent_keys,
    repeated_lookups_are_linkable_across_devices_and_flushes_until_a_rebuild,
    a_damaged_cell_fails_every_lookup_that_reads_it_in_the_same_way,
    a_write_shows_only_the_size_class_of_pending_changes,
    a_flush_shows_the_changed_keys_buckets_but_not_the_change,
    flushing_a_deletion_from_several_indexes_shows_roughly_how_many_rows_went,
    no_upload_holds_plaintext_or_repeats_a_block,
    a_secret_added_during_a_rekey_never_wraps_two_master_keys_under_one_nonce,
);
