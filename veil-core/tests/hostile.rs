//! A host that alters, cuts, swaps and replays. Every answer is right, or an error with the right code.

mod support;

use std::pin::pin;
use std::rc::Rc;

use support::plain::{Plain, stored_root};
use support::slow::step;
use support::*;
use veil_core::format::ROOT_NAME;
use veil_core::host::Host;
use veil_core::model::keys::checksum;
use veil_core::scheme::{Layout, Settings};
use veil_core::{Code, Database, Datum, Destination, FormatVersion, OpenOptions, Result, Secret};

fn code<T>(outcome: Result<T>) -> Option<Code> {
    outcome.err().map(|error| error.code)
}

fn open_on(world: &World, device: &Rc<MemoryDevice>, options: OpenOptions) -> Result<Database> {
    let host = Host { device: Some(device.clone()), ..world.host() };
    block_on(Database::open(host, &secret(), options))
}

/// A sample database, and what it answers while the host is honest.
struct Victim {
    world: World,
    answers: Vec<Result<Vec<Vec<u8>>>>,
    exported: samples::Exported,
    /// The stash and segments in use, and every object of cells.
    objects: Vec<String>,
    /// How many of those an open fetches.
    opened: usize,
}

impl Victim {
    fn new(world: World) -> Self {
        let database = world.open().unwrap();
        let answers = samples::answers(&database);
        assert!(answers.iter().all(Result::is_ok));
        let root = stored_root(&world);
        let mut objects = vec![root.contents.newest_layer().stash_name()];
        objects.extend(root.segments.iter().map(|segment| segment.name()));
        let opened = objects.len();
        objects.extend(database.cell_objects().into_iter().map(|(name, _)| name));
        Self { answers, exported: samples::export(&database).unwrap(), objects, opened, world }
    }

    fn in_every_mode(seed: u64) -> impl Iterator<Item = Self> {
        let both = move |mode| [samples::multimap(mode, seed), samples::table(mode, seed)];
        every_mode(samples::tight()).into_iter().flat_map(both).map(Self::new)
    }

    /// Serves `forged` objects, of which `None` is a missing one, and then mends them.
    fn assert_notices(&self, forged: &[(&str, Option<Vec<u8>>)]) {
        let store = &self.world.store;
        let honest = store.objects.borrow().clone();
        for (name, bytes) in forged {
            store.objects.borrow_mut().remove(*name);
            bytes.clone().map(|bytes| store.write(name, bytes));
        }
        let case = forged[0].0;
        match self.world.open() {
            Err(error) => {
                assert_eq!(error.code, Code::Corrupt, "{case}");
                assert!(self.objects[..self.opened].iter().any(|name| name == case), "{case}");
            }
            Ok(database) => {
                for (answer, right) in samples::answers(&database).into_iter().zip(&self.answers) {
                    assert!(answer == *right || code(answer) == Some(Code::Corrupt), "{case}");
                }
                assert_eq!(code(block_on(database.verify())), Some(Code::Corrupt), "{case}");
                assert_eq!(code(samples::export(&database)), Some(Code::Corrupt), "{case}");
                let rebuilt = block_on(database.rebuild(Settings::NONE));
                assert_eq!(code(rebuilt), Some(Code::Corrupt), "{case}");
                // A flush may pass the damage by, but must not seal it in.
                if block_on(database.flush()).is_ok() {
                    store
                        .objects
                        .borrow_mut()
                        .extend(honest.clone().into_iter().filter(|(name, _)| name != ROOT_NAME));
                    assert_eq!(samples::export(&database).unwrap(), self.exported, "{case}");
                }
            }
        }
        store.objects.replace(honest);
    }
}

fn a_wrong_secret_and_a_missing_database_are_told_apart() {
    let world = samples::multimap(Settings::NONE, 1);
    for wrong in [Secret::key([8; 32]), Secret::passphrase("a guess").unwrap()] {
        let opened = block_on(Database::open(world.host(), &wrong, OpenOptions::default()));
        assert_eq!(code(opened), Some(Code::WrongSecret));
    }
    world.store.write(ROOT_NAME, b"<!doctype html><title>Not here</title>".to_vec());
    assert_eq!(code(world.open()), Some(Code::NotFound));
    assert_eq!(code(World::new(1).open()), Some(Code::NotFound));
}

