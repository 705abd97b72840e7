//! Who is to have access, and the check of each root against that.

use veil_core::format::ROOT_NAME;
use veil_core::format::lock::{Lock, SealedRoot};
use veil_core::model::keys::MasterKey;
use veil_core::{Code, Consent, Database, Result, Secret};

use crate::support::plain::Plain;
use crate::support::*;

const GUESTS: u8 = 3;

/// Each client has its own, and none is ever removed.
pub fn client_secret(client: usize) -> Secret {
    Secret::key([100 + client as u8; 32])
}

/// With the secret of the model, which only watches.
pub fn lasting_secrets() -> Vec<Secret> {
    (0..crate::CLIENTS).map(client_secret).chain([secret()]).collect()
}

fn guest(number: u8) -> (String, Secret) {
    (format!("guest {number}"), Secret::key([200 + number; 32]))
}

/// Adds or removes a guest.
pub async fn change_guests(database: &Database, random: &mut fastrand::Rng) -> Result<()> {
    let (name, guest_secret) = guest(random.u8(..GUESTS));
    let is_member = database.members().iter().any(|member| member.name == name);
    let outcome = if is_member {
        database.remove_member(&name, Consent::default()).await
    } else {
        database.add_member(&name, &guest_secret).await
    };
    match outcome {
        Err(error) if error.code == Code::Unsupported && error.message.contains("upgrade") => {
            Ok(())
        }
        Err(error) if error.message.contains("no member has that name") => Ok(()),
        Err(error) if error.message.contains("for lack of a key pair") => {
            database.add_member("model", &secret()).await
        }
        outcome => outcome,
    }
}

/// Follows the slots from root to root.
pub struct MemberWatch {
    lock: Lock,
    names: Vec<String>,
    /// Oldest first, and the last is the present one.
    pub master_keys: Vec<MasterKey>,
    /// Rekeys in which a guest left and another stayed, whose secret was not at hand.
    pub removals: usize,
}

impl MemberWatch {
    pub fn new(world: &World) -> Self {
        let Plain { lock, master, root, .. } = Plain::without_cells(world);
        let names = root.members.into_iter().map(|member| member.name).collect();
        Self { lock, names, master_keys: vec![master], removals: 0 }
    }

    pub fn observe(&mut self, world: &World) -> std::result::Result<(), String> {
        let root = world.store.read(ROOT_NAME);
        let sealed = SealedRoot::parse(&root).unwrap();
        if sealed.lock == self.lock {
            return Ok(());
        }
        let Self { lock, names, master_keys, .. } = Self::new(world);
        let slot_key_of =
            |secret: &Secret| secret.slot_key(&lock.salt, Default::default()).unwrap();
        let opens = |secret: &Secret| {
            let master = lock.open(&slot_key_of(secret));
            master.is_some_and(|master| sealed.open(&master).is_ok())
        };
        let has_opened = |secret: &&Secret| self.lock.position(&slot_key_of(secret)).is_some();
        if !lasting_secrets().iter().filter(has_opened).all(opens) {
            return Err("a member has been locked out".into());
        }
        let has_new_key = self.master_keys.iter().all(|old| sealed.open(old).is_err());
        let (mut has_left, mut has_stayed) = (false, false);
        for (name, secret) in (0..GUESTS).map(guest) {
            if opens(&secret) != names.contains(&name) {
                return Err(format!("the list of members is wrong about {name}"));
            }
            has_left |= self.names.contains(&name) && !names.contains(&name);
            has_stayed |= names.contains(&name);
        }
        if has_left && !has_new_key {
            return Err("a guest was removed, and the master key stayed".into());
        }
        self.removals += usize::from(has_left && has_stayed);
        if has_new_key {
            self.master_keys.extend(master_keys);
        }
        (self.lock, self.names) = (lock, names);
        Ok(())
    }
}
