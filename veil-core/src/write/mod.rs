//! Changing a database. Only the root ever changes, so every change ends in one commit.

mod changes;
mod commit;
pub mod create;
mod deleted_rows;
mod destroy;
mod flush;
mod gc;
mod handle;
mod maintain;
mod probe;
mod rebuild;
mod reindex;
mod rekey;
mod replace;
mod roster;
mod secrets;
mod segments;
mod turns;
mod update;
mod upload;

pub(crate) use commit::Freshness;
pub(crate) use gc::DEFAULT_GRACE_SECONDS;
pub(crate) use handle::WriteHandle;
pub use maintain::Maintenance;
pub use replace::Replacement;
pub use roster::Consent;
pub(crate) use update::needs_host;
