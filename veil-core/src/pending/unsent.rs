//! Writes that wait on this device, which lookups show on top of the pending changes.

use std::rc::Rc;

use super::{Overlay, admit};
use crate::format::stash::Stash;
use crate::host::Resources;
use crate::model::any_change::AnyWrite;
use crate::model::root::Root;
use crate::table::Catalog;
use crate::{Error, Result};

pub(crate) trait UnsentView {
    fn is_empty(&self) -> bool;

    fn replace(&mut self, writes: Vec<Rc<AnyWrite>>);

    /// The columns that a new write meets.
    fn catalog(&mut self, root: &Root, resources: &Resources) -> Catalog;

    /// Fails if the newest write does not fit, since an answer without it would be wrong. One that
    /// has later writes behind it is left out, as it will be when they are sent.
    fn overlay(&mut self, root: &Root, stash: &Stash, resources: &Resources)
    -> Result<Rc<Overlay>>;
}

#[derive(Default)]
pub(crate) struct UnsentChanges {
    writes: Vec<Rc<AnyWrite>>,
    preview: Option<Preview>,
}

/// A root as it would be after some of the writes. Kept, so that each is admitted once.
struct Preview {
    root: Root,
    writes_seen: usize,
    /// Why the last of them does not fit.
    misfit: Option<Error>,
    overlay: Option<Rc<Overlay>>,
}

impl UnsentView for UnsentChanges {
    fn is_empty(&self) -> bool {
        self.writes.is_empty()
    }

    fn replace(&mut self, writes: Vec<Rc<AnyWrite>>) {
        let only_adds = writes.len() >= self.writes.len()
            && self.writes.iter().zip(&writes).all(|(old, new)| Rc::ptr_eq(old, new));
        if !only_adds {
            self.preview = None;
        }
        self.writes = writes;
    }

    fn catalog(&mut self, root: &Root, resources: &Resources) -> Catalog {
        self.preview(root, resources).root.catalog.clone()
    }

    fn overlay(
        &mut self,
        root: &Root,
        stash: &Stash,
        resources: &Resources,
    ) -> Result<Rc<Overlay>> {
        let preview = self.preview(root, resources);
        if let Some(misfit) = preview.misfit.clone() {
            let cause =
                "an unsent write no longer fits this database, and discardUnsent deletes it: ";
            return Err(misfit.preceded_by(cause));
        }
        if let Some(overlay) = &preview.overlay {
            return Ok(overlay.clone());
        }
        let overlay = Rc::new(Overlay::of(&preview.root, stash, resources.unicode)?);
        preview.overlay = Some(overlay.clone());
        Ok(overlay)
    }
}

impl UnsentChanges {
    fn preview(&mut self, root: &Root, resources: &Resources) -> &mut Preview {
        self.preview.take_if(|preview| preview.root.history.commit != root.history.commit);
        let preview = self.preview.get_or_insert_with(|| Preview {
            root: root.clone(),
            writes_seen: 0,
            misfit: None,
            overlay: None,
        });
        for write in &self.writes[preview.writes_seen..] {
            let Root { history, catalog, pending, contents, .. } = &mut preview.root;
            preview.misfit = if history.receipts.holds(write.id) {
                None
            } else {
                admit(catalog, pending, &write.changes, contents.format.version, resources).err()
            };
            preview.overlay = None;
        }
        preview.writes_seen = self.writes.len();
        preview
    }
}
