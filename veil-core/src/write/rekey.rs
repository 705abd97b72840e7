//! A new master key, and who gets it.

use super::WriteHandle;
use super::maintain::Job;
use super::roster::{Consent, Roster, SlotMaker};
use super::secrets::{own_secret_removed, require_format_2, require_slot};
use crate::error::{Message, OptionName};
use crate::format::lock::Lock;
use crate::model::format::FormatVersion;
use crate::model::keys::{MasterKey, Secret, SlotKey};
use crate::model::members::Member;
use crate::read::snapshot::Draft;
use crate::{Code, Error, Result};

/// Who is to get a new master key.
struct Heirs<'a> {
    /// Their secrets are at hand.
    keys: &'a [SlotKey],
    /// Picks, of the others, those who get it by their key pair.
    is_kept: &'a dyn Fn(&Member) -> bool,
    /// The members when the call began. Whoever is being locked out may have added others since.
    known: Vec<Member>,
    /// The name of one who does not get it, secret at hand or not.
    removed: Option<&'a str>,
}

impl WriteHandle {
    pub async fn rekey(&self, others: &[Secret], consent: Consent) -> Result<()> {
        let others =
            others.iter().map(|secret| self.slot_key(secret)).collect::<Result<Vec<_>>>()?;
        let mut keys = self.state.own_keys.borrow().clone();
        for key in &others {
            keys.push(key.clone());
            // Kept first: after a lost reply, one of these may be all that opens the new root.
            self.reading.add_slot_key(key.clone());
        }
        let is_kept = |member: &Member| is_kept_unasked(member, consent);
        let known = self.reading.snapshot().root.members.clone();
        let heirs = Heirs { keys: &keys, known, is_kept: &is_kept, removed: None };
        let relock = |base: &Draft, master: &MasterKey| {
            for key in &others {
                require_slot(&base.lock, key)?;
            }
            let (roster, locked_out) = self.roster_for(&heirs, base, master)?;
            if !locked_out.is_empty() && !consent.drop_others {
                return Err(rekey_would_lock_out(&locked_out, base));
            }
            consent.check_passkeys(&base.root.members, &roster.members)?;
            Ok(roster)
        };
        self.replace_layers(&|_| Ok(Some(Job::Rekey(&relock)))).await
    }

    pub fn secrets_to_give(&self, consent: Consent) -> usize {
        let snapshot = self.reading.snapshot();
        let own_keys = self.state.own_keys.borrow();
        let holders = snapshot.lock.slots.iter().zip(&snapshot.root.members);
        let others = holders.filter(|(slot, _)| !own_keys.iter().any(|key| slot.is_for(key)));
        others.filter(|(_, member)| !is_kept_unasked(member, consent)).count()
    }

    pub async fn remove_member(&self, name: &str, consent: Consent) -> Result<()> {
        let name = (self.host().resources.unicode.nfc)(name);
        let keys = self.state.own_keys.borrow().clone();
        let known = self.reading.snapshot().root.members.clone();
        let heirs = Heirs { keys: &keys, known, is_kept: &|_| true, removed: Some(&name) };
        let relock = |base: &Draft, master: &MasterKey| {
            require_format_2(base, "removing a member")?;
            require_removable(&base.root.members, &name)?;
            let (roster, locked_out) = self.roster_for(&heirs, base, master)?;
            if !locked_out.is_empty() && (!consent.drop_others || roster.members.is_empty()) {
                return Err(removal_would_lock_out(&locked_out, roster.members.is_empty()));
            }
            consent.check_passkeys(&base.root.members, &roster.members)?;
            Ok(roster)
        };
        self.replace_layers(&|_| Ok(Some(Job::Rekey(&relock)))).await?;

        let snapshot = self.reading.snapshot();
        let has_slot = |key: &SlotKey| snapshot.lock.position(key).is_some();
        self.state.own_keys.borrow_mut().retain(has_slot);
        // A handle that has removed its own member would carry on with the master key that it chose.
        if !self.reading.slot_keys().iter().any(has_slot) {
            self.reading.lock_out();
        }
        Ok(())
    }

