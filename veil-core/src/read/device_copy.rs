//! What a handle knows of the device's copy of all cells.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::snapshot::Snapshot;
use crate::host::CopyStorage;
use crate::model::root::LayerId;

pub(crate) struct DeviceCopy {
    pub storage: Rc<dyn CopyStorage>,
    /// The layers that it was last found to hold whole.
    whole_layers: RefCell<Vec<LayerId>>,
    is_damaged: Cell<bool>,
}

impl DeviceCopy {
    pub fn new(storage: Rc<dyn CopyStorage>) -> Self {
        Self { storage, whole_layers: RefCell::default(), is_damaged: Cell::new(false) }
    }

    /// Only a whole copy is used first, so that a lookup sends all its requests or none.
    pub fn holds(&self, snapshot: &Snapshot) -> bool {
        *self.whole_layers.borrow() == snapshot.root.contents.layers
    }

    pub fn note_whole(&self, snapshot: &Snapshot) {
        self.whole_layers.replace(snapshot.root.contents.layers.clone());
        self.is_damaged.set(false);
    }

    pub fn note_damage(&self) {
        self.whole_layers.take();
        self.is_damaged.set(true);
    }

    pub fn is_damaged(&self) -> bool {
        self.is_damaged.get()
    }
}
