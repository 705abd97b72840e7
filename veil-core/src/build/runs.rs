//! Every key's run while it grows: its volume in a table, and its bytes in one log shared by all.

use super::log::Log;
use super::memory::Memory;
use crate::base::key_table::KeyMap;
use crate::format::fragment::header_bound;
use crate::format::page::TABLE_PAGES;
use crate::format::run::starts_with_whole_record;
use crate::host::Resources;
use crate::model::format::FormatVersion;
use crate::scheme::{Settings, Volume};
use crate::{Code, Error, Result, limits};

/// No stored key is this short in the pages' range.
pub(super) const PAGED_ROWS_KEY: &[u8] = &[TABLE_PAGES];
const BATCH_ENTRIES: usize = 256;
const BATCH_BYTES: usize = 64 << 10;

type EachRecord<'a> = &'a mut dyn FnMut(&[u8], Vec<u8>) -> Result<()>;

pub(super) fn only_plans() -> Error {
    Code::BadInput.error("this builder only plans")
}

pub(super) struct Runs {
    pub volumes: KeyMap<Volume>,
    /// Each span is tagged with its key's number. `None` when only a plan is wanted.
    pub log: Option<Log>,
    pub memory: Memory,
    /// A searchable table's rows, as one stored run, until they are cut into pages.
    pub paged_rows: Vec<u8>,
    batch: Batch,
    /// What placing and assembling take for each key, besides the key itself.
    bytes_per_key: u64,
}

/// Entries that wait, so that their keys can be looked up together.
#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    entries: Vec<EntryBounds>,
}

/// Where an entry lies in a batch: its key, then its record as a run holds it.
struct EntryBounds {
    start: usize,
    key_end: usize,
    end: usize,
}

impl Runs {
    pub fn new(settings: &Settings, resources: &Resources) -> Result<Self> {
        Ok(Self {
            volumes: KeyMap::default(),
            log: Some(Log::default()),
            memory: Memory::new(resources)?,
            paged_rows: Vec::new(),
            batch: Batch::default(),
            bytes_per_key: 100 + 20 * u64::from(settings.cells_per_lookup()),
        })
    }

    /// `append` writes one record as a run stores it.
    #[inline]
    pub fn add_record(&mut self, key: &[u8], append: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        if key == PAGED_ROWS_KEY {
            let before = self.paged_rows.len();
            append(&mut self.paged_rows);
            // A growing list takes up to twice its length.
            return self.memory.charge(2 * (self.paged_rows.len() - before) as u64);
        }
        let Batch { bytes, entries } = &mut self.batch;
        let start = bytes.len();
        bytes.extend_from_slice(key);
        append(bytes);
        entries.push(EntryBounds { start, key_end: start + key.len(), end: bytes.len() });
        if entries.len() == BATCH_ENTRIES || bytes.len() >= BATCH_BYTES {
            self.empty_batch()?;
        }
        Ok(())
    }

    fn empty_batch(&mut self) -> Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        let Batch { bytes, entries } = &mut batch;
        self.volumes.prefetch(entries.iter().map(|entry| &bytes[entry.start..entry.key_end]));
        for EntryBounds { start, key_end, end } in entries.drain(..) {
            self.add_run(&bytes[start..key_end], 1, &bytes[key_end..end])?;
        }
        bytes.clear();
        self.batch = batch;
        Ok(())
    }

    /// Appends `run`, which holds that many `records`, to what the key has already.
    #[inline]
    pub fn add_run(&mut self, key: &[u8], records: u32, run: &[u8]) -> Result<()> {
        let (number, volume) = self.volumes.entry(key);
        let is_new = volume.records == 0;
        volume.weight += run.len() as u64;
        volume.records = volume.records.saturating_add(records);
        if is_new {
            self.charge_for_key(number, key)?;
        }
        match &mut self.log {
            Some(log) => log.append(&mut self.memory, |_| number as u32, run),
            None => Ok(()),
        }
    }

    fn charge_for_key(&mut self, number: usize, key: &[u8]) -> Result<()> {
        // This keeps every position in a placement within 32 bits.
        let most_keys = u64::from(u32::MAX) * 16 / self.bytes_per_key;
        limits::check("keys", number as u64 + 1, most_keys as usize)?;
        self.memory.charge(self.bytes_per_key + 2 * key.len() as u64)
    }

    /// Calls `each` with the key and the stored bytes of every record, in the order they were added.
    pub fn drain_records(mut self, version: FormatVersion, each: EachRecord) -> Result<()> {
        self.empty_batch()?;
        each(PAGED_ROWS_KEY, self.paged_rows)?;
        let log = self.log.ok_or_else(only_plans)?;
        // A record that crosses a chunk comes in several spans.
        let mut stored = Vec::new();
        log.drain(&mut self.memory, |_, spans| {
            for (key, bytes) in spans {
                stored.extend_from_slice(bytes);
                if starts_with_whole_record(&stored, version) {
                    each(self.volumes.keys.get(key as usize), std::mem::take(&mut stored))?;
                }
            }
            Ok(())
        })
    }

    /// Completes the volumes, once nothing more will be added.
    pub fn finish(&mut self) -> Result<()> {
        self.empty_batch()?;
        let KeyMap { keys, values: volumes } = &mut self.volumes;
        for (key, volume) in keys.iter().zip(volumes) {
            volume.header = header_bound(key.len(), volume.weight);
        }
        Ok(())
    }
}
