//! Each key reaches the host once, and then as a whole lookup.

use std::collections::BTreeSet;
use std::pin::pin;

use futures_util::future::join_all;
use veil_core::scheme::Settings;
use veil_core::{CacheOptions, Datum};

use crate::device::*;
use crate::in_both_formats;
use crate::support::slow::step;
use crate::support::*;

in_both_formats!(
    each_key_is_fetched_whole_and_once,
    overlapping_lookups_fetch_once,
    a_lookup_that_is_dropped_leaves_the_fetch_to_the_next,
    a_cache_that_is_off_neither_keeps_nor_answers,
    without_a_device_answers_last_as_long_as_the_handle,
);

fn each_key_is_fetched_whole_and_once() {
    for settings in every_mode(Settings::NONE) {
        let (world, writer, device) = set_up(settings);
        let reader = device.open();
        // Every cell has been seen long before the last key, and twenty keys are absent.
        for number in 0..KEYS + 20 {
            let kept = watch(&world, || get(&reader, &key(number)).unwrap());
            assert_eq!(kept, watch(&world, || get(&writer, &key(number)).unwrap()));
        }
        let reloaded = device.open();
        for number in 0..KEYS + 20 {
            assert_eq!(requests_for(&world, &reader, &writer, &key(number)), 0);
            assert_eq!(requests_for(&world, &reloaded, &writer, &key(number)), 0);
        }
        let stats = reloaded.stats();
        assert_eq!(stats.device.fetched_bytes, (KEYS as u64 + 20) * stats.figures.lookup_bytes);
        let kept_bytes = device.cache.objects("answer").into_iter().map(|(_, bytes)| bytes.len());
        assert_eq!(stats.device.kept_bytes, kept_bytes.sum::<usize>() as u64);
    }
}

fn overlapping_lookups_fetch_once() {
    let (world, writer, _) = set_up(Settings::NONE);
    let expected = get(&writer, "key7").unwrap();
    // The smaller cache has room for no answer.
    for max_bytes in [1, 1 << 20] {
        let reader = TestDevice { max_bytes, ..TestDevice::new(world.slow_host().0) }.open();
        let lookups = (0..5).map(|_| reader.get(Datum::Text("key7")));
        let (answers, requests) = watch(&world, || block_on(join_all(lookups)));
        assert_eq!(requests.len(), 4);
        for answer in answers {
            assert_eq!(values(&answer.unwrap()).unwrap(), expected);
        }
    }
}

fn a_lookup_that_is_dropped_leaves_the_fetch_to_the_next() {
    let (world, writer, _) = set_up(Settings::NONE);
    let reader = TestDevice::new(world.slow_host().0).open();
    let mut first = Box::pin(reader.get(Datum::Text("key7")));
    let mut second = pin!(reader.get(Datum::Text("key7")));
    step(first.as_mut());
    step(second.as_mut());
    drop(first);
    assert_eq!(values(&block_on(second).unwrap()).unwrap(), get(&writer, "key7").unwrap());
}

fn a_cache_that_is_off_neither_keeps_nor_answers() {
    let (world, writer, mut device) = set_up(Settings::NONE);
    get(&device.open(), "key1").unwrap();
    let kept = device.cache.objects("");
    device.max_bytes = 0;
    let reader = device.open();
    for key in ["key1", "key2", "key2"] {
        assert_eq!(requests_for(&world, &reader, &writer, key), 4);
    }
    assert_eq!(device.cache.objects(""), kept);
    assert_eq!(reader.stats().device.fetched_bytes, 3 * reader.stats().figures.lookup_bytes);
}

fn without_a_device_answers_last_as_long_as_the_handle() {
    let (world, writer, _) = set_up(Settings::NONE);
    for _ in 0..2 {
        let reader = world.open().unwrap();
        block_on(reader.use_cache(CacheOptions::default())).unwrap();
        assert_eq!([4, 0], [(); 2].map(|()| requests_for(&world, &reader, &writer, "key3")));
    }
}

#[test]
fn the_disk_shows_no_key_value_or_size() {
    let (_, _, device) = set_up(Settings::NONE);
    let reader = device.open();
    let mut telling = vec![b"key".to_vec(), b"absent".to_vec()];
    for key in ["key0", "key19", "absent"] {
        telling.extend(get(&reader, key).unwrap());
    }
    let answers = device.cache.objects("answer");
    assert_eq!(answers.len(), 3);
    assert_eq!(BTreeSet::from_iter(answers.iter().map(|(_, bytes)| bytes.len())).len(), 1);
    for (name, bytes) in device.cache.objects("") {
        let stored = [name.as_bytes(), &bytes].concat();
        assert!(!telling.iter().any(|text| stored.windows(text.len()).any(|part| part == text)));
    }
}

#[test]
fn an_answer_that_is_mostly_in_the_stash_is_kept_whole() {
    let (world, writer, device) =
        set_up(Settings { max_lookup_bytes: Some(1024), ..Settings::NONE });
    add_and_flush(&writer, "key19", &Vec::from_iter((0..9000).map(|at| (at * at % 251) as u8)));
    assert!(writer.stats().figures.stash_bytes > 4000);
    let reader = device.open();
    get(&reader, "key19").unwrap();
    add_and_flush(&writer, "key19", b"more");
    block_on(reader.refresh()).unwrap();
    assert_eq!(requests_for(&world, &reader, &writer, "key19"), 0);
}
