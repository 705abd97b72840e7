//! One root, opened, with all that is needed to read the database as of that root.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::Result;
use crate::base::unicode::Unicode;
use crate::format::layer::{Address, Layer, cell_overhead};
use crate::format::lock::{Lock, SealedRoot};
use crate::format::page::is_page_key;
use crate::format::run::RunCodec;
use crate::format::seen::SeenRoot;
use crate::format::slot::Slot;
use crate::format::stash::Stash;
use crate::model::format::FormatVersion;
use crate::model::keys::{CacheKey, MasterKey, SealingKey};
use crate::model::members::Member;
use crate::model::root::{LayerId, Root};
use crate::pending::Overlay;
use crate::scheme::Map;
use crate::wire::malformed;

/// The parts of a snapshot that a commit may change.
#[derive(Clone)]
pub(crate) struct Draft {
    pub root: Root,
    pub lock: Lock,
    pub master: MasterKey,
    pub stash: Rc<Stash>,
    /// The root's segments, as the host has them.
    pub sealed_segments: Vec<Rc<[u8]>>,
}

pub(crate) struct Snapshot {
    draft: Draft,
    /// The store's version of the root, if it told us.
    pub version: Option<String>,
    /// How the root begins on the host.
    pub header: Vec<u8>,
    pub root_bytes: u64,
    pub seen: SeenRoot,
    pub layer_keys: Vec<SealingKey>,
    map: Map,
    cache_key: OnceCell<CacheKey>,
    overlay: OnceCell<Rc<Overlay>>,
}

impl std::ops::Deref for Snapshot {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.draft
    }
}

impl Snapshot {
    pub fn new(mut draft: Draft, sealed_root: &[u8], version: Option<String>) -> Result<Rc<Self>> {
        if draft.root.contents.format.version == FormatVersion::V1 {
            draft.root.members = Member::of_format_1(draft.lock.slots.len());
        }
        let have_key_pairs = draft.root.members.iter().map(|member| member.recipient.is_some());
        if !have_key_pairs.eq(draft.lock.slots.iter().map(Slot::is_paired)) {
            return Err(malformed());
        }
        let stash_fits_catalog = match (&draft.stash.extras.paged, &draft.root.catalog.paging) {
            (Some(paged), Some(paging)) => paged.fits(paging),
            (paged, paging) => paged.is_none() && paging.is_none(),
        };
        if !stash_fits_catalog {
            return Err(malformed());
        }
        let layers = &draft.root.contents.layers;
        Ok(Rc::new(Self {
            version,
            header: SealedRoot::parse(sealed_root)?.header.to_vec(),
            root_bytes: sealed_root.len() as u64,
            seen: SeenRoot::of(&draft.root.history, &draft.master)?,
            layer_keys: layers.iter().map(|layer| draft.master.layer_key(&layer.0)).collect(),
            map: draft.master.map(&layers[0].0),
            cache_key: OnceCell::new(),
            overlay: OnceCell::new(),
            draft,
        }))
    }

    pub fn commit(&self) -> u64 {
        self.root.history.commit
    }

    pub fn format_version(&self) -> FormatVersion {
        self.root.contents.format.version
    }

    pub fn run_codec(&self) -> RunCodec<'_> {
        let catalog = &self.root.catalog;
        RunCodec {
            version: self.format_version(),
            columns: catalog.is_table().then_some(catalog.columns.len()),
            dictionary: self.stash.extras.dictionary.as_deref(),
        }
    }

    pub fn is_page(&self, key: &[u8]) -> bool {
        self.root.catalog.paging.is_some() && is_page_key(key)
    }

    /// The next root, to be changed further.
    pub fn next_draft(&self) -> Draft {
        let mut draft = self.draft.clone();
        draft.root.history.commit += 1;
        draft
    }

    /// Fails with `ROLLBACK` unless this root is `earlier`, or comes after it in the same history.
    pub fn check_follows(&self, earlier: &SeenRoot) -> Result<()> {
        earlier.check_successor(&self.root.history, &self.master)
    }

    pub fn has_layers_of(&self, other: &Self) -> bool {
        self.root.contents.layers == other.root.contents.layers
    }

    /// It changes at each rebuild, and only then.
    pub fn first_layer(&self) -> LayerId {
        self.root.contents.layers[0]
    }

    pub fn newest_layer(&self) -> LayerId {
        self.root.contents.newest_layer()
    }

    pub fn cache_key(&self) -> &CacheKey {
        self.cache_key.get_or_init(|| self.master.cache_key(&self.first_layer().0))
    }

    pub fn lookup_bytes(&self) -> u64 {
        let contents = &self.root.contents;
        contents.shape.lookup_bytes(cell_overhead(contents.layout))
    }

    /// Of all objects of cells.
    pub fn download_bytes(&self) -> u64 {
        self.layers().iter().map(Layer::bytes).sum()
    }

    pub fn layer(&self, number: usize) -> Layer<'_> {
        let contents = &self.root.contents;
        let cells = number.checked_sub(1).map(|later| &self.stash.later_cells[later][..]);
        Layer {
            id: contents.layers[number],
            shape: &contents.shape,
            layout: contents.layout,
            cells,
        }
    }

    pub fn layers(&self) -> Vec<Layer<'_>> {
        (0..self.layer_keys.len()).map(|number| self.layer(number)).collect()
    }

    /// The number of the newest layer that has a cell.
    pub fn layer_with(&self, cell: u32) -> usize {
        let has_cell = |cells: &Vec<u32>| cells.binary_search(&cell).is_ok();
        self.stash.later_cells.iter().rposition(has_cell).map_or(0, |later| later + 1)
    }

    pub fn address(&self, layer: usize, cell: u32) -> Address {
        self.layer(layer).address(cell).expect("the caller found the cell in this layer")
    }

    /// The name and size of every object that holds cells in use.
    pub fn cell_objects(&self) -> Vec<(String, u64)> {
        let mut objects = Vec::new();
        for layer in self.layers() {
            for group in 0..layer.groups() {
                let (_, bytes) = layer.objects_in(group);
                objects.extend(layer.names_in(group).into_iter().map(|name| (name, bytes)));
            }
        }
        objects
    }

    pub fn buckets_of(&self, key: &[u8]) -> Vec<u32> {
        let mut buckets = Vec::new();
        self.map.buckets(key, &self.root.contents.shape, &mut buckets);
        buckets
    }

    pub fn cells_of(&self, key: &[u8]) -> Vec<u32> {
        self.root.contents.shape.cells_of_all(&self.buckets_of(key))
    }

    /// The pending changes, ready to be applied.
    pub fn overlay(&self, unicode: Unicode) -> Result<Rc<Overlay>> {
        if let Some(overlay) = self.overlay.get() {
            return Ok(overlay.clone());
        }
        let overlay = Rc::new(Overlay::of(&self.root, &self.stash, unicode)?);
        Ok(self.overlay.get_or_init(|| overlay).clone())
    }
}
