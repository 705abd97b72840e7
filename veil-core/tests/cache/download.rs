//! After a download, lookups send nothing.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use async_trait::async_trait;
use veil_core::host::{Host, Resources, Runtime, Stage};
use veil_core::scheme::Settings;
use veil_core::{Code, Database, Result};

use crate::device::*;
use crate::in_both_formats;
use crate::support::*;

in_both_formats!(a_download_follows_flushes_and_ends_at_a_rebuild);

fn assert_all_local(world: &World, reader: &Database, writer: &Database) {
    assert!(reader.stats().device.downloaded);
    for number in (0..KEYS + 5).step_by(4) {
        assert_eq!(requests_for(world, reader, writer, &key(number)), 0);
    }
}

fn a_download_follows_flushes_and_ends_at_a_rebuild() {
    for settings in every_mode(Settings::NONE).into_iter().take(6) {
        let (world, writer, device) = set_up(settings);
        let reader = device.open();
        let ((), requests) = watch(&world, || block_on(reader.download()).unwrap());
        let bytes: usize = requests.iter().map(|request| request.bytes).sum();
        assert_eq!(bytes as u64, reader.stats().device.download_bytes);
        assert_all_local(&world, &reader, &writer);

        add_and_flush(&writer, "key4", b"seen at a refresh");
        block_on(reader.refresh()).unwrap();
        assert_all_local(&world, &reader, &writer);
        add_and_flush(&reader, "key8", b"its own");
        block_on(writer.refresh()).unwrap();
        assert_all_local(&world, &reader, &writer);
        add_and_flush(&writer, "key12", b"seen at an open");
        assert_all_local(&world, &device.open(), &writer);
        assert_eq!(world.runtime.warnings.take(), [""; 0]);

        block_on(writer.rebuild(Settings::NONE)).unwrap();
        let (reader, requests) = watch(&world, || device.open());
        assert!(requests.len() == 2 && !reader.stats().device.downloaded);
        assert!(world.runtime.warnings.take()[0].contains("until it is downloaded again"));
    }
}

/// Records progress, and cancels the call once a share of the bytes is done.
struct Impatient {
    share: f64,
    reports: RefCell<Vec<(u64, u64)>>,
}

#[async_trait(?Send)]
impl Runtime for Impatient {
    fn now(&self) -> u64 {
        0
    }

    async fn sleep(&self, _: u32) -> Result<()> {
        Ok(())
    }

    fn progress(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        assert_eq!(stage, Stage::Download);
        self.reports.borrow_mut().push((done, total));
        let gives_up = done as f64 > self.share * total as f64;
        if gives_up { Err(Code::Aborted.error("cancelled")) } else { Ok(()) }
    }
}

#[test]
fn a_download_that_was_cancelled_goes_on_where_it_stopped() {
    let (world, writer, device) = set_up(Settings::NONE);
    let download = |share| {
        let runtime = Rc::new(Impatient { share, reports: RefCell::default() });
        let reader =
            device.open().through(Host { runtime: runtime.clone(), ..device.host.clone() });
        let (outcome, requests) = watch(&world, || block_on(reader.download()));
        (outcome.map_err(|error| error.code), requests, runtime.reports.take())
    };
    let (outcome, first_requests, first_reports) = download(0.5);
    assert_eq!(outcome, Err(Code::Aborted));
    // Part of a download saves no request, or the host could tell keys apart by what is left out.
    for number in 0..20 {
        assert_eq!(requests_for(&world, &device.open(), &writer, &key(number)), 4);
    }

    let (outcome, requests, reports) = download(1.0);
    let total = writer.stats().device.download_bytes;
    assert_eq!((outcome, reports.first()), (Ok(()), first_reports.last()));
    assert!(reports.is_sorted() && reports.last() == Some(&(total, total)));
    let names = Vec::from_iter(first_requests.iter().chain(&requests).map(|request| &request.name));
    assert_eq!([names.len(), BTreeSet::from_iter(&names).len()], [writer.cell_objects().len(); 2]);
    assert_all_local(&world, &device.open(), &writer);
}

#[test]
fn a_damaged_download_is_dropped_and_the_host_answers() {
    for scans in [false, true] {
        let (world, writer, device) = set_up(Settings::NONE);
        let reader = device.open();
        block_on(reader.download()).unwrap();
        for (name, mut bytes) in device.copy.objects("") {
            bytes[20] ^= 1;
            device.copy.replace(&name, bytes);
        }
        if scans {
            assert!(block_on(reader.scan().unwrap().next_batch()).unwrap().is_some());
        }
        assert_eq!(requests_for(&world, &reader, &writer, "key1"), 4);
        assert!(!reader.stats().device.downloaded && world.runtime.warnings.take().len() == 1);
        let reader = device.open();
        block_on(reader.download()).unwrap();
        assert_all_local(&world, &reader, &writer);
    }
}

#[test]
fn a_download_with_no_room_fails_and_lookups_go_on() {
    let (world, writer, device) = set_up(Settings::NONE);
    device.copy.is_full.set(true);
    let resources = Resources { memory: Some(10_000), ..Resources::default() };
    let in_memory = world.open().unwrap().through(Host { resources, ..world.host() });
    for reader in [device.open(), in_memory] {
        assert_eq!(block_on(reader.download()).unwrap_err().code, Code::TooLarge);
        assert_eq!(requests_for(&world, &reader, &writer, "key1"), 4);
    }
}

#[test]
fn a_download_of_layers_that_are_gone_takes_the_new_ones() {
    let (world, writer, device) = set_up(Settings::NONE);
    let reader = device.open();
    block_on(writer.rebuild(Settings::NONE)).unwrap();
    block_on(writer.gc(0)).unwrap();
    block_on(reader.download()).unwrap();
    assert_all_local(&world, &reader, &writer);
}
