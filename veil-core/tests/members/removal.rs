//! What a removal does to the removed, and to everyone else.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::FutureExt;
use veil_core::format::ROOT_NAME;
use veil_core::{Code, Consent, Database, Maintenance, Write, WriteId};

use crate::in_both_formats;
use crate::support::faulty::Fate;
use crate::support::plain::Plain;
use crate::support::storage::MemoryOutbox;
use crate::support::wiretap::Wiretap;
use crate::support::*;
use crate::team::*;

#[test]
fn the_removed_are_locked_out_and_the_others_carry_on() {
    let (world, owner) = team();
    let [ann, bob, cy] =
        ["ann", "bob", "cy"].map(|name| open_as(with_device(&world), name).unwrap());
    // Adding a member must not give the adder's handle a second way in.
    block_on(bob.add_member("dee", &secret_of("dee"))).unwrap();
    block_on(ann.refresh()).unwrap();
    remove(&ann, "bob").unwrap();

    world.store.log.take();
    assert_fails(block_on(bob.refresh()), Code::WrongSecret, "no longer opens");
    let refusal = write(&bob, b"late").unwrap_err();
    assert!(refusal.code == Code::WrongSecret && !refusal.is_in_doubt());
    assert_fails(block_on(bob.add_member("bob", &secret_of("bob"))), Code::WrongSecret, "");
    assert_fails(open_as(world.host(), "bob"), Code::WrongSecret, "");
    assert!(world.store.log.take().iter().all(|request| !request.is_put));

    write(&cy, b"cy").unwrap();
    write(&owner, b"owner").unwrap();
    for database in [ann, open_as(world.host(), "dee").unwrap()] {
        block_on(database.refresh()).unwrap();
        assert_eq!(get(&database, "k").unwrap(), [&b"v"[..], b"cy", b"owner"]);
        assert_eq!(listed(&database), "secret-1:key ann:key cy:key dee:key");
    }
}

#[test]
fn the_last_member_and_a_stranger_cannot_be_removed() {
    let (world, owner) = alone();
    let names = world.store.names();
    assert_fails(remove(&owner, "secret-1"), Code::BadInput, "the last member");
    assert_fails(
        remove(&owner, "ann"),
        Code::BadInput,
        "no member has that name; there are \"secret-1\"",
    );
    assert_eq!(world.store.names(), names);
}

#[test]
fn a_member_can_leave() {
    let (world, owner) = team();
    let ann = open_as(world.host(), "ann").unwrap();
    remove(&ann, "ann").unwrap();
    assert_eq!(listed(&ann), "secret-1:key bob:key cy:key");
    assert_fails(block_on(ann.refresh()), Code::WrongSecret, "");
    assert_fails(write(&ann, b"late"), Code::WrongSecret, "");
    assert_fails(ann.remembered_secret(), Code::WrongSecret, "");
    write(&owner, b"w").unwrap();
}

#[test]
fn a_removal_whose_reply_is_lost_is_never_reported_as_plainly_failed() {
    for fate in [Fate::ReplyLost(Code::Network), Fate::Repeated] {
        for name in ["bob", "ann"] {
            let (world, _) = team();
            let (host, faulty) = world.faulty_host();
            let ann = open_as(host, "ann").unwrap();
            faulty.set(
                move |is_put, name| if is_put && name == ROOT_NAME { fate } else { Fate::Served },
            );
            // One who has left cannot read the root that would tell.
            let doubt = remove(&ann, name).err().map(|error| error.is_in_doubt());
            assert_eq!(doubt, (name == "ann").then_some(true));
            assert_fails(open_as(world.host(), name), Code::WrongSecret, "");
        }
    }
}

type Rival = fn(&Database) -> Option<veil_core::Result<()>>;

/// Ann's handle, whose next commit `rival` gets ahead of, with bob's.
fn overtaken_by(world: &World, rival: Rival) -> Database {
    let (host, faulty) = world.faulty_host();
    let bob = Cell::new(open_as(world.host(), "bob").ok());
    faulty.set(move |is_put, name| {
        if is_put && name == ROOT_NAME {
            bob.take().inspect(|bob| rival(bob).unwrap().unwrap());
        }
        Fate::Served
    });
    open_as(host, "ann").unwrap()
}

