//! What a browser keeps, in the two IndexedDB databases of an origin. `docs/format.md` describes
//! their records.

mod cache;
mod connection;
mod copy;
mod device;
mod location;
#[cfg(feature = "write")]
mod outbox;
mod transaction;

pub use cache::BrowserCache;
pub use copy::BrowserCopy;
pub use device::BrowserDevice;
pub use location::Location;
#[cfg(feature = "write")]
pub use outbox::BrowserOutbox;
