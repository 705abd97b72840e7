//! From entries or rows to the plaintext of a first layer.
//!
//! Records are logged as they come while only each key's volume is counted. Once keys are placed,
//! the log is dealt out to the groups of cells and freed as it goes. Both passes are sequential, so
//! a build needs little more memory than its input, or none of that with a spill file.

mod assemble;
mod plan;
mod tape;

pub(crate) use assemble::Assembly;
use tape::{Shelf, Tape};

use crate::base::key_table::KeyMap;
use crate::format::fragment::{self, header_bound};
use crate::format::layer::{LayerId, cell_overhead, default_layout};
use crate::format::root::Contents;
use crate::host::Resources;
use crate::scheme::{self, Layout, Placement, Settings, Shape, Strategy, Totals, Volume, planner};
use crate::table::{Index, IndexKind, Indexer, Record, Rows, Schema, find_column, unknown_column};
use crate::wire::Put;
use crate::{Code, Datum, Result, limits};

/// An indexed column that no row has had yet; it reads as absent.
const UNSEEN: usize = usize::MAX;

/// Gathers the data of a new database.
pub struct Builder {
    runs: Runs,
    batch: Batch,
    settings: Settings,
    resources: Resources,
    schema: Schema,
    /// The indexed columns as the user spelled them.
    index_names: Vec<String>,
    indexer: Indexer,
    records: u64,
    next_row: u64,
    is_rebuild: bool,
    scratch: Vec<u8>,
}

/// Every key's volume, and the bytes of all runs interleaved.
struct Runs {
    volumes: KeyMap<Volume>,
    /// `None` when only a plan is wanted.
    log: Option<Tape>,
    shelf: Shelf,
    /// What placing and assembling take for each key, besides the key itself.
    bytes_per_key: u64,
}

/// Entries that wait, so that their keys can be looked up together.
#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    /// Where each entry starts, where its key ends and where its record ends.
    bounds: Vec<[usize; 3]>,
}

impl Batch {
    const ENTRIES: usize = 256;
    const BYTES: usize = 64 << 10;

    #[inline]
    fn add(&mut self, key: &[u8], record: &[u8], runs: &mut Runs) -> Result<()> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(key);
        self.bytes.put_bytes(record);
        self.bounds.push([start, start + key.len(), self.bytes.len()]);
        let is_full = self.bounds.len() == Self::ENTRIES || self.bytes.len() >= Self::BYTES;
        if is_full { self.empty_into(runs) } else { Ok(()) }
    }

    fn empty_into(&mut self, runs: &mut Runs) -> Result<()> {
        runs.volumes.warm(self.bounds.iter().map(|&[start, middle, _]| &self.bytes[start..middle]));
        for [start, middle, end] in self.bounds.drain(..) {
            runs.append(&self.bytes[start..middle], 1, &self.bytes[middle..end])?;
        }
        self.bytes.clear();
        Ok(())
    }
}

