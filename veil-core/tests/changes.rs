//! Writes, upkeep, secrets and rollback, one case at a time. `simulation` mixes them.

mod support;

use std::cell::RefCell;
use std::rc::Rc;

use async_trait::async_trait;
use support::*;
use veil_core::host::{Condition, Host, Listed, Object, Read, Store, Written};
use veil_core::scheme::Settings;
use veil_core::{
    Code, Database, Destination, Maintenance, OpenOptions, Result, Secret, Write, WriteId,
};

const DAY: u64 = 24 * 60 * 60 * 1000;

fn sample() -> Entries {
    (0..400).map(|number| (format!("key {}", number % 100), vec![number as u8; 100])).collect()
}

fn write(database: &Database, key: &str, value: &[u8]) {
    block_on(database.write(&[add(key, value)])).unwrap();
}

fn code<T>(outcome: Result<T>) -> Option<Code> {
    outcome.err().map(|error| error.code)
}

fn open_on(world: &World, device: &Rc<MemoryDevice>, accept_rollback: bool) -> Result<Database> {
    let host = Host { device: Some(device.clone()), ..world.host() };
    block_on(Database::open(host, &secret(), OpenOptions { accept_rollback, offline: false }))
}

fn a_flush_fills_padding_then_spills_and_a_rebuild_makes_room() {
    turn_compression_off();
    for settings in every_mode(Settings { qa: None, ..explicit(1.0, 3.0, 4) }) {
        let world = World::new(1);
        let database = world.create(&sample(), settings);
        let before = database.stats().figures;
        write(&database, "key 1", b"fits");
        world.store.log.take();
        block_on(database.flush()).unwrap();
        let puts = world.store.log.take().into_iter().filter(|request| request.is_put);
        let (logs, rest): (Vec<_>, Vec<_>) =
            puts.partition(|request| request.name.ends_with("changes.veil"));
        let logged: usize = logs.iter().map(|request| request.bytes).sum();
        assert_eq!(logged, if version() == veil_core::FormatVersion::V1 { 0 } else { 4096 + 24 });
        let uploaded: usize = rest.iter().map(|request| request.bytes).sum();
        let stats = database.stats();
        assert_eq!((stats.layers, stats.pending_changes, stats.figures.records), (2, 0, 401));
        assert!(uploaded < before.lookup_bytes as usize + 9000, "{settings:?}");
        assert!(settings.degree() > 0 || stats.figures.stash_bytes == 0);

        write(&database, "key 1", &[9; 20_000]);
        block_on(database.flush()).unwrap();
        assert!(database.stats().figures.stash_bytes > 15_000);
        let (expected, buckets) =
            (get(&database, "key 1").unwrap(), database.stats().figures.buckets);
        assert_eq!(expected[4..], [b"fits".to_vec(), vec![9; 20_000]]);

        block_on(database.rebuild(Settings::NONE)).unwrap();
        let stats = database.stats();
        assert!(
            stats.layers == 1
                && stats.figures.buckets != buckets
                && stats.figures.lookup_bytes > 20_000
        );
        assert_eq!(
            (stats.figures.layout, stats.figures.placement),
            (before.layout, before.placement)
        );
        assert_eq!(get(&world.open().unwrap(), "key 1").unwrap(), expected);
    }
}

fn maintenance_takes_the_cheaper_way_unless_told_otherwise() {
    turn_compression_off();
    let large: Entries = (0..20_000).map(|number| (number.to_string(), vec![0; 100])).collect();
    let cases = [
        (&large, Maintenance::Auto, (2, 0)),
        (&Entries::new(), Maintenance::Auto, (1, 0)),
        (&large, Maintenance::Rebuild, (1, 0)),
        (&large, Maintenance::Manual, (1, 2)),
    ];
    for (entries, mode, layers_and_pending) in cases {
        let database = World::new(2).create(entries, Settings::NONE);
        write(&database, "small", b"");
        assert!(!database.is_maintenance_due(mode));
        write(&database, "large", &[1; 300_000]);
        block_on(database.maintain(mode)).unwrap();
        assert_eq!(
            (database.stats().layers, database.stats().pending_changes),
            layers_and_pending,
            "{mode:?}"
        );
    }
}

