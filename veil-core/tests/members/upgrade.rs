//! Secrets from format 1.

use veil_core::{Code, Database, FormatVersion};

use crate::support::*;
use crate::team::*;

/// In format 1, with the secrets of the owner, ann, bob and cy.
fn old_team() -> (World, Database) {
    let (world, owner) = in_format(FormatVersion::V1, alone);
    for name in ["ann", "bob", "cy"] {
        block_on(owner.add_secret(&secret_of(name))).unwrap();
    }
    let reopened = world.open().unwrap();
    (world, reopened)
}

#[test]
fn members_need_format_2() {
    let (_, owner) = old_team();
    assert_eq!(
        listed(&owner),
        "secret-1:unknown secret-2:unknown secret-3:unknown secret-4:unknown"
    );
    assert_fails(
        block_on(owner.add_member("dee", &secret_of("dee"))),
        Code::Unsupported,
        "upgrade",
    );
    assert_fails(
        block_on(owner.add_passkey(None, &secret_of("dee"))),
        Code::Unsupported,
        "upgrade",
    );
    assert_fails(remove(&owner, "secret-2"), Code::Unsupported, "upgrade");
}

#[test]
fn slots_survive_an_upgrade_and_gain_key_pairs_as_their_holders_write() {
    let (world, owner) = old_team();
    let ann = open_as(world.host(), "ann").unwrap();
    block_on(owner.upgrade(None)).unwrap();
    let bob = open_as(world.host(), "bob").unwrap();
    assert_eq!(listed(&bob), "secret-1:key secret-2:unknown secret-3:unknown secret-4:unknown");

    let names = world.store.names();
    assert_fails(
        remove(&owner, "secret-4"),
        Code::BadInput,
        "lock out \"secret-2\", \"secret-3\", for lack",
    );
    assert_eq!(world.store.names(), names);
    write(&ann, b"w").unwrap();
    assert_fails(remove(&owner, "secret-4"), Code::BadInput, "lock out \"secret-3\", for lack");
    block_on(owner.add_member("bob", &secret_of("bob"))).unwrap();
    remove(&owner, "secret-4").unwrap();

    for database in [ann, bob] {
        block_on(database.refresh()).unwrap();
        assert_eq!(listed(&database), "secret-1:key secret-2:key bob:key");
    }
    assert_fails(open_as(world.host(), "cy"), Code::WrongSecret, "");
}

#[test]
fn those_without_a_key_pair_are_locked_out_only_with_consent_and_never_all() {
    let (world, owner) = old_team();
    block_on(owner.upgrade(None)).unwrap();
    let leaving = block_on(owner.remove_member("secret-1", DROP_OTHERS));
    assert_fails(leaving, Code::BadInput, "Nobody else would be left");

    // Its own secret is at hand, so it needs no earlier write.
    let ann = open_as(world.host(), "ann").unwrap();
    block_on(ann.remove_member("secret-4", DROP_OTHERS)).unwrap();
    assert_eq!(listed(&ann), "secret-1:key secret-2:key");
    assert_fails(open_as(world.host(), "bob"), Code::WrongSecret, "");
}
