//! Checking every object that a root names, and every record in them.

use foldhash::HashMap;

use super::ReadHandle;
use super::cell_source::CellSource;
use super::flush_logs::LoadedLog;
use super::load::{RESTARTS, fetch_segment, fetch_stash, open_stash};
use super::run_scan::StoredRuns;
use super::verify_pages::PageChecker;
use crate::base::parallel::all;
use crate::base::unicode::Unicode;
use crate::format::run::records;
use crate::model::datum::Datum;
use crate::model::keys::checksum;
use crate::report::Verified;
use crate::table::{Catalog, Field, Indexer, Record};
use crate::wire::malformed;
use crate::{Code, Error, Result};

impl ReadHandle {
    pub async fn verify(&self) -> Result<Verified> {
        self.verify_segments().await?;
        self.reading_host(&verify_snapshot).await
    }

    /// Checks the host's copies of the newest root's segments, which this handle may have had already.
    async fn verify_segments(&self) -> Result<()> {
        let mut snapshot = self.reload().await?;
        for _ in 0..RESTARTS {
            let segments = &snapshot.root.pending.segments;
            let fetches =
                segments.iter().map(|segment| fetch_segment(&self.host, segment, &snapshot.master));
            let Err(error) = all(fetches.collect()).await else { return Ok(()) };
            // Another writer may have merged them, and `gc` deleted them.
            let newer = self.reload().await?;
            if newer.root.pending.segments == *segments {
                return Err(error);
            }
            snapshot = newer;
        }
        Err(Code::Conflict.error("the database kept changing during this read"))
    }
}

async fn verify_snapshot(source: CellSource) -> Result<Verified> {
    let snapshot = source.snapshot.clone();
    let contents = &snapshot.root.contents;
    let unicode = source.host.resources.unicode;
    // The handle may have had the stash from its device, but new devices need the host's.
    open_stash(fetch_stash(&source.host, contents).await?, contents, &snapshot.master)?;
    for &log in &snapshot.stash.extras.flush_logs {
        LoadedLog::fetch(&source.host, &snapshot, log).await?.overlay(&snapshot, unicode)?;
    }

    let overlay = snapshot.overlay(unicode)?;
    let mut checker = RunChecker::new(&overlay.catalog, unicode);
    let mut pages = PageChecker::new(&snapshot, unicode)?;
    let mut verified = Verified::default();
    let mut runs = StoredRuns::new(source).checking_places();
    while !runs.is_finished() {
        let mut check = |key: &[u8], run: Vec<u8>| {
            verified.keys += 1;
            if let Some(pages) = pages.as_mut().filter(|_| snapshot.is_page(key)) {
                return pages.check_page(key, &run);
            }
            if let Some(pages) = &mut pages {
                pages.note_indexed_copies(key, &run)?;
            }
            verified.records += overlay.count(key, &run)?;
            checker.check(key, &run)
        };
        runs.advance(&mut check).await?;
    }
    verified.cells = runs.cells_opened;
    for key in overlay.edited_keys().iter() {
        checker.check(key, &overlay.apply(key, Vec::new())?)?;
    }
    checker.finish()?;
    if let Some(pages) = pages {
        let rows = pages.finish()?;
        // With no index of terms, no row has been counted yet.
        if overlay.catalog.indexes.is_empty() {
            verified.records = rows;
        }
    }
    if verified.records == contents.records { Ok(verified) } else { Err(malformed()) }
}

/// What is known of a row of which some copies have yet to turn up.
struct RowCopies {
    fields_sum: u64,
    /// The sums of the keys that have not shown their copy, added up.
    keys_left_sum: u64,
}

struct RunChecker<'a> {
    catalog: &'a Catalog,
    indexer: Indexer,
    /// By row number.
    incomplete: HashMap<u64, RowCopies>,
}

impl<'a> RunChecker<'a> {
    fn new(catalog: &'a Catalog, unicode: Unicode) -> Self {
        Self { catalog, indexer: Indexer::new(unicode), incomplete: HashMap::default() }
    }

    fn check(&mut self, key: &[u8], run: &[u8]) -> Result<()> {
        if !self.catalog.is_table() {
            Datum::decode(key)?;
            return records(run).try_for_each(|record| Datum::decode(record?).map(drop));
        }
        records(run).try_for_each(|record| self.check_copy(key, Record::decode(key, record?)?))
    }

    /// A row must have one copy under each of its keys, all alike, and no other.
    fn check_copy(&mut self, key: &[u8], row: Record) -> Result<()> {
        row.check(self.catalog.columns.len())?;
        let mut copies = match self.incomplete.remove(&row.number) {
            Some(copies) if copies.fields_sum == fields_sum(row)? => copies,
            Some(_) => return Err(copies_differ(row.number)),
            None => {
                let keys_left_sum = self.sum_of_keys(row)?;
                if keys_left_sum == sum(key) {
                    return Ok(());
                }
                RowCopies { fields_sum: fields_sum(row)?, keys_left_sum }
            }
        };
        copies.keys_left_sum = copies.keys_left_sum.wrapping_sub(sum(key));
        if copies.keys_left_sum != 0 {
            self.incomplete.insert(row.number, copies);
        }
        Ok(())
    }

    fn sum_of_keys(&mut self, row: Record) -> Result<u64> {
        let mut total = 0u64;
        let mut add = |key: &[u8]| total = total.wrapping_add(sum(key));
        self.indexer.keys(&self.catalog.indexes, row, &mut add)?;
        Ok(total)
    }

    fn finish(self) -> Result<()> {
        match self.incomplete.keys().min() {
            Some(&number) => Err(copies_differ(number)),
            None => Ok(()),
        }
    }
}

pub(super) fn sum(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(checksum(bytes).as_chunks().0[0])
}

/// The same for all copies of a row, whichever field each leaves to its key.
pub(super) fn fields_sum(row: Record) -> Result<u64> {
    let mut fields = Vec::new();
    for field in row.fields() {
        Field::encode(field?, &mut fields);
    }
    Ok(sum(&fields))
}

pub(super) fn copies_differ(row_number: u64) -> Error {
    Code::Corrupt.error(format!(
        "the indexes disagree on row {}: its copies differ, or one is missing or out of place",
        row_number + 1
    ))
}
