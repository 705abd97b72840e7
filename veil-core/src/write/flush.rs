//! The paper's section 6, batched: pending changes go into the padding of their keys' buckets.

use std::rc::Rc;

use super::deleted_rows::flushed_rows;
use super::upload::{UploadedLayer, upload_layer};
use crate::Result;
use crate::base::key_table::KeyTable;
use crate::base::sort::sort;
use crate::build::RunEncoder;
use crate::format::cells::Cells;
use crate::format::flush_log::FlushLog;
use crate::format::fragment::{Fragment, PartialRun, header_bound};
use crate::format::layer::Layer;
use crate::format::run::records;
use crate::format::stash::Stash;
use crate::host::{Condition, HeldBytes, Stage};
use crate::model::format::FormatVersion;
use crate::model::root::{LayerId, Segment};
use crate::pending::Overlay;
use crate::read::cell_source::CellSource;
use crate::read::snapshot::Snapshot;
use crate::scheme::{Volume, balanced};
use crate::search::SearchRow;
use crate::table::{Indexer, Record};

/// A flush that would go past this takes the newest layers into its own.
pub(super) const MAX_LAYERS: usize = 32;
/// The most layers that such a flush leaves as they are.
const MAX_LAYERS_KEPT: usize = 24;
const CELLS_PER_PROGRESS_REPORT: usize = 256;

/// Uploads a layer with every cell of every changed key, whether or not its contents changed.
pub(super) async fn upload_changes(source: &CellSource) -> Result<UploadedLayer> {
    let CellSource { host, snapshot, .. } = source;
    let overlay = snapshot.overlay(host.resources.unicode)?;
    // At worst it all goes to the stash, which is also sealed and copied.
    host.resources.require_memory(4 * overlay.appended_bytes)?;
    let numbered_rows = flushed_rows(source, &overlay.deletions.searched_numbers).await?;
    let keys = changed_keys(source, &overlay, &numbered_rows).await?;
    let mut rewrite = Rewrite::fetch(source, &keys).await?;
    let encoder = RunEncoder::new(snapshot.run_codec())?;

    let mut contents = snapshot.root.contents.clone();
    for (key, run) in keys.iter().zip(&mut rewrite.runs) {
        let records_before = overlay.count(key, run)?;
        let keys_before = u64::from(!run.is_empty());
        *run = overlay.apply(key, std::mem::take(run))?;
        contents.records =
            (contents.records + overlay.count(key, run)?).saturating_sub(records_before);
        contents.keys = (contents.keys + u64::from(!run.is_empty())).saturating_sub(keys_before);
        *run = encoder.encode(std::mem::take(run))?;
    }
    rewrite.place_runs(snapshot, &keys);

    let mut extras = snapshot.stash.extras.clone();
    if extras.paged.is_some() {
        extras.flushed_changes.extend_from_slice(&snapshot.root.pending.bytes);
        // With no index of terms, no run has the new rows, and rows are only deleted by number.
        if overlay.catalog.indexes.is_empty() {
            let records = contents.records + overlay.surviving_rows;
            contents.records = records.saturating_sub(numbered_rows.len() as u64);
        }
    }

    let layers_kept = layers_to_keep(snapshot, rewrite.cells.len());
    let mut later_cells = snapshot.stash.later_cells.clone();
    let mut cells = later_cells.split_off(layers_kept - 1).concat();
    cells.extend(&rewrite.cells);
    sort(&mut cells);
    cells.dedup();
    later_cells.push(cells.clone());

    let id = LayerId(host.random()?);
    let key = snapshot.master.layer_key(&id.0);
    let changes = Segment { id, length: snapshot.root.pending.bytes.len() };
    if snapshot.format_version() != FormatVersion::V1 {
        let log = FlushLog { base: snapshot.newest_layer(), first_row: contents.next_row, changes };
        log.append_to(&mut extras.flush_logs);
    }
    let stash = Stash::new(later_cells, extras, std::mem::take(&mut rewrite.stash))?;
    let sealed_stash = stash.seal(&key, snapshot.format_version())?;
    contents.layers.truncate(layers_kept);
    contents.layers.push(id);
    contents.next_row = overlay.next_row;
    contents.stash_object_bytes = sealed_stash.len() as u64;

    let layer = Layer { id, shape: &contents.shape, layout: contents.layout, cells: Some(&cells) };
    upload_layer(host, layer, &key, &sealed_stash, &|_, blank| {
        Box::pin(rewrite.fill(source, blank))
    })
    .await?;
    if stash.extras.log_objects().any(|listed| *listed == changes) {
        let sealed = changes.seal(&snapshot.root.pending.bytes, &snapshot.master);
        let upload = host.store.put(&changes.name(), sealed, Condition::Always).await;
        // No root names the log yet, whatever became of it.
        upload.map_err(crate::Error::beyond_doubt)?;
    }
    Ok(UploadedLayer {
        contents,
        paging: overlay.catalog.paging.clone(),
        stash: Rc::new(stash),
        sealed_stash,
    })
}

