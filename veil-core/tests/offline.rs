//! The outbox and the device's copy, one case at a time. `simulation` mixes them with faults.

mod support;

use std::rc::Rc;

use support::faulty::{Fate, FaultyStore};
use support::storage::{MemoryCopy, MemoryOutbox};
use support::*;
use veil_core::host::{Host, Resources};
use veil_core::scheme::Settings;
use veil_core::table::IndexKind;
use veil_core::{Change, Code, Database, Destination, Maintenance, Offline, OpenOptions};

/// One device, whose handles share its storage and its way to the host.
struct Laptop {
    world: World,
    host: Host,
    network: Rc<FaultyStore>,
    outbox: Rc<MemoryOutbox>,
    copy: Rc<MemoryCopy>,
}

impl Laptop {
    fn new(seed: u64) -> Self {
        let world = World::new(seed);
        let entries = (0..50).map(|number| (format!("key {number}"), vec![number; 100])).collect();
        world.create(&entries, Settings::NONE);
        let (host, network) = world.faulty_host();
        let host = Host { device: Some(Rc::new(MemoryDevice::default())), ..host };
        Self { world, host, network, outbox: Rc::default(), copy: Rc::default() }
    }

    fn open(&self) -> (Database, Offline) {
        let options = OpenOptions { offline: true, ..OpenOptions::default() };
        let database = block_on(Database::open(self.host.clone(), &secret(), options)).unwrap();
        let copy = Some(self.copy.clone() as _);
        let offline = database.offline(self.outbox.clone(), copy, Maintenance::Auto).unwrap();
        block_on(offline.start());
        (database, offline)
    }

    fn on_host(&self, key: &str) -> Vec<Vec<u8>> {
        get(&self.world.open().unwrap(), key).unwrap()
    }

    /// So many other writers that every earlier receipt is dropped.
    fn let_a_crowd_write(&self) {
        for _ in 0..260 {
            block_on(self.world.open().unwrap().write(&[add("crowd", b"")])).unwrap();
        }
    }

    fn replace_with_table(&self) {
        let indexes = [("id".to_owned(), IndexKind::Exact)];
        let builder = new_builder(&indexes, Settings::NONE, Resources::default()).unwrap();
        let destination = block_on(Destination::claim(self.world.host(), &secret(), true)).unwrap();
        block_on(destination.create(builder)).unwrap();
    }
}

fn write(offline: &Offline, value: &[u8]) -> bool {
    block_on(offline.write(&[add("new", value)])).unwrap()
}

fn a_refused_write_is_sent_later_however_many_others_have_written() {
    let laptop = Laptop::new(1);
    let (_, offline) = laptop.open();
    laptop.network.set_puts(Fate::Refused(Code::Denied));
    assert!(!write(&offline, b"refused"));
    let listed = block_on(offline.unsent_writes());
    assert_eq!(listed[0].changes, [add("new", b"refused").into()]);
    assert_eq!(listed[0].error.as_ref().unwrap().code, Code::Denied);

    laptop.let_a_crowd_write();
    laptop.network.set_all(Fate::Served);
    assert_eq!(laptop.open().1.unsent_count(), 0);
    assert_eq!(laptop.on_host("new"), [b"refused"]);
}

fn a_refusal_does_not_clear_the_doubt_that_an_earlier_attempt_left() {
    let laptop = Laptop::new(2);
    let (_, offline) = laptop.open();
    laptop.network.set_puts(Fate::Refused(Code::Aborted));
    assert!(!write(&offline, b"unknown"));
    laptop.network.set_puts(Fate::Refused(Code::Denied));
    assert!(!write(&offline, b"refused"));
    laptop.let_a_crowd_write();

    laptop.network.set_all(Fate::Served);
    let error = block_on(offline.sync()).unwrap_err();
    assert!(error.code == Code::Conflict && error.is_in_doubt(), "{error}");
    assert_eq!(laptop.on_host("new"), [b"refused"]);
    let listed = block_on(offline.unsent_writes());
    assert!(listed.len() == 1 && listed[0].is_set_aside);
    assert!(listed[0].error.as_ref().unwrap().is_in_doubt());
    assert_eq!(offline.retry_after(), None);
}

fn a_write_that_can_never_apply_blocks_no_later_one_and_can_be_dropped_alone() {
    let laptop = Laptop::new(3);
    let (database, offline) = laptop.open();
    laptop.network.set_all(Fate::Refused(Code::Network));
    assert!(!write(&offline, b"first") && !write(&offline, b"second"));
    laptop.replace_with_table();
    laptop.network.set_all(Fate::Served);
    assert_eq!(block_on(offline.sync()).unwrap_err().code, Code::BadInput);

    let row = Change::InsertRows(text_rows(&["id"], &[vec!["a"]]));
    assert!(block_on(offline.write(&[row])).unwrap());
    for reader in [database, laptop.open().0, laptop.world.open().unwrap()] {
        assert_eq!(block_on(reader.find("id", "a")).unwrap(), b"{\"id\":\"a\"}\n");
    }
    // The receipt of the later write does not pass for theirs, in this handle or the next.
    let listed = block_on(laptop.open().1.unsent_writes());
    assert_eq!(listed.len(), 2);
    assert!(listed[0].error.as_ref().unwrap().message.contains("is a table"));

    block_on(offline.discard(Some(&listed[0].id))).unwrap();
    let left = block_on(offline.unsent_writes());
    assert_eq!((left.len(), &left[0].changes), (1, &vec![add("new", b"second").into()]));
    assert_eq!(block_on(offline.discard(Some("1-2-3"))).unwrap_err().code, Code::BadInput);
    block_on(offline.discard(Some(&left[0].id))).unwrap();
    block_on(offline.sync()).unwrap();
    assert!(laptop.outbox.records.borrow().is_empty());
}

