//! The bytes of format version 1, as `docs/format.md` specifies them.

pub(crate) mod catalog;
pub mod cells;
mod changes;
pub mod fragment;
pub mod layer;
pub mod lock;
mod root;
pub mod run;
pub mod seen;
mod settings;
pub mod stash;
mod unsent;

use crate::wire::{Cursor, malformed};
use crate::{Code, Result};

pub const VERSION: u16 = 1;
pub const MAGIC_BYTES: usize = 8;
pub const TAG_BYTES: usize = veil_cipher::TAG_BYTES;
pub const ROOT_NAME: &str = "root.veil";
pub const PROBE_NAME: &str = "probe.veil";

#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Kind {
    Root = b'r',
    Cells = b'c',
    Stash = b's',
    Probe = b'p',
    Seen = b'd',
    Unsent = b'u',
}

impl Kind {
    pub fn magic(self) -> [u8; MAGIC_BYTES] {
        let [high, low] = VERSION.to_be_bytes();
        [b'V', b'E', b'I', b'L', self as u8, 0, high, low]
    }

    /// Fails if `bytes` is an object of this kind from a later release.
    pub fn refuse_newer(self, bytes: &[u8]) -> Result<()> {
        match bytes.strip_prefix(&self.magic()[..6]) {
            Some(&[high, low, ..]) if u16::from_be_bytes([high, low]) > VERSION => {
                Err(Code::Unsupported.error(format!(
                    "this database has format version {}, and this release reads up to {VERSION}: upgrade Veil",
                    u16::from_be_bytes([high, low])
                )))
            }
            _ => Ok(()),
        }
    }
}

/// What `length` bytes are padded to, so that the host learns only the order of magnitude.
pub fn size_class(length: usize) -> usize {
    length.max(4096).next_power_of_two()
}

fn decode_u32(cursor: &mut Cursor) -> Result<u32> {
    u32::try_from(cursor.varint()?).map_err(|_| malformed())
}
