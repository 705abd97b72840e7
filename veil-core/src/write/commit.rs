//! Replacing the root: one conditional PUT, tried again on the newer root if another writer won.

use std::cell::RefCell;
use std::rc::Rc;

use super::WriteHandle;
use super::handle::Committer;
use super::probe::{LOST_REPLIES, VersionSpelling, probe};
use super::segments::SegmentUploads;
use super::turns::{Turns, back_off};
use crate::format::ROOT_NAME;
use crate::host::{Condition, Host, Written};
use crate::model::keys::SlotKey;
use crate::model::receipts::WriteId;
use crate::read::ReadHandle;
use crate::read::load::{Keep, remember};
use crate::read::snapshot::{Draft, Snapshot};
use crate::{Code, Error, Result};

const LOST_RACES: u32 = 300;
/// Refusals with no new root to explain them: a stale cache, or a version that never matches.
const UNEXPLAINED_REFUSALS: u32 = 8;

/// What a change makes of the newest root.
pub(super) enum Proposal {
    Next(Box<Draft>),
    /// An earlier attempt has landed, this handle's or another's.
    AlreadyApplied,
    /// The change no longer makes sense, or is not needed.
    Withdrawn,
}

/// Makes a proposal from a root. The second argument is the commit on top of which an attempt went
/// unanswered, if one did.
pub(super) type Propose<'a> = &'a mut dyn FnMut(&Snapshot, Option<u64>) -> Result<Proposal>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Committed,
    Withdrawn,
}

/// Whether the handle has fetched the root since the write was asked for. If not, its master key
/// may be one that a removed member knows, and even a PUT that is refused reaches the host.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freshness {
    Unknown,
    CaughtUp,
}

/// Changes a draft in place, or withdraws.
pub(super) type Edit<'a> = &'a mut dyn FnMut(&mut Draft) -> Result<Outcome>;

impl Draft {
    pub(super) fn add_receipt(&mut self, write: WriteId) {
        let history = &mut self.root.history;
        history.receipts.record(write, history.commit);
    }

    pub(super) fn seal(&self, host: &Host) -> Result<Vec<u8>> {
        self.lock.seal_root(
            self.root.contents.format.version,
            &self.master,
            host.random()?,
            &self.root.encode(),
        )
    }
}

impl WriteHandle {
    /// Commits `edit` exactly once, unless it withdraws. `sealed_stash` is the new stash, if it brings one.
    pub(super) async fn commit_once(
        &self,
        sealed_stash: Option<&[u8]>,
        edit: Edit<'_>,
    ) -> Result<Outcome> {
        self.commit_once_on(sealed_stash, &mut |_, draft| edit(draft)).await
    }

    /// For an edit that also looks at the root that the draft is made from.
    pub(super) async fn commit_once_on(
        &self,
        sealed_stash: Option<&[u8]>,
        edit: &mut dyn FnMut(&Snapshot, &mut Draft) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let mut committer = self.state.committer.lock().await;
        // Numbered under the lock, since a receipt vouches for all lower numbers.
        committer.last_sequence += 1;
        let write = WriteId { writer: committer.writer, sequence: committer.last_sequence };
        let mut propose = |base: &Snapshot, unanswered_at| {
            if base.root.history.receipts.applied(write, unanswered_at)? {
                return Ok(Proposal::AlreadyApplied);
            }
            let mut draft = base.next_draft();
            draft.add_receipt(write);
            Ok(match edit(base, &mut draft)? {
                Outcome::Committed => Proposal::Next(Box::new(draft)),
                Outcome::Withdrawn => Proposal::Withdrawn,
            })
        };
        self.commit_holding(&mut committer, Freshness::Unknown, sealed_stash, &mut propose).await
    }

    /// For writes that bring their own ids.
    pub(super) async fn commit(
        &self,
        freshness: Freshness,
        propose: Propose<'_>,
    ) -> Result<Outcome> {
        let mut committer = self.state.committer.lock().await;
        self.commit_holding(&mut committer, freshness, None, propose).await
    }

    /// Probes the store now, so that a long upload is not wasted on one that cannot take the commit.
    pub(super) async fn require_writable(&self) -> Result<()> {
        let mut committer = self.state.committer.lock().await;
        self.spelling(&mut committer).await.map(drop)
    }

    async fn spelling(&self, committer: &mut Committer) -> Result<VersionSpelling> {
        let spelling = match committer.spelling {
            Some(known) => known,
            None => probe(self.host()).await?,
        };
        // A store that withholds versions is asked again, since its CORS rule may have been mended.
        committer.spelling = Some(spelling).filter(|_| spelling != VersionSpelling::Withheld);
        Ok(spelling)
    }

