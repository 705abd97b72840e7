//! Pending changes, indexed by key, and what they do to a run.

use std::rc::Rc;

use crate::Result;
use crate::base::key_table::KeyMap;
use crate::base::unicode::Unicode;
use crate::format::change::Change;
use crate::format::fragment::records;
use crate::model::datum::same_value;
use crate::table::{Indexer, Record, Schema, Search};
use crate::wire::Put;

pub(super) struct Overlay {
    pub schema: Schema,
    pub next_row: u64,
    pub edits: KeyMap<Vec<Edit>>,
    /// What the edits add to runs. A row counts once for each of its keys.
    pub appended_bytes: u64,
    /// By the key that the search reads. Every index holds the whole row, so a deletion can be
    /// tested wherever the row turns up, and deleting needs no lookup.
    pub deletions: KeyMap<Vec<Deletion>>,
    unicode: Unicode,
}

pub(super) enum Edit {
    /// Shared, since a long text is filed under each of its words.
    Append(Rc<[u8]>),
    Clear,
    Remove(Vec<u8>),
}

pub(super) struct Deletion {
    search: Search,
    /// Rows from this number on were inserted after the deletion.
    before_row: u64,
}

impl Overlay {
    pub fn new(
        schema: Schema,
        next_row: u64,
        changes: Vec<Change>,
        unicode: Unicode,
    ) -> Result<Self> {
        let mut overlay = Self {
            schema,
            next_row,
            edits: KeyMap::default(),
            appended_bytes: 0,
            deletions: KeyMap::default(),
            unicode,
        };
        changes.into_iter().try_for_each(|change| overlay.push(change))?;
        Ok(overlay)
    }

    fn push(&mut self, change: Change) -> Result<()> {
        self.schema.require_table(change.is_for_table())?;
        let mut edit = |key: &[u8], edit| {
            crate::format::fragment::check_key(key)?;
            if let Edit::Append(record) = &edit {
                self.appended_bytes += record.len() as u64;
            }
            self.edits.entry(key).1.push(edit);
            Ok(())
        };
        match change {
            Change::Add { key, value } => edit(&key, Edit::Append(value[..].into())),
            Change::RemoveKey { key } => edit(&key, Edit::Clear),
            Change::RemoveValue { key, value } => edit(&key, Edit::Remove(value)),
            Change::InsertRows(rows) => {
                let (mut indexer, mut shared) = (Indexer::new(self.unicode), Rc::<[u8]>::default());
                rows.iter().try_for_each(|row| {
                    let row = Record::unstored(self.next_row, row?);
                    self.next_row += 1;
                    indexer.entries(&self.schema.indexes, row, &mut |key, record| {
                        if *shared != *record {
                            shared = record.into();
                        }
                        edit(key, Edit::Append(shared.clone()))
                    })
                })
            }
            Change::DeleteRows { column, query, matching } => {
                let search = Search::new(&self.schema, &column, &query, self.unicode)?
                    .matching(&self.schema, &matching)?;
                self.deletions
                    .entry(&search.key)
                    .1
                    .push(Deletion { search, before_row: self.next_row });
                Ok(())
            }
        }
    }

    /// A key's run after the changes.
    pub fn apply(&self, key: &[u8], run: Vec<u8>) -> Result<Vec<u8>> {
        let edits = self.edits.get(key).map_or(&[][..], Vec::as_slice);
        if edits.is_empty() && self.deletions.values.is_empty() {
            return Ok(run);
        }
        let mut kept: Vec<&[u8]> = records(&run).collect::<Result<_>>()?;
        for edit in edits {
            match edit {
                Edit::Append(record) => kept.push(record),
                Edit::Clear => kept.clear(),
                Edit::Remove(value) => kept.retain(|record| !same_value(record, value)),
            }
        }
        let (mut changed, mut indexer) =
            (Vec::with_capacity(run.len()), Indexer::new(self.unicode));
        for record in kept {
            if self.deletions.values.is_empty()
                || !self.deletes(Record::decode(key, record)?, &mut indexer)?
            {
                changed.put_bytes(record);
            }
        }
        Ok(changed)
    }

    pub fn deletes(&self, row: Record, indexer: &mut Indexer) -> Result<bool> {
        let mut deleted = false;
        indexer.keys(&self.schema.indexes, row, &mut |key| {
            for deletion in self.deletions.get(key).into_iter().flatten() {
                deleted = deleted
                    || (row.number < deletion.before_row && deletion.search.accepts(row)?);
            }
            Ok(())
        })?;
        Ok(deleted)
    }

    /// The records of a run that count as the database's: in a table, the rows whose home is this key.
    pub fn count(&self, key: &[u8], run: &[u8]) -> Result<u64> {
        let (mut count, mut indexer) = (0, Indexer::new(self.unicode));
        for record in records(run) {
            let record = record?;
            if !self.schema.is_table()
                || indexer.is_home(&self.schema.indexes, key, Record::decode(key, record)?)?
            {
                count += 1;
            }
        }
        Ok(count)
    }
}