/// Merging lets flushes go on for ever where a rebuild does not fit in memory. A layer joins the
/// merge only if it is no larger than the newer ones together, so no cell is copied often.
fn layers_to_keep(snapshot: &Snapshot, new_cells: usize) -> usize {
    let later_cells = &snapshot.stash.later_cells;
    let mut kept = 1 + later_cells.len();
    if kept < MAX_LAYERS {
        return kept;
    }
    let mut merged_cells = new_cells;
    for cells in later_cells.iter().rev() {
        if kept <= MAX_LAYERS_KEPT && cells.len() > merged_cells {
            break;
        }
        merged_cells += cells.len();
        kept -= 1;
    }
    kept
}

/// The keys that changes name, and all other keys of the rows that they delete.
async fn changed_keys(
    source: &CellSource,
    overlay: &Overlay,
    numbered_rows: &[SearchRow],
) -> Result<KeyTable> {
    let searched = &overlay.deletions.searched_keys;
    let mut keys = KeyTable::default();
    for key in overlay.edited_keys().iter().chain(searched.iter()) {
        keys.intern(key);
    }
    let mut indexer = Indexer::new(source.host.resources.unicode);
    for row in numbered_rows {
        indexer.keys(&overlay.catalog.indexes, row.record(), &mut |key| {
            keys.intern(key);
        })?;
    }
    let searched_runs = Rewrite::fetch(source, searched).await?.runs;
    for (key, run) in searched.iter().zip(searched_runs) {
        for record in records(&run) {
            let row = Record::decode(key, record?)?;
            if overlay.deletions.delete(row)? {
                indexer.keys(&overlay.catalog.indexes, row, &mut |key| {
                    keys.intern(key);
                })?;
            }
        }
    }
    Ok(keys)
}

/// Some keys' runs, and their cells and the stash with those runs taken out.
struct Rewrite {
    /// By key number. They are decoded when fetched, and must be encoded again to be placed.
    runs: Vec<Vec<u8>>,
    /// Each key's cells in turn.
    candidates: Vec<u32>,
    /// Ascending and distinct.
    cells: Vec<u32>,
    /// By position in `cells`, unpadded.
    contents: Vec<Vec<u8>>,
    stash: Vec<u8>,
}