    /// Slots on `master` for the `heirs` among the members of `base`, and who is left without one.
    fn roster_for<'a>(
        &self,
        heirs: &Heirs,
        base: &'a Draft,
        master: &MasterKey,
    ) -> Result<(Roster, Vec<&'a Member>)> {
        if heirs.keys.iter().all(|key| base.lock.position(key).is_none()) {
            return Err(own_secret_removed());
        }
        let version = base.root.contents.format.version;
        let maker = SlotMaker { host: self.host(), master, version };
        let lock = Lock { salt: base.lock.salt, slots: Vec::new() };
        let mut roster = Roster { lock, members: Vec::new() };
        let mut locked_out = Vec::new();
        for (slot, member) in base.lock.slots.iter().zip(&base.root.members) {
            if heirs.removed == Some(&member.name) {
                continue;
            }
            let key = heirs.keys.iter().find(|key| slot.is_for(key));
            let (slot, member) = match (key, &member.recipient) {
                (Some(key), _) => maker.for_key(key, member)?,
                (None, Some(recipient)) if (heirs.is_kept)(member) => {
                    require_known(member, &heirs.known)?;
                    let blame = |error: Error| error.preceded_by(format!("{}: ", names(&[member])));
                    (maker.for_recipient(recipient).map_err(blame)?, member.clone())
                }
                (None, _) => {
                    locked_out.push(member);
                    continue;
                }
            };
            roster.lock.slots.push(slot);
            roster.members.push(member);
        }
        Ok((roster, locked_out))
    }
}

/// A rekey must be given an unnamed secret, which may be a removed one that its holder has put back.
fn is_kept_unasked(member: &Member, consent: Consent) -> bool {
    !consent.drop_others && !member.is_unnamed() && member.recipient.is_some()
}

/// A first key pair is no news: it comes with its holder's first write after an upgrade.
fn require_known(member: &Member, known: &[Member]) -> Result<()> {
    let is_same = |earlier: &Member| {
        earlier == member || (earlier.name == member.name && earlier.recipient.is_none())
    };
    if known.iter().any(is_same) {
        return Ok(());
    }
    Err(Code::Conflict.error(format!(
        "the member {} was added or changed since this handle last looked, and would get the new \
         master key: check the members, and try again",
        names(&[member])
    )))
}

fn require_removable(members: &[Member], name: &str) -> Result<()> {
    if members.iter().all(|member| member.name != name) {
        // What was given is left out, since it may be a secret in the wrong place.
        let all = names(&members.iter().collect::<Vec<_>>());
        return Err(Code::BadInput.error(format!("no member has that name; there are {all}")));
    }
    if members.len() == 1 {
        return Err(Code::BadInput.error("that is the last member; add another before removing it"));
    }
    Ok(())
}

fn names(members: &[&Member]) -> String {
    let quoted: Vec<String> = members.iter().map(|member| format!("\"{}\"", member.name)).collect();
    quoted.join(", ")
}

fn rekey_would_lock_out(locked_out: &[&Member], base: &Draft) -> Error {
    let (count, all) = (locked_out.len(), base.root.members.len());
    let which = match base.root.contents.format.version {
        FormatVersion::V1 => String::new(),
        FormatVersion::V2 => format!(" ({})", names(locked_out)),
    };
    let cause = format!(
        "a rekey would lock out {count} of the database's {all} secrets{which}; give them too, or set "
    );
    Code::BadInput.error_saying(Message::new(cause).option(OptionName::DropOthers))
}

fn removal_would_lock_out(locked_out: &[&Member], leaves_nobody: bool) -> Error {
    let cause = Message::new(format!(
        "the removal would also lock out {}, for lack of a key pair: a secret from format 1 gets \
         one when its holder next writes, or when it is added again as a member",
        names(locked_out)
    ));
    if leaves_nobody {
        return Code::BadInput.error_saying(cause.text(". Nobody else would be left"));
    }
    Code::BadInput
        .error_saying(cause.text(". To lock them out, set ").option(OptionName::DropOthers))
}
