//! Moving cells between the store and memory: fetch then open, seal then upload.

use std::cell::{Cell, RefCell};

use super::snapshot::Snapshot;
use crate::base::parallel::in_parallel;
use crate::format::cells::Cells;
use crate::format::keys::SealingKey;
use crate::format::layer::{Address, Layer};
use crate::format::{Kind, MAGIC_BYTES, TAG_BYTES};
use crate::host::{Condition, Host, Read, Stage};
use crate::scheme::Layout;
use crate::{Code, Result};

/// Groups being made, sealed or sent at once, so that the three overlap.
pub(super) const GROUPS_IN_FLIGHT: usize = 4;
const CELLS_IN_FLIGHT: usize = 16;

/// An immutable object of a size that the root has fixed.
pub(super) async fn fetch_exactly(host: &Host, name: &str, object_bytes: u64) -> Result<Vec<u8>> {
    let read = Read { range: None, max_bytes: object_bytes, fresh: false };
    let object = host.store.get(name, read).await?;
    exactly(name, object.map(|object| object.bytes), object_bytes)
}

fn exactly(name: &str, bytes: Option<Vec<u8>>, expected: u64) -> Result<Vec<u8>> {
    let bytes =
        bytes.ok_or_else(|| Code::Corrupt.error(format!("{name} is missing from the host")))?;
    if bytes.len() as u64 != expected {
        return Err(Code::Corrupt.error(format!(
            "{name} has been cut short or altered: {} bytes came, not {expected}",
            bytes.len()
        )));
    }
    Ok(bytes)
}

fn after_magic(object: &[u8]) -> Result<&[u8]> {
    object.strip_prefix(&Kind::Cells.magic()).ok_or_else(Cells::forged)
}

/// The contents of cells, in the order given: from one `layer`, or else each from its newest. The
/// requests leave together, and every answer is awaited whatever becomes of the others.
pub(super) async fn fetch_together(
    host: &Host,
    snapshot: &Snapshot,
    cells: &[u32],
    layer: Option<usize>,
) -> Result<Vec<Cells>> {
    let layer_of = |cell| layer.unwrap_or_else(|| snapshot.layer_with(cell));
    let mut reads = Vec::with_capacity(cells.len());
    for &cell in cells {
        let Address { name, range, object_bytes } = snapshot.address(layer_of(cell), cell);
        reads.push((name, Read { range, max_bytes: object_bytes, fresh: false }));
    }
    let answers = host.store.get_together(&reads).await?;

    // A call to the platform's AES costs more than a small cell does, so cells that can share one do.
    let mut batches: Vec<Cells> = Vec::new();
    for ((&cell, (name, read)), answer) in cells.iter().zip(&reads).zip(answers) {
        let size = snapshot.root.contents.shape.cell_size(cell) as usize;
        let is_whole = read.range.is_none();
        let expected = if is_whole { read.max_bytes } else { (size + TAG_BYTES) as u64 };
        let bytes = exactly(name, answer, expected)?;
        let sealed = if is_whole { after_magic(&bytes)? } else { &bytes };
        let fits = |batch: &Cells| batch.size == size && layer_of(batch.ids[0]) == layer_of(cell);
        if !batches.last().is_some_and(fits) {
            batches.push(Cells::blank(snapshot.layer_keys[layer_of(cell)].clone(), vec![], size));
        }
        let batch = batches.last_mut().expect("there was one, or one has been added");
        batch.ids.push(cell);
        batch.buffer.extend_from_slice(sealed);
    }
    let mut opened = Vec::with_capacity(batches.len());
    for batch in batches {
        opened.push(host.runtime.open(batch).await?);
    }
    Ok(opened)
}

/// Any number of cells, in the order given: from one `layer`, or else each from its newest.
pub(super) async fn fetch_many(
    host: &Host,
    snapshot: &Snapshot,
    cells: &[u32],
    layer: Option<usize>,
) -> Result<Vec<Cells>> {
    let fetched: &RefCell<Vec<Option<Cells>>> = &RefCell::new(cells.iter().map(|_| None).collect());
    in_parallel(cells.len(), CELLS_IN_FLIGHT, &|index| {
        Box::pin(async move {
            let cell = fetch_together(host, snapshot, &cells[index..=index], layer).await?.pop();
            fetched.borrow_mut()[index] = cell;
            Ok(())
        })
    })
    .await?;
    Ok(fetched.take().into_iter().flatten().collect())
}

/// All cells of one group of a layer, in one or several parts.
pub(super) async fn fetch_group(
    host: &Host,
    snapshot: &Snapshot,
    number: usize,
    group: usize,
) -> Result<Vec<Cells>> {
    let layer = snapshot.layer(number);
    let ids = layer.cells_in(group);
    if layer.layout == Layout::Files {
        return fetch_many(host, snapshot, &ids, Some(number)).await;
    }
    let buffer = fetch_exactly(host, &layer.names_in(group)[0], layer.bytes_in(group)).await?;
    after_magic(&buffer)?;
    let key = snapshot.layer_keys[number].clone();
    let sealed = Cells { key, ids, size: layer.cell_size_in(group), buffer };
    Ok(vec![host.runtime.open(sealed).await?])
}

/// Uploads a layer in address order, then its stash. `fill` writes a group's contents into blank cells.
pub(super) async fn upload_layer(
    host: &Host,
    layer: Layer<'_>,
    key: &SealingKey,
    sealed_stash: &[u8],
    fill: &mut dyn FnMut(usize, &mut Cells) -> Result<()>,
) -> Result<()> {
    let (total, done, started) =
        (layer.bytes() + sealed_stash.len() as u64, &Cell::new(0), &Cell::new(0));
    let put = &async |name: &str, bytes: Vec<u8>| {
        let length = bytes.len() as u64;
        host.store.put(name, bytes, Condition::Always).await?;
        done.set(done.get() + length);
        host.runtime.progress(Stage::Upload, done.get(), total)
    };
    let fill = &RefCell::new(fill);
    let send_group = &async |group: usize| {
        started.set(group + 1);
        let mut cells = Cells::blank(key.clone(), layer.cells_in(group), layer.cell_size_in(group));
        fill.borrow_mut()(group, &mut cells)?;
        let (cells, names) = (host.runtime.seal(cells).await?, &layer.names_in(group));
        if layer.layout == Layout::Packed {
            return put(&names[0], cells.buffer).await;
        }
        let object = &|index| [&cells.buffer[..MAGIC_BYTES], cells.with_tag(index)].concat();
        in_parallel(names.len(), CELLS_IN_FLIGHT, &|index| {
            Box::pin(put(&names[index], object(index)))
        })
        .await
    };
    let outcome = async {
        host.runtime.progress(Stage::Upload, 0, total)?;
        in_parallel(layer.groups(), GROUPS_IN_FLIGHT, &|group| Box::pin(send_group(group))).await?;
        put(&layer.id.stash_name(), sealed_stash.to_vec()).await
    };
    let outcome = outcome.await;
    if outcome.as_ref().is_err_and(|error| error.code != Code::Network) {
        // No root names this layer. If tidying fails too, gc finds what is left.
        let names = (0..started.get())
            .flat_map(|group| layer.names_in(group))
            .chain([layer.id.stash_name()]);
        host.store.delete(&names.collect::<Vec<_>>()).await.ok();
    }
    outcome
}
