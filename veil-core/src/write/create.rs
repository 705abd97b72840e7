//! Making a database: a first layer, then the root that names it.

use super::WriteHandle;
use super::commit::may_have_landed;
use super::probe::{LOST_REPLIES, VersionSpelling, probe};
use super::rebuild::upload_first_layer;
use super::roster::Consent;
use super::turns::back_off;
use crate::build::Builder;
use crate::error::{Message, OptionName};
use crate::format::ROOT_NAME;
use crate::format::lock::{Lock, SealedRoot};
use crate::format::root::StoredRoot;
use crate::host::{Condition, Host, Object, Written};
use crate::model::format::{FormatVersion, StorageFormat};
use crate::model::keys::{MasterKey, Salt, Secret, SlotKey};
use crate::model::members::{Member, SecretKind, next_name};
use crate::model::receipts::WriteId;
use crate::model::root::{History, LayerId, Pending, Root};
use crate::read::ReadHandle;
use crate::read::fetch::fetch_root;
use crate::read::load::{Keep, fetch_stash, open_stash, remember};
use crate::read::snapshot::{Draft, Snapshot};
use crate::{Code, Error, Result};

/// A store that has been found fit for a new database.
pub(crate) struct Claim {
    host: Host,
    spelling: VersionSpelling,
    /// That the root is as it was found.
    condition: Condition,
    lock_salt: Salt,
    slot_key: SlotKey,
    /// Of the one member.
    name: String,
    /// Of the new database.
    history: History,
    replaced_format: Option<StorageFormat>,
    replaced_layers: Vec<LayerId>,
    /// Above every number that a search of the replaced table has given.
    pub first_row: u64,
}

/// The database being replaced, if the secret opens it. The new one carries on its history, so
/// that devices take it for a later commit, which it is.
struct Replaced {
    root: StoredRoot,
    master: MasterKey,
    /// Whose secret it is. Format 1 does not say.
    member: Option<Member>,
}

impl Replaced {
    fn open(sealed: &SealedRoot, slot_key: &SlotKey) -> Option<Self> {
        let master = sealed.lock.open(slot_key)?;
        let body = sealed.open(&master).ok()?;
        let root = StoredRoot::decode(&body, sealed.version).ok()?;
        let member = root.members.get(sealed.lock.position(slot_key)?).cloned();
        Some(Self { root, master, member })
    }

    /// A pending row takes a byte at least, so this needs no segment.
    fn first_unused_row(&self) -> u64 {
        let StoredRoot { catalog, contents, segments, newest_changes, .. } = &self.root;
        let in_segments: usize = segments.iter().map(|segment| segment.length).sum();
        let bound = contents.next_row + (in_segments + newest_changes.len()) as u64;
        if catalog.is_table() && contents.format.version != FormatVersion::V1 { bound } else { 0 }
    }

    /// The history of the database that takes its place.
    async fn next_history(self, host: &Host) -> Result<History> {
        let Self { root: StoredRoot { mut history, contents, .. }, master, .. } = self;
        if contents.format.version != FormatVersion::V1 {
            let sealed = fetch_stash(host, &contents).await;
            match sealed.and_then(|sealed| open_stash(sealed, &contents, &master)) {
                Ok(stash) => history.former_device_keys = stash.extras.former_device_keys,
                // Damage must not stop an overwrite. Devices that missed a rekey will see a rollback.
                Err(error) if error.code == Code::Corrupt => {}
                Err(error) => return Err(error),
            }
        }
        history.commit += 1;
        history.former_device_keys.push(master.device_key());
        Ok(history)
    }
}

impl Claim {
    pub async fn new(host: Host, secret: &Secret, overwrite: bool) -> Result<Self> {
        let claim = Self::inspect(host, secret, overwrite).await?;
        if let Some(weakness) = secret.weakness() {
            claim.host.runtime.warn(&weakness);
        }
        Ok(claim)
    }

    /// The same, for a secret that has come from a passkey.
    pub fn for_passkey(self, consent: Consent) -> Result<Self> {
        consent.require_passkey_only()?;
        Ok(Self {
            slot_key: self.slot_key.into_passkey()?,
            replaced_format: self.replaced_format.filter(|old| old.version != FormatVersion::V1),
            ..self
        })
    }

