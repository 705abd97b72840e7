//! Reading a database: opening it, looking up a key, and scanning all of it.

mod cache;
pub mod cell_source;
pub mod device_copy;
pub mod export;
pub mod fetch;
mod flush_logs;
mod handle;
mod keeping;
mod kept_objects;
pub mod load;
pub mod lookup;
mod overlapping;
mod paged_scan;
pub mod row;
pub mod run_scan;
pub mod scan;
pub mod search;
pub mod snapshot;
mod verify;
mod verify_pages;

pub use handle::OpenOptions;
pub(crate) use handle::ReadHandle;
pub use keeping::CacheOptions;
pub use lookup::Records;
