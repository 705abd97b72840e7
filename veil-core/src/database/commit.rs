//! Replacing the root: one conditional PUT, tried again on the newer root if another writer won.

use std::rc::Rc;

use super::Database;
use super::load::remember;
use super::snapshot::{Draft, Snapshot};
use crate::format::receipts::WriteId;
use crate::format::{Kind, PROBE_NAME, ROOT_NAME};
use crate::host::{Condition, Host, Written};
use crate::{Code, Error, Result};

const LOST_RACES: u32 = 200;
/// Refusals with no new root to explain them: a stale cache, or a version that never matches.
const UNEXPLAINED_REFUSALS: u32 = 8;
pub(super) const LOST_REPLIES: u32 = 5;

/// Makes the next root from `base`, or returns `None` if there is nothing to do. The second
/// argument is the commit on top of which an attempt first went unanswered.
type Edit<'a> = &'a mut dyn FnMut(&Snapshot, Option<u64>) -> Result<Option<Draft>>;

impl Draft {
    /// The next root after `base`, to be changed further.
    pub fn following(base: &Snapshot) -> Self {
        let mut draft = base.draft();
        draft.root.history.commit += 1;
        draft
    }

    pub fn record(&mut self, id: WriteId) {
        let history = &mut self.root.history;
        history.receipts.record(id, history.commit);
    }

    pub fn seal(&self, host: &Host) -> Result<Vec<u8>> {
        self.lock.seal_root(&self.master, host.random()?, &self.root.encode())
    }
}

impl Database {
    /// Commits `change` exactly once, unless it returns false. Returns whether it was committed.
    /// `sealed_stash` is the new stash, if the change brings one.
    pub(super) async fn commit_once(
        &self,
        sealed_stash: Option<&[u8]>,
        change: &mut dyn FnMut(&mut Draft) -> Result<bool>,
    ) -> Result<bool> {
        let (mut id, mut committed) = (None, true);
        let mut edit = |base: &Snapshot, sent_at| {
            // Numbered under the commit lock, since a receipt vouches for all lower numbers.
            let id = *id.get_or_insert_with(|| {
                self.state.sequence.set(self.state.sequence.get() + 1);
                WriteId { writer: self.state.writer, sequence: self.state.sequence.get() }
            });
            if base.root.history.receipts.applied(id, sent_at)? {
                return Ok(None);
            }
            let mut draft = Draft::following(base);
            draft.record(id);
            committed = change(&mut draft)?;
            Ok(committed.then_some(draft))
        };
        self.commit(sealed_stash, &mut edit).await?;
        Ok(committed)
    }

    pub(super) async fn commit(&self, sealed_stash: Option<&[u8]>, edit: Edit<'_>) -> Result<()> {
        let mut probed = self.state.probed.lock().await;
        if !*probed {
            probe(&self.host).await?;
            *probed = true;
        }
        let mut sent_at = None;
        self.attempt_commits(sealed_stash, edit, &mut sent_at).await.map_err(
            |error| match sent_at {
                Some(_) => in_doubt(error),
                None => error,
            },
        )
    }

    /// Probes the store now, so that a long upload is not wasted on one that cannot take the commit.
    pub(super) async fn require_writable(&self) -> Result<()> {
        self.commit(None, &mut |_, _| Ok(None)).await
    }

    async fn attempt_commits(
        &self,
        sealed_stash: Option<&[u8]>,
        edit: Edit<'_>,
        sent_at: &mut Option<u64>,
    ) -> Result<()> {
        // Another handle on this device may have seen a rekey, or a write that the host has since lost.
        let mut is_fresh = self.is_behind_device().await?;
        let mut base = if is_fresh { self.reload().await? } else { self.snapshot() };
        let (mut lost_replies, mut unexplained) = (0, 0);
        for attempt in 0..LOST_RACES {
            let (draft, version) = match (edit(&base, *sent_at), base.version.clone()) {
                (Ok(None), _) => return Ok(()),
                (Ok(Some(draft)), Some(version)) => (draft, version),
                // The objection may be to a root that is no longer the newest.
                _ if !is_fresh => {
                    (base, is_fresh) = (self.reload().await?, true);
                    continue;
                }
                (Err(error), _) => return Err(error),
                (Ok(_), None) => return Err(no_version()),
            };
            let sealed = draft.seal(&self.host)?;
            let refused = match self
                .host
                .store
                .put(ROOT_NAME, sealed.clone(), Condition::Version(version))
                .await
            {
                Ok(Written::Yes { version }) => {
                    let snapshot = Snapshot::new(draft, version, sealed.len())?;
                    self.install(snapshot.clone())?;
                    remember(&self.host, &snapshot, &sealed, sealed_stash, false).await;
                    return Ok(());
                }
                Ok(Written::No) => true,
                Err(error) => {
                    if matches!(error.code, Code::Network | Code::Aborted) {
                        sent_at.get_or_insert(base.root.history.commit);
                    }
                    lost_replies += 1;
                    if error.code != Code::Network || lost_replies == LOST_REPLIES {
                        return Err(error);
                    }
                    false
                }
            };
            let newer = self.reload_after_pause(attempt).await?;
            unexplained +=
                u32::from(refused && newer.root.history.commit == base.root.history.commit);
            if unexplained == UNEXPLAINED_REFUSALS {
                return Err(Code::Conflict.error(
                    "the store keeps refusing the write, yet serves no newer root: is a cache in front of it?",
                ));
            }
            (base, is_fresh) = (newer, true);
        }
        Err(Code::Conflict.error("other writers kept getting in first; try again"))
    }

    async fn reload_after_pause(&self, attempt: u32) -> Result<Rc<Snapshot>> {
        pause(&self.host, attempt).await?;
        self.reload().await
    }
}

/// No pause at first, then random ones of up to half a second, so that rivals fall out of step.
pub(super) async fn pause(host: &Host, attempt: u32) -> Result<()> {
    if attempt == 0 {
        return Ok(());
    }
    host.runtime.sleep(u32::from_le_bytes(host.random()?) % (8 << attempt.min(6))).await
}

pub(super) fn in_doubt(error: Error) -> Error {
    error
        .code
        .error(format!("{error} (the write may have reached the host: look before repeating it)"))
}

pub(super) fn no_version() -> Error {
    Code::Unsupported.error(
        "the store does not give root.veil's ETag, without which a write could overwrite another's; \
         from another origin, its CORS rule must expose ETag",
    )
}

/// Fails unless the store refuses writes whose preconditions do not hold.
pub(super) async fn probe(host: &Host) -> Result<()> {
    if host.store.skip_probe() {
        return Ok(());
    }
    let is_written = async |condition: Condition| {
        for attempt in 1.. {
            match host.store.put(PROBE_NAME, Kind::Probe.magic().to_vec(), condition.clone()).await
            {
                Err(error) if error.code == Code::Network && attempt < LOST_REPLIES => {
                    pause(host, attempt).await?
                }
                outcome => return Ok(matches!(outcome?, Written::Yes { .. })),
            }
        }
        Ok(false)
    };
    let creates_twice =
        is_written(Condition::Absent).await? && is_written(Condition::Absent).await?;
    // A number, because some stores' versions are; and one that no counter reaches.
    if creates_twice || is_written(Condition::Version("999999999999".into())).await? {
        return Err(Code::Unsupported.error(
            "this store ignores preconditions, so two writers could lose each other's changes; if there \
             is only ever one, say so with singleWriter (--single-writer)",
        ));
    }
    Ok(())
}