    async fn commit_holding(
        &self,
        committer: &mut Committer,
        freshness: Freshness,
        sealed_stash: Option<&[u8]>,
        propose: Propose<'_>,
    ) -> Result<Outcome> {
        let mut commit = Commit {
            reading: &self.reading,
            own_keys: &self.state.own_keys,
            freshness,
            spelling: self.spelling(committer).await?,
            turns: &mut committer.turns,
            sealed_stash,
            propose,
            segments: SegmentUploads::default(),
            unanswered_at: None,
            lost_races: 0,
            lost_replies: 0,
            unexplained_refusals: 0,
        };
        match commit.run().await {
            Err(error) if commit.unanswered_at.is_some() => Err(error.in_doubt()),
            outcome => outcome,
        }
    }
}

/// Where a commit stands.
enum State {
    /// Nothing has been sent, and it may be another writer's turn.
    Waiting,
    /// The handle's root may be stale, and the host's is needed.
    Reloading,
    /// The change is to be made to `base`, which `is_fresh` if the host has just given it.
    Drafting {
        base: Rc<Snapshot>,
        is_fresh: bool,
    },
    /// The next root is drafted. Changes that it has no room for go to the host first.
    Spilling {
        base: Rc<Snapshot>,
        draft: Box<Draft>,
        condition: Condition,
    },
    /// The next root is ready, and is to replace `base`.
    Sending {
        base: Rc<Snapshot>,
        draft: Box<Draft>,
        condition: Condition,
    },
    /// The host says that its root is no longer `base`.
    Refused {
        base: Rc<Snapshot>,
    },
    /// The host did not answer, so only its root can tell what happened.
    Unanswered {
        error: Error,
    },
    Done(Outcome),
}

struct Commit<'a> {
    reading: &'a ReadHandle,
    own_keys: &'a RefCell<Vec<SlotKey>>,
    freshness: Freshness,
    spelling: VersionSpelling,
    turns: &'a mut Turns,
    sealed_stash: Option<&'a [u8]>,
    propose: &'a mut dyn FnMut(&Snapshot, Option<u64>) -> Result<Proposal>,
    segments: SegmentUploads,
    /// The commit on top of which an attempt may have landed, or may land yet. While there is one,
    /// any failure is in doubt.
    unanswered_at: Option<u64>,
    lost_races: u32,
    lost_replies: u32,
    unexplained_refusals: u32,
}

