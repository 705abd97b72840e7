//! What a browser keeps, in the one IndexedDB database of an origin. `docs/format.md` describes
//! its records.

mod connection;
mod device;
mod transaction;

pub use device::BrowserDevice;
