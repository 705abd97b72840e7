//! Opening a database and reading it: all that the reader's build offers.

mod entries;
mod handle;
mod options;

#[cfg(feature = "write")]
pub use {
    handle::{Handle, host},
    options::secret_from,
};
