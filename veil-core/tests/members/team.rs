//! A database with a few members.

use std::rc::Rc;

use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::{Code, Consent, Database, OpenOptions, Result, Secret};

use crate::support::*;

pub const DROP_OTHERS: Consent = Consent { drop_others: true, passkey_only: false };
pub const PASSKEY_ONLY: Consent = Consent { drop_others: false, passkey_only: true };

pub fn secret_of(name: &str) -> Secret {
    let mut key = [0; 32];
    key[..name.len()].copy_from_slice(name.as_bytes());
    Secret::key(key)
}

/// Its one secret is [`secret`], and "k" has the record "v".
pub fn alone() -> (World, Database) {
    let world = World::new(1);
    let database = world.create(&vec![("k".into(), b"v".to_vec())], Settings::NONE);
    (world, database)
}

/// With the members secret-1, ann, bob and cy.
pub fn team() -> (World, Database) {
    let (world, owner) = alone();
    for name in ["ann", "bob", "cy"] {
        block_on(owner.add_member(name, &secret_of(name))).unwrap();
    }
    (world, owner)
}

pub fn open_as(host: Host, name: &str) -> Result<Database> {
    block_on(Database::open(host, &secret_of(name), OpenOptions::default()))
}

pub fn with_device(world: &World) -> Host {
    Host { device: Some(Rc::new(MemoryDevice::default())), ..world.host() }
}

pub fn remove(database: &Database, name: &str) -> Result<()> {
    block_on(database.remove_member(name, Consent::default()))
}

pub fn write(database: &Database, value: &[u8]) -> Result<()> {
    block_on(database.write(&[add("k", value)]))
}

pub fn listed(database: &Database) -> String {
    let members = database.members();
    let each = members.iter().map(|member| format!("{}:{}", member.name, member.kind.name()));
    each.collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_fails<T>(outcome: Result<T>, code: Code, words: &str) {
    let error = outcome.err().expect("it should fail");
    assert!(error.code == code && error.message.contains(words), "{:?}: {error}", error.code);
}