impl Commit<'_> {
    async fn run(&mut self) -> Result<Outcome> {
        let mut state = State::Waiting;
        loop {
            state = match state {
                State::Waiting => self.wait_for_turn().await?,
                State::Reloading => self.reload().await?,
                State::Drafting { base, is_fresh } => self.draft(base, is_fresh)?,
                State::Spilling { base, mut draft, condition } => {
                    self.segments.spill(&self.reading.host, &base, &mut draft).await?;
                    State::Sending { base, draft, condition }
                }
                State::Sending { base, draft, condition } => {
                    self.send(base, *draft, condition).await?
                }
                State::Refused { base } => self.recover_from_refusal(&base).await?,
                State::Unanswered { error } => self.recover_from_silence(error).await?,
                State::Done(outcome) => return Ok(outcome),
            };
        }
    }

    async fn wait_for_turn(&mut self) -> Result<State> {
        let has_let_others_in = self.turns.wait(&self.reading.host).await?;
        // Another handle on this device may have seen a rekey, or a write that the host has since lost.
        if has_let_others_in || self.reading.is_behind_device().await? {
            return Ok(State::Reloading);
        }
        if self.freshness == Freshness::CaughtUp {
            return Ok(State::Drafting { base: self.reading.snapshot(), is_fresh: false });
        }
        let base = self.reading.fetch_newest().await?;
        // A root that came from the device has no version, though the host's header is the same.
        Ok(State::Drafting { is_fresh: base.version.is_some(), base })
    }

    async fn reload(&mut self) -> Result<State> {
        Ok(State::Drafting { base: self.reading.reload().await?, is_fresh: true })
    }

    fn draft(&mut self, base: Rc<Snapshot>, is_fresh: bool) -> Result<State> {
        let unanswered_at = self.unanswered_at;
        // An attempt can only replace the root that it was made from. A later root has its receipt
        // or has ruled it out, and a proposal that cannot tell fails in doubt by itself.
        self.unanswered_at.take_if(|commit| *commit < base.commit());
        let prepared = match (self.propose)(&base, unanswered_at) {
            Ok(Proposal::AlreadyApplied) => return Ok(State::Done(Outcome::Committed)),
            Ok(Proposal::Withdrawn) => return Ok(State::Done(Outcome::Withdrawn)),
            Ok(Proposal::Next(mut draft)) => {
                draft.pair_slots(&self.own_keys.borrow(), &self.reading.host)?;
                let condition = self.spelling.condition(base.version.as_deref());
                condition.map(|condition| State::Spilling { base, draft, condition })
            }
            Err(objection) => Err(objection),
        };
        match prepared {
            // The objection may be to a root that is no longer the newest.
            Err(_) if !is_fresh => Ok(State::Reloading),
            prepared => prepared,
        }
    }

    async fn send(
        &mut self,
        base: Rc<Snapshot>,
        draft: Draft,
        condition: Condition,
    ) -> Result<State> {
        let host = &self.reading.host;
        let sealed = draft.seal(host)?;
        let started = host.runtime.now();
        let answer = host.store.put(ROOT_NAME, sealed.clone(), condition).await;
        if answer.is_ok() {
            self.turns.note_round_trip(host.runtime.now().saturating_sub(started));
        }
        match answer {
            Ok(Written::Yes { version }) => {
                self.accept(draft, &sealed, version).await.map_err(Error::in_doubt)?;
                Ok(State::Done(Outcome::Committed))
            }
            Ok(Written::No) => Ok(State::Refused { base }),
            Err(error) if may_have_landed(&error) => {
                self.unanswered_at = Some(base.commit());
                Ok(State::Unanswered { error })
            }
            Err(error) => Err(error),
        }
    }

    /// Moves the handle and the device on to the root that the host has just taken.
    async fn accept(&mut self, draft: Draft, sealed: &[u8], version: Option<String>) -> Result<()> {
        let host = &self.reading.host;
        let snapshot = Snapshot::new(draft, sealed, version)?;
        self.turns.note_commit(snapshot.commit(), host.runtime.now());
        if snapshot.has_layers_of(&self.reading.snapshot()) {
            self.reading.install(snapshot.clone())?;
        }
        remember(host, &snapshot, sealed, self.sealed_stash, Keep::IfNewer).await;
        // The commit has landed, and a cache that is behind only costs fetches.
        self.reading.prepare_for(&snapshot).await.ok();
        self.reading.install(snapshot)
    }

    async fn recover_from_refusal(&mut self, base: &Snapshot) -> Result<State> {
        self.lost_races += 1;
        let newer = self.reload_after_loss().await.map_err(doubt_after_refusal)?;
        if newer.commit() == base.commit() {
            self.unexplained_refusals += 1;
            back_off(&self.reading.host, self.unexplained_refusals).await?;
        }
        if self.unexplained_refusals == UNEXPLAINED_REFUSALS {
            return Err(Code::Conflict.error(
                "the store keeps refusing the write, yet serves no newer root: is a cache in front of it?",
            ));
        }
        if self.lost_races < LOST_RACES {
            return Ok(State::Drafting { base: newer, is_fresh: true });
        }
        match self.draft(newer, true)? {
            done @ State::Done(_) => Ok(done),
            _ => Err(Code::Conflict.error("other writers kept getting in first; try again")),
        }
    }

    async fn reload_after_loss(&self) -> Result<Rc<Snapshot>> {
        self.turns.pause_after_loss(&self.reading.host, self.lost_races).await?;
        self.reading.reload().await
    }

    async fn recover_from_silence(&mut self, error: Error) -> Result<State> {
        self.lost_replies += 1;
        if error.code != Code::Network || self.lost_replies == LOST_REPLIES {
            return Err(error);
        }
        back_off(&self.reading.host, self.lost_replies).await?;
        Ok(State::Reloading)
    }
}

pub(super) fn may_have_landed(error: &Error) -> bool {
    error.is_in_doubt() || matches!(error.code, Code::Network | Code::Aborted)
}

/// Browsers and proxies send a request again when its reply is lost, so what the host refused may
/// be the repeat of a write that it took. Only its root can tell.
fn doubt_after_refusal(error: Error) -> Error {
    match error.code {
        // The host has answered with a root that this write did not make, and that no repeat of
        // it can change.
        Code::Rollback => error,
        _ => error.in_doubt(),
    }
}