fn create_leaves_an_existing_database_alone_unless_told_to_overwrite() {
    let world = World::new(2);
    let claim = |overwrite| block_on(Destination::claim(world.host(), &secret(), overwrite));
    let holding = |value: &[u8]| builder(&vec![("key".into(), value.into())], Settings::NONE);
    let held = || get(&world.open().unwrap(), "key").unwrap();
    let outrun = claim(false).unwrap();
    world.create_from(holding(b"first"));
    let before = world.store.objects.borrow().clone();
    assert_eq!(code(claim(false)), Some(Code::Exists));
    assert!(*world.store.objects.borrow() == before);
    assert_eq!(code(block_on(outrun.create(holding(b"late")))), Some(Code::Exists));
    assert_eq!(held(), [b"first"]);
    block_on(claim(true).unwrap().create(holding(b"second"))).unwrap();
    assert_eq!(held(), [b"second"]);
}

fn any_object_flipped_cut_lengthened_or_removed_is_noticed() {
    let mut random = fastrand::Rng::with_seed(3);
    for victim in Victim::in_every_mode(3) {
        for name in &victim.objects {
            let honest = victim.world.store.read(name);
            let length = honest.len();
            for at in [random.usize(..8), random.usize(8..length), length - 1] {
                let mut flipped = honest.clone();
                flipped[at] ^= 1 << random.u8(..8);
                victim.assert_notices(&[(name, Some(flipped))]);
                victim.assert_notices(&[(name, Some(honest[..at].to_vec()))]);
            }
            victim.assert_notices(&[(name, Some([&honest[..], &[0]].concat()))]);
            victim.assert_notices(&[(name, None)]);
        }
    }
}

/// Among the others are the same cell in an older layer, an older stash, and the root.
fn any_object_replaced_by_another_of_the_database_is_noticed() {
    for victim in Victim::in_every_mode(4).step_by(3) {
        let store = &victim.world.store;
        for name in &victim.objects {
            for other in store.names().iter().filter(|other| *other != name) {
                victim.assert_notices(&[(name, Some(store.read(other)))]);
            }
        }
    }
}

fn two_swapped_cells_fail_the_lookups_that_read_them() {
    for layout in [Layout::Files, Layout::Packed] {
        let world = samples::multimap(Settings { layout: Some(layout), ..samples::tight() }, 5);
        let database = world.open().unwrap();
        world.store.log.take();
        get(&database, "k1").unwrap();
        let [one, other] = &world.store.log.take()[..] else { panic!("the fanout is 2") };
        let span = |cell: &Request| {
            cell.range.as_ref().map_or(0..cell.bytes, |at| at.start as usize..at.end as usize)
        };
        let cells = [other, one].map(|cell| world.store.read(&cell.name)[span(cell)].to_vec());
        for (place, cell) in [one, other].into_iter().zip(cells) {
            let mut object = world.store.read(&place.name);
            object[span(place)].copy_from_slice(&cell);
            world.store.write(&place.name, object);
        }
        assert_eq!(code(get(&database, "k1")), Some(Code::Corrupt));
    }
}

fn an_object_from_another_database_with_the_same_data_and_secret_is_noticed() {
    for (victim, twin) in Victim::in_every_mode(6).zip(Victim::in_every_mode(7)) {
        for (name, theirs) in victim.objects.iter().zip(&twin.objects) {
            victim.assert_notices(&[(name, Some(twin.world.store.read(theirs)))]);
        }
        let database = victim.world.open().unwrap();
        victim.world.store.write(ROOT_NAME, twin.world.store.read(ROOT_NAME));
        assert_eq!(code(block_on(database.refresh())), Some(Code::Rollback));
        assert_eq!(code(victim.world.open()), Some(Code::Corrupt));
    }
}