fn gc_waits_out_the_grace_period_and_a_slow_reader_recovers() {
    let world = World::new(3);
    let (database, slow) = (world.create(&sample(), Settings::NONE), world.open().unwrap());
    let foreign = [
        "index.html",
        "notes/0.veil",
        &format!("{}/notes.txt", "a".repeat(32)),
        &format!("{}/0.veil", "A".repeat(32)),
    ];
    foreign.iter().for_each(|name| _ = world.store.write(name, vec![1]));
    let old_objects = database.stats().figures.objects - 1;
    world.runtime.now.set(10 * DAY);
    block_on(database.rebuild(Settings::NONE)).unwrap();

    let gc = || {
        block_on(database.gc(Database::DEFAULT_GRACE_SECONDS))
            .map(|done| (done.deleted_objects, done.waiting_objects))
            .unwrap()
    };
    world.runtime.now.set(11 * DAY - 1);
    assert_eq!(gc(), (0, old_objects));
    world.runtime.now.set(11 * DAY);
    assert_eq!(gc(), (old_objects, 0));
    assert_eq!(
        world.store.names().len() as u64,
        database.stats().figures.objects + foreign.len() as u64
    );
    assert_eq!(get(&slow, "key 7").unwrap(), model(&sample())["key 7"]);
}

type Interlude = Box<dyn FnOnce()>;

/// A store that runs an interlude just before the next write of the root, or ignores preconditions.
struct Meddling {
    store: Rc<MemoryStore>,
    interlude: RefCell<Option<Interlude>>,
    keeps: fn(&Condition) -> bool,
}

fn meddled(world: &World, interlude: Option<Interlude>, keeps: fn(&Condition) -> bool) -> Host {
    Host {
        store: Rc::new(Meddling { store: world.store.clone(), interlude: interlude.into(), keeps }),
        ..world.host()
    }
}

#[async_trait(?Send)]
impl Store for Meddling {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        self.store.get(name, read).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        if let Some(interlude) = (name == "root.veil").then(|| self.interlude.take()).flatten() {
            interlude();
        }
        self.store
            .put(name, bytes, if (self.keeps)(&condition) { condition } else { Condition::Always })
            .await
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        self.store.list().await
    }
}

/// Nothing on the in-memory host waits, so this can run inside another call.
fn nested<T>(future: impl Future<Output = Result<T>>) -> T {
    futures_util::FutureExt::now_or_never(future).unwrap().unwrap()
}

fn a_write_or_a_sweep_during_maintenance_costs_nothing() {
    for (sweeps, rebuilds) in [(false, false), (false, true), (true, false), (true, true)] {
        let world = World::new(4);
        let other = world.create(&sample(), Settings::NONE);
        write(&other, "new", b"before");
        let interlude = Box::new(move || {
            nested(other.write(&[add("new", b"during")]));
            assert!(!sweeps || nested(other.gc(0)).deleted_objects > 0);
        });
        let database = world.open().unwrap().through(meddled(&world, Some(interlude), |_| true));
        block_on(async {
            if rebuilds { database.rebuild(Settings::NONE).await } else { database.flush().await }
        })
        .unwrap();
        let fresh = world.open().unwrap();
        block_on(fresh.verify()).unwrap();
        assert_eq!(get(&fresh, "new").unwrap(), [b"before", b"during"]);
    }
}

fn a_store_that_ignores_either_precondition_is_refused() {
    let ways: [fn(&Condition) -> bool; 2] =
        [|condition| *condition == Condition::Absent, |condition| *condition != Condition::Absent];
    for keeps in ways {
        let world = World::new(5);
        assert_eq!(
            code(block_on(Destination::claim(meddled(&world, None, keeps), &secret(), false))),
            Some(Code::Unsupported)
        );
        world.create(&sample(), Settings::NONE);
        let database = world.open().unwrap().through(meddled(&world, None, keeps));
        assert_eq!(code(block_on(database.write(&[add("k", b"v")]))), Some(Code::Unsupported));
    }
}

fn a_write_in_doubt_is_never_guessed_at() {
    let world = World::new(6);
    let (database, stale) = (world.create(&Entries::new(), Settings::NONE), world.open().unwrap());
    let unsent = Write {
        id: WriteId { writer: [1; 16], sequence: 1 },
        changes: vec![add("k", b"once")],
        sent_at: Some(1),
    };
    for _ in 0..2 {
        block_on(database.send(std::slice::from_ref(&unsent))).unwrap();
    }
    (0..300).for_each(|_| write(&world.open().unwrap(), "other", b""));
    block_on(database.refresh()).unwrap();
    assert_eq!(code(block_on(database.send(&[unsent]))), Some(Code::Conflict));
    write(&stale, "k", b"never in doubt");
    assert_eq!(get(&stale, "k").unwrap(), [&b"once"[..], b"never in doubt"]);
}

