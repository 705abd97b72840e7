//! What compression saves, and that it never costs much.

use std::rc::Rc;

use veil_core::format::fragment::{Fragment, PartialRun};
use veil_core::host::{Resources, SPILL_CHUNK_BYTES};
use veil_core::input::{Options, Reader};
use veil_core::scheme::Settings;
use veil_core::{Change, Datum, FormatOptions, FormatVersion};

use crate::data::*;
use crate::support::plain::Plain;
use crate::support::storage::SpillFile;
use crate::support::*;

fn random_bytes(length: usize, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill(&mut bytes);
    bytes
}

fn prose_entries(count: usize) -> Entries {
    let mut random = fastrand::Rng::with_seed(1);
    let entry = |number: usize| (number.to_string(), samples::prose(300, &mut random).into());
    (0..count).map(entry).collect()
}

/// A multimap's run as it is stored. No older layer may have the key.
fn stored_run(world: &World, key: &str) -> Vec<u8> {
    let (plain, key) = (Plain::of(world), Datum::Text(key).to_vec());
    let stash = plain.decoded_stash().unwrap();
    let in_cells = plain.cells.iter().flat_map(|cell| Fragment::all_in(cell).unwrap());
    let mut run = PartialRun::default();
    for fragment in in_cells.chain(stash.fragments()).filter(|fragment| fragment.key == key) {
        run.add(&fragment).unwrap();
    }
    run.join().unwrap()
}

#[test]
fn text_shrinks_and_a_rebuild_turns_compression_off_and_on() {
    let (world, rows) = (World::new(1), prose_rows(0..3000, 300));
    let database = world.create_from(table(&rows, FormatOptions::default()));
    let share = || database.stats().figures.stored_bytes as f64 / rows.bytes.len() as f64;
    assert!(share() < 0.7, "{}", share());
    for (compress, is_on) in [(None, true), (Some(false), false), (None, false), (Some(true), true)]
    {
        block_on(database.rebuild_as(Settings::NONE, FormatOptions::new(None, compress))).unwrap();
        assert_eq!([has_dictionary(&world), share() < 0.7], [is_on; 2], "{compress:?}");
        assert_holds(&world, &rows);
    }
}

#[test]
fn random_bytes_cost_little_more_than_in_format_1() {
    for length in [100, 1000, 10_000] {
        let mut random = fastrand::Rng::with_seed(2);
        let entry = |number: usize| (number.to_string(), random_bytes(length, &mut random));
        let entries: Entries = (0..10_000_000 / length).map(entry).collect();
        let stored = || builder(&entries, Settings::NONE).plan().unwrap().figures.stored_bytes;
        let ratio = stored() as f64 / in_format(FormatVersion::V1, stored) as f64;
        println!("values of {length} random bytes: {ratio:.3} times format 1");
        assert!(ratio <= 1.05, "{ratio} for values of {length} bytes");
    }
}

#[test]
fn rows_that_each_have_a_field_of_their_own_stay_small() {
    let lines = (0..16_000).map(|id| format!("{{\"id\":\"{id}\",\"f{id}\":1}}\n"));
    let file = lines.collect::<String>().into_bytes();
    let mut reader = Reader::new(Options::default()).unwrap();
    let first = reader.push(&file).unwrap();
    let mut rows = reader.finish().unwrap();
    rows.bytes.splice(..0, first.bytes);
    let assert_small = |world: &World, case: &str| {
        let database = world.open().unwrap();
        let ratio = database.stats().figures.stored_bytes as f64 / file.len() as f64;
        println!("{case}: {ratio:.2} times the input");
        assert!(ratio <= 4.0, "{case}: {ratio}");
        let found = block_on(database.find("id", "15998")).unwrap();
        assert_eq!(found, b"{\"id\":\"15998\",\"f15998\":1}\n");
    };
    let world = World::new(3);
    world.create_from(table(&rows, FormatOptions::default()));
    assert_small(&world, "built");

    let world = World::new(3);
    let no_rows = text_rows::<&str>(&["id"], &[]);
    let database = world.create_from(table(&no_rows, FormatOptions::default()));
    insert(&database, rows);
    assert_small(&world, "pending");
    block_on(database.flush()).unwrap();
    assert_small(&world, "flushed");
}

