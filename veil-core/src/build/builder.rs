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
use crate::table::{PlaceRows, SearchOptions, UniqueIds};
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
    /// Of a table with an id, unless it is only rebuilt.
    ids: Option<UniqueIds>,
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
            ids: None,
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

    /// Makes a table in which `column` names each row. It gets an exact index, and a row whose id is
    /// empty or repeated is refused. Call it before adding rows.
    pub fn with_id(mut self, column: &str) -> Result<Self> {
        if self.records > 0 || self.ids.is_some() {
            return Err(
                Code::BadInput.error("the id must be chosen once, before anything is added")
            );
        }
        self.draft.name_id(column)?;
        self.ids = Some(UniqueIds::new(column, "row", self.resources.unicode));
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
        let new_feature =
            self.draft.catalog.feature_beyond_format_1().or(self.ids.as_ref().map(|_| "id"));
        let format = self.format_options.for_new(replaced, new_feature)?;
        if format != self.format {
            self.convert(format)?;
        }
        Ok(self)
    }

    pub(crate) fn version(&self) -> FormatVersion {
        self.format.version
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

    /// For a table that takes the place of another, in its format.
    pub(crate) fn succeeding(mut self, format: StorageFormat, next_row: u64) -> Result<Self> {
        self.next_row = next_row;
        self.with_format(FormatOptions::new(Some(format.version), Some(format.compress)))
    }

    pub(crate) fn number_from(&mut self, first_row: u64) {
        if self.records == 0 && self.draft.catalog.is_table() {
            self.next_row = first_row;
        }
    }

    pub(crate) fn take_ids(&mut self) -> Option<UniqueIds> {
        self.ids.take()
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
            self.next_row += 1;
            self.add_kept_row(Record::unstored(self.next_row - 1, row?))?;
        }
        Ok(())
    }

    /// Checks a row that has its number, and all its fields, against this table's indexes.
    #[inline]
    pub(crate) fn add_kept_row(&mut self, row: Record) -> Result<()> {
        self.records += 1;
        self.check_and_file(row)
            .map_err(|error| error.preceded_by(format!("row {}: ", self.records)))
    }

    #[inline]
    fn check_and_file(&mut self, row: Record) -> Result<()> {
        let row_bytes = row.encoded_fields().len() as u64;
        self.input_bytes += row_bytes;
        limits::check("bytes in a row", row_bytes, limits::RECORD_BYTES)?;
        if let Some(ids) = &mut self.ids {
            let id_bytes = ids.add(&self.draft.catalog.columns, row, self.records)?;
            // The reader of a file has them too.
            self.runs.memory.charge(2 * id_bytes)?;
        }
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
        let mut catalog = self.draft.finish(self.records, self.format.version, &mut warnings)?;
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
