//! The first step of a build: taking entries or rows.

use super::catalog_draft::CatalogDraft;
use super::place::Gathered;
use super::runs::Runs;
use crate::base::unicode::Unicode;
use crate::format::run::records;
use crate::host::Resources;
use crate::scheme::Settings;
use crate::table::{Catalog, IndexKind, Indexer, Record, Rows};
use crate::{Datum, Result, limits};

/// Gathers the data of a new database.
pub struct Builder {
    settings: Settings,
    unicode: Unicode,
    draft: CatalogDraft,
    indexer: Indexer,
    runs: Runs,
    /// A row counts once, under however many keys it is stored.
    records: u64,
    next_row: u64,
    input_bytes: u64,
    is_rebuild: bool,
    /// The key and the value being added, encoded.
    entry: Vec<u8>,
}

impl Builder {
    /// A table if there are `indexes`, else a multimap. Bad settings are refused here, before any work.
    pub fn new(
        indexes: &[(String, IndexKind)],
        settings: Settings,
        resources: Resources,
    ) -> Result<Self> {
        settings.check()?;
        limits::check("indexes", indexes.len() as u64, limits::INDEXES)?;
        Ok(Self {
            settings,
            unicode: resources.unicode,
            draft: CatalogDraft::new(indexes, resources.unicode),
            indexer: Indexer::new(resources.unicode),
            runs: Runs::new(&settings, &resources)?,
            records: 0,
            next_row: 0,
            input_bytes: 0,
            is_rebuild: false,
            entry: Vec::new(),
        })
    }

    /// Keeps sizes only, which is all that [`Builder::plan`] needs.
    pub fn for_plan_only(mut self) -> Self {
        self.runs.log = None;
        self
    }

    /// For a rebuild, which feeds whole runs.
    pub(crate) fn resuming(
        catalog: Catalog,
        next_row: u64,
        settings: Settings,
        resources: Resources,
    ) -> Result<Self> {
        let mut builder = Self::new(&[], settings, resources)?;
        builder.draft.catalog = catalog;
        builder.next_row = next_row;
        builder.is_rebuild = true;
        Ok(builder)
    }

    /// Of the run's records, `home_records` count towards the database's total.
    pub(crate) fn add_run(&mut self, key: &[u8], run: &[u8], home_records: u64) -> Result<()> {
        self.records += home_records;
        let records = records(run).take_while(Result::is_ok).count();
        self.runs.add_run(key, records.max(1) as u32, run)
    }

    pub fn add(&mut self, key: Datum, value: Datum) -> Result<()> {
        self.draft.catalog.require_table(false)?;
        value.check_value()?;
        self.entry.clear();
        key.encode_key(self.unicode, &mut self.entry)?;
        let key_length = self.entry.len();
        value.encode(&mut self.entry);
        self.records += 1;
        self.input_bytes += self.entry.len() as u64;
        let (key, record) = self.entry.split_at(key_length);
        self.runs.add_record(key, record)
    }

    /// The fields of `rows` must be well-formed, as [`input`](crate::input) makes them.
    pub fn add_rows(&mut self, rows: &Rows) -> Result<()> {
        self.draft.catalog.require_table(true)?;
        self.draft.learn_columns(rows)?;
        for row in rows.iter() {
            self.add_row(row?)
                .map_err(|error| error.preceded_by(format!("row {}: ", self.next_row)))?;
        }
        self.records = self.next_row;
        Ok(())
    }

    #[inline]
    fn add_row(&mut self, fields: &[u8]) -> Result<()> {
        let row = Record::unstored(self.next_row, fields);
        self.next_row += 1;
        self.input_bytes += fields.len() as u64;
        limits::check("bytes in a row", fields.len() as u64, limits::RECORD_BYTES)?;
        self.indexer.check_copies(&self.draft.catalog.indexes, row)?;
        let add = &mut |key: &[u8], record: &[u8]| self.runs.add_record(key, record);
        self.indexer.entries(&self.draft.catalog.indexes, row, add)
    }

    /// Ends the input.
    pub(super) fn finish(mut self) -> Result<Gathered> {
        self.runs.finish()?;
        Ok(Gathered {
            settings: self.settings,
            catalog: self.draft.finish(self.next_row)?,
            runs: self.runs,
            records: self.records,
            next_row: self.next_row,
            input_bytes: self.input_bytes,
            is_rebuild: self.is_rebuild,
        })
    }
}
