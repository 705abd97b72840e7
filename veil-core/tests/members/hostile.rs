//! A host that alters the slots, with a member's public key or with a removed member's help.

use veil_core::format::ROOT_NAME;
use veil_core::format::lock::{Lock, SealedRoot};
use veil_core::model::keys::{MasterKey, Psk};
use veil_core::model::recipient::Recipient;
use veil_core::scheme::Settings;
use veil_core::{Code, FormatVersion};

use crate::support::plain::{Plain, paired_slot};
use crate::support::*;
use crate::team::*;

const ANN: usize = 1;

fn recipient_of(name: &str, lock: &Lock) -> Recipient {
    Recipient::of(&secret_of(name).slot_key(&lock.salt, Default::default()).unwrap())
}

/// Puts other slots before the sealed body, with the root's salt and a checksum that fits.
fn serve_with_lock(world: &World, root: &[u8], lock: &Lock) {
    let header_bytes = SealedRoot::parse(root).unwrap().header.len();
    let root_salt = root[header_bytes - 32..][..16].try_into().unwrap();
    let forged =
        lock.seal_root(FormatVersion::V2, &MasterKey::new([0; 32]), root_salt, &[]).unwrap();
    let header = SealedRoot::parse(&forged).unwrap().header;
    world.store.write(ROOT_NAME, [header, &root[header_bytes..]].concat());
}

/// A whole database under a master key that the forger knows, with one slot made for `recipient`.
fn serve_own_database(world: &World, real: &Plain, recipient: &Recipient) {
    let workshop = World::new(9);
    workshop.create(&vec![("k".into(), b"forged".to_vec())], Settings::NONE);
    let mut own = Plain::of(&workshop);
    own.lock = Lock { salt: real.lock.salt, slots: vec![paired_slot(recipient, &own.master)] };
    own.root.members = vec![real.root.members[ANN].clone()];
    own.root.history = real.root.history.clone();
    world.store.objects.replace(own.seal().store.objects.take());
}

#[test]
fn the_host_sees_no_name_or_key_and_cannot_tell_whose_slot_went() {
    let (world, owner) = team();
    let name = "a name that is easy to spot";
    block_on(owner.add_passkey(Some(name), &secret_of("phone"))).unwrap();
    let before = Plain::without_cells(&world);
    remove(&owner, "bob").unwrap();
    let after = Plain::without_cells(&world);
    assert!(after.lock.slots.iter().all(|slot| !before.lock.slots.contains(slot)));

    let mut private = vec![name.as_bytes()];
    for recipient in before.root.members.iter().map(|member| member.recipient.as_ref().unwrap()) {
        private.extend([&recipient.public_key[..], &recipient.psk.0[..]]);
    }
    for object in world.store.names().iter().map(|name| world.store.read(name)) {
        assert!(private.iter().all(|part| object.windows(part.len()).all(|bytes| bytes != *part)));
    }
}

#[test]
fn a_host_cannot_add_drop_swap_or_replay_a_slot() {
    let (world, owner) = team();
    let earlier = Plain::without_cells(&world);
    remove(&owner, "bob").unwrap();
    let (root, real) = (world.store.read(ROOT_NAME), Plain::without_cells(&world).lock);
    let own_key = MasterKey::new([6; 32]);
    let own_slot = paired_slot(&recipient_of("host", &real), &own_key);
    let with_psk = paired_slot(&recipient_of("ann", &real), &own_key);
    let [first, ann, cy] = [0, 1, 2].map(|position| real.slots[position].clone());
    let forgeries = [
        (vec![first.clone(), ann.clone(), cy.clone(), own_slot.clone()], Code::Corrupt),
        (vec![first.clone(), ann.clone(), own_slot.clone()], Code::Corrupt),
        (vec![first.clone(), ann.clone()], Code::Corrupt),
        (vec![cy.clone(), ann.clone(), first.clone()], Code::Corrupt),
        (vec![first.clone(), ann, earlier.lock.slots[2].clone(), cy.clone()], Code::Corrupt),
        (earlier.lock.slots.clone(), Code::Corrupt),
        (vec![first.clone(), with_psk, cy.clone()], Code::Corrupt),
        (vec![first, own_slot, cy], Code::WrongSecret),
    ];
    let open_handle = open_as(world.host(), "ann").unwrap();
    for (slots, code) in forgeries {
        serve_with_lock(&world, &root, &Lock { salt: real.salt, slots });
        assert_fails(open_as(world.host(), "ann"), code, "");
        assert_fails(block_on(open_handle.refresh()), code, "");
        world.store.log.take();
        assert_fails(remove(&open_handle, "cy"), code, "");
        assert!(world.store.log.take().iter().all(|request| !request.is_put));
    }
    serve_with_lock(&world, &root, &real);
    open_as(world.host(), "ann").unwrap();
}

#[test]
fn a_public_key_is_not_enough_to_pass_off_another_database() {
    let (world, _) = team();
    let real = Plain::without_cells(&world);
    let ann = recipient_of("ann", &real.lock);
    let guessed = Recipient { psk: Psk([0; 32].into()), ..ann.clone() };
    serve_own_database(&world, &real, &guessed);
    assert_fails(open_as(world.host(), "ann"), Code::WrongSecret, "");

    // It is the PSK that is missing: the same forgery with it fools a new device.
    serve_own_database(&world, &real, &ann);
    assert_eq!(get(&open_as(world.host(), "ann").unwrap(), "k").unwrap(), [b"forged"]);
}

#[test]
fn a_device_that_saw_a_removal_refuses_what_the_removed_member_makes() {
    let (world, owner) = team();
    let device = with_device(&world);
    // All that bob knows.
    let known = Plain::of(&world);
    remove(&owner, "bob").unwrap();
    let handle = open_as(device.clone(), "ann").unwrap();
    // He is also granted the counters, which a host can guess.
    let mut with_counters = known.clone();
    with_counters.root.history = Plain::without_cells(&world).root.history;

    let forgeries: [&dyn Fn(); 3] = [
        &|| known.replace_all_but_cells(&world),
        &|| with_counters.replace_all_but_cells(&world),
        &|| {
            serve_own_database(
                &world,
                &with_counters,
                known.root.members[ANN].recipient.as_ref().unwrap(),
            )
        },
    ];
    for forge in forgeries {
        forge();
        assert_fails(open_as(device.clone(), "ann"), Code::Rollback, "");
        world.store.log.take();
        assert_fails(write(&handle, b"private"), Code::Rollback, "");
        assert!(world.store.log.take().iter().all(|request| !request.is_put));
        // As the security page says, a new device has nothing to compare with.
        open_as(world.host(), "ann").unwrap();
    }
}

#[test]
fn a_public_key_that_cannot_be_used_is_named_and_its_member_can_be_removed() {
    let (world, _) = team();
    let mut planted = Plain::without_cells(&world);
    planted.root.members[ANN].recipient.as_mut().unwrap().public_key = [0; 32];
    planted.replace_all_but_cells(&world);
    let owner = world.open().unwrap();
    assert_fails(remove(&owner, "bob"), Code::Corrupt, "\"ann\": its public key");
    remove(&owner, "ann").unwrap();
}
