//! Making a database: a first layer, then the root that names it.

use std::rc::Rc;

use super::Database;
use super::commit::{LOST_REPLIES, in_doubt, no_version, pause, probe};
use super::load::{fetch_root, remember};
use super::snapshot::{Draft, Snapshot};
use super::transfer::upload_layer;
use crate::build::{Assembly, Builder};
use crate::format::ROOT_NAME;
use crate::format::keys::{MasterKey, Salt, Secret, SlotKey};
use crate::format::layer::{Layer, LayerId};
use crate::format::lock::{Lock, SealedRoot, Slot};
use crate::format::receipts::WriteId;
use crate::format::root::{Contents, History, Pending, Root};
use crate::format::stash::Stash;
use crate::host::{Condition, Host, Stage, Written};
use crate::table::Schema;
use crate::{Code, Error, Result};

/// A layer that is on the host, and that no root names yet.
pub(super) struct Uploaded {
    pub contents: Contents,
    pub stash: Rc<Stash>,
    pub sealed_stash: Vec<u8>,
}

pub(super) async fn upload_first_layer(
    host: &Host,
    builder: Builder,
    master: &MasterKey,
) -> Result<(Uploaded, Schema)> {
    host.runtime.progress(Stage::Plan, 0, 0)?;
    let id = LayerId(host.random()?);
    let Assembly { mut contents, schema, stash, mut groups, warnings } =
        builder.assemble(id, &master.map(&id.0), u64::from_le_bytes(host.random()?))?;
    warnings.iter().for_each(|warning| host.runtime.warn(warning));
    let key = master.layer_key(&id.0);
    let sealed_stash = stash.seal(&key);
    contents.stash_object_bytes = sealed_stash.len() as u64;
    let layer = Layer { id, shape: &contents.shape, layout: contents.layout, cells: None };
    upload_layer(host, layer, &key, &sealed_stash, &mut |group, cells| groups.fill(group, cells))
        .await?;
    Ok((Uploaded { contents, stash: Rc::new(stash), sealed_stash }, schema))
}

/// A store that has been found fit for a new database. Claim it before reading any input.
pub struct Destination {
    host: Host,
    condition: Condition,
    salt: Salt,
    slot_key: SlotKey,
    /// The database being replaced, if the secret opens it. The new one carries on its history,
    /// so that devices take it for a later commit, which it is.
    replaced: Option<(Root, MasterKey)>,
}

fn exists() -> Error {
    Code::Exists
        .error("there is already a database here; to replace it, set overwrite (--overwrite)")
}

impl Destination {
    pub async fn claim(host: Host, secret: &Secret, overwrite: bool) -> Result<Self> {
        let existing = fetch_root(&host).await?;
        let condition = match &existing {
            None => Condition::Absent,
            Some(object) if !SealedRoot::is_veil(&object.bytes) => {
                return Err(Code::Exists
                    .error("there is a root.veil here that is not Veil's; move it away first"));
            }
            Some(_) if !overwrite => return Err(exists()),
            Some(object) => Condition::Version(object.version.clone().ok_or_else(no_version)?),
        };
        probe(&host).await?;
        let unicode = host.resources.unicode;
        if let Some(Ok(sealed)) = existing.as_ref().map(|object| SealedRoot::parse(&object.bytes)) {
            let (salt, slot_key) = (sealed.lock.salt, secret.slot_key(&sealed.lock.salt, unicode)?);
            let opened =
                |master: MasterKey| Some((Root::decode(&sealed.open(&master).ok()?).ok()?, master));
            if let Some(replaced) = sealed.lock.open(&slot_key).and_then(opened) {
                return Ok(Self { host, condition, salt, slot_key, replaced: Some(replaced) });
            }
        }
        let salt = host.random()?;
        Ok(Self {
            slot_key: secret.slot_key(&salt, unicode)?,
            host,
            condition,
            salt,
            replaced: None,
        })
    }

    /// Whatever was at the destination stays whole until the last step succeeds.
    pub async fn create(mut self, builder: Builder) -> Result<Database> {
        let master = MasterKey::new(self.host.random()?);
        let (uploaded, schema) = upload_first_layer(&self.host, builder, &master).await?;
        let mut draft = Draft {
            root: Root {
                history: self.history()?,
                contents: uploaded.contents,
                schema,
                pending: Pending::default(),
            },
            lock: Lock {
                salt: self.salt,
                slots: vec![Slot::new(&self.slot_key, &master, self.host.random()?)],
            },
            master,
            stash: uploaded.stash,
        };
        draft.record(WriteId { writer: self.host.random()?, sequence: 1 });
        let sealed = draft.seal(&self.host)?;
        let version = self.put_root(&sealed, &draft.master).await?;
        let snapshot = Snapshot::new(draft, version, sealed.len())?;
        remember(&self.host, &snapshot, &sealed, Some(&uploaded.sealed_stash), true).await;
        Database::new(self.host, snapshot, self.slot_key, true)
    }

    fn history(&mut self) -> Result<History> {
        let now = self.host.runtime.now();
        let Some((Root { mut history, contents, .. }, master)) = self.replaced.take() else {
            return Ok(History {
                database_id: self.host.random()?,
                commit: 1,
                created: now,
                ..History::default()
            });
        };
        history.commit += 1;
        history.retire(&contents.layers, now);
        history.former_device_keys.push(master.device_key());
        Ok(history)
    }

    /// Returns the root's version, if known.
    async fn put_root(&self, sealed: &[u8], master: &MasterKey) -> Result<Option<String>> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let failure =
                match self.host.store.put(ROOT_NAME, sealed.to_vec(), self.condition.clone()).await
                {
                    Ok(Written::Yes { version }) => return Ok(version),
                    Ok(Written::No) => None,
                    Err(error) if error.code == Code::Network => Some(error),
                    Err(error) if error.code == Code::Aborted => return Err(in_doubt(error)),
                    Err(error) => return Err(error),
                };
            // Even a refusal may be of a repeat that the transport sent after losing the first reply.
            let current = fetch_root(&self.host).await.map_err(in_doubt)?;
            if current.is_some_and(|root| {
                SealedRoot::parse(&root.bytes).and_then(|root| root.open(master)).is_ok()
            }) {
                return Ok(None);
            }
            match failure {
                Some(error) if attempt == LOST_REPLIES => return Err(in_doubt(error)),
                Some(_) => pause(&self.host, attempt).await?,
                None if self.condition == Condition::Absent => return Err(exists()),
                None => {
                    return Err(Code::Conflict.error(
                        "the database was written to during the build, so it was left as it is",
                    ));
                }
            }
        }
    }
}
