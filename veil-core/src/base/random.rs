//! The platform's secure randomness.

use super::error::{Code, Result};

pub fn system_random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes)
        .map_err(|_| Code::Unsupported.error("there is no secure source of randomness here"))
}
