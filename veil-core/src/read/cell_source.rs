//! The one way to a snapshot's cells: fetch them from the host or the device, then open them.

use std::cell::RefCell;
use std::rc::Rc;

use super::ReadHandle;
use super::fetch::{require_length, suggest_retry};
use super::snapshot::Snapshot;
use crate::Result;
use crate::base::parallel::{all, in_parallel};
use crate::format::cells::Cells;
use crate::format::layer::Address;
use crate::format::{Kind, TAG_BYTES};
use crate::host::{CopyStorage, Host, Read};
use crate::scheme::Layout;

/// Groups being fetched, or made and sent, at once, so that waiting and working overlap.
pub(crate) const GROUPS_IN_FLIGHT: usize = 4;
pub(crate) const CELLS_IN_FLIGHT: usize = 16;

/// Where sealed cells come from.
#[derive(Clone)]
pub(crate) enum Origin {
    Host,
    /// The host, for the keys that this handle's cache has no answer to.
    BehindCache(ReadHandle),
    DeviceCopy(Rc<dyn CopyStorage>),
}

#[derive(Clone)]
pub(crate) struct CellSource {
    pub host: Host,
    pub snapshot: Rc<Snapshot>,
    pub origin: Origin,
}

/// A cell as one layer has it.
#[derive(Clone, Copy)]
struct LayerCell {
    layer: usize,
    cell: u32,
}

impl CellSource {
    pub fn on_host(host: &Host, snapshot: Rc<Snapshot>) -> Self {
        Self { host: host.clone(), snapshot, origin: Origin::Host }
    }

    /// The contents of cells, in the order given. The requests leave together, and every answer is
    /// awaited whatever becomes of the others.
    pub async fn together(&self, cells: &[u32]) -> Result<Vec<Cells>> {
        self.fetch_together(&self.in_newest_layers(cells)).await
    }

    /// The contents of any number of cells, one by one, in the order given.
    pub async fn many(&self, cells: &[u32]) -> Result<Vec<Cells>> {
        self.fetch_each(&self.in_newest_layers(cells)).await
    }

    /// All cells of one group of a layer, in one or several parts.
    pub async fn group(&self, layer_number: usize, group: usize) -> Result<Vec<Cells>> {
        let layer = self.snapshot.layer(layer_number);
        let ids = layer.cells_in(group);
        if layer.layout == Layout::Files {
            let cells = ids.iter().map(|&cell| LayerCell { layer: layer_number, cell });
            return self.fetch_each(&cells.collect::<Vec<_>>()).await;
        }
        let name = &layer.names_in(group)[0];
        let read = Read { range: None, max_bytes: layer.bytes_in(group), fresh: false };
        let answer = self.read(&[(name.clone(), read)]).await?.pop().flatten();
        let buffer = require_length(name, answer, layer.bytes_in(group))?;
        after_magic(&buffer)?;
        let key = self.snapshot.layer_keys[layer_number].clone();
        let sealed = Cells { key, ids, size: layer.cell_size_in(group), buffer };
        Ok(vec![self.host.runtime.open(sealed).await?])
    }

    fn in_newest_layers(&self, cells: &[u32]) -> Vec<LayerCell> {
        cells
            .iter()
            .map(|&cell| LayerCell { layer: self.snapshot.layer_with(cell), cell })
            .collect()
    }

    async fn read(&self, reads: &[(String, Read)]) -> Result<Vec<Option<Vec<u8>>>> {
        match &self.origin {
            Origin::Host | Origin::BehindCache(_) => {
                self.host.store.get_together(reads).await.map_err(suggest_retry)
            }
            Origin::DeviceCopy(copy) => {
                let gets = reads.iter().map(|(name, read)| copy.get(name, read.range.clone()));
                all(gets.collect()).await
            }
        }
    }

    async fn fetch_together(&self, cells: &[LayerCell]) -> Result<Vec<Cells>> {
        let mut reads = Vec::with_capacity(cells.len());
        for &LayerCell { layer, cell } in cells {
            let Address { name, range, object_bytes } = self.snapshot.address(layer, cell);
            reads.push((name, Read { range, max_bytes: object_bytes, fresh: false }));
        }
        let answers = self.read(&reads).await?;

        // A call to the platform's AES costs more than a small cell does, so cells that can share one do.
        let mut batches: Vec<Cells> = Vec::new();
        let mut batch_kind = None;
        for ((&LayerCell { layer, cell }, (name, read)), answer) in
            cells.iter().zip(&reads).zip(answers)
        {
            let size = self.snapshot.root.contents.shape.cell_size(cell) as usize;
            if batch_kind != Some((layer, size)) {
                batch_kind = Some((layer, size));
                batches.push(Cells::blank(self.snapshot.layer_keys[layer].clone(), vec![], size));
            }
            let batch = batches.last_mut().expect("there was one, or one has been added");
            batch.ids.push(cell);
            if read.range.is_some() {
                batch.buffer.extend(require_length(name, answer, (size + TAG_BYTES) as u64)?);
            } else {
                let object = require_length(name, answer, read.max_bytes)?;
                batch.buffer.extend_from_slice(after_magic(&object)?);
            }
        }
        let mut opened = Vec::with_capacity(batches.len());
        for batch in batches {
            opened.push(self.host.runtime.open(batch).await?);
        }
        Ok(opened)
    }

    async fn fetch_each(&self, cells: &[LayerCell]) -> Result<Vec<Cells>> {
        let fetched: RefCell<Vec<Option<Cells>>> =
            RefCell::new(cells.iter().map(|_| None).collect());
        let fetch_one = async |position: usize| {
            let cell = self.fetch_together(&cells[position..=position]).await?.pop();
            fetched.borrow_mut()[position] = cell;
            Ok(())
        };
        in_parallel(cells.len(), CELLS_IN_FLIGHT, &|position| Box::pin(fetch_one(position)))
            .await?;
        Ok(fetched.take().into_iter().flatten().collect())
    }
}

fn after_magic(object: &[u8]) -> Result<&[u8]> {
    object.strip_prefix(&Kind::Cells.magic()).ok_or_else(Cells::forged)
}
