//! The first step of a build: taking entries or rows.

use std::rc::Rc;

use super::catalog_draft::CatalogDraft;
use super::encoder::Encoder;
use super::paging::PagingJob;
use super::place::Gathered;
use super::runs::{PAGED_ROWS_KEY, Runs};
use crate::format::run::{RunCodec, records};
use crate::format::stash::Extras;
use crate::host::Resources;
use crate::model::format::{FormatOptions, FormatVersion, StorageFormat};
use crate::scheme::Settings;
use crate::table::{Catalog, IndexKind, Indexer, Record, Rows};
use crate::table::{PlaceRows, SearchOptions};
use crate::wire::Put;
use crate::{Code, Datum, Result, limits};

/// Gathers the data of a new database.
pub struct Builder {
    settings: Settings,
    format_options: FormatOptions,
    format: StorageFormat,
    resources: Resources,
    draft: CatalogDraft,
    indexer: Indexer,
    encoder: Encoder,
    runs: Runs,
    /// A row counts once, under however many keys it is stored.
    records: u64,
    next_row: u64,
    input_bytes: u64,
    is_rebuild: bool,
    /// Of a searchable table that is being rebuilt, where its rows lay.
    was_placed: Option<PlaceRows>,
    /// The entry or the row being added, encoded.
    entry: Vec<u8>,
}