    async fn inspect(host: Host, secret: &Secret, overwrite: bool) -> Result<Self> {
        let existing = fetch_root(&host).await?;
        if let Some(existing) = &existing {
            require_replaceable(existing, overwrite)?;
        }
        let spelling = probe(&host).await?;
        let condition = match &existing {
            Some(existing) => spelling.condition(existing.version.as_deref())?,
            None => Condition::Absent,
        };
        let unicode = host.resources.unicode;
        let mut replaced_format = None;
        if let Some(Ok(sealed)) = existing.as_ref().map(|object| SealedRoot::parse(&object.bytes)) {
            let lock_salt = sealed.lock.salt;
            let slot_key = secret.slot_key(&lock_salt, unicode)?;
            if let Some(replaced) = Replaced::open(&sealed, &slot_key) {
                let replaced_format = Some(replaced.root.contents.format);
                let replaced_layers = replaced.root.contents.layers.clone();
                let first_row = replaced.first_unused_row();
                let member = replaced.member.clone().filter(|member| !member.is_unnamed());
                let name = member.map_or_else(|| next_name(&[]), |member| member.name);
                let history = replaced.next_history(&host).await?;
                return Ok(Self {
                    host,
                    spelling,
                    condition,
                    lock_salt,
                    slot_key,
                    name,
                    history,
                    replaced_format,
                    replaced_layers,
                    first_row,
                });
            }
            replaced_format = Some(StorageFormat::default_of(sealed.version));
        }
        let lock_salt = host.random()?;
        let slot_key = secret.slot_key(&lock_salt, unicode)?;
        let history = History {
            database_id: host.random()?,
            commit: 1,
            created: host.runtime.now(),
            ..History::default()
        };
        Ok(Self {
            host,
            spelling,
            condition,
            lock_salt,
            slot_key,
            name: next_name(&[]),
            history,
            replaced_format,
            replaced_layers: Vec::new(),
            first_row: 0,
        })
    }

    pub async fn create(mut self, builder: Builder) -> Result<WriteHandle> {
        let builder = builder.replacing(self.replaced_format)?;
        if self.slot_key.kind() == SecretKind::Passkey && builder.version() == FormatVersion::V1 {
            return Err(Code::BadInput.error("format 1 has no passkeys"));
        }
        let master = MasterKey::new(self.host.random()?);
        let mut history = std::mem::take(&mut self.history);
        let former_device_keys = history.former_device_keys.clone();
        let (layer, catalog) =
            upload_first_layer(&self.host, builder, &master, former_device_keys).await?;
        history.retire(&self.replaced_layers, self.host.runtime.now());
        let mut draft = Draft {
            root: Root {
                history,
                members: Vec::new(),
                contents: layer.contents,
                catalog,
                pending: Pending::default(),
            },
            lock: Lock { salt: self.lock_salt, slots: Vec::new() },
            master,
            stash: layer.stash,
            sealed_segments: Vec::new(),
        };
        draft.add_slot(&self.slot_key, self.name.clone(), &self.host)?;
        draft.add_receipt(WriteId { writer: self.host.random()?, sequence: 1 });
        let sealed = draft.seal(&self.host)?;
        let version = self.put_root(&sealed, &draft.master).await?;

        let snapshot = Snapshot::new(draft, &sealed, version)?;
        remember(&self.host, &snapshot, &sealed, Some(&layer.sealed_stash), Keep::Always).await;
        let reading = ReadHandle::new(self.host, snapshot, self.slot_key, false);
        WriteHandle::with_spelling(reading, Some(self.spelling))
    }

    /// Returns the root's version, if known.
    async fn put_root(&self, sealed: &[u8], master: &MasterKey) -> Result<Option<String>> {
        let mut lost_replies = 0;
        loop {
            let answer =
                self.host.store.put(ROOT_NAME, sealed.to_vec(), self.condition.clone()).await;
            let failure = match answer {
                Ok(Written::Yes { version }) => return Ok(version),
                Ok(Written::No) => None,
                Err(error) if error.code == Code::Network => Some(error),
                Err(error) if lost_replies > 0 || may_have_landed(&error) => {
                    return Err(error.in_doubt());
                }
                Err(error) => return Err(error),
            };
            // Even a refusal may be of a repeat that the transport sent after losing the first reply.
            if self.is_root_under(master).await.map_err(Error::in_doubt)? {
                return Ok(None);
            }
            let Some(error) = failure else { return Err(self.outrun()) };
            lost_replies += 1;
            if lost_replies == LOST_REPLIES {
                return Err(error.in_doubt());
            }
            back_off(&self.host, lost_replies).await.map_err(Error::in_doubt)?;
        }
    }

    async fn is_root_under(&self, master: &MasterKey) -> Result<bool> {
        let Some(root) = fetch_root(&self.host).await? else { return Ok(false) };
        Ok(SealedRoot::parse(&root.bytes).and_then(|root| root.open(master)).is_ok())
    }

    fn outrun(&self) -> Error {
        if self.condition == Condition::Absent {
            return exists();
        }
        Code::Conflict
            .error("the database was written to during the build, so it was left as it is")
    }
}

fn require_replaceable(root: &Object, overwrite: bool) -> Result<()> {
    if !SealedRoot::is_veil(&root.bytes) {
        return Err(
            Code::Exists.error("there is a root.veil here that is not Veil's; move it away first")
        );
    }
    if overwrite { Ok(()) } else { Err(exists()) }
}

fn exists() -> Error {
    let cause = Message::new("there is already a database here; to replace it, set ");
    Code::Exists.error_saying(cause.option(OptionName::Overwrite))
}