fn an_older_root_is_refused_until_accepted() {
    let (world, device) = (World::new(7), Rc::new(MemoryDevice::default()));
    world.create(&sample(), Settings::NONE);
    let backup = world.store.read("root.veil");
    let database = open_on(&world, &device, false).unwrap();
    write(&database, "k", b"newer");

    world.store.write("root.veil", backup);
    assert_eq!(code(block_on(database.refresh())), Some(Code::Rollback));
    assert_eq!(code(block_on(database.write(&[add("k", b"")]))), Some(Code::Rollback));
    assert_eq!(get(&database, "k").unwrap(), [b"newer"]);
    assert_eq!(code(open_on(&world, &device, false)), Some(Code::Rollback));

    // Writes on top of the backup take its counter past the device's, and still do not pass.
    (0..3).for_each(|_| write(&world.open().unwrap(), "k", b"fork"));
    assert_eq!(code(open_on(&world, &device, false)), Some(Code::Rollback));
    open_on(&world, &device, true).unwrap();
    assert_eq!(get(&open_on(&world, &device, false).unwrap(), "k").unwrap(), [b"fork"; 3]);
}

fn an_overwrite_passes_but_a_stranger_at_the_same_place_does_not() {
    let (world, device) = (World::new(8), Rc::new(MemoryDevice::default()));
    world.create(&sample(), Settings::NONE);
    open_on(&world, &device, false).unwrap();
    let replacement = vec![("k".to_owned(), vec![1])];
    let destination = block_on(Destination::claim(world.host(), &secret(), true)).unwrap();
    block_on(destination.create(builder(&replacement, Settings::NONE))).unwrap();
    assert_eq!(get(&open_on(&world, &device, false).unwrap(), "k").unwrap(), [[1]]);

    world.store.objects.take();
    world.create(&replacement, Settings::NONE);
    assert_eq!(code(open_on(&world, &device, false)), Some(Code::Rollback));
    open_on(&world, &device, true).unwrap();
    open_on(&world, &device, false).unwrap();
}

fn an_overwrite_does_not_bury_a_write_made_during_it() {
    let world = World::new(9);
    let database = world.create(&sample(), Settings::NONE);
    let destination = block_on(Destination::claim(world.host(), &secret(), true)).unwrap();
    write(&database, "k", b"kept");
    assert_eq!(
        code(block_on(destination.create(builder(&Entries::new(), Settings::NONE)))),
        Some(Code::Conflict)
    );
    assert_eq!(get(&world.open().unwrap(), "k").unwrap(), [b"kept"]);
}

fn the_device_spares_the_stash_a_fetch_and_is_never_needed() {
    turn_compression_off();
    let (world, device) = (World::new(10), Rc::new(MemoryDevice::default()));
    world.create(&sample(), explicit(1.0, 1.0, 2));
    let requests_to_open = || {
        world.store.log.take();
        let database = open_on(&world, &device, false).unwrap();
        let requests = world.store.log.take().len();
        assert!(database.stats().figures.stash_bytes > 0);
        model(&sample())
            .iter()
            .for_each(|(key, values)| assert_eq!(&get(&database, key).unwrap(), values));
        requests
    };
    assert_eq!([requests_to_open(), requests_to_open()], [2, 1]);
    device.stash.borrow_mut().as_mut().unwrap()[50] ^= 1;
    assert_eq!([requests_to_open(), requests_to_open()], [2, 1]);
}

fn a_rekey_locks_out_a_removed_secret_and_strands_no_unsent_write() {
    let (world, leaver) = (World::new(11), Secret::key([9; 32]));
    let database = world.create(&sample(), Settings::NONE);
    block_on(database.add_secret(&leaver)).unwrap();
    let theirs = block_on(Database::open(world.host(), &leaver, OpenOptions::default())).unwrap();
    let unsent = Write {
        id: WriteId { writer: [1; 16], sequence: 1 },
        changes: vec![add("k", b"unsent")],
        sent_at: None,
    };
    let sealed = database.seal_unsent(&unsent).unwrap();

    block_on(database.remove_secret(&leaver)).unwrap();
    assert_eq!(
        code(block_on(Database::open(world.host(), &leaver, OpenOptions::default()))),
        Some(Code::WrongSecret)
    );
    assert_eq!(code(block_on(database.remove_secret(&leaver))), Some(Code::WrongSecret));
    let before_rekey = world.store.read("root.veil");
    block_on(database.rekey(&[], false)).unwrap();
    assert_eq!(code(block_on(theirs.refresh())), Some(Code::WrongSecret));

    let fresh = world.open().unwrap();
    block_on(fresh.send(&[fresh.open_unsent(&sealed).unwrap()])).unwrap();
    assert_eq!(get(&fresh, "k").unwrap(), [b"unsent"]);
    assert_eq!(code(theirs.open_unsent(&fresh.seal_unsent(&unsent).unwrap())), Some(Code::Corrupt));

    // With the host's help the leaver carries on under the old master key, forging every receipt.
    world.store.write("root.veil", before_rekey);
    (0..300).for_each(|_| write(&world.open().unwrap(), "k", b"forged"));
    assert_eq!(code(block_on(fresh.refresh())), Some(Code::Rollback));
}

