//! Adding and removing slots under the same master key.

use super::WriteHandle;
use super::commit::Outcome;
use super::roster::Consent;
use crate::format::lock::Lock;
use crate::model::format::{FormatVersion, needs_upgrade};
use crate::model::keys::{RememberedSecret, Secret, SlotKey};
use crate::model::members::{SecretKind, new_name, next_name};
use crate::read::snapshot::Draft;
use crate::{Code, Error, Result};

impl WriteHandle {
    pub(super) fn slot_key(&self, secret: &Secret) -> Result<SlotKey> {
        secret.slot_key(&self.reading.snapshot().lock.salt, self.host().resources.unicode)
    }

    pub async fn add_secret(&self, name: Option<&str>, secret: &Secret) -> Result<()> {
        self.add_slot_key(name, || self.slot_key(secret)).await?;
        if let Some(weakness) = secret.weakness() {
            self.host().runtime.warn(&weakness);
        }
        Ok(())
    }

    pub async fn add_passkey(&self, name: Option<&str>, key: &Secret) -> Result<()> {
        self.add_slot_key(name, || self.slot_key(key)?.into_passkey()).await
    }

    /// The name is checked before `derive_key`, which may be slow.
    async fn add_slot_key(
        &self,
        name: Option<&str>,
        derive_key: impl FnOnce() -> Result<SlotKey>,
    ) -> Result<()> {
        let name = name.map(|name| new_name(name, self.host().resources.unicode)).transpose()?;
        let key = derive_key()?;
        // A member's secret is somebody else's, and must not keep this handle open after its own
        // has been removed.
        if name.is_none() {
            self.reading.add_slot_key(key.clone());
            self.state.own_keys.borrow_mut().push(key.clone());
        }
        let mut add = |draft: &mut Draft| match &name {
            Some(name) => self.add_named(draft, &key, name),
            None => self.add_unnamed(draft, &key),
        };
        self.commit_once(None, &mut add).await.map(drop)
    }

    fn add_unnamed(&self, draft: &mut Draft, key: &SlotKey) -> Result<Outcome> {
        if key.kind() == SecretKind::Passkey {
            require_format_2(draft, "a passkey")?;
        }
        if draft.lock.position(key).is_some() {
            return Ok(Outcome::Withdrawn);
        }
        // A slot for each attempt: after a rekey the next one would reuse this one's nonce.
        draft.add_slot(key, next_name(&draft.root.members), self.host())?;
        Ok(Outcome::Committed)
    }

    fn add_named(&self, draft: &mut Draft, key: &SlotKey, name: &str) -> Result<Outcome> {
        require_format_2(draft, "adding a member")?;
        let of_secret = draft.lock.position(key);
        let of_name = draft.root.members.iter().position(|member| member.name == name);
        if of_name.is_some() && of_name != of_secret {
            let cause = format!("there is already a member \"{name}\", with another secret");
            return Err(Code::BadInput.error(cause));
        }
        let Some(position) = of_secret else {
            draft.add_slot(key, name.to_owned(), self.host())?;
            return Ok(Outcome::Committed);
        };
        let member = &mut draft.root.members[position];
        if member.name == name && member.recipient.is_some() {
            return Ok(Outcome::Withdrawn);
        }
        if member.name != name && !member.is_unnamed() {
            let cause = format!("that secret already belongs to the member \"{}\"", member.name);
            return Err(Code::BadInput.error(cause));
        }
        member.name = name.to_owned();
        draft.pair_slots(std::slice::from_ref(key), self.host())?;
        Ok(Outcome::Committed)
    }

    pub async fn remove_secret(&self, secret: &Secret, consent: Consent) -> Result<()> {
        let key = self.slot_key(secret)?;
        let mut remove = |draft: &mut Draft| {
            require_slot(&draft.lock, &key)?;
            let before = draft.root.members.clone();
            while let Some(position) = draft.lock.position(&key) {
                draft.remove_slot(position);
            }
            if draft.lock.slots.is_empty() {
                return Err(
                    Code::BadInput.error("that is the last secret; add another before removing it")
                );
            }
            consent.check_passkeys(&before, &draft.root.members)?;
            Ok(Outcome::Committed)
        };
        let outcome = self.commit_once(None, &mut remove).await;
        let was_refused = outcome.as_ref().is_err_and(|error| error.code == Code::BadInput);
        // Until the rekey its holder can add it again, and the rekey must not then take it for ours.
        if !was_refused {
            self.state.own_keys.borrow_mut().retain(|own| *own != key);
        }
        outcome.map(drop)
    }

    pub fn own_name(&self) -> Option<String> {
        let snapshot = self.reading.snapshot();
        let own_keys = self.state.own_keys.borrow();
        let position = own_keys.iter().find_map(|key| snapshot.lock.position(key))?;
        snapshot.root.members.get(position).map(|member| member.name.clone())
    }

    /// The first of this handle's own secrets that has a slot.
    pub fn remembered_secret(&self) -> Result<RememberedSecret> {
        let snapshot = self.reading.snapshot();
        let own_keys = self.state.own_keys.borrow();
        let key = own_keys.iter().find(|key| snapshot.lock.position(key).is_some());
        key.cloned().map(RememberedSecret).ok_or_else(own_secret_removed)
    }
}

pub(super) fn require_format_2(draft: &Draft, feature: &str) -> Result<()> {
    match draft.root.contents.format.version {
        FormatVersion::V1 => Err(needs_upgrade(feature)),
        FormatVersion::V2 => Ok(()),
    }
}

pub(super) fn require_slot(lock: &Lock, key: &SlotKey) -> Result<()> {
    match lock.position(key) {
        Some(_) => Ok(()),
        None => Err(Code::WrongSecret.error("that passphrase or key is not one of the database's")),
    }
}

pub(super) fn own_secret_removed() -> Error {
    Code::WrongSecret.error("this handle's secret has been removed; give one that is left")
}
