//! How far a file may expand.

use crate::{Fault, Result};

/// Any file may expand to this.
const BASE_BYTES: u64 = 64 << 20;
/// Tables shrink to between a third and a fiftieth, and a file made to explode to a thousandth.
const RATIO: u64 = 200;
/// The most that is held whole: a zip file or a workbook, and what it expands to.
pub const HELD_BYTES: u64 = 1 << 30;

/// Counts the bytes of the file itself, so that a file inside it earns nothing more.
#[derive(Default)]
pub struct Allowance {
    file_bytes: u64,
}

impl Allowance {
    pub fn earn(&mut self, file_bytes: usize) {
        self.file_bytes += file_bytes as u64;
    }

    fn streamed_bytes(&self) -> u64 {
        BASE_BYTES + RATIO * self.file_bytes
    }

    /// Whether a file that goes on expanding like this will be refused.
    pub fn is_suspicious(&self, expanded_bytes: u64) -> bool {
        expanded_bytes > RATIO * self.file_bytes
    }

    pub fn held_bytes(&self) -> u64 {
        self.streamed_bytes().min(HELD_BYTES)
    }

    /// For contents that are passed on as they come.
    pub fn check_streamed(&self, expanded_bytes: u64) -> Result<()> {
        if expanded_bytes <= self.streamed_bytes() {
            return Ok(());
        }
        let limit = format!("{} MiB and {RATIO} times its size", BASE_BYTES >> 20);
        Err(too_large(&limit))
    }

    pub fn check_held(&self, expanded_bytes: u64) -> Result<()> {
        self.check_streamed(expanded_bytes.min(HELD_BYTES))?;
        if expanded_bytes > HELD_BYTES {
            return Err(too_large(&format!("{} GiB", HELD_BYTES >> 30)));
        }
        Ok(())
    }
}

fn too_large(limit: &str) -> crate::Error {
    let cause = format!("the file expands past the limit of {limit}; unpack it, or save it as CSV");
    Fault::TooLarge.error(cause)
}
