//! One root, opened, with all that is needed to read the database as of that root.

use std::cell::OnceCell;
use std::rc::Rc;

use super::overlay::Overlay;
use crate::Result;
use crate::base::unicode::Unicode;
use crate::format::change::Change;
use crate::format::keys::{MasterKey, SealingKey};
use crate::format::layer::{Address, Layer};
use crate::format::lock::Lock;
use crate::format::root::Root;
use crate::format::seen::Mark;
use crate::format::stash::Stash;
use crate::scheme::Map;

/// The parts of a snapshot that a commit may change.
#[derive(Clone)]
pub(super) struct Draft {
    pub root: Root,
    pub lock: Lock,
    pub master: MasterKey,
    pub stash: Rc<Stash>,
}

pub(super) struct Snapshot {
    draft: Draft,
    /// The store's version of the root, if it told us.
    pub version: Option<String>,
    pub root_bytes: u64,
    pub mark: Mark,
    pub layer_keys: Vec<SealingKey>,
    map: Map,
    overlay: OnceCell<Rc<Overlay>>,
}

impl std::ops::Deref for Snapshot {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.draft
    }
}

impl Snapshot {
    pub fn new(draft: Draft, version: Option<String>, root_bytes: usize) -> Result<Rc<Self>> {
        let layers = &draft.root.contents.layers;
        Ok(Rc::new(Self {
            version,
            root_bytes: root_bytes as u64,
            mark: Mark::of(&draft.root.history, &draft.master)?,
            layer_keys: layers.iter().map(|layer| draft.master.layer_key(&layer.0)).collect(),
            map: draft.master.map(&layers[0].0),
            overlay: OnceCell::new(),
            draft,
        }))
    }

    pub fn draft(&self) -> Draft {
        self.draft.clone()
    }

    pub fn has_layers_of(&self, other: &Self) -> bool {
        self.root.contents.layers == other.root.contents.layers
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
        self.stash
            .later_cells
            .iter()
            .rposition(|cells| cells.binary_search(&cell).is_ok())
            .map_or(0, |later| later + 1)
    }

    pub fn address(&self, layer: usize, cell: u32) -> Address {
        self.layer(layer).address(cell).expect("the caller found the cell in this layer")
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
        let overlay = Rc::new(Self::overlay_of(&self.root, unicode)?);
        Ok(self.overlay.get_or_init(|| overlay).clone())
    }

    pub fn overlay_of(root: &Root, unicode: Unicode) -> Result<Overlay> {
        let changes = Change::decode_all(&root.pending.bytes)?;
        // A writer checks each change, so one that does not apply is damage, not bad input.
        Overlay::new(root.schema.clone(), root.contents.next_row, changes, unicode)
            .map_err(|_| crate::wire::malformed())
    }
}
