//! Reading a database: opening it, looking up a key, and scanning all of it.

pub mod cell_source;
pub mod device_copy;
pub mod export;
pub mod fetch;
mod handle;
pub mod load;
mod lookup;
pub mod run_scan;
pub mod scan;
pub mod snapshot;
mod verify;

pub use handle::OpenOptions;
pub(crate) use handle::ReadHandle;
pub use lookup::Records;
