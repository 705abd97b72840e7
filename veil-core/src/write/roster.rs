//! The slots and their members, which change together.

use crate::error::{Message, OptionName};
use crate::format::lock::Lock;
use crate::format::slot::Slot;
use crate::host::Host;
use crate::model::format::FormatVersion;
use crate::model::keys::{MasterKey, SlotKey};
use crate::model::members::{Member, SecretKind};
use crate::model::recipient::Recipient;
use crate::read::snapshot::Draft;
use crate::{Code, Result, limits};

/// The losses of access that a caller accepts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Consent {
    /// A rekey keeps only the secrets at hand. A removal locks out members who have no key pair.
    pub drop_others: bool,
    /// The database may be left with nothing but passkeys.
    pub passkey_only: bool,
}

impl Consent {
    /// For a database that is to have no other kind of secret.
    pub(super) fn require_passkey_only(self) -> Result<()> {
        if self.passkey_only {
            return Ok(());
        }
        let cause = "only a passkey would open the database, and a passkey works on one domain \
                     alone: have a passphrase or key too, or set ";
        Err(Code::BadInput.error_saying(Message::new(cause).option(OptionName::PasskeyOnly)))
    }

    pub(super) fn check_passkeys(self, before: &[Member], after: &[Member]) -> Result<()> {
        let are_passkeys =
            |members: &[Member]| members.iter().all(|member| member.kind == SecretKind::Passkey);
        if are_passkeys(after) && !are_passkeys(before) {
            return self.require_passkey_only();
        }
        Ok(())
    }
}

/// Makes slots for one master key.
pub(super) struct SlotMaker<'a> {
    pub host: &'a Host,
    pub master: &'a MasterKey,
    pub version: FormatVersion,
}

impl SlotMaker<'_> {
    /// For a secret at hand, whose holder is to be `member`. In format 2 that gains a key pair.
    pub fn for_key(&self, key: &SlotKey, member: &Member) -> Result<(Slot, Member)> {
        if self.version == FormatVersion::V1 {
            return Ok((Slot::salted(key, self.master, self.host.random()?), member.clone()));
        }
        // A passkey's secret is a raw key, so only the member's record tells the two apart.
        let kind = if member.kind == SecretKind::Unknown { key.kind() } else { member.kind };
        let recipient = Recipient::of(key);
        let slot = self.for_recipient(&recipient)?;
        Ok((slot, Member { name: member.name.clone(), kind, recipient: Some(recipient) }))
    }

    pub fn for_recipient(&self, recipient: &Recipient) -> Result<Slot> {
        Slot::paired(recipient, self.master, &|bytes| self.host.runtime.fill_random(bytes))
    }
}

/// The slots of a new master key, and whose they are.
pub(super) struct Roster {
    pub lock: Lock,
    pub members: Vec<Member>,
}

impl Draft {
    fn slot_maker<'a>(&'a self, host: &'a Host) -> SlotMaker<'a> {
        SlotMaker { host, master: &self.master, version: self.root.contents.format.version }
    }

    pub(super) fn add_slot(&mut self, key: &SlotKey, name: String, host: &Host) -> Result<()> {
        limits::check("secrets", self.lock.slots.len() as u64 + 1, limits::SECRETS)?;
        let (slot, member) = self.slot_maker(host).for_key(key, &Member::without_key_pair(name))?;
        self.lock.slots.push(slot);
        self.root.members.push(member);
        Ok(())
    }

    pub(super) fn remove_slot(&mut self, position: usize) {
        self.lock.slots.remove(position);
        self.root.members.remove(position);
    }

    /// Gives a key pair to each of `keys` whose slot is left from format 1.
    pub(super) fn pair_slots(&mut self, keys: &[SlotKey], host: &Host) -> Result<()> {
        if self.root.contents.format.version == FormatVersion::V1 {
            return Ok(());
        }
        for key in keys {
            let is_salted_for_key = |slot: &Slot| !slot.is_paired() && slot.is_for(key);
            if let Some(position) = self.lock.slots.iter().position(is_salted_for_key) {
                let member = &self.root.members[position];
                let (slot, member) = self.slot_maker(host).for_key(key, member)?;
                self.lock.slots[position] = slot;
                self.root.members[position] = member;
            }
        }
        Ok(())
    }
}
