//! The format of a seed's database, and what its run has reached.

use veil_core::format::root::StoredRoot;
use veil_core::{FormatOptions, FormatVersion};

use crate::support::World;
use crate::support::plain::{Plain, stored_root};

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Format1,
    Format2,
    Uncompressed,
    /// Format 1, until a client upgrades it.
    Upgraded,
}

impl Storage {
    pub const ALL: [Self; 4] = [Self::Format1, Self::Format2, Self::Uncompressed, Self::Upgraded];

    pub fn at_first(self) -> FormatOptions {
        match self {
            Self::Format1 | Self::Upgraded => FormatOptions::new(Some(FormatVersion::V1), None),
            Self::Format2 => FormatOptions::default(),
            Self::Uncompressed => FormatOptions::new(None, Some(false)),
        }
    }
}

#[derive(Debug, Default)]
pub struct Reached {
    pub rebuilds: usize,
    pub new_segments: usize,
    pub merges: usize,
    pub upgrades: usize,
    /// Upgrades that carried over a write made during them.
    pub overtaken_upgrades: usize,
    pub layers_with_dictionary: usize,
}

/// Follows one database from root to root.
pub struct FormatWatch {
    storage: Storage,
    last: StoredRoot,
    pub reached: Reached,
}

impl FormatWatch {
    pub fn new(storage: Storage, world: &World, reached: Reached) -> Self {
        Self { storage, last: stored_root(world), reached }
    }

    pub fn observe(&mut self, world: &World) -> Result<(), String> {
        let before = std::mem::replace(&mut self.last, stored_root(world));
        let (after, reached) = (&self.last, &mut self.reached);
        if after.contents.format != before.contents.format {
            if self.storage != Storage::Upgraded
                || before.contents.format.version != FormatVersion::V1
            {
                return Err("the format changed unasked".into());
            }
            reached.upgrades += 1;
            reached.overtaken_upgrades += usize::from(after.pending_count > 0);
        }
        reached.rebuilds += usize::from(after.contents.layers[0] != before.contents.layers[0]);
        let new_segments = after.segments.iter().filter(|one| !before.segments.contains(one));
        reached.new_segments += new_segments.count();
        if after.contents.layers == before.contents.layers {
            reached.merges += usize::from(!after.segments.starts_with(&before.segments));
        } else if after.contents.format.compress {
            let stash = Plain::without_cells(world).decoded_stash().unwrap();
            reached.layers_with_dictionary += usize::from(stash.extras.dictionary.is_some());
        }
        Ok(())
    }
}
