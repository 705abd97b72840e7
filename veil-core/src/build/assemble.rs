//! The last step of a build: the stash, and the plaintext of each group of cells.

use super::fragmenter::Fragmenter;
use super::log::Log;
use super::memory::{CHUNK_BYTES, Memory};
use super::runs::only_plans;
use super::{Builder, advice};
use crate::Result;
use crate::error::Message;
use crate::format::cells::Cells;
use crate::format::layer::Layer;
use crate::format::stash::Stash;
use crate::model::root::Contents;
use crate::model::root::LayerId;
use crate::scheme::Map;
use crate::table::Catalog;

/// A placed first layer, whose groups are made one at a time.
pub(crate) struct Assembly {
    pub contents: Contents,
    pub catalog: Catalog,
    pub stash: Stash,
    pub groups: Groups,
    /// What the user should hear.
    pub warnings: Vec<Message>,
}

pub(crate) struct Groups {
    /// By group. Each span is tagged with its offset in the group.
    logs: Vec<Log>,
    memory: Memory,
}

impl Groups {
    /// Each group can be filled once.
    pub fn fill(&mut self, group: usize, cells: &mut Cells) -> Result<()> {
        let log = std::mem::take(&mut self.logs[group]);
        log.drain(&mut self.memory, |_, spans| {
            for (offset, bytes) in spans {
                cells.buffer[offset as usize..][..bytes.len()].copy_from_slice(bytes);
            }
            Ok(())
        })
    }
}

impl Builder {
    pub(crate) fn assemble(self, id: LayerId, map: &Map, seed: u64) -> Result<Assembly> {
        let mut gathered = self.finish()?;
        let shape = gathered.choose_shape()?;
        let log = gathered.runs.log.take().ok_or_else(only_plans)?;
        let keys = &gathered.runs.volumes.keys;
        let mut buckets = Vec::with_capacity(keys.len() * shape.fanout as usize);
        for key in keys.iter() {
            map.buckets(key, &shape, &mut buckets);
        }
        let (mut contents, placement) = gathered.place(buckets, shape, id, seed);
        Stash::check_size(placement.stash_weight())?;
        let warnings = [gathered.warnings.clone(), advice::warnings(&gathered, &contents)].concat();

        let layer = Layer { id, shape: &contents.shape, layout: contents.layout, cells: None };
        let mut memory = gathered.runs.memory;
        // Each group's log has an open chunk.
        memory.charge((layer.groups() * CHUNK_BYTES) as u64)?;
        // The stash is also padded, sealed, and copied for the store and the device.
        memory.charge(5 * placement.stash_weight())?;
        // A group in flight is at least one bucket.
        memory.charge(8 * u64::from(shape.bucket_size))?;

        let mut fragmenter = Fragmenter::new(keys, &placement, layer);
        log.drain(&mut memory, |memory, spans| fragmenter.add_all(memory, spans))?;
        let (logs, stash) = fragmenter.finish();
        let stash = Stash::new(Vec::new(), gathered.extras, stash)?;
        contents.first_stash_bytes = stash.bytes();
        let groups = Groups { logs, memory };
        Ok(Assembly { contents, catalog: gathered.catalog, stash, groups, warnings })
    }
}
