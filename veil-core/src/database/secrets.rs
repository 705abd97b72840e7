//! Who can open the database.

use super::Database;
use super::maintain::Job;
use super::snapshot::Draft;
use crate::format::keys::{MasterKey, Secret, SlotKey};
use crate::format::lock::{Lock, Slot};
use crate::{Code, Error, Result, limits};

fn not_a_secret() -> Error {
    Code::WrongSecret.error("that passphrase or key is not one of the database's")
}

impl Database {
    fn slot_key(&self, secret: &Secret) -> Result<SlotKey> {
        secret.slot_key(&self.snapshot().lock.salt, self.host.resources.unicode)
    }

    /// Adding a secret that is already there changes nothing.
    pub async fn add_secret(&self, secret: &Secret) -> Result<()> {
        let key = self.slot_key(secret)?;
        self.state.slot_keys.borrow_mut().push(key.clone());
        self.state.own_keys.borrow_mut().push(key.clone());
        self.reload().await?;
        self.commit_once(None, &mut |draft| {
            if draft.lock.open(&key).is_some() {
                return Ok(false);
            }
            limits::check("secrets", draft.lock.slots.len() as u64 + 1, limits::SECRETS)?;
            // A salt for each attempt: after a rekey the next one would reuse this one's nonce.
            draft.lock.slots.push(Slot::new(&key, &draft.master, self.host.random()?));
            Ok(true)
        })
        .await
        .map(drop)
    }

    /// Whoever has used the secret may have kept the master key: [`Database::rekey`] replaces that.
    pub async fn remove_secret(&self, secret: &Secret) -> Result<()> {
        let key = self.slot_key(secret)?;
        let mut remove = |draft: &mut Draft| {
            draft.lock.open(&key).ok_or_else(not_a_secret)?;
            draft.lock.slots.retain(|slot| slot.open(&key).is_none());
            if draft.lock.slots.is_empty() {
                return Err(
                    Code::BadInput.error("that is the last secret; add another before removing it")
                );
            }
            Ok(true)
        };
        let outcome = self.commit_once(None, &mut remove).await;
        // Until the rekey its holder can add it again, and the rekey must not then take it for ours.
        if !outcome.as_ref().is_err_and(|error| error.code == Code::BadInput) {
            self.state.own_keys.borrow_mut().retain(|own| *own != key);
        }
        outcome.map(drop)
    }

    /// Rebuilds under a new master key, which can only be wrapped for secrets at hand: this
    /// handle's, and `others`. If the database has more, this fails unless told to `drop_others`.
    pub async fn rekey(&self, others: &[Secret], drop_others: bool) -> Result<()> {
        let others =
            others.iter().map(|secret| self.slot_key(secret)).collect::<Result<Vec<_>>>()?;
        let keys = [&self.state.own_keys.borrow()[..], &others].concat();
        let relock = |lock: &Lock, master: &MasterKey| {
            others.iter().try_for_each(|key| lock.open(key).map(drop).ok_or_else(not_a_secret))?;
            let mut slots = Vec::new();
            for key in lock
                .slots
                .iter()
                .filter_map(|slot| keys.iter().find(|key| slot.open(key).is_some()))
            {
                slots.push(Slot::new(key, master, self.host.random()?));
            }
            match lock.slots.len() - slots.len() {
                _ if slots.is_empty() => Err(Code::WrongSecret.error("this handle's secret has been removed; give one that is left")),
                missing if missing > 0 && !drop_others => Err(Code::BadInput.error(format!(
                    "a rekey would lock out {missing} of the database's {} secrets; give them too, or set \
                     dropOthers (--drop-others)",
                    lock.slots.len()
                ))),
                _ => Ok(Lock { salt: lock.salt, slots }),
            }
        };
        // Kept first: after a lost reply, one of these may be all that opens the new root.
        self.state.slot_keys.borrow_mut().extend(others.iter().cloned());
        let job = Job::Rekey(&relock);
        self.replace_layers(&|_| Ok(Some(&job))).await
    }
}
