//! Opening a database and reading it: all that the reader's build offers.

mod entries;
mod handle;
mod keeping;
mod search;
mod secret;

#[cfg(feature = "write")]
pub use {
    entries::encode_values,
    handle::{Handle, host, host_of_call},
    secret::{GivenSecret, secret_from},
};
