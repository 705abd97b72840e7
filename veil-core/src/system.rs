//! The two things that even the lowest modules need from the platform.

use crate::{Code, Result};

/// Unicode NFC. A browser has it built in, which keeps the tables out of the Wasm.
pub type Nfc = fn(&str) -> String;

pub(crate) fn system_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes)
        .map_err(|_| Code::Unsupported.error("there is no secure source of randomness here"))
}