fn every_byte_and_every_length_of_the_root_is_checked() {
    let world = samples::table(Settings::NONE, 8);
    let honest = world.store.read(ROOT_NAME);
    let open = |root: Vec<u8>| {
        world.store.write(ROOT_NAME, root);
        code(world.open())
    };
    // Up to its checksum.
    let header_bytes = end_of_first_slot() + 16;
    let slot_type = (version() != FormatVersion::V1).then_some(25);
    for at in 0..honest.len() {
        let mut flipped = honest.clone();
        flipped[at] ^= 2 << (at % 7);
        let is_newer = u16::from_be_bytes([flipped[6], flipped[7]]) > 2;
        let expected = if is_newer { Code::Unsupported } else { Code::Corrupt };
        assert_eq!(open(flipped.clone()), Some(expected), "byte {at}");
        assert_eq!(open(honest[..at].to_vec()), Some(Code::Corrupt), "length {at}");

        // A host that mends the checksum can only make the secret look wrong.
        if at < header_bytes {
            let mended = checksum(&flipped[..header_bytes]);
            flipped[header_bytes..][..16].copy_from_slice(&mended);
            let is_lock =
                (8..end_of_first_slot()).contains(&at) && at != 24 && Some(at) != slot_type;
            assert_eq!(open(flipped), Some(if is_lock { Code::WrongSecret } else { expected }));
        }
    }
    assert_eq!(open([&honest[..], &[0]].concat()), Some(Code::Corrupt));
    assert_eq!(open(honest), None);
}

fn a_removed_secret_cannot_be_spliced_back_in() {
    let (world, removed) = (samples::multimap(Settings::NONE, 9), Secret::key([8; 32]));
    let database = world.open().unwrap();
    block_on(database.add_secret(&removed)).unwrap();
    let end = end_of_first_slot();
    let slot = world.store.read(ROOT_NAME)[end..][..end - 25].to_vec();
    block_on(database.remove_secret(&removed)).unwrap();
    let root = world.store.read(ROOT_NAME);
    let header = [&root[..24], &[2], &root[25..end], &slot, &root[end..end + 16]].concat();
    let forged = [&header[..], &checksum(&header), &root[end + 32..]].concat();
    world.store.write(ROOT_NAME, forged);
    let opened = block_on(Database::open(world.host(), &removed, OpenOptions::default()));
    assert_eq!(code(opened), Some(Code::Corrupt));
}

fn every_replayed_root_is_refused_except_on_a_first_visit() {
    let (world, device) = (samples::multimap(samples::tight(), 10), Rc::default());
    let database = open_on(&world, &device, OpenOptions::default()).unwrap();
    let steps: [&dyn Fn() -> Result<()>; 5] = [
        &|| block_on(database.write(&[add("k0", b"later")])),
        &|| block_on(database.flush()),
        &|| block_on(database.rebuild(Settings::NONE)),
        &|| block_on(database.add_secret(&Secret::key([8; 32]))),
        &|| block_on(database.rekey(&[], false)),
    ];
    let mut past = Vec::new();
    for step in steps {
        past.push((world.store.read(ROOT_NAME), samples::answers(&database)));
        step().unwrap();
        let (newest, answers) = (world.store.read(ROOT_NAME), samples::answers(&database));
        for (root, answers_then) in &past {
            world.store.write(ROOT_NAME, root.clone());
            let reopened = open_on(&world, &device, OpenOptions::default());
            assert_eq!(code(reopened), Some(Code::Rollback));
            assert_eq!(code(block_on(database.refresh())), Some(Code::Rollback));
            assert_eq!(code(block_on(database.write(&[add("k0", b"")]))), Some(Code::Rollback));
            assert_eq!(samples::answers(&database), answers);
            assert_eq!(samples::answers(&world.open().unwrap()), *answers_then);
        }
        world.store.write(ROOT_NAME, newest);
    }
}

/// Two roots that follow the present one, by another writer. The host goes back to the present one.
fn forks(world: &World) -> [Vec<u8>; 2] {
    let (present, rival) = (world.store.objects.borrow().clone(), world.open().unwrap());
    let forks = [(); 2].map(|()| {
        block_on(rival.write(&[add("k0", b"rival")])).unwrap();
        world.store.read(ROOT_NAME)
    });
    world.store.objects.replace(present);
    forks
}

