//! A built database against a plain multimap.

mod support;

use std::rc::Rc;

use support::storage::SpillFile;
use support::*;
use veil_core::host::{Resources, SPILL_CHUNK_BYTES};
use veil_core::scheme::Settings;
use veil_core::{Code, Datum, Result};

fn assert_agrees(entries: &Entries, settings: Settings, seed: u64) -> veil_core::report::Stats {
    let world = World::new(seed);
    world.create(entries, settings);
    assert_holds(&world, entries, &format!("seed {seed}, {settings:?}"))
}

fn assert_holds(world: &World, entries: &Entries, case: &str) -> veil_core::report::Stats {
    let (database, model) = (world.open().unwrap(), model(entries));
    let stats = database.stats();
    for key in model.keys().map(String::as_str).chain(["no such key"]) {
        world.store.log.take();
        assert!(
            get(&database, key).unwrap() == model.get(key).cloned().unwrap_or_default(),
            "{key}, {case}"
        );
        let requests = world.store.log.take();
        let bytes: usize = requests.iter().map(|request| request.bytes).sum();
        assert_eq!(
            (requests.len() as u32, bytes as u64),
            (stats.figures.lookup_requests, stats.figures.lookup_bytes)
        );
    }
    let mut export = block_on(database.export()).unwrap();
    for (key, expected) in &model {
        let records = export.next_key().unwrap();
        assert!(
            (records.key().unwrap(), &values(records).unwrap()) == (Datum::Text(key), expected),
            "{case}"
        );
    }
    assert!(export.next_key().is_none());
    let verified = block_on(database.verify()).unwrap();
    assert_eq!((verified.keys, verified.records), (model.len() as u64, entries.len() as u64));
    let stored: usize = world.store.objects.borrow().values().map(|(bytes, _)| bytes.len()).sum();
    assert_eq!(
        (stats.figures.stored_bytes, stats.figures.objects),
        (stored as u64, world.store.names().len() as u64)
    );
    stats
}

fn generated(count: usize, mut entry: impl FnMut(usize) -> (usize, usize)) -> Entries {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let make = |number| {
        let (key, length) = entry(number);
        (format!("key {key}"), std::iter::repeat_with(|| random.u8(..)).take(length).collect())
    };
    (0..count).map(make).collect()
}

fn edge_cases_in_every_mode() {
    let pair = |key: &str, value: &str| (key.to_owned(), value.as_bytes().to_vec());
    let cases = [
        vec![],
        vec![pair("one", "record")],
        vec![pair("", "empty key"), pair("empty value", ""), pair("", "")],
        vec![pair("twice", "same"), pair("twice", "other"), pair("twice", "same")],
        vec![pair(&"long key ".repeat(1500), "v"), pair("short", "\0\0\0")],
        (0..200).map(|key| pair(&key.to_string(), "one value under many keys")).collect(),
        generated(300, |number| (number % 100, 700)),
        generated(1000, |number| (if number % 10 == 0 { number } else { 1 }, 60)),
    ];
    for (seed, entries) in (0..).zip(&cases) {
        for settings in every_mode(Settings::NONE) {
            assert_agrees(entries, settings, seed);
        }
    }
}

fn a_five_megabyte_value() {
    let entries = generated(3, |number| (number, if number == 1 { 5_000_000 } else { 10 }));
    for settings in every_mode(Settings::NONE).into_iter().step_by(5) {
        assert_agrees(&entries, settings, 1);
    }
}

fn a_forced_stash_in_every_mode() {
    let entries = generated(600, |number| (number % 200, 150));
    for settings in every_mode(explicit(1.0, 1.0, 3)) {
        assert!(assert_agrees(&entries, settings, 2).figures.stash_bytes > 0, "{settings:?}");
    }
}

fn random_data_in_random_shapes() {
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (keys, longest) = (random.usize(1..80), 1 << random.u32(0..12));
        let entries = generated(random.usize(..300), |_| {
            (random.usize(..keys).min(random.usize(..keys)), random.usize(..longest))
        });
        let base = match seed % 3 {
            0 => Settings::NONE,
            1 => Settings { max_lookup_bytes: Some(random.u64(2000..9000)), ..Settings::NONE },
            _ => explicit(1.0 + random.f64(), 1.0 + random.f64(), random.u32(1..10)),
        };
        let mut settings = random.choice(every_mode(base)).unwrap();
        if let Some(overlap) = settings.overlap.as_mut().filter(|_| base.qa.is_some()) {
            overlap.bytes = overlap.bytes.map(|_| 1);
        }
        let figures = assert_agrees(&entries, settings, seed).figures;
        assert!(
            figures.lookup_bytes <= settings.max_lookup_bytes.unwrap_or(u64::MAX),
            "seed {seed}"
        );
    }
}

fn the_default_planner_leaves_no_stash_and_plans_what_it_builds() {
    for entries in
        [generated(3000, |number| (number, 2000)), generated(9000, |number| (number.isqrt(), 90))]
    {
        let built = assert_agrees(&entries, Settings::NONE, 3).figures;
        let planned = builder(&entries, Settings::NONE).for_plan_only().plan().unwrap().figures;
        assert_eq!((built.stash_bytes, built.lookup_requests), (0, 4));
        assert_eq!(
            (planned.lookup_bytes, planned.stored_bytes),
            (built.lookup_bytes, built.stored_bytes)
        );
    }
}

fn a_build_over_its_budget_spills_or_is_refused() {
    turn_compression_off();
    let entries: Entries = (0..12_000)
        .map(|number| (format!("key {}", number % 400), format!("plaintext {number:>990}").into()))
        .collect();
    let fill = |spill| {
        let resources = Resources { memory: Some(88 << 20), spill, ..Resources::default() };
        let mut builder = new_builder(&[], Settings::NONE, resources)?;
        entries
            .iter()
            .try_for_each(|(key, value)| builder.add(Datum::Text(key), Datum::Bytes(value)))?;
        Result::Ok(builder)
    };
    assert_eq!(fill(None).err().unwrap().code, Code::TooLarge);

    let (world, file) = (World::new(4), Rc::new(SpillFile::default()));
    world.create_from(fill(Some(file.clone())).unwrap());
    assert!(file.chunks() * SPILL_CHUNK_BYTES > 10 << 20);
    assert_holds(&world, &entries, "spilled");
}

in_both_formats!(
    edge_cases_in_every_mode,
    a_five_megabyte_value,
    a_forced_stash_in_every_mode,
    random_data_in_random_shapes,
    the_default_planner_leaves_no_stash_and_plans_what_it_builds,
    a_build_over_its_budget_spills_or_is_refused,
);
