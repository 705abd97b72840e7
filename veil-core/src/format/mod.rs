//! The bytes of formats 1 and 2, as `docs/format.md` specifies them.

mod any_changes;
pub(crate) mod catalog;
pub mod cells;
mod changes;
pub(crate) mod cursor;
pub mod dictionary;
pub mod flush_log;
pub mod fragment;
pub mod kept;
pub mod layer;
pub mod lock;
mod members;
pub mod page;
pub mod paged_rows;
pub mod pending;
pub mod root;
pub mod run;
pub mod seen;
mod segment;
mod settings;
pub mod slot;
mod sparse;
pub mod stash;
mod unsent;

use crate::model::format::FormatVersion;
use crate::wire::{Cursor, malformed};
use crate::{Code, Result};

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
    Segment = b'g',
    Probe = b'p',
    Seen = b'd',
    Unsent = b'u',
    Kept = b'k',
    Ledger = b'l',
}

impl Kind {
    /// The magic of the first format that has this kind. Format 2 changes only roots, stashes and
    /// a device's record.
    pub fn magic(self) -> [u8; MAGIC_BYTES] {
        match self {
            Self::Segment | Self::Kept | Self::Ledger => self.magic_of(FormatVersion::V2),
            _ => self.magic_of(FormatVersion::V1),
        }
    }

    pub fn magic_of(self, version: FormatVersion) -> [u8; MAGIC_BYTES] {
        let [high, low] = version.number().to_be_bytes();
        [b'V', b'E', b'I', b'L', self as u8, 0, high, low]
    }

    /// Fails if `bytes` is an object of this kind from a later release.
    pub fn refuse_newer(self, bytes: &[u8]) -> Result<()> {
        let latest = match self {
            Self::Cells | Self::Probe | Self::Unsent => FormatVersion::V1,
            Self::Root | Self::Stash | Self::Segment | Self::Seen | Self::Kept | Self::Ledger => {
                FormatVersion::LATEST
            }
        };
        let Some(&[high, low, ..]) = bytes.strip_prefix(&self.magic()[..6]) else { return Ok(()) };
        let found = u16::from_be_bytes([high, low]);
        if found <= latest.number() {
            return Ok(());
        }
        Err(Code::Unsupported.error(format!(
            "this database has format version {found}, and this release reads up to {}: upgrade Veil",
            latest.number()
        )))
    }

    /// Takes the magic of this kind off the front.
    fn decode_version(self, cursor: &mut Cursor) -> Result<FormatVersion> {
        let magic = cursor.array()?;
        let mut versions = [FormatVersion::V1, FormatVersion::V2].into_iter();
        versions.find(|&version| self.magic_of(version) == magic).ok_or_else(malformed)
    }
}

/// What `length` bytes are padded to, so that the host learns only the order of magnitude.
pub fn size_class(length: usize) -> usize {
    length.max(4096).next_power_of_two()
}

fn decode_u32(cursor: &mut Cursor) -> Result<u32> {
    u32::try_from(cursor.varint()?).map_err(|_| malformed())
}