#[test]
fn a_record_that_would_grow_is_stored_as_it_is() {
    let noise = random_bytes(50, &mut fastrand::Rng::with_seed(4));
    let mut entries = prose_entries(500);
    entries.push(("built".into(), noise.clone()));
    let world = World::new(4);
    let database = world.create(&entries, Settings::NONE);
    assert!(stored_run(&world, "7").len() < 150, "its neighbours are compressed");
    let record = Datum::Bytes(&noise).to_vec();
    let as_it_is = [&[2 * record.len() as u8], &record[..]].concat();
    assert_eq!(stored_run(&world, "built"), as_it_is);
    block_on(database.write(&[add("flushed", &noise)])).unwrap();
    block_on(database.flush()).unwrap();
    assert_eq!(stored_run(&world, "flushed"), as_it_is);
}

#[test]
fn a_database_has_a_dictionary_only_once_it_is_large_enough_to_repay_one() {
    let world = World::new(5);
    let database = world.create_from(table(&prose_rows(0..15, 300), FormatOptions::default()));
    assert!(!has_dictionary(&world) && database.stats().figures.compress);
    insert(&database, prose_rows(15..500, 300));
    block_on(database.rebuild(Settings::NONE)).unwrap();
    assert!(has_dictionary(&world));
    assert_holds(&world, &prose_rows(0..500, 300));
}

#[test]
fn a_plan_gives_the_figures_of_the_build() {
    for rows in [0, 10, 100, 5000].map(|count| prose_rows(0..count, 300)) {
        for format in [FormatOptions::default(), uncompressed(), format_1()] {
            let planned = table(&rows, format).for_plan_only().plan().unwrap().figures;
            let world = World::new(6);
            let built = world.create_from(table(&rows, format)).stats().figures;
            assert_eq!(format!("{planned:?}"), format!("{built:?}"));
            assert_eq!(planned.stored_bytes, bytes_on_host(&world));
            world.store.log.take();
            world.open().unwrap();
            let opened: usize = world.store.log.take().iter().map(|request| request.bytes).sum();
            assert_eq!(planned.open_bytes, opened as u64);
        }
    }
}

#[test]
fn a_flush_encodes_a_record_as_a_build_does() {
    let (world, entries) = (World::new(7), prose_entries(500));
    let database = world.create(&entries, Settings::NONE);
    let copied = &entries[..30];
    let built: Vec<_> = copied.iter().map(|(key, _)| stored_run(&world, key)).collect();
    let copy = |(key, value): &(String, Vec<u8>)| add(&format!("copy of {key}"), value);
    block_on(database.write(&copied.iter().map(copy).collect::<Vec<Change>>())).unwrap();
    block_on(database.flush()).unwrap();
    for ((key, value), built) in copied.iter().zip(built) {
        let key = format!("copy of {key}");
        assert!(built.len() < value.len() / 2);
        assert_eq!(stored_run(&world, &key), built);
        assert_eq!(get(&database, &key).unwrap(), [&value[..]]);
    }
}

#[test]
fn training_and_compressing_work_within_a_memory_budget() {
    // More than the sample, and once compressed still more than the budget leaves.
    let rows = prose_rows(0..12_000, 2000);
    let file = Rc::new(SpillFile::default());
    let resources =
        Resources { memory: Some(84 << 20), spill: Some(file.clone()), ..Resources::default() };
    let world = World::new(8);
    let database = world.create_from(table_within(resources, &rows, FormatOptions::default()));
    let stored = database.stats().figures.stored_bytes;
    assert!(stored < rows.bytes.len() as u64 / 2);
    assert!((file.chunks() * SPILL_CHUNK_BYTES) as u64 > stored / 2);
    assert_holds(&world, &rows);
}
