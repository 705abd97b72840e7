//! Changing a database. Only the root ever changes, so every change ends in one commit.

mod changes;
mod commit;
pub mod create;
mod destroy;
mod flush;
mod gc;
mod handle;
mod maintain;
mod probe;
mod rebuild;
mod secrets;
mod segments;
mod turns;
mod upload;

pub(crate) use gc::DEFAULT_GRACE_SECONDS;
pub(crate) use handle::WriteHandle;
pub use maintain::Maintenance;