/// What a rebuild takes over from the database.
pub(crate) struct Resumed {
    pub catalog: Catalog,
    pub next_row: u64,
    pub format: StorageFormat,
    pub place_rows: Option<PlaceRows>,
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
            format_options: FormatOptions::default(),
            format: StorageFormat::DEFAULT,
            encoder: Encoder::new(StorageFormat::DEFAULT, !indexes.is_empty()),
            draft: CatalogDraft::new(indexes, resources.unicode),
            indexer: Indexer::new(resources.unicode),
            runs: Runs::new(&settings, &resources)?,
            records: 0,
            next_row: 0,
            input_bytes: 0,
            is_rebuild: false,
            was_placed: None,
            entry: Vec::new(),
            resources,
        })
    }

    /// Makes a table that [`Database::search`](crate::Database::search) can search and browse, with
    /// or without `indexes`. Call it before adding rows.
    pub fn with_search(mut self, options: SearchOptions) -> Result<Self> {
        if self.records > 0 {
            return Err(Code::BadInput.error("search must be chosen before anything is added"));
        }
        self.draft.make_searchable(options)?;
        self.encoder = Encoder::new(self.format, true);
        self.replacing(None)
    }

    /// Chooses the format, which is otherwise that of the database being replaced, or the latest.
    /// It is quickest before anything is added.
    pub fn with_format(mut self, options: FormatOptions) -> Result<Self> {
        self.format_options = options;
        self.replacing(None)
    }

    /// Settles the format, now that it is known what the new database replaces.
    pub(crate) fn replacing(mut self, replaced: Option<StorageFormat>) -> Result<Self> {
        let new_feature = self.draft.catalog.feature_beyond_format_1();
        let format = self.format_options.for_new(replaced, new_feature)?;
        if format != self.format {
            self.convert(format)?;
        }
        Ok(self)
    }

    /// Stores what has been added so far in another format.
    fn convert(&mut self, format: StorageFormat) -> Result<()> {
        let catalog = &self.draft.catalog;
        let columns = catalog.is_table().then_some(catalog.columns.len());
        let old_version = std::mem::replace(&mut self.format, format).version;
        let old_encoder =
            std::mem::replace(&mut self.encoder, Encoder::new(format, columns.is_some()));
        let is_format_1 = format.version == FormatVersion::V1;
        if self.records == 0 || is_format_1 {
            self.draft.find_numbers_by_value(!is_format_1);
        }
        if self.records == 0 {
            return Ok(());
        }
        let mut old_runs =
            std::mem::replace(&mut self.runs, Runs::new(&self.settings, &self.resources)?);
        let dictionary = old_encoder.finish(&mut old_runs)?;
        let codec = RunCodec { version: old_version, columns, dictionary: dictionary.as_ref() };
        let indexes = &self.draft.catalog.indexes;
        old_runs.drain_records(old_version, &mut |key, stored| {
            let run = codec.decode(stored)?;
            for record in records(&run) {
                let record = record?;
                // Format 1 files a number under its own spelling only.
                let is_surplus = is_format_1
                    && columns.is_some()
                    && !self.indexer.has_key(indexes, key, Record::decode(key, record)?)?;
                if !is_surplus {
                    self.encoder.add(key, record, &mut self.runs)?;
                }
            }
            Ok(())
        })
    }

    /// Keeps sizes only, which is all that [`Builder::plan`] needs.
    pub fn for_plan_only(mut self) -> Self {
        self.runs.log = None;
        self
    }

    /// For a rebuild, which feeds whole runs, or numbered rows.
    pub(crate) fn resuming(
        resumed: Resumed,
        settings: Settings,
        resources: Resources,
    ) -> Result<Self> {
        let mut builder = Self::new(&[], settings, resources)?;
        builder.format = resumed.format;
        builder.encoder = Encoder::new(resumed.format, resumed.catalog.is_table());
        builder.draft.catalog = resumed.catalog;
        builder.next_row = resumed.next_row;
        builder.was_placed = resumed.place_rows;
        builder.is_rebuild = true;
        Ok(builder)
    }

    /// Rows must come in the order of their numbers.
    pub(crate) fn add_numbered_row(&mut self, row: Record) -> Result<()> {
        self.records += 1;
        self.file_row(row)
    }

    /// Of the run's records, `home_records` count towards the database's total.
    pub(crate) fn add_run(&mut self, key: &[u8], run: &[u8], home_records: u64) -> Result<()> {
        self.records += home_records;
        if self.format.version != FormatVersion::V1 {
            return records(run)
                .try_for_each(|record| self.encoder.add(key, record?, &mut self.runs));
        }
        let records = records(run).take_while(Result::is_ok).count();
        self.runs.add_run(key, records.max(1) as u32, run)
    }

    pub fn add(&mut self, key: Datum, value: Datum) -> Result<()> {
        self.draft.catalog.require_table(false)?;
        value.check_value()?;
        self.entry.clear();
        key.encode_key(self.resources.unicode, &mut self.entry)?;
        let key_length = self.entry.len();
        value.encode(&mut self.entry);
        self.records += 1;
        self.input_bytes += self.entry.len() as u64;
        let (key, record) = self.entry.split_at(key_length);
        self.encoder.add(key, record, &mut self.runs)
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
        self.file_row(row)
    }

    #[inline]
    fn file_row(&mut self, row: Record) -> Result<()> {
        let add = &mut |key: &[u8], record: &[u8]| self.encoder.add(key, record, &mut self.runs);
        if self.draft.catalog.paging.is_some() {
            self.entry.clear();
            self.entry.put_varint(row.number);
            self.entry.extend_from_slice(row.encoded_fields());
            add(PAGED_ROWS_KEY, &self.entry)?;
        }
        self.indexer.entries(&self.draft.catalog.indexes, row, add)
    }

    /// Ends the input.
    pub(super) fn finish(mut self) -> Result<Gathered> {
        let dictionary = self.encoder.finish(&mut self.runs)?.map(Rc::new);
        let mut warnings = Vec::new();
        let mut catalog = self.draft.finish(self.next_row, self.format.version, &mut warnings)?;
        let Catalog { columns, paging, .. } = &mut catalog;
        let mut job = PagingJob {
            codec: RunCodec {
                version: self.format.version,
                columns: Some(columns.len()),
                dictionary: dictionary.as_deref(),
            },
            columns,
            unicode: self.resources.unicode,
            was_placed: self.was_placed,
            warnings,
        };
        let paged = paging
            .as_mut()
            .map(|paging| job.run(paging, self.next_row, &mut self.runs))
            .transpose()?;
        let warnings = job.warnings;
        self.runs.finish()?;
        Ok(Gathered {
            format: self.format,
            extras: Extras { dictionary, paged: paged.map(Rc::new), ..Extras::default() },
            settings: self.settings,
            catalog,
            warnings,
            runs: self.runs,
            records: self.records,
            next_row: self.next_row,
            input_bytes: self.input_bytes,
            is_rebuild: self.is_rebuild,
        })
    }
}
