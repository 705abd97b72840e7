//! The paper's section 6, batched: pending changes go into the padding of their keys' buckets.

use std::rc::Rc;

use super::create::Uploaded;
use super::overlay::Overlay;
use super::snapshot::Snapshot;
use super::transfer::{fetch_many, upload_layer};
use crate::Result;
use crate::base::key_table::KeyTable;
use crate::format::cells::Cells;
use crate::format::fragment::{Fragment, Pieces, header_bound, records};
use crate::format::layer::{Layer, LayerId};
use crate::format::stash::Stash;
use crate::host::{Host, Stage};
use crate::scheme::{Volume, balanced};
use crate::table::{Indexer, Record};

/// Uploads a layer with every cell of every changed key, whether or not its contents changed.
pub(super) async fn upload_changes(host: &Host, snapshot: &Snapshot) -> Result<Uploaded> {
    let overlay = snapshot.overlay(host.resources.unicode)?;
    // At worst it all goes to the stash, which is also sealed and copied.
    host.resources.require_memory(4 * overlay.appended_bytes)?;
    let keys = changed_keys(host, snapshot, &overlay).await?;
    let mut taken = Taken::out(host, snapshot, &keys).await?;

    let mut contents = snapshot.root.contents.clone();
    for (key, run) in keys.iter().zip(&mut taken.runs) {
        let (had_records, was_present) = (overlay.count(key, run)?, !run.is_empty());
        *run = overlay.apply(key, std::mem::take(run))?;
        contents.records =
            (contents.records + overlay.count(key, run)?).saturating_sub(had_records);
        contents.keys =
            (contents.keys + u64::from(!run.is_empty())).saturating_sub(was_present.into());
    }
    taken.put_back(snapshot, &keys);

    let id = LayerId(host.random()?);
    let key = snapshot.master.layer_key(&id.0);
    let mut later_cells = snapshot.stash.later_cells.clone();
    later_cells.push(taken.cells.clone());
    let stash = Stash::new(later_cells, taken.stash)?;
    let sealed_stash = stash.seal(&key);
    contents.layers.push(id);
    contents.next_row = overlay.next_row;
    contents.stash_object_bytes = sealed_stash.len() as u64;

    let layer =
        Layer { id, shape: &contents.shape, layout: contents.layout, cells: Some(&taken.cells) };
    let mut fill = |_, group: &mut Cells| {
        let first = taken.cells.partition_point(|&cell| cell < group.ids[0]);
        for (index, contents) in taken.contents[first..][..group.ids.len()].iter().enumerate() {
            group.buffer[Cells::offset(index, group.size)..][..contents.len()]
                .copy_from_slice(contents);
        }
        Ok(())
    };
    upload_layer(host, layer, &key, &sealed_stash, &mut fill).await?;
    Ok(Uploaded { contents, stash: Rc::new(stash), sealed_stash })
}

/// The keys that changes name, and all other keys of the rows that they delete.
async fn changed_keys(host: &Host, snapshot: &Snapshot, overlay: &Overlay) -> Result<KeyTable> {
    let searched = &overlay.deletions.keys;
    let mut keys = KeyTable::default();
    for key in overlay.edits.keys.iter().chain(searched.iter()) {
        keys.intern(key);
    }
    let mut indexer = Indexer::new(host.resources.unicode);
    for (key, run) in searched.iter().zip(Taken::out(host, snapshot, searched).await?.runs) {
        for record in records(&run) {
            let row = Record::decode(key, record?)?;
            if overlay.deletes(row, &mut indexer)? {
                indexer.keys(&overlay.schema.indexes, row, &mut |key| {
                    keys.intern(key);
                    Ok(())
                })?;
            }
        }
    }
    Ok(keys)
}

/// Some keys' runs, and the cells and stash with those runs taken out.
struct Taken {
    /// By key number.
    runs: Vec<Vec<u8>>,
    /// Each key's cells in turn.
    candidates: Vec<u32>,
    /// Ascending and distinct.
    cells: Vec<u32>,
    /// By cell, unpadded.
    contents: Vec<Vec<u8>>,
    stash: Vec<u8>,
}

impl Taken {
    async fn out(host: &Host, snapshot: &Snapshot, keys: &KeyTable) -> Result<Self> {
        let candidates: Vec<u32> = keys.iter().flat_map(|key| snapshot.cells_of(key)).collect();
        let mut cells = candidates.clone();
        cells.sort_unstable();
        cells.dedup();
        let total =
            cells.iter().map(|&cell| u64::from(snapshot.root.contents.shape.cell_size(cell))).sum();
        host.resources.require_memory(2 * total)?;

        let mut pieces: Vec<Pieces> = keys.iter().map(|_| Pieces::default()).collect();
        let mut without_keys = |fragments: &mut dyn Iterator<Item = Fragment>| {
            let mut kept = Vec::new();
            for fragment in fragments {
                match keys.find(fragment.key) {
                    Some(number) => pieces[number].add(&fragment)?,
                    None => fragment.encode(&mut kept),
                }
            }
            Result::Ok(kept)
        };
        let (mut contents, mut done) = (Vec::new(), 0);
        for batch in cells.chunks(256) {
            for cell in fetch_many(host, snapshot, batch, None).await? {
                contents.push(without_keys(&mut Fragment::all_in(cell.contents(0))?.into_iter())?);
                done += cell.size as u64;
            }
            host.runtime.progress(Stage::Download, done, total)?;
        }
        let stash = without_keys(&mut snapshot.stash.fragments())?;
        let runs = pieces.into_iter().map(Pieces::join).collect::<Result<_>>()?;
        Ok(Self { runs, candidates, cells, contents, stash })
    }

    /// Places the runs in the room that there now is. What does not fit goes to the stash.
    fn put_back(&mut self, snapshot: &Snapshot, keys: &KeyTable) {
        let shape = &snapshot.root.contents.shape;
        let volume = |(key, run): (&[u8], &Vec<u8>)| {
            let weight = run.len() as u64;
            Volume { weight, records: 1, header: header_bound(key.len(), weight) }
        };
        let volumes: Vec<Volume> = keys.iter().zip(&self.runs).map(volume).collect();
        let ranks = self
            .candidates
            .iter()
            .map(|cell| self.cells.partition_point(|other| other < cell) as u32);
        let room =
            |(&cell, contents): (&u32, &Vec<u8>)| shape.cell_size(cell) - contents.len() as u32;
        let mut free: Vec<u32> = self.cells.iter().zip(&self.contents).map(room).collect();
        let placement = balanced::place(
            &volumes,
            ranks.collect(),
            shape.cells_per_lookup(),
            &mut free,
            u64::MAX,
        );

        for (key_number, (key, run)) in keys.iter().zip(&self.runs).enumerate() {
            let (mut rest, mut number) = (&run[..], 0);
            for position in
                placement.positions(key_number).filter(|&position| placement.amounts[position] > 0)
            {
                let bytes;
                (bytes, rest) = rest.split_at(placement.amounts[position] as usize);
                let cell = &mut self.contents[placement.cells[position] as usize];
                Fragment { key, number, last: rest.is_empty(), bytes }.encode(cell);
                number += 1;
            }
            if !rest.is_empty() {
                Fragment { key, number, last: true, bytes: rest }.encode(&mut self.stash);
            }
        }
    }
}
