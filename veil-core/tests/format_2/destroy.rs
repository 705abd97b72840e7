//! Deleting a whole database, also with faults and rivals.

use veil_core::scheme::Settings;
use veil_core::{Code, Database, Destination, OpenOptions, Secret};

use crate::in_both_formats;
use crate::support::faulty::Fate;
use crate::support::*;

in_both_formats!(
    a_destroy_that_is_cut_short_can_be_run_again,
    a_database_that_took_the_place_is_left_alone,
);

const STRANGERS: [&str; 3] = ["index.html", "inner/root.veil", "notes/7.veil"];

fn entries() -> Entries {
    (0..200).map(|number| (format!("key {}", number % 50), vec![number as u8; 100])).collect()
}

/// With a retired layer, a flushed one, pending changes, and files that are not Veil's.
fn lived_in() -> World {
    let world = World::new(1);
    let database = world.create(&entries(), Settings::NONE);
    block_on(database.rebuild(Settings::NONE)).unwrap();
    block_on(database.write(&[add("key 1", b"flushed")])).unwrap();
    block_on(database.flush()).unwrap();
    block_on(database.write(&[add("key 2", &[2; 9000])])).unwrap();
    for name in STRANGERS {
        world.store.write(name, b"not ours".to_vec());
    }
    world
}

fn a_destroy_that_is_cut_short_can_be_run_again() {
    for fate in [Fate::Refused(Code::Denied), Fate::ReplyLost(Code::Network)] {
        for requests_served in 0.. {
            let world = lived_in();
            let rival = world.open().unwrap();
            let (host, faulty) = world.faulty_host();
            let database = world.open().unwrap().through(host);
            let mut requests = 0..;
            faulty.set(
                move |_, _| {
                    if requests.next() < Some(requests_served) { Fate::Served } else { fate }
                },
            );
            let outcome = block_on(database.destroy());
            match world.open() {
                Ok(again) => {
                    assert!(outcome.is_err());
                    block_on(again.destroy()).unwrap();
                    assert_eq!(world.store.names(), STRANGERS);
                }
                Err(error) => assert_eq!(error.code, Code::NotFound),
            }
            assert_eq!(
                block_on(rival.write(&[add("late", b"")])).unwrap_err().code,
                Code::NotFound
            );
            if outcome.is_ok() {
                assert_eq!(world.store.names(), STRANGERS);
                break;
            }
        }
    }
}

fn a_database_that_took_the_place_is_left_alone() {
    let world = lived_in();
    let stale = world.open().unwrap();
    let other = Secret::key([8; 32]);
    let destination = block_on(Destination::claim(world.host(), &other, true)).unwrap();
    block_on(destination.create(builder(&entries(), Settings::NONE))).unwrap();
    let names = world.store.names();
    assert_eq!(block_on(stale.destroy()).unwrap_err().code, Code::Rollback);
    assert_eq!(world.store.names(), names);
    let new = block_on(Database::open(world.host(), &other, OpenOptions::default())).unwrap();
    block_on(new.verify()).unwrap();
}
