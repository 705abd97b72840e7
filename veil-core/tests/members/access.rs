//! Adding members, their names, passkeys and remembered secrets.

use veil_core::format::ROOT_NAME;
use veil_core::scheme::Settings;
use veil_core::{
    Code, Consent, Database, Destination, FormatVersion, OpenOptions, RememberedSecret, Result,
    Secret, limits,
};

use crate::support::*;
use crate::team::*;

#[test]
fn each_member_opens_the_database_and_sees_the_others() {
    let (world, owner) = team();
    block_on(owner.add_secret(&secret_of("spare"))).unwrap();
    for name in ["ann", "bob", "cy", "spare"] {
        let database = open_as(world.host(), name).unwrap();
        assert_eq!(get(&database, "k").unwrap(), [b"v"]);
        assert_eq!(listed(&database), "secret-1:key ann:key bob:key cy:key secret-2:key");
    }
    assert_fails(open_as(world.host(), "dee"), Code::WrongSecret, "does not open");
}

#[test]
fn a_name_has_one_secret_and_a_secret_one_name() {
    let (world, owner) = team();
    let add = |name, secret: Secret| block_on(owner.add_member(name, &secret));
    let root = world.store.read(ROOT_NAME);
    add("ann", secret_of("ann")).unwrap();
    assert_fails(add("ann", secret_of("dee")), Code::BadInput, "already a member \"ann\"");
    assert_fails(add("ann", secret_of("bob")), Code::BadInput, "already a member \"ann\"");
    assert_fails(add("dee", secret_of("bob")), Code::BadInput, "belongs to the member \"bob\"");
    for name in ["", " dee", "dee ", "d\nee", "\u{1b}[2J"] {
        assert_fails(add(name, secret_of("dee")), Code::BadInput, "a member's name");
    }
    let long = "é".repeat(65);
    assert_fails(add(&long, secret_of("dee")), Code::TooLarge, "130 is over the limit of 128");
    assert_eq!(world.store.read(ROOT_NAME), root);

    add("Zoe\u{308}", secret()).unwrap();
    assert_eq!(listed(&owner), "Zo\u{eb}:key ann:key bob:key cy:key");
    remove(&open_as(world.host(), "ann").unwrap(), "Zoe\u{308}").unwrap();
    assert_fails(world.open(), Code::WrongSecret, "");
}

#[test]
fn a_full_database_refuses_one_more_and_can_remove_one() {
    let (world, owner) = alone();
    for number in 1..limits::SECRETS {
        let name = format!("{number:0128}");
        block_on(owner.add_member(&name, &secret_of(&number.to_string()))).unwrap();
    }
    assert_fails(block_on(owner.add_member("late", &secret_of("late"))), Code::TooLarge, "64");
    remove(&owner, &format!("{:0128}", 1)).unwrap();
    write(&open_as(world.host(), "63").unwrap(), b"last").unwrap();
    assert_eq!(get(&world.open().unwrap(), "k").unwrap(), [&b"v"[..], b"last"]);
}

#[test]
fn a_rekey_keeps_named_members_and_asks_for_unnamed_secrets() {
    let (world, owner) = team();
    let ann = open_as(world.host(), "ann").unwrap();
    assert_eq!([Consent::default(), DROP_OTHERS].map(|one| ann.secrets_to_give(one)), [1, 3]);
    assert_fails(
        block_on(ann.rekey(&[], false)),
        Code::BadInput,
        "1 of the database's 4 secrets (\"secret-1\")",
    );
    block_on(owner.rekey(&[], false)).unwrap();
    assert_eq!(
        listed(&open_as(world.host(), "cy").unwrap()),
        "secret-1:key ann:key bob:key cy:key"
    );

    block_on(owner.remove_secret(&secret_of("cy"))).unwrap();
    block_on(owner.rekey(&[secret_of("bob")], true)).unwrap();
    assert_eq!(listed(&owner), "secret-1:key bob:key");
    assert_fails(block_on(ann.refresh()), Code::WrongSecret, "");
}

#[test]
fn an_overwrite_keeps_only_its_own_member() {
    let (world, _) = team();
    let destination = block_on(Destination::claim(world.host(), &secret_of("bob"), true)).unwrap();
    let database = block_on(destination.create(builder(&Vec::new(), Settings::NONE))).unwrap();
    assert_eq!(listed(&database), "bob:key");
    assert_fails(open_as(world.host(), "ann"), Code::WrongSecret, "");
}

#[test]
fn passkeys_are_left_alone_only_with_consent() {
    type Leave = fn(&Database, Consent) -> Result<()>;
    let ways: [Leave; 3] = [
        |database, consent| block_on(database.remove_member("secret-1", consent)),
        |database, consent| block_on(database.remove_secret_with(&secret(), consent)),
        |database, consent| {
            block_on(database.rekey_with(&[], Consent { drop_others: true, ..consent }))
        },
    ];
    for leave in ways {
        let (world, owner) = alone();
        block_on(owner.add_passkey(Some("phone"), &secret_of("phone"))).unwrap();
        let phone = open_as(world.host(), "phone").unwrap();
        assert_fails(leave(&phone, Consent::default()), Code::BadInput, "passkeyOnly");
        world.open().unwrap();
        leave(&phone, PASSKEY_ONLY).unwrap();
        assert_eq!(listed(&phone), "phone:passkey");
        // Consent is asked once, and the kind outlives a rekey by a handle that saw only a key.
        block_on(phone.rekey(&[], false)).unwrap();
        assert_eq!(listed(&phone), "phone:passkey");
    }
}

#[test]
fn a_new_database_of_a_passkey_takes_consent_and_format_2() {
    let create = |consent| {
        let destination = block_on(Destination::claim(World::new(2).host(), &secret(), false))?;
        block_on(destination.for_passkey(consent)?.create(builder(&Vec::new(), Settings::NONE)))
    };
    assert_fails(create(Consent::default()), Code::BadInput, "passkeyOnly");
    assert_eq!(listed(&create(PASSKEY_ONLY).unwrap()), "secret-1:passkey");
    let in_format_1 = in_format(FormatVersion::V1, || create(PASSKEY_ONLY));
    assert_fails(in_format_1, Code::BadInput, "format 1 has no passkeys");
}

#[test]
fn a_remembered_secret_opens_one_database_for_as_long_as_its_member_stays() {
    let (world, owner) = team();
    let bytes = open_as(world.host(), "ann").unwrap().remembered_secret().unwrap().to_bytes();
    let open = |world: &World| {
        let secret = RememberedSecret::from_bytes(&*bytes)?;
        block_on(Database::open_remembered(world.host(), &secret, OpenOptions::default()))
    };
    remove(&owner, "bob").unwrap();
    write(&open(&world).unwrap(), b"w").unwrap();

    let elsewhere = World::new(2);
    let other = elsewhere.create(&Vec::new(), Settings::NONE);
    block_on(other.add_member("ann", &secret_of("ann"))).unwrap();
    assert_fails(open(&elsewhere), Code::WrongSecret, "");

    remove(&owner, "ann").unwrap();
    assert_fails(open(&world), Code::WrongSecret, "");
    for damaged in [&[][..], &bytes[..32], &[0; 33], &[4; 33], &[2; 34]] {
        assert_fails(RememberedSecret::from_bytes(damaged), Code::WrongSecret, "damaged");
    }
}