fn a_fork_is_refused_however_it_is_timed_against_a_write() {
    for (fork, timing) in (0..2).flat_map(|fork| (0..3).map(move |timing| (fork, timing))) {
        let world = samples::multimap(Settings::NONE, 11);
        let (fork, database) = (forks(&world)[fork].clone(), world.open().unwrap());
        let (slow, changes) = (database.through(world.slow_host().0), [add("new", b"mine")]);
        let outcome = if timing == 0 {
            let mut writing = pin!(slow.write(&changes));
            // The GET there and back, and the PUT there.
            (0..4).for_each(|_| step(writing.as_mut()));
            world.store.write(ROOT_NAME, fork);
            block_on(database.refresh()).unwrap();
            block_on(writing)
        } else {
            let mut refreshing = pin!(slow.refresh());
            (1..timing).for_each(|_| step(refreshing.as_mut()));
            block_on(database.write(&changes)).unwrap();
            world.store.write(ROOT_NAME, fork);
            let outcome = block_on(refreshing);
            assert_eq!(get(&database, "new").unwrap(), [b"mine"]);
            outcome
        };
        assert_eq!(code(outcome), Some(Code::Rollback), "timing {timing}");
    }
}

fn the_old_master_key_cannot_forge_a_root_for_a_device_that_saw_the_rekey() {
    let (world, device) = (samples::multimap(Settings::NONE, 12), Rc::default());
    let mut forged = Plain::of(&world);
    let database = open_on(&world, &device, OpenOptions::default()).unwrap();
    block_on(database.rekey(&[], false)).unwrap();
    forged.root.history.commit += 100;
    forged.root.history.receipts.forgotten = forged.root.history.commit;
    forged.replace_root(&world, &forged.root.encode());
    assert_eq!(code(open_on(&world, &device, OpenOptions::default())), Some(Code::Rollback));
    assert_eq!(code(world.open()), None, "a first visit cannot tell");
}

fn damaged_records_on_a_device_never_change_an_answer() {
    let (victim, device) = (Victim::new(samples::multimap(samples::tight(), 13)), Rc::default());
    let open = |options| open_on(&victim.world, &device, options);
    let database = open(OpenOptions::default()).unwrap();
    let ((commit, record), stash) = (device.seen.take().unwrap(), device.stash.take().unwrap());
    let damaged = |bytes: &[u8], at: usize| {
        let mut flipped = bytes.to_vec();
        flipped[at] ^= 0x10;
        [flipped, bytes[..at].to_vec()]
    };
    for at in 0..200 {
        for (record, stash) in damaged(&record, at).into_iter().zip(damaged(&stash, at * 20)) {
            device.seen.replace(Some((commit, record)));
            device.stash.replace(Some(stash));
            let database = open(OpenOptions::default()).or_else(|error| {
                assert!(matches!(error.code, Code::Rollback | Code::Unsupported), "{error}");
                open(OpenOptions { accept_rollback: true, ..OpenOptions::default() })
            });
            assert_eq!(samples::answers(&database.unwrap()), victim.answers);
        }
    }

    let id = veil_core::WriteId { writer: [1; 16], sequence: 1 };
    let changes = vec![veil_core::Change::remove(Datum::Text("k0"), None)];
    let sealed = database.seal_unsent(&veil_core::Write { id, changes, sent_at: None }).unwrap();
    assert_eq!(database.open_unsent(&sealed).unwrap().id, id);
    for (at, sealed) in (0..sealed.len()).flat_map(|at| damaged(&sealed, at).map(|one| (at, one))) {
        let is_newer = matches!(at, 6 | 7) && sealed.len() > at;
        let expected = if is_newer { Code::Unsupported } else { Code::Corrupt };
        assert_eq!(code(database.open_unsent(&sealed)), Some(expected));
    }
}

in_both_formats!(
    a_wrong_secret_and_a_missing_database_are_told_apart,
    create_leaves_an_existing_database_alone_unless_told_to_overwrite,
    any_object_flipped_cut_lengthened_or_removed_is_noticed,
    any_object_replaced_by_another_of_the_database_is_noticed,
    two_swapped_cells_fail_the_lookups_that_read_them,
    an_object_from_another_database_with_the_same_data_and_secret_is_noticed,
    every_byte_and_every_length_of_the_root_is_checked,
    a_removed_secret_cannot_be_spliced_back_in,
    every_replayed_root_is_refused_except_on_a_first_visit,
    a_fork_is_refused_however_it_is_timed_against_a_write,
    the_old_master_key_cannot_forge_a_root_for_a_device_that_saw_the_rekey,
    damaged_records_on_a_device_never_change_an_answer,
);
