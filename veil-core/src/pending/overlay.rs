//! Pending changes, indexed by key, and what they do to a run.

use std::rc::Rc;

use foldhash::HashMap;

use super::{RecentRows, RowChanges};
use crate::Result;
use crate::base::key_table::{KeyMap, KeyTable};
use crate::base::sort::sort_by;
use crate::base::unicode::Unicode;
use crate::format::fragment::check_key;
use crate::format::pending::decode_pending;
use crate::format::run::{append_record, records};
use crate::format::stash::Stash;
use crate::model::any_change::AnyChange;
use crate::model::change::Change;
use crate::model::datum::comparable_value;
use crate::model::root::Root;
use crate::table::{Catalog, Deletions, Indexer, Record};
use crate::wire::{Cursor, malformed};

pub(crate) struct Overlay {
    pub catalog: Catalog,
    pub next_row: u64,
    /// What the changes add to runs. A row counts once for each of its keys.
    pub appended_bytes: u64,
    /// How many rows the changes add or rewrite, and do not delete again.
    pub surviving_rows: u64,
    pub deletions: Deletions,
    /// Of a searchable table.
    pub recent: Option<RecentRows>,
    edits: KeyMap<KeyEdits>,
    /// A rewritten row has a number from before, so it may not belong at the end of its runs.
    has_rewrites: bool,
    unicode: Unicode,
}

/// What all changes to one key come to.
#[derive(Default)]
struct KeyEdits {
    /// The stored records are gone.
    is_cleared: bool,
    /// Shared, since a long text is filed under each of its words.
    appended: Vec<Rc<[u8]>>,
    /// For each value removed, how many records had been appended when it last was.
    removed: HashMap<Vec<u8>, usize>,
}

impl KeyEdits {
    /// `None` if no removal equals the record.
    fn appended_before_removal_of(&self, record: &[u8]) -> Option<usize> {
        if self.removed.is_empty() {
            return None;
        }
        self.removed.get(&*comparable_value(record)).copied()
    }

    fn apply<'a>(&'a self, stored: &mut Vec<&'a [u8]>) {
        if self.is_cleared {
            stored.clear();
        }
        stored.retain(|record| self.appended_before_removal_of(record).is_none());
        for (position, record) in self.appended.iter().enumerate() {
            if self.appended_before_removal_of(record).is_none_or(|count| position >= count) {
                stored.push(record);
            }
        }
    }
}

impl Overlay {
    /// `root` is the one that names `stash`, or that with unsent writes added.
    pub fn of(root: &Root, stash: &Stash, unicode: Unicode) -> Result<Self> {
        // A writer checks each change, so one that does not apply is damage, not bad input.
        Self::decode(root, stash, unicode).map_err(|_| malformed())
    }

    fn decode(root: &Root, stash: &Stash, unicode: Unicode) -> Result<Self> {
        let version = root.contents.format.version;
        let pending = decode_pending(&root.pending.bytes, &root.catalog, version)?;
        let mut overlay = Self::new(&root.catalog, root.contents.next_row, &pending, unicode)?;
        let next_row = overlay.next_row;
        let rewrites_no_row = |change: &AnyChange| matches!(change, AnyChange::RewriteRow { number, .. } if *number >= next_row);
        if pending.iter().any(rewrites_no_row) {
            return Err(malformed());
        }
        if stash.extras.paged.is_some() {
            let recent = RecentRows::new(root, stash, pending, unicode)?;
            if recent.next_row != next_row {
                return Err(malformed());
            }
            overlay.recent = Some(recent);
        }
        Ok(overlay)
    }

    pub fn new(
        catalog: &Catalog,
        next_row: u64,
        changes: &[AnyChange],
        unicode: Unicode,
    ) -> Result<Self> {
        let mut overlay = Self {
            catalog: catalog.clone(),
            next_row,
            appended_bytes: 0,
            surviving_rows: 0,
            deletions: Deletions::new(unicode),
            recent: None,
            edits: KeyMap::default(),
            has_rewrites: changes
                .iter()
                .any(|change| matches!(change, AnyChange::RewriteRow { .. })),
            unicode,
        };
        if catalog.is_table() {
            overlay.file_rows(RowChanges::new(catalog, next_row, changes, unicode)?)?;
        } else {
            changes.iter().try_for_each(|change| overlay.edit_key(change))?;
        }
        Ok(overlay)
    }

    fn edit_key(&mut self, change: &AnyChange) -> Result<()> {
        match change {
            AnyChange::Plain(Change::Add { key, value }) => {
                self.edits_of(key)?.appended.push(value[..].into());
                self.appended_bytes += value.len() as u64;
            }
            AnyChange::Plain(Change::RemoveKey { key }) => {
                *self.edits_of(key)? = KeyEdits { is_cleared: true, ..KeyEdits::default() };
            }
            AnyChange::Plain(Change::RemoveValue { key, value }) => {
                let edits = self.edits_of(key)?;
                edits.removed.insert(comparable_value(value).into_owned(), edits.appended.len());
            }
            _ => self.catalog.require_table(true)?,
        }
        Ok(())
    }

    fn edits_of(&mut self, key: &[u8]) -> Result<&mut KeyEdits> {
        check_key(key)?;
        let (_, edits) = self.edits.entry(key);
        Ok(edits)
    }

    fn file_rows(&mut self, changes: RowChanges) -> Result<()> {
        let mut indexer = Indexer::new(self.unicode);
        let mut shared = Rc::<[u8]>::default();
        for added in changes.added() {
            let (row, survives) = added?;
            self.surviving_rows += u64::from(survives);
            indexer.entries(&self.catalog.indexes, row, &mut |key, record| {
                if *shared != *record {
                    shared = record.into();
                }
                let (_, edits) = self.edits.entry(key);
                if survives {
                    edits.appended.push(shared.clone());
                }
                self.appended_bytes += record.len() as u64;
                Ok(())
            })?;
        }
        self.next_row = changes.next_row;
        self.deletions = changes.deletions;
        Ok(())
    }

    /// The keys that changes add to or remove from, in the order they first do. Deleted rows have others.
    pub fn edited_keys(&self) -> &KeyTable {
        &self.edits.keys
    }

    /// A key's run after the changes.
    pub fn apply(&self, key: &[u8], run: Vec<u8>) -> Result<Vec<u8>> {
        let edits = self.edits.get(key);
        if edits.is_none() && self.deletions.is_empty() {
            return Ok(run);
        }
        let mut kept = Vec::new();
        for record in records(&run) {
            let record = record?;
            if self.deletions.is_empty() || !self.deletions.delete(Record::decode(key, record)?)? {
                kept.push(record);
            }
        }
        if let Some(edits) = edits {
            edits.apply(&mut kept);
            if self.has_rewrites {
                let number = |record: &[u8]| Cursor(record).varint().ok();
                sort_by(&mut kept, |one, other| number(one).cmp(&number(other)));
            }
        }
        let mut changed = Vec::with_capacity(run.len());
        for record in kept {
            append_record(&mut changed, record);
        }
        Ok(changed)
    }

    /// The records of a run that count as the database's: in a table, the rows whose home is this key.
    pub fn count(&self, key: &[u8], run: &[u8]) -> Result<u64> {
        let mut indexer = Indexer::new(self.unicode);
        let mut count = 0;
        for record in records(run) {
            let record = record?;
            let counts = !self.catalog.is_table()
                || indexer.is_home(&self.catalog.indexes, key, Record::decode(key, record)?)?;
            count += u64::from(counts);
        }
        Ok(count)
    }
}
