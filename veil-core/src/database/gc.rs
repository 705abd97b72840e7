//! Deleting layers that no root needs any more.

use super::Database;
use crate::Result;
use crate::base::key_table::KeyMap;
use crate::format::layer::LayerId;
use crate::format::root::Root;
use crate::report::Collected;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    InUse,
    Waiting,
    Retired,
    /// No root is known to have named it: a failed upload, or one still under way.
    Stray,
}

impl Database {
    pub const DEFAULT_GRACE_SECONDS: u64 = 24 * 60 * 60;

    /// Deletes layers unused for `grace_seconds`, and never anything that Veil did not name.
    /// A short grace or a wrong clock can make others start a read or a rebuild over, but loses nothing.
    pub async fn gc(&self, grace_seconds: u64) -> Result<Collected> {
        // Listed before the root is read, so that a layer committed in between is seen to be in use.
        let listed = self.host.store.list().await?;
        let objects: Vec<_> = listed
            .into_iter()
            .filter_map(|object| Some((LayerId::of_object(&object.name)?, object)))
            .collect();
        let mut last_written = KeyMap::<u64>::default();
        for (layer, object) in &objects {
            let time = last_written.entry(&layer.0).1;
            *time = object.modified.max(*time);
        }
        let now = self.host.runtime.now();
        let is_old = |time: u64| now.saturating_sub(time) / 1000 >= grace_seconds;
        let judge = |root: &Root, layer: &LayerId| {
            let written = last_written.get(&layer.0).copied().unwrap_or(now);
            match root.history.retired.iter().find(|(retired, _)| retired == layer) {
                _ if root.contents.layers.contains(layer) => Verdict::InUse,
                Some(&(_, since)) if is_old(since) => Verdict::Retired,
                None if is_old(written.max(root.history.created)) => Verdict::Stray,
                _ => Verdict::Waiting,
            }
        };
        let mut root = self.reload().await?.root.clone();
        if objects.iter().any(|(layer, _)| judge(&root, layer) == Verdict::Stray) {
            // After this commit no upload that was listed can be committed, so all are safe to delete.
            self.commit_once(None, &mut |draft| {
                draft.root.history.sweeps += 1;
                Ok(true)
            })
            .await?;
            root = self.snapshot().root.clone();
        }
        let (mut collected, mut names) = (Collected::default(), Vec::new());
        for (layer, object) in objects {
            match judge(&root, &layer) {
                Verdict::InUse => {}
                Verdict::Waiting => collected.waiting_objects += 1,
                Verdict::Retired | Verdict::Stray => {
                    collected.deleted_objects += 1;
                    collected.deleted_bytes += object.bytes;
                    names.push(object.name);
                }
            }
        }
        if !names.is_empty() {
            self.host.store.delete(&names).await?;
        }
        Ok(collected)
    }
}