#[test]
fn a_write_or_another_removal_during_a_removal_is_kept() {
    let rivals: [(Rival, &str, usize); 2] = [
        (|bob| bob.write(&[add("k", b"w")]).now_or_never(), "secret-1:key ann:key cy:key", 2),
        (
            |bob| bob.remove_member("secret-1", Consent::default()).now_or_never(),
            "ann:key cy:key",
            1,
        ),
    ];
    for (rival, members, records) in rivals {
        let (world, _) = team();
        remove(&overtaken_by(&world, rival), "bob").unwrap();
        let afterwards = open_as(world.host(), "cy").unwrap();
        assert_eq!(listed(&afterwards), members);
        assert_eq!(get(&afterwards, "k").unwrap().len(), records);
    }
}

#[test]
fn nobody_gets_the_new_key_whom_the_caller_could_not_have_seen() {
    let adds: Rival = |bob| bob.add_member("dee", &secret_of("bob again")).now_or_never();
    let swaps: Rival = |bob| {
        bob.remove_secret(&secret_of("cy")).now_or_never()?.unwrap();
        bob.add_member("cy", &secret_of("bob again")).now_or_never()
    };
    for (rival, named) in [(adds, "\"dee\""), (swaps, "\"cy\"")] {
        let (world, stale) = team();
        let ann = overtaken_by(&world, rival);
        assert_fails(remove(&ann, "bob"), Code::Conflict, named);
        assert_fails(block_on(stale.rekey(&[], false)), Code::Conflict, named);
        // Having been told, the caller may go ahead.
        remove(&ann, "bob").unwrap();
        open_as(world.host(), "bob again").unwrap();
    }
}

/// Each is done by a handle that has not heard of the new master key.
fn nothing_begun_after_a_rekey_is_sent_under_the_old_key() {
    type Act = fn(&Database) -> veil_core::Result<()>;
    let acts: [Act; 7] = [
        |database| write(database, b"small"),
        |database| write(database, &[7; 50_000]),
        |database| {
            let id = WriteId { writer: [9; 16], sequence: 1 };
            block_on(database.send(&[Write { id, changes: vec![add("k", b"w")], sent_at: None }]))
        },
        |database| {
            let offline =
                database.offline(Rc::new(MemoryOutbox::default()), None, Maintenance::Auto)?;
            block_on(offline.write(&[add("k", b"w")])).map(|is_on_host| assert!(is_on_host))
        },
        |database| block_on(database.add_secret(&secret_of("new"))),
        |database| block_on(database.remove_secret(&secret_of("spare"))),
        |database| block_on(database.flush()),
    ];
    // In format 1 the second makes a root so large that only its header is fetched.
    for (act, pending_bytes) in acts.iter().flat_map(|act| [(act, 1), (act, 40_000)]) {
        let (world, owner) = alone();
        block_on(owner.add_secret(&secret_of("spare"))).unwrap();
        write(&owner, &vec![1; pending_bytes]).unwrap();
        let stale = world.open().unwrap();
        let old_key = Plain::without_cells(&world).master;
        block_on(owner.rekey(&[], false)).unwrap();
        write(&owner, b"pending").unwrap();
        let new_key = Plain::without_cells(&world).master;

        let (host, wiretap) = Wiretap::on(&world.host());
        act(&stale.through(host)).unwrap();
        assert_eq!(wiretap.sent_under(&old_key), [""; 0]);
        assert!(wiretap.sent_under(&new_key).contains(&ROOT_NAME.to_owned()));
    }
}

#[test]
fn writes_that_waited_offline_go_under_the_new_key_and_those_of_the_removed_never() {
    let (world, owner) = team();
    let old_key = Plain::without_cells(&world).master;
    let [ann, bob] = ["ann", "bob"].map(|name| {
        let (host, faulty) = world.faulty_host();
        let outbox = Rc::new(MemoryOutbox::default());
        let database = open_as(host, name).unwrap();
        let offline = database.offline(outbox.clone(), None, Maintenance::Auto).unwrap();
        faulty.set_all(Fate::Refused(Code::Network));
        assert!(!block_on(offline.write(&[add("k", name.as_bytes())])).unwrap());
        faulty.set_all(Fate::Served);
        (offline, outbox)
    });
    remove(&owner, "bob").unwrap();

    let (host, wiretap) = Wiretap::on(&world.host());
    assert_fails(block_on(bob.0.through(host.clone()).sync()), Code::WrongSecret, "");
    assert_eq!(bob.0.unsent_count(), 1);
    let next_visit = open_as(host, "ann").unwrap().offline(ann.1, None, Maintenance::Auto).unwrap();
    block_on(next_visit.sync()).unwrap();
    assert_eq!(wiretap.sent_under(&old_key), [""; 0]);
    assert_eq!(get(&world.open().unwrap(), "k").unwrap(), [&b"v"[..], b"ann"]);
}

in_both_formats!(nothing_begun_after_a_rekey_is_sent_under_the_old_key);
