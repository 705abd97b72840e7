//! Moving cells between the store and memory: fetch then open, seal then upload.

use std::cell::{Cell, RefCell};
use std::task::Poll;

use futures_util::future::{LocalBoxFuture, maybe_done};

use super::snapshot::Snapshot;
use crate::format::cells::Cells;
use crate::format::keys::SealingKey;
use crate::format::layer::Layer;
use crate::format::{Kind, MAGIC_BYTES};
use crate::host::{Condition, Host, Read, Stage};
use crate::scheme::Layout;
use crate::{Code, Result};

/// Groups being made, sealed or sent at once, so that the three overlap.
pub(super) const GROUPS_IN_FLIGHT: usize = 4;
const CELLS_IN_FLIGHT: usize = 16;

/// Starts the futures in order and awaits every one; the first in that order to have failed decides
/// the error. `join_all` promises no order.
async fn all<T>(futures: Vec<impl Future<Output = Result<T>>>) -> Result<Vec<T>> {
    let mut futures: Vec<_> =
        futures.into_iter().map(|future| Box::pin(maybe_done(future))).collect();
    std::future::poll_fn(|context| {
        let waiting = futures
            .iter_mut()
            .map(|future| future.as_mut().poll(context))
            .filter(Poll::is_pending)
            .count();
        if waiting == 0 { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    futures.iter_mut().filter_map(|future| future.as_mut().take_output()).collect()
}

/// Runs `task(0..count)`, started in order and `at_once` at a time. After a failure no more are
/// started, and those under way are awaited, so that nothing goes on behind the caller's back.
pub(super) async fn in_parallel<'a>(
    count: usize,
    at_once: usize,
    task: &dyn Fn(usize) -> LocalBoxFuture<'a, Result<()>>,
) -> Result<()> {
    let next = Cell::new(0);
    let worker = |_| async {
        while next.get() < count {
            task(next.replace(next.get() + 1)).await.inspect_err(|_| next.set(count))?;
        }
        Ok(())
    };
    all((0..at_once.min(count)).map(worker).collect()).await.map(drop)
}

/// An immutable object, or a range of it, of a size that the root has fixed.
pub(super) async fn fetch_exactly(
    host: &Host,
    name: &str,
    range: Option<std::ops::Range<u64>>,
    object_bytes: u64,
) -> Result<Vec<u8>> {
    let expected = range.as_ref().map_or(object_bytes, |range| range.end - range.start);
    let object =
        host.store.get(name, Read { range, max_bytes: object_bytes, fresh: false }).await?;
    let bytes = object
        .ok_or_else(|| Code::Corrupt.error(format!("{name} is missing from the host")))?
        .bytes;
    if bytes.len() as u64 != expected {
        return Err(Code::Corrupt.error(format!(
            "{name} has been cut short or altered: {} bytes came, not {expected}",
            bytes.len()
        )));
    }
    Ok(bytes)
}

fn with_magic(object: Vec<u8>) -> Result<Vec<u8>> {
    if object.starts_with(&Kind::Cells.magic()) { Ok(object) } else { Err(Cells::forged()) }
}

async fn fetch_sealed(host: &Host, snapshot: &Snapshot, layer: usize, cell: u32) -> Result<Cells> {
    let address = snapshot.address(layer, cell);
    let is_whole = address.range.is_none();
    let bytes = fetch_exactly(host, &address.name, address.range, address.object_bytes).await?;
    let buffer =
        if is_whole { with_magic(bytes)? } else { [&Kind::Cells.magic()[..], &bytes].concat() };
    let size = snapshot.root.contents.shape.cell_size(cell) as usize;
    Ok(Cells { key: snapshot.layer_keys[layer].clone(), ids: vec![cell], size, buffer })
}

/// The current contents of a lookup's cells, in ascending order. The requests leave together, and
/// every answer is awaited whatever becomes of the others.
pub(super) async fn fetch_together(
    host: &Host,
    snapshot: &Snapshot,
    cells: &[u32],
) -> Result<Vec<Cells>> {
    let fetch = |cell| fetch_sealed(host, snapshot, snapshot.layer_with(cell), cell);
    let sealed = all(crate::sort::sorted(cells).into_iter().map(fetch).collect()).await?;
    // A call to the platform's AES costs more than a small cell does, so cells that can share one do.
    let kind = |cells: &Cells| (snapshot.layer_with(cells.ids[0]), cells.size);
    let (mut sealed, mut opened) = (sealed.into_iter().peekable(), Vec::new());
    while let Some(mut batch) = sealed.next() {
        while let Some(cell) = sealed.next_if(|cell| kind(cell) == kind(&batch)) {
            batch.ids.push(cell.ids[0]);
            batch.buffer.extend_from_slice(cell.with_tag(0));
        }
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
            let layer = layer.unwrap_or_else(|| snapshot.layer_with(cells[index]));
            let sealed = fetch_sealed(host, snapshot, layer, cells[index]).await?;
            let cell = host.runtime.open(sealed).await?;
            fetched.borrow_mut()[index] = Some(cell);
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
    let buffer =
        fetch_exactly(host, &layer.names_in(group)[0], None, layer.bytes_in(group)).await?;
    let key = snapshot.layer_keys[number].clone();
    let sealed = Cells { key, ids, size: layer.cell_size_in(group), buffer: with_magic(buffer)? };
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
