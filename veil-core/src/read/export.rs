//! The whole database in order. Keys lie in random buckets, so all must arrive before the first is given.

use std::rc::Rc;

use super::cell_source::CellSource;
use super::run_scan::CurrentRuns;
use super::scan::DistinctRows;
use super::{ReadHandle, Records};
use crate::Result;
use crate::base::sort::sort_by;
use crate::format::run::{append_record, take_record};
use crate::host::HeldBytes;
use crate::pending::Overlay;
use crate::table::{Record, Rows};

const BATCH_BYTES: usize = 256 << 10;

/// The whole database, held in memory so that it can come out in order.
pub struct Export {
    overlay: Rc<Overlay>,
    /// Of a multimap, the keys still to come, the last first. Of a table, one copy of each row.
    runs: Vec<Records>,
    /// Of a table, the rows still to come, the last first.
    rows: Vec<RowPlace>,
    /// Of a multimap, the key that was given last.
    current: Option<Records>,
}

struct RowPlace {
    number: u64,
    run: u32,
    offset: u32,
}

impl Export {
    pub(crate) async fn of(handle: &ReadHandle) -> Result<Self> {
        let gather = async |source: CellSource| {
            let overlay = handle.local_overlay(&source.snapshot)?;
            Self::gather(source, overlay).await
        };
        handle.reading(&gather).await
    }

    pub(crate) async fn gather(source: CellSource, overlay: Rc<Overlay>) -> Result<Self> {
        let mut export = Self { overlay, runs: Vec::new(), rows: Vec::new(), current: None };
        if export.is_table() {
            export.gather_rows(source).await?;
        } else {
            export.gather_keys(source).await?;
        }
        Ok(export)
    }

    async fn gather_keys(&mut self, source: CellSource) -> Result<()> {
        let mut held = HeldBytes::new(&source.host.resources);
        let mut keep = |key: &[u8], run: Vec<u8>| {
            held.add(key.len() + run.len())?;
            self.runs.push(Records { key: key.to_vec(), run });
            Ok(())
        };
        CurrentRuns::gather(source, self.overlay.clone(), &mut keep).await?;
        sort_by(&mut self.runs, |one, other| other.key.cmp(&one.key));
        Ok(())
    }

    async fn gather_rows(&mut self, source: CellSource) -> Result<()> {
        let mut held = HeldBytes::new(&source.host.resources);
        let mut distinct = DistinctRows::default();
        let mut keep_new_rows = |key: &[u8], stored: Vec<u8>| {
            let run_number = self.runs.len() as u32;
            let mut run = Vec::with_capacity(stored.len());
            distinct.each_new(key, &stored, &mut |row, record| {
                let offset = run.len() as u32;
                self.rows.push(RowPlace { number: row.number, run: run_number, offset });
                append_record(&mut run, record);
                Ok(())
            })?;
            if !run.is_empty() {
                held.add(key.len() + run.len())?;
                run.shrink_to_fit();
                self.runs.push(Records { key: key.to_vec(), run });
            }
            Ok(())
        };
        CurrentRuns::gather(source, self.overlay.clone(), &mut keep_new_rows).await?;
        sort_by(&mut self.rows, |one, other| other.number.cmp(&one.number));
        Ok(())
    }

    pub fn is_table(&self) -> bool {
        self.overlay.catalog.is_table()
    }

    /// A multimap's next key: keys of bytes come first, then strings, each in byte order.
    pub fn next_key(&mut self) -> Option<&Records> {
        if !self.is_table() {
            self.current = self.runs.pop();
        }
        self.current.as_ref()
    }

    /// [`Export::next_batch`] as JSON Lines.
    pub fn next_rows(&mut self) -> Result<Vec<u8>> {
        self.next_batch()?.to_json_lines()
    }

    /// A table's next rows, in the order they were added. None at the end.
    pub fn next_batch(&mut self) -> Result<Rows> {
        let mut rows = Rows::with_columns(&self.overlay.catalog.columns);
        while rows.bytes.len() < BATCH_BYTES {
            let Some(row) = self.next_row() else { break };
            rows.push_record(row?)?;
        }
        Ok(rows)
    }

    pub(crate) fn next_row(&mut self) -> Option<Result<Record<'_>>> {
        let place = self.rows.pop()?;
        let Records { key, run } = &self.runs[place.run as usize];
        let record = take_record(&mut &run[place.offset as usize..]);
        Some(record.and_then(|record| Record::decode(key, record)))
    }
}
