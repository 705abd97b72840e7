//! A device's storage that is damaged, full, gone or outdated.

use veil_core::scheme::Settings;

use crate::device::*;
use crate::support::*;

#[test]
fn damage_to_any_object_costs_at_most_a_fetch() {
    type Damage = fn(&mut Vec<u8>, &[u8]);
    let damages: [Damage; 6] = [
        |bytes, _| bytes.clear(),
        |bytes, _| bytes.truncate(20),
        |bytes, _| bytes[30] ^= 1,
        |bytes, _| *bytes.last_mut().unwrap() ^= 1,
        |bytes, _| bytes[8..].fill(0xff),
        |bytes, another| *bytes = another.to_vec(),
    ];
    let (world, writer, device) = set_up(Settings::NONE);
    let keys = ["key1", "key2"];
    keys.iter().for_each(|key| drop(get(&device.open(), key)));
    block_on(writer.write(&keys.map(|key| add(key, b"new")))).unwrap();
    block_on(writer.flush()).unwrap();
    device.open();
    let sound = device.cache.objects("");
    assert_eq!(sound.len(), 4, "two answers, a log and the ledger");

    for (position, (name, bytes)) in sound.iter().enumerate() {
        for damage in damages {
            sound.iter().for_each(|(name, bytes)| device.cache.replace(name, bytes.clone()));
            let mut damaged = bytes.clone();
            damage(&mut damaged, &sound[position ^ 1].1);
            device.cache.replace(name, damaged);
            let reader = device.open();
            let requests = || keys.map(|key| requests_for(&world, &reader, &writer, key));
            let first: usize = requests().iter().sum();
            if name != "ledger" {
                assert_eq!(first, if name.contains("answer") { 4 } else { 0 }, "{name}");
            }
            assert_eq!(requests(), [0, 0]);
        }
    }
}

#[test]
fn with_storage_full_or_gone_the_handle_keeps_answers_and_warns_once() {
    for (is_full, is_gone) in [(true, false), (false, true)] {
        let (world, writer, device) = set_up(Settings::NONE);
        device.cache.is_full.set(is_full);
        device.cache.is_gone.set(is_gone);
        let reader = device.open();
        let requests = || ["key1", "key2"].map(|key| requests_for(&world, &reader, &writer, key));
        assert_eq!(requests(), [4, 4]);
        add_and_flush(&writer, "key1", b"new");
        block_on(reader.refresh()).unwrap();
        assert_eq!(requests(), [0, 0]);
        assert_eq!(world.runtime.warnings.take().len(), 1);
    }
}

#[test]
fn eviction_keeps_to_the_limit_and_spares_what_is_in_use() {
    let (world, writer, mut device) = set_up(Settings::NONE);
    device.max_bytes = 20 * writer.stats().figures.lookup_bytes;
    let kept_bytes = |device: &TestDevice| {
        device.cache.objects("answer").iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>()
    };
    let tabs = [device.open(), device.open()];
    get(&tabs[0], "key0").unwrap();
    for number in 1..100 {
        let tab = &tabs[number % 2];
        assert_eq!(requests_for(&world, tab, &writer, &key(number)), 4);
        assert_eq!(requests_for(&world, tab, &writer, "key0"), 0);
        assert_eq!(tab.stats().device.kept_bytes, kept_bytes(&device));
        assert!(kept_bytes(&device) <= device.max_bytes);
    }
    assert!(kept_bytes(&device) > device.max_bytes * 3 / 4);
    assert_eq!(["key1", "key99"].map(|key| requests_for(&world, &tabs[0], &writer, key)), [4, 0]);

    device.max_bytes /= 4;
    device.open();
    assert!((1..=device.max_bytes).contains(&kept_bytes(&device)));
}

#[test]
fn a_rekey_or_rebuild_erases_what_was_kept_wherever_it_is_seen() {
    for max_bytes in [0, 1 << 20] {
        for way in ["own rekey", "refresh", "open", "rebuild"] {
            let (world, writer, mut device) = set_up(Settings::NONE);
            let first = device.open();
            get(&first, "key1").unwrap();
            add_and_flush(&first, "key1", b"new");
            block_on(first.download()).unwrap();
            device.max_bytes = max_bytes;
            let mut reader = device.open();
            match way {
                "own rekey" => block_on(reader.rekey(&[], false)).unwrap(),
                "rebuild" => block_on(reader.rebuild(Settings::NONE)).unwrap(),
                _ => block_on(writer.rekey(&[], false)).unwrap(),
            }
            match way {
                "refresh" => block_on(reader.refresh()).unwrap(),
                "open" => reader = device.open(),
                _ => block_on(writer.refresh()).unwrap(),
            }
            assert_eq!(device.cache.objects("-").len() + device.copy.objects("").len(), 0, "{way}");
            let figures = reader.stats().device;
            assert_eq!(
                (figures.fetched_bytes, figures.kept_bytes, figures.downloaded),
                (0, 0, false)
            );
            assert_eq!(requests_for(&world, &reader, &writer, "key1"), 4);
        }
    }
}

#[test]
fn a_tab_that_missed_a_rekey_leaves_nothing_on_the_device() {
    let (world, writer, device) = set_up(Settings::NONE);
    let behind = device.open();
    block_on(writer.rekey(&[], false)).unwrap();
    get(&device.open(), "key2").unwrap();
    let kept = device.cache.objects("");
    assert_eq!([4, 0], [(); 2].map(|()| requests_for(&world, &behind, &writer, "key1")));
    assert_eq!(device.cache.objects(""), kept);
}

#[test]
fn forgetting_and_destroying_erase_answers_logs_and_the_download() {
    let (world, writer, device) = set_up(Settings::NONE);
    let reader = device.open();
    get(&reader, "key1").unwrap();
    add_and_flush(&reader, "key2", b"new");
    block_on(reader.download()).unwrap();
    block_on(reader.forget()).unwrap();
    assert_eq!(device.cache.objects("").len() + device.copy.objects("").len(), 0);
    assert_eq!(requests_for(&world, &reader, &writer, "key1"), 4);

    let reader = device.open();
    get(&reader, "key1").unwrap();
    block_on(reader.download()).unwrap();
    block_on(reader.destroy()).unwrap();
    assert_eq!(device.cache.objects("").len() + device.copy.objects("").len(), 0);
    assert!(get(&reader, "key1").is_err());
}
