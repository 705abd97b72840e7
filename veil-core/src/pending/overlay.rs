//! Pending changes, indexed by key, and what they do to a run.

use std::rc::Rc;

use foldhash::HashMap;

use super::RecentRows;
use crate::Result;
use crate::base::key_table::{KeyMap, KeyTable};
use crate::base::unicode::Unicode;
use crate::format::fragment::check_key;
use crate::format::pending::decode_pending;
use crate::format::run::{append_record, records};
use crate::format::stash::Stash;
use crate::model::change::Change;
use crate::model::datum::comparable_value;
use crate::model::root::Root;
use crate::table::{Catalog, ColumnFinder, Deletions, Indexer, Record, Rows, Search};
use crate::wire::malformed;

pub(crate) struct Overlay {
    pub catalog: Catalog,
    pub next_row: u64,
    /// What the changes add to runs. A row counts once for each of its keys.
    pub appended_bytes: u64,
    pub deletions: Deletions,
    /// Of a searchable table.
    pub recent: Option<RecentRows>,
    edits: KeyMap<KeyEdits>,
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
        if let Some(paged) = &stash.extras.paged {
            let mut changes =
                decode_pending(&stash.extras.flushed_changes, &root.catalog, version)?;
            changes.extend(pending);
            let recent = RecentRows::new(&root.catalog, paged.next_row, &changes, unicode)?;
            if paged.next_row + recent.inserted != overlay.next_row {
                return Err(malformed());
            }
            overlay.recent = Some(recent);
        }
        Ok(overlay)
    }

    pub fn new(
        catalog: &Catalog,
        next_row: u64,
        changes: &[Change],
        unicode: Unicode,
    ) -> Result<Self> {
        let finder = ColumnFinder::new(&catalog.columns, unicode);
        let mut overlay = Self {
            catalog: catalog.clone(),
            next_row,
            appended_bytes: 0,
            deletions: Deletions::new(unicode),
            recent: None,
            edits: KeyMap::default(),
            unicode,
        };
        for change in changes {
            overlay.push(change, &finder)?;
        }
        Ok(overlay)
    }

    fn push(&mut self, change: &Change, finder: &ColumnFinder) -> Result<()> {
        self.catalog.require_table(change.is_for_table())?;
        match change {
            Change::Add { key, value } => {
                self.edits_of(key)?.appended.push(value[..].into());
                self.appended_bytes += value.len() as u64;
            }
            Change::RemoveKey { key } => {
                *self.edits_of(key)? = KeyEdits { is_cleared: true, ..KeyEdits::default() };
            }
            Change::RemoveValue { key, value } => {
                let edits = self.edits_of(key)?;
                edits.removed.insert(comparable_value(value).into_owned(), edits.appended.len());
            }
            Change::InsertRows(rows) => self.insert_rows(rows)?,
            Change::DeleteRows { column, query, matching } => {
                let search = Search::new(&self.catalog, column, query, self.unicode)?;
                self.deletions.add(finder, search, matching, self.next_row)?;
            }
        }
        Ok(())
    }

    fn edits_of(&mut self, key: &[u8]) -> Result<&mut KeyEdits> {
        check_key(key)?;
        let (_, edits) = self.edits.entry(key);
        Ok(edits)
    }

    fn insert_rows(&mut self, rows: &Rows) -> Result<()> {
        let mut indexer = Indexer::new(self.unicode);
        let mut shared = Rc::<[u8]>::default();
        for row in rows.iter() {
            let row = Record::unstored(self.next_row, row?);
            self.next_row += 1;
            indexer.entries(&self.catalog.indexes, row, &mut |key, record| {
                if *shared != *record {
                    shared = record.into();
                }
                let (_, edits) = self.edits.entry(key);
                edits.appended.push(shared.clone());
                self.appended_bytes += record.len() as u64;
                Ok(())
            })?;
        }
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
        let mut kept: Vec<&[u8]> = records(&run).collect::<Result<_>>()?;
        if let Some(edits) = edits {
            edits.apply(&mut kept);
        }
        let mut changed = Vec::with_capacity(run.len());
        for record in kept {
            if self.deletions.is_empty() || !self.deletions.delete(Record::decode(key, record)?)? {
                append_record(&mut changed, record);
            }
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