fn a_rekey_keeps_no_secret_that_its_handle_removed_or_was_only_lent() {
    let (world, new, lent) = (World::new(20), Secret::key([8; 32]), Secret::key([9; 32]));
    let opens =
        |secret| block_on(Database::open(world.host(), secret, OpenOptions::default())).is_ok();
    let (owner, leaver) = (world.create(&sample(), Settings::NONE), world.open().unwrap());
    let leaked = secret();
    assert_eq!(code(block_on(owner.remove_secret(&leaked))), Some(Code::BadInput));
    block_on(owner.add_secret(&new)).unwrap();
    block_on(owner.remove_secret(&leaked)).unwrap();
    block_on(leaver.add_secret(&leaked)).unwrap();
    block_on(leaver.add_secret(&lent)).unwrap();
    assert_eq!(
        code(block_on(owner.rekey(std::slice::from_ref(&lent), false))),
        Some(Code::BadInput)
    );
    block_on(owner.rekey(std::slice::from_ref(&lent), true)).unwrap();
    assert_eq!([&new, &lent, &leaked].map(opens), [true, true, false]);
    block_on(owner.rekey(&[], true)).unwrap();
    assert_eq!([&new, &lent].map(opens), [true, false]);
    assert_eq!(code(block_on(owner.remove_secret(&new))), Some(Code::BadInput));
    block_on(owner.rekey(&[], false)).unwrap();
}

fn a_stale_handle_sends_nothing_on_top_of_a_root_that_its_device_has_left_behind() {
    for rekeys in [false, true] {
        let (world, device) = (World::new(21), Rc::new(MemoryDevice::default()));
        world.create(&sample(), Settings::NONE);
        let [stale, other] = [(); 2].map(|()| open_on(&world, &device, false).unwrap());
        // With its version, as a store whose ETags are sums of the contents would restore it.
        let backup = world.store.objects.borrow().clone();
        if rekeys {
            block_on(other.rekey(&[], false)).unwrap()
        } else {
            write(&other, "k", b"newer")
        }
        let present = world.store.objects.replace(backup);
        let root_puts = || {
            let log = world.store.log.take();
            log.iter().filter(|request| request.is_put && request.name == "root.veil").count()
        };
        root_puts();
        assert_eq!(code(block_on(stale.write(&[add("k", b"")]))), Some(Code::Rollback));
        assert_eq!(root_puts(), 0);

        world.store.objects.replace(present);
        write(&stale, "late", b"lands");
        assert_eq!(root_puts(), 1);
        assert_eq!(get(&world.open().unwrap(), "late").unwrap(), [b"lands"]);
    }
}

fn a_fork_that_has_the_last_write_in_another_commit_is_refused() {
    let world = World::new(22);
    let database = world.create(&sample(), Settings::NONE);
    let before = world.store.read("root.veil");
    let id = WriteId { writer: [1; 16], sequence: 1 };
    let last = [Write { id, changes: vec![add("k", b"last")], sent_at: None }];
    write(&database, "k", b"lost in the fork");
    block_on(database.send(&last)).unwrap();

    // The host goes on from an attempt at the same write, which it had refused.
    world.store.write("root.veil", before);
    let fork = world.open().unwrap();
    block_on(fork.send(&last)).unwrap();
    for _ in 0..2 {
        write(&fork, "k", b"fork");
        assert_eq!(code(block_on(database.refresh())), Some(Code::Rollback));
    }
}

in_both_formats!(
    a_flush_fills_padding_then_spills_and_a_rebuild_makes_room,
    maintenance_takes_the_cheaper_way_unless_told_otherwise,
    gc_waits_out_the_grace_period_and_a_slow_reader_recovers,
    a_write_or_a_sweep_during_maintenance_costs_nothing,
    a_store_that_ignores_either_precondition_is_refused,
    a_write_in_doubt_is_never_guessed_at,
    an_older_root_is_refused_until_accepted,
    an_overwrite_passes_but_a_stranger_at_the_same_place_does_not,
    an_overwrite_does_not_bury_a_write_made_during_it,
    the_device_spares_the_stash_a_fetch_and_is_never_needed,
    a_rekey_locks_out_a_removed_secret_and_strands_no_unsent_write,
    a_rekey_keeps_no_secret_that_its_handle_removed_or_was_only_lent,
    a_stale_handle_sends_nothing_on_top_of_a_root_that_its_device_has_left_behind,
    a_fork_that_has_the_last_write_in_another_commit_is_refused,
);
