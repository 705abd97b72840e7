//! The whole database as a stream: in no set order, and without holding all of it.

use std::rc::Rc;

use foldhash::HashSet;

use super::cell_source::{CellSource, Origin};
use super::device_copy::DeviceCopy;
use super::load::RESTARTS;
use super::run_scan::CurrentRuns;
use super::snapshot::Snapshot;
use super::{ReadHandle, Records};
use crate::format::run::records;
use crate::pending::Overlay;
use crate::table::{Record, Rows};
use crate::{Code, Error, Result};

/// Some of a multimap's keys, or some of a table's rows.
pub enum ScanBatch {
    Keys(Vec<Records>),
    Rows(Rows),
}

/// Gives each key of a multimap, or each row of a table, once. Damage may come to light after
/// some have been given: the scan is whole only when [`Scan::next_batch`] gives `None`.
pub struct Scan {
    handle: ReadHandle,
    snapshot: Rc<Snapshot>,
    /// The copy that it reads in place of the host.
    copy: Option<Rc<DeviceCopy>>,
    overlay: Rc<Overlay>,
    runs: CurrentRuns,
    rows_given: DistinctRows,
    has_given_any: bool,
    failure: Option<Error>,
}

impl Scan {
    pub(crate) fn start(handle: &ReadHandle) -> Result<Self> {
        let snapshot = handle.snapshot();
        // Runs wait for their last fragment: up to about half of them, in the middle of the scan.
        handle.host.resources.require_memory(snapshot.root.contents.totals.all / 2)?;
        let copy = handle.copy().filter(|copy| copy.holds(&snapshot));
        let origin =
            copy.as_ref().map_or(Origin::Host, |copy| Origin::DeviceCopy(copy.storage.clone()));
        let overlay = handle.local_overlay(&snapshot)?;
        let source = CellSource { host: handle.host.clone(), snapshot: snapshot.clone(), origin };
        Ok(Self {
            handle: handle.clone(),
            snapshot,
            copy,
            runs: CurrentRuns::new(source, overlay.clone()),
            overlay,
            rows_given: DistinctRows::default(),
            has_given_any: false,
            failure: None,
        })
    }

    /// A batch is never empty. After an error, every later call gives the same error.
    pub async fn next_batch(&mut self) -> Result<Option<ScanBatch>> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let outcome = self.next_or_restart().await;
        self.failure = outcome.as_ref().err().cloned();
        outcome
    }

    async fn next_or_restart(&mut self) -> Result<Option<ScanBatch>> {
        for _ in 0..=RESTARTS {
            match (self.read_batch().await, &self.copy) {
                (Err(error), Some(copy)) if error.code == Code::Corrupt => {
                    self.handle.give_up_copy(copy, &self.snapshot).await;
                    if self.has_given_any {
                        let cause = "this device's copy failed during this read; read it again";
                        return Err(Code::Conflict.error(cause));
                    }
                }
                (Err(error), _) => self.handle.require_newer_layers(&self.snapshot, error).await?,
                (outcome, _) => return outcome,
            }
            if self.has_given_any {
                break;
            }
            *self = Self::start(&self.handle)?;
        }
        Err(Code::Conflict.error("the database was rebuilt during this read; read it again"))
    }

    async fn read_batch(&mut self) -> Result<Option<ScanBatch>> {
        let catalog = &self.overlay.catalog;
        let mut keys = Vec::new();
        let mut rows = Rows::with_columns(&catalog.columns);
        while keys.is_empty() && rows.bytes.is_empty() {
            if self.runs.is_finished() {
                return Ok(None);
            }
            let mut collect = |key: &[u8], run: Vec<u8>| {
                if catalog.is_table() {
                    return self
                        .rows_given
                        .each_new(key, &run, &mut |row, _| rows.push_record(row));
                }
                keys.push(Records { key: key.to_vec(), run });
                Ok(())
            };
            self.runs.advance(&mut collect).await?;
        }
        self.has_given_any = true;
        Ok(Some(if catalog.is_table() { ScanBatch::Rows(rows) } else { ScanBatch::Keys(keys) }))
    }
}

/// Takes a row, and the record that it was decoded from.
type EachRow<'a> = &'a mut dyn FnMut(Record, &[u8]) -> Result<()>;

/// Picks one copy of each row. It goes by number, not by term: the writer's Unicode version may
/// have given a row other terms.
#[derive(Default)]
pub(super) struct DistinctRows {
    numbers: HashSet<u64>,
}

impl DistinctRows {
    pub fn each_new(&mut self, key: &[u8], run: &[u8], each: EachRow) -> Result<()> {
        for record in records(run) {
            let record = record?;
            let row = Record::decode(key, record)?;
            let is_new = self.numbers.insert(row.number);
            if is_new {
                each(row, record)?;
            }
        }
        Ok(())
    }
}
