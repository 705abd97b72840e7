//! Reading a database: opening it, looking up a key, and scanning all of it.

pub mod cell_source;
pub mod device_copy;
pub mod export;
pub mod fetch;
mod handle;
pub mod load;
mod lookup;
mod paged_scan;
pub mod run_scan;
pub mod scan;
pub mod search;
pub mod snapshot;
mod verify;
mod verify_pages;

pub use handle::OpenOptions;
pub(crate) use handle::ReadHandle;
pub use lookup::Records;