fn a_damaged_write_is_named_and_blocks_no_later_one() {
    let laptop = Laptop::new(4);
    let (_, offline) = laptop.open();
    laptop.network.set_all(Fate::Refused(Code::Network));
    assert!(!write(&offline, b"damaged") && !write(&offline, b"whole"));
    laptop.outbox.records.borrow_mut().first_entry().unwrap().get_mut().sealed[30] ^= 1;
    laptop.network.set_all(Fate::Served);
    let listed = block_on(laptop.open().1.unsent_writes());
    assert_eq!(listed.len(), 1);
    assert_eq!(listed[0].error.as_ref().unwrap().code, Code::Corrupt);
    assert_eq!(laptop.on_host("new"), [b"whole"]);
}

fn the_user_hears_once_when_reads_work_and_sending_keeps_failing() {
    for (puts_only, warnings) in [(true, 1), (false, 0)] {
        let laptop = Laptop::new(5);
        let (_, offline) = laptop.open();
        laptop.network.set(move |is_put, _| {
            if is_put || !puts_only { Fate::Refused(Code::Network) } else { Fate::Served }
        });
        assert!(!write(&offline, b"waits"));
        let mut pauses = Vec::new();
        for _ in 0..7 {
            pauses.push(offline.retry_after().unwrap() / 1000);
            block_on(offline.sync()).unwrap_err();
        }
        assert_eq!(pauses, [1, 2, 4, 8, 16, 30, 30]);
        let heard = laptop.world.runtime.warnings.take();
        assert_eq!(heard.len(), warnings);
        assert!(heard.iter().all(|warning| warning.contains("the host answers reads")));
    }
}

fn storage_that_is_cleared_or_full_loses_no_write_of_an_open_handle() {
    let laptop = Laptop::new(6);
    let (_, offline) = laptop.open();
    laptop.network.set_all(Fate::Refused(Code::Network));
    assert!(!write(&offline, b"1"));
    laptop.outbox.records.take();
    assert!(!write(&offline, b"2"));
    laptop.outbox.is_full.set(true);
    let error = block_on(offline.write(&[add("new", b"never")])).unwrap_err();
    assert!(error.code == Code::TooLarge && !error.is_in_doubt(), "{error}");
    laptop.network.set_all(Fate::Served);
    assert!(write(&offline, b"3"));
    assert_eq!(laptop.on_host("new"), [b"1", b"2", b"3"]);
}

fn a_whole_copy_answers_at_once_and_a_damaged_one_costs_a_fetch() {
    let laptop = Laptop::new(7);
    let (database, offline) = laptop.open();
    let requests_of_lookup = || {
        laptop.world.store.log.take();
        assert_eq!(get(&database, "key 7").unwrap(), [[7; 100]]);
        laptop.world.store.log.take().len()
    };
    assert_eq!(requests_of_lookup(), 0);
    laptop.copy.objects.borrow_mut().values_mut().for_each(|object| object[20] ^= 1);
    assert_eq!(requests_of_lookup(), 4);
    block_on(offline.refresh()).unwrap();
    assert_eq!(requests_of_lookup(), 0);

    block_on(database.rebuild(Settings::NONE)).unwrap();
    assert_eq!(requests_of_lookup(), 4);
    block_on(offline.update_copy());
    assert_eq!(laptop.copy.objects.borrow().len(), database.cell_objects().len());

    laptop.network.set_all(Fate::Refused(Code::Network));
    let (reopened, _) = laptop.open();
    laptop.network.set(|_, name| panic!("{name} was asked for"));
    assert_eq!(get(&reopened, "key 7").unwrap(), [[7; 100]]);
}

in_both_formats!(
    a_refused_write_is_sent_later_however_many_others_have_written,
    a_refusal_does_not_clear_the_doubt_that_an_earlier_attempt_left,
    a_write_that_can_never_apply_blocks_no_later_one_and_can_be_dropped_alone,
    a_damaged_write_is_named_and_blocks_no_later_one,
    the_user_hears_once_when_reads_work_and_sending_keeps_failing,
    storage_that_is_cleared_or_full_loses_no_write_of_an_open_handle,
    a_whole_copy_answers_at_once_and_a_damaged_one_costs_a_fetch,
);