impl Runs {
    #[inline]
    fn append(&mut self, key: &[u8], records: u32, bytes: &[u8]) -> Result<()> {
        let (number, volume) = self.volumes.entry(key);
        let is_new = volume.records == 0;
        volume.weight += bytes.len() as u64;
        volume.records = volume.records.saturating_add(records);
        if is_new {
            limits::check(
                "keys",
                number as u64 + 1,
                (u32::MAX as u64 * 16 / self.bytes_per_key) as usize,
            )?;
            self.shelf.charge(self.bytes_per_key + 2 * key.len() as u64)?;
        }
        match &mut self.log {
            Some(log) => log.append(&mut self.shelf, |_| number as u32, bytes),
            None => Ok(()),
        }
    }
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
        let runs = Runs {
            volumes: KeyMap::default(),
            log: Some(Tape::default()),
            shelf: Shelf::new(&resources)?,
            bytes_per_key: 100 + 20 * u64::from(settings.fanout() * (1 + settings.degree())),
        };
        Ok(Self {
            runs,
            batch: Batch::default(),
            settings,
            schema: Schema {
                columns: Vec::new(),
                indexes: indexes.iter().map(|&(_, kind)| Index { column: UNSEEN, kind }).collect(),
            },
            index_names: indexes.iter().map(|(name, _)| name.clone()).collect(),
            indexer: Indexer::new(resources.unicode),
            resources,
            records: 0,
            next_row: 0,
            is_rebuild: false,
            scratch: Vec::new(),
        })
    }

    /// Keeps sizes only, which is all that [`Builder::plan`] needs.
    pub fn for_plan_only(mut self) -> Self {
        self.runs.log = None;
        self
    }

    /// For a rebuild, which feeds whole runs.
    pub(crate) fn resuming(
        schema: Schema,
        next_row: u64,
        settings: Settings,
        resources: Resources,
    ) -> Result<Self> {
        Ok(Self { schema, next_row, is_rebuild: true, ..Self::new(&[], settings, resources)? })
    }

    pub(crate) fn add_run(&mut self, key: &[u8], run: &[u8], home_records: u64) -> Result<()> {
        self.records += home_records;
        self.runs.append(
            key,
            fragment::records(run).take_while(Result::is_ok).count().max(1) as u32,
            run,
        )
    }

    pub fn add(&mut self, key: Datum, value: Datum) -> Result<()> {
        self.schema.require_table(false)?;
        value.check_value()?;
        self.scratch.clear();
        key.encode_key(self.resources.unicode, &mut self.scratch)?;
        let key_length = self.scratch.len();
        value.encode(&mut self.scratch);
        self.records += 1;
        let (key, record) = self.scratch.split_at(key_length);
        self.batch.add(key, record, &mut self.runs)
    }

    /// The fields of `rows` must be well-formed, as [`input`](crate::input) makes them.
    pub fn add_rows(&mut self, rows: &Rows) -> Result<()> {
        self.schema.require_table(true)?;
        if rows.columns.len() > self.schema.columns.len() {
            self.schema.columns = rows.columns.clone();
            self.schema.check_columns()?;
            self.find_indexed_columns()?;
        }
        if rows.columns_final && !self.schema.columns.is_empty() {
            self.require_indexed_columns()?;
        }
        for row in rows.iter() {
            let fields = row?;
            let row = Record::unstored(self.next_row, fields);
            self.next_row += 1;
            let add = &mut |key: &[u8], record: &[u8]| self.batch.add(key, record, &mut self.runs);
            limits::check("bytes in a row", fields.len() as u64, limits::RECORD_BYTES)
                .and_then(|()| self.indexer.entries(&self.schema.indexes, row, add))
                .map_err(|error| error.code.error(format!("row {}: {error}", self.next_row)))?;
        }
        self.records = self.next_row;
        Ok(())
    }

    fn find_indexed_columns(&mut self) -> Result<()> {
        for (number, name) in self.index_names.iter().enumerate() {
            let found =
                find_column(&self.schema.columns, name, self.resources.unicode).unwrap_or(UNSEEN);
            let earlier = std::mem::replace(&mut self.schema.indexes[number].column, found);
            if earlier != UNSEEN && earlier != found {
                return Err(Code::BadInput.error(format!(
                    "\"{name}\" matches several columns that differ only in case or spaces; spell them alike"
                )));
            }
            if found != UNSEEN
                && self.schema.indexes[..number].iter().any(|index| index.column == found)
            {
                return Err(Code::BadInput
                    .error(format!("column \"{name}\" is indexed twice; choose one kind")));
            }
        }
        Ok(())
    }

    fn require_indexed_columns(&self) -> Result<()> {
        match self.schema.indexes.iter().position(|index| index.column == UNSEEN) {
            Some(number) => Err(unknown_column(&self.schema.columns, &self.index_names[number])),
            None => Ok(()),
        }
    }

    /// Ends the input and chooses the disjoint shape.
    fn choose_shape(&mut self) -> Result<Shape> {
        self.batch.empty_into(&mut self.runs)?;
        if self.schema.columns.is_empty() && self.next_row == 0 {
            self.schema.columns = self.index_names.clone();
            self.schema.check_columns()?;
            self.find_indexed_columns()?;
        }
        self.require_indexed_columns()?;
        let KeyMap { keys, values: volumes } = &mut self.runs.volumes;
        for (key, volume) in keys.iter().zip(volumes.iter_mut()) {
            volume.header = header_bound(key.len(), volume.weight);
        }
        if self.settings.strategy() == Strategy::Greedy {
            self.runs
                .shelf
                .charge(volumes.iter().map(|volume| 4 * u64::from(volume.records)).sum())?;
        }
        // The layout depends on the shape, so a capped lookup allows for the costlier one.
        let overhead = cell_overhead(self.settings.layout.unwrap_or(Layout::Files));
        let shape = planner::choose(volumes, &self.settings, overhead)?;
        self.check_overlap_fits(&shape)?;
        self.runs
            .shelf
            .charge(32 * u64::from(shape.buckets) * u64::from(1 + self.settings.degree()))?;
        Ok(shape)
    }

    /// Places the keys in the given buckets. The stash's sizes are left for the caller to fill in.
    fn place(
        &self,
        buckets: Vec<u32>,
        shape: Shape,
        layer: LayerId,
        seed: u64,
    ) -> (Contents, Placement) {
        let (settings, volumes) = (self.settings, &self.runs.volumes.values);
        let mut random = fastrand::Rng::with_seed(seed);
        let (shape, placement) = scheme::place(
            volumes,
            buckets,
            shape,
            settings.strategy(),
            settings.overlap,
            u64::MAX,
            &mut random,
        );
        let contents = Contents {
            settings,
            shape,
            layout: settings.layout.unwrap_or(default_layout(&shape)),
            totals: self.totals(),
            first_stash_bytes: 0,
            keys: volumes.len() as u64,
            records: self.records,
            next_row: self.next_row,
            layers: vec![layer],
            stash_object_bytes: 0,
        };
        (contents, placement)
    }

    fn totals(&self) -> Totals {
        Totals::of(&self.runs.volumes.values, self.settings.fanout() * (1 + self.settings.degree()))
    }

    /// A new database honours `qa` exactly or not at all. A rebuild enlarges the buckets instead,
    /// since it must not fail because the largest key has shrunk.
    fn check_overlap_fits(&self, shape: &Shape) -> Result<()> {
        let shared = self.settings.overlap.and_then(|overlap| overlap.bytes).unwrap_or(0)
            * self.settings.degree();
        let totals = self.totals();
        let asked =
            self.settings.qa.map_or(u64::MAX, |qa| qa.scale(totals.largest, shape.fanout.into()));
        if totals.all > 0 && asked < shared.into() && !self.is_rebuild {
            return Err(Code::BadInput.error(format!(
                "the overlap takes {shared} bytes of each bucket, but this qa gives buckets of {asked}"
            )));
        }
        Ok(())
    }
}