impl Rewrite {
    async fn fetch(source: &CellSource, keys: &KeyTable) -> Result<Self> {
        let CellSource { host, snapshot, .. } = source;
        let candidates: Vec<u32> = keys.iter().flat_map(|key| snapshot.cells_of(key)).collect();
        let mut cells = candidates.clone();
        sort(&mut cells);
        cells.dedup();
        let shape = &snapshot.root.contents.shape;
        let bytes_in_all = cells.iter().map(|&cell| u64::from(shape.cell_size(cell))).sum();
        host.resources.require_memory(2 * bytes_in_all)?;

        let mut runs: Vec<PartialRun> = keys.iter().map(|_| PartialRun::default()).collect();
        let mut contents = Vec::new();
        let mut bytes_done = 0;
        for batch in cells.chunks(CELLS_PER_PROGRESS_REPORT) {
            for cell in source.many(batch).await? {
                let fragments = Fragment::all_in(cell.contents(0))?;
                contents.push(take_out(fragments.into_iter(), keys, &mut runs)?);
                bytes_done += cell.size as u64;
            }
            host.runtime.progress(Stage::Download, bytes_done, bytes_in_all)?;
        }
        let stash = take_out(snapshot.stash.fragments(), keys, &mut runs)?;
        let mut held = HeldBytes::new(&host.resources);
        let decode = |run: PartialRun| {
            let run = snapshot.run_codec().decode(run.join()?)?;
            held.add(run.len())?;
            Ok(run)
        };
        let runs = runs.into_iter().map(decode).collect::<Result<_>>()?;
        Ok(Self { runs, candidates, cells, contents, stash })
    }

    /// Places the runs in the room that there now is. What does not fit goes to the stash.
    fn place_runs(&mut self, snapshot: &Snapshot, keys: &KeyTable) {
        let shape = &snapshot.root.contents.shape;
        let mut volumes = Vec::new();
        for (key, run) in keys.iter().zip(&self.runs) {
            let weight = run.len() as u64;
            volumes.push(Volume { weight, records: 1, header: header_bound(key.len(), weight) });
        }
        let position_of = |cell: &u32| self.cells.partition_point(|other| other < cell) as u32;
        let candidates = self.candidates.iter().map(position_of).collect();
        let mut room = Vec::new();
        for (&cell, contents) in self.cells.iter().zip(&self.contents) {
            room.push(shape.cell_size(cell) - contents.len() as u32);
        }
        let placement =
            balanced::place(&volumes, candidates, shape.cells_per_lookup(), &mut room, u64::MAX);

        for (key_number, (key, run)) in keys.iter().zip(&self.runs).enumerate() {
            let mut rest = &run[..];
            let mut number = 0;
            for position in placement.positions(key_number) {
                let (bytes, after) = rest.split_at(placement.amounts[position] as usize);
                rest = after;
                if !bytes.is_empty() {
                    let cell = &mut self.contents[placement.cells[position] as usize];
                    Fragment { key, number, last: rest.is_empty(), bytes }.encode(cell);
                    number += 1;
                }
            }
            if !rest.is_empty() {
                Fragment { key, number, last: true, bytes: rest }.encode(&mut self.stash);
            }
        }
    }

    /// Fills a group of the new layer. Its cells that were not rewritten come from merged layers.
    async fn fill(&self, source: &CellSource, mut group: Cells) -> Result<Cells> {
        let mut carried_cells = Vec::new();
        let mut carried_positions = Vec::new();
        for (position, cell) in group.ids.clone().into_iter().enumerate() {
            match self.cells.binary_search(&cell) {
                Ok(rewritten) => group.set_contents(position, &self.contents[rewritten]),
                Err(_) => {
                    carried_cells.push(cell);
                    carried_positions.push(position);
                }
            }
        }
        for (position, cell) in
            carried_positions.into_iter().zip(source.many(&carried_cells).await?)
        {
            group.set_contents(position, cell.contents(0));
        }
        Ok(group)
    }
}

/// Moves the fragments of `keys` to their `runs`, and returns the others, encoded.
fn take_out<'a>(
    fragments: impl Iterator<Item = Fragment<'a>>,
    keys: &KeyTable,
    runs: &mut [PartialRun],
) -> Result<Vec<u8>> {
    let mut others = Vec::new();
    for fragment in fragments {
        match keys.find(fragment.key) {
            Some(number) => runs[number].add(&fragment)?,
            None => fragment.encode(&mut others),
        }
    }
    Ok(others)
}
