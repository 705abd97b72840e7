//! Writes: changes are checked, then join the pending changes in the root.

use std::rc::Rc;

use super::Database;
use super::overlay::Overlay;
use super::snapshot::{Draft, Snapshot};
use crate::base::unicode::Unicode;
use crate::format::change::{Change, Write};
use crate::format::root::{Pending, Root};
use crate::table::Schema;
use crate::{Code, Datum, Error, Result, limits};

impl Database {
    /// Applies all of `changes` or none, in one PUT when no other writer is in the way. It does no
    /// maintenance: call [`Database::maintain`] afterwards.
    pub async fn write(&self, changes: &[Change]) -> Result<()> {
        let unicode = self.host.resources.unicode;
        self.check(changes)?;
        if !changes.is_empty() {
            self.commit_once(None, &mut |draft| {
                append(&mut draft.root, changes, unicode).map(|()| true)
            })
            .await?;
        }
        Ok(())
    }

    /// Fails if `changes` could not be written. Returns the bytes they would add to the root.
    pub fn check(&self, changes: &[Change]) -> Result<usize> {
        let mut schema = self.local_schema()?;
        let mut pending = Pending::default();
        admit(&mut schema, &mut pending, changes, self.host.resources.unicode)?;
        limits::check("bytes in one write", pending.bytes.len() as u64, limits::PENDING_BYTES)?;
        Ok(pending.bytes.len())
    }

    fn local_schema(&self) -> Result<Schema> {
        if self.state.unsent.borrow().is_empty() {
            return Ok(self.schema());
        }
        Ok(self.local_overlay(&self.snapshot())?.schema.clone())
    }

    /// Commits, in order and in one root, those of `writes` that the host does not have. Any number
    /// of handles may send the same writes.
    pub async fn send(&self, writes: &[Write]) -> Result<()> {
        let mut edit = |base: &Snapshot, sent_at: Option<u64>| {
            let (mut draft, mut is_changed) = (Draft::following(base), false);
            for write in writes {
                if !draft.root.history.receipts.applied(write.id, write.sent_at.or(sent_at))? {
                    append(&mut draft.root, &write.changes, self.host.resources.unicode)?;
                    draft.record(write.id);
                    is_changed = true;
                }
            }
            Ok(is_changed.then_some(draft))
        };
        self.commit(None, &mut edit).await
    }

    /// Seals a write for keeping on a device.
    pub fn seal_unsent(&self, write: &Write) -> Result<Vec<u8>> {
        self.check(&write.changes)?;
        Ok(write.seal(&self.snapshot().master.device_key(), self.host.random()?))
    }

    pub fn open_unsent(&self, sealed: &[u8]) -> Result<Write> {
        let snapshot = self.snapshot();
        for key in [&snapshot.master.device_key()]
            .into_iter()
            .chain(&snapshot.root.history.former_device_keys)
        {
            if let Some(write) = Write::open(sealed, key)? {
                return Ok(write);
            }
        }
        Err(Code::Corrupt
            .error("an unsent write on this device cannot be opened with this root's keys"))
    }

    /// Makes lookups show `writes` on top of what the host has.
    pub fn show_unsent(&self, writes: Vec<Write>) {
        self.state.unsent.replace(writes);
        self.state.with_unsent.take();
    }

    /// The pending changes, then the unsent ones.
    pub(super) fn local_overlay(&self, snapshot: &Rc<Snapshot>) -> Result<Rc<Overlay>> {
        let (unsent, unicode) = (self.state.unsent.borrow(), self.host.resources.unicode);
        if unsent.is_empty() {
            return snapshot.overlay(unicode);
        }
        let mut cache = self.state.with_unsent.borrow_mut();
        if let Some((_, overlay)) = cache.as_ref().filter(|(known, _)| Rc::ptr_eq(known, snapshot))
        {
            return Ok(overlay.clone());
        }
        let mut root = snapshot.root.clone();
        for write in unsent.iter().filter(|write| !snapshot.root.history.receipts.holds(write.id)) {
            admit(&mut root.schema, &mut root.pending, &write.changes, unicode).map_err(unfit)?;
        }
        Ok(cache
            .insert((snapshot.clone(), Rc::new(Snapshot::overlay_of(&root, unicode)?)))
            .1
            .clone())
    }
}

fn unfit(error: Error) -> Error {
    let cause = "an unsent write no longer fits this database, and discardUnsent deletes it";
    error.code.error(format!("{cause}: {error}"))
}

fn append(root: &mut Root, changes: &[Change], unicode: Unicode) -> Result<()> {
    admit(&mut root.schema, &mut root.pending, changes, unicode)?;
    limits::check(
        "bytes of pending changes (flush or rebuild first)",
        root.pending.bytes.len() as u64,
        limits::PENDING_BYTES,
    )
}

/// Encodes changes as the root stores them. Each is tried out first, since one that cannot be
/// applied would fail every later lookup.
fn admit(
    schema: &mut Schema,
    pending: &mut Pending,
    changes: &[Change],
    unicode: Unicode,
) -> Result<()> {
    let key = |key: &[u8]| {
        let mut stored = Vec::new();
        Datum::decode(key)?.encode_key(unicode, &mut stored).map(|()| stored)
    };
    let value = |value: &[u8]| Datum::decode(value)?.check_value().map(|()| value.to_vec());
    let mut admitted = Vec::new();
    for change in changes {
        schema.require_table(change.is_for_table())?;
        admitted.push(match change {
            Change::Add { key: given, value: added } => {
                Change::Add { key: key(given)?, value: value(added)? }
            }
            Change::RemoveKey { key: given } => Change::RemoveKey { key: key(given)? },
            Change::RemoveValue { key: given, value: gone } => {
                Change::RemoveValue { key: key(given)?, value: value(gone)? }
            }
            Change::InsertRows(rows) => Change::InsertRows(schema.adopt(rows, unicode)?),
            Change::DeleteRows { column, query, matching } => {
                // Exact names, which no column added later can make ambiguous.
                let exact =
                    |name: &String| Ok(schema.columns[schema.column(name, unicode)?].clone());
                let columns = matching.columns.iter().map(exact).collect::<Result<_>>()?;
                let matching = crate::table::Rows { columns, ..matching.clone() };
                Change::DeleteRows { column: exact(column)?, query: query.clone(), matching }
            }
        });
    }
    admitted.iter().for_each(|change| change.encode(&mut pending.bytes));
    pending.count += admitted.len() as u64;
    Overlay::new(schema.clone(), 0, admitted, unicode).map(drop)
}
