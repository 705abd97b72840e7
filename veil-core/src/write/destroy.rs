//! Deleting a whole database.

use super::WriteHandle;
use super::gc::count_sweep;
use crate::error::Message;
use crate::format::{PROBE_NAME, ROOT_NAME};
use crate::host::Listed;
use crate::model::root::{LayerId, Root};
use crate::report::Collected;
use crate::{Error, Result};

impl WriteHandle {
    /// What an open needs goes last, so that a destroy that is cut short can be run again. Only
    /// objects that were listed while the root stood are deleted: later ones may be a new database's.
    pub async fn destroy(&self) -> Result<Collected> {
        let mut collected = Collected::default();
        let listed = self.own_objects().await?;
        // This proves that the database is still this one, and stops every upload that was listed.
        self.commit_once(None, &mut count_sweep).await?;
        let snapshot = self.reading.snapshot();
        let cells = listed.iter().filter(|object| !is_needed_to_open(&object.name, &snapshot.root));
        self.delete_counting(cells.collect(), &mut collected).await.map_err(cut_short)?;

        let listed = self.own_objects().await.map_err(cut_short)?;
        let bytes = self.reading.reload().await.map_err(cut_short)?.root_bytes;
        let root = Listed { name: ROOT_NAME.to_owned(), bytes, modified: 0 };
        self.delete_counting(vec![&root], &mut collected).await.map_err(cut_short)?;
        if let Err(error) = self.reading.forget().await {
            let warning = Message::new("this device may still keep some of the database: ");
            self.host().runtime.warn(&warning.then(&error.words()));
        }
        let rest = listed.iter().collect();
        self.delete_counting(rest, &mut collected).await.map_err(|error| {
            error.followed_by("; the database is gone, but a few of its sealed files are left")
        })?;
        Ok(collected)
    }

    /// All but the root.
    async fn own_objects(&self) -> Result<Vec<Listed>> {
        let mut objects = self.host().store.list().await?;
        objects
            .retain(|Listed { name, .. }| name == PROBE_NAME || LayerId::of_object(name).is_some());
        Ok(objects)
    }
}

fn is_needed_to_open(name: &str, root: &Root) -> bool {
    name == root.contents.newest_layer().stash_name()
        || root.pending.segments.iter().any(|segment| name == segment.name())
}

fn cut_short(error: Error) -> Error {
    error.followed_by("; the database may be partly deleted: destroy it again")
}
