//! Who can open the database.

use super::WriteHandle;
use super::commit::Outcome;
use super::maintain::Job;
use crate::error::{Message, OptionName};
use crate::format::lock::{Lock, Slot};
use crate::model::keys::{MasterKey, Secret, SlotKey};
use crate::read::snapshot::Draft;
use crate::{Code, Error, Result, limits};

impl WriteHandle {
    fn slot_key(&self, secret: &Secret) -> Result<SlotKey> {
        secret.slot_key(&self.reading.snapshot().lock.salt, self.host().resources.unicode)
    }

    pub async fn add_secret(&self, secret: &Secret) -> Result<()> {
        let key = self.slot_key(secret)?;
        self.reading.add_slot_key(key.clone());
        self.state.own_keys.borrow_mut().push(key.clone());
        self.reading.reload().await?;
        let mut add = |draft: &mut Draft| {
            if draft.lock.open(&key).is_some() {
                return Ok(Outcome::Withdrawn);
            }
            limits::check("secrets", draft.lock.slots.len() as u64 + 1, limits::SECRETS)?;
            // A salt for each attempt: after a rekey the next one would reuse this one's nonce.
            draft.lock.slots.push(Slot::new(&key, &draft.master, self.host().random()?));
            Ok(Outcome::Committed)
        };
        self.commit_once(None, &mut add).await.map(drop)
    }

    pub async fn remove_secret(&self, secret: &Secret) -> Result<()> {
        let key = self.slot_key(secret)?;
        let mut remove = |draft: &mut Draft| {
            require_slot(&draft.lock, &key)?;
            draft.lock.slots.retain(|slot| slot.open(&key).is_none());
            if draft.lock.slots.is_empty() {
                return Err(
                    Code::BadInput.error("that is the last secret; add another before removing it")
                );
            }
            Ok(Outcome::Committed)
        };
        let outcome = self.commit_once(None, &mut remove).await;
        let was_last = outcome.as_ref().is_err_and(|error| error.code == Code::BadInput);
        // Until the rekey its holder can add it again, and the rekey must not then take it for ours.
        if !was_last {
            self.state.own_keys.borrow_mut().retain(|own| *own != key);
        }
        outcome.map(drop)
    }

    pub async fn rekey(&self, others: &[Secret], drop_others: bool) -> Result<()> {
        let others =
            others.iter().map(|secret| self.slot_key(secret)).collect::<Result<Vec<_>>>()?;
        let mut keys = self.state.own_keys.borrow().clone();
        for key in &others {
            keys.push(key.clone());
            // Kept first: after a lost reply, one of these may be all that opens the new root.
            self.reading.add_slot_key(key.clone());
        }
        let relock = |lock: &Lock, master: &MasterKey| {
            for key in &others {
                require_slot(lock, key)?;
            }
            let new_lock = self.lock_for(&keys, lock, master)?;
            let locked_out = lock.slots.len() - new_lock.slots.len();
            if locked_out > 0 && !drop_others {
                return Err(would_lock_out(locked_out, lock.slots.len()));
            }
            Ok(new_lock)
        };
        self.replace_layers(&|_| Ok(Some(Job::Rekey(&relock)))).await
    }

    /// A lock on `master` for those of `keys` that open `old_lock`.
    fn lock_for(&self, keys: &[SlotKey], old_lock: &Lock, master: &MasterKey) -> Result<Lock> {
        let mut slots = Vec::new();
        for slot in &old_lock.slots {
            if let Some(key) = keys.iter().find(|key| slot.open(key).is_some()) {
                slots.push(Slot::new(key, master, self.host().random()?));
            }
        }
        if slots.is_empty() {
            return Err(Code::WrongSecret
                .error("this handle's secret has been removed; give one that is left"));
        }
        Ok(Lock { salt: old_lock.salt, slots })
    }
}

fn require_slot(lock: &Lock, key: &SlotKey) -> Result<()> {
    match lock.open(key) {
        Some(_) => Ok(()),
        None => Err(Code::WrongSecret.error("that passphrase or key is not one of the database's")),
    }
}

fn would_lock_out(count: usize, of: usize) -> Error {
    let cause = format!(
        "a rekey would lock out {count} of the database's {of} secrets; give them too, or set "
    );
    Code::BadInput.error_saying(Message::new(cause).option(OptionName::DropOthers))
}
