//! Putting a layer on the host: fill, seal and upload its groups, then its stash.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::future::LocalBoxFuture;

use crate::base::parallel::in_parallel;
use crate::format::MAGIC_BYTES;
use crate::format::cells::Cells;
use crate::format::layer::Layer;
use crate::format::stash::Stash;
use crate::host::{Condition, Host, Stage};
use crate::model::keys::SealingKey;
use crate::model::root::Contents;
use crate::read::cell_source::{CELLS_IN_FLIGHT, GROUPS_IN_FLIGHT};
use crate::scheme::Layout;
use crate::table::Paging;
use crate::{Code, Result};

/// A layer that is on the host, and that no root names yet.
pub(super) struct UploadedLayer {
    pub contents: Contents,
    pub paging: Option<Paging>,
    pub stash: Rc<Stash>,
    pub sealed_stash: Vec<u8>,
}

/// Writes the contents of a group, given by its number, into blank cells.
pub(super) type Fill<'a> = &'a dyn Fn(usize, Cells) -> LocalBoxFuture<'a, Result<Cells>>;

/// Uploads in address order.
pub(super) async fn upload_layer<'a>(
    host: &'a Host,
    layer: Layer<'a>,
    key: &'a SealingKey,
    sealed_stash: &[u8],
    fill: Fill<'a>,
) -> Result<()> {
    let upload = Upload {
        host,
        layer,
        key,
        fill,
        bytes_in_all: layer.bytes() + sealed_stash.len() as u64,
        bytes_done: Cell::new(0),
        groups_started: Cell::new(0),
    };
    let outcome = upload.run(sealed_stash).await;
    if outcome.as_ref().is_err_and(|error| error.code != Code::Network) {
        upload.delete_what_was_sent().await;
    }
    // No root names the layer, whatever became of its objects.
    outcome.map_err(crate::Error::beyond_doubt)
}

struct Upload<'a> {
    host: &'a Host,
    layer: Layer<'a>,
    key: &'a SealingKey,
    fill: Fill<'a>,
    bytes_in_all: u64,
    bytes_done: Cell<u64>,
    groups_started: Cell<usize>,
}

impl Upload<'_> {
    async fn run(&self, sealed_stash: &[u8]) -> Result<()> {
        self.host.runtime.progress(Stage::Upload, 0, self.bytes_in_all)?;
        let groups = self.layer.groups();
        in_parallel(groups, GROUPS_IN_FLIGHT, &|group| Box::pin(self.send_group(group))).await?;
        self.put(&self.layer.id.stash_name(), sealed_stash.to_vec()).await
    }

    async fn send_group(&self, group: usize) -> Result<()> {
        self.groups_started.set(group + 1);
        let size = self.layer.cell_size_in(group);
        let blank = Cells::blank(self.key.clone(), self.layer.cells_in(group), size);
        let filled = (self.fill)(group, blank).await?;
        let sealed = self.host.runtime.seal(filled).await?;
        let names = self.layer.names_in(group);
        if self.layer.layout == Layout::Packed {
            return self.put(&names[0], sealed.buffer).await;
        }
        let put_cell = async |position: usize| {
            let object = [&sealed.buffer[..MAGIC_BYTES], sealed.with_tag(position)].concat();
            self.put(&names[position], object).await
        };
        in_parallel(names.len(), CELLS_IN_FLIGHT, &|position| Box::pin(put_cell(position))).await
    }

    async fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let length = bytes.len() as u64;
        self.host.store.put(name, bytes, Condition::Always).await?;
        self.bytes_done.set(self.bytes_done.get() + length);
        self.host.runtime.progress(Stage::Upload, self.bytes_done.get(), self.bytes_in_all)
    }

    /// If this fails too, `gc` finds what is left.
    async fn delete_what_was_sent(&self) {
        let groups = 0..self.groups_started.get();
        let mut names: Vec<String> = groups.flat_map(|group| self.layer.names_in(group)).collect();
        names.push(self.layer.id.stash_name());
        self.host.store.delete(&names).await.ok();
    }
}
