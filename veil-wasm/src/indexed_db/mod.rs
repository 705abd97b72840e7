//! What a browser keeps, in the one IndexedDB database of an origin. `docs/format.md` describes
//! its records.

mod connection;
#[cfg(feature = "write")]
mod copy;
mod device;
#[cfg(feature = "write")]
mod location;
#[cfg(feature = "write")]
mod outbox;
mod transaction;

pub use device::BrowserDevice;
#[cfg(feature = "write")]
pub use {copy::BrowserCopy, location::Location, outbox::BrowserOutbox};
