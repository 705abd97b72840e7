//! The settings that the root keeps for later rebuilds.

use super::decode_u32;
use crate::scheme::{Layout, Overlap, Ratio, Settings, Strategy};
use crate::wire::{Cursor, Put, malformed};
use crate::{Error, Result};

const NOT_GIVEN: u32 = 0;
const BALANCED: u32 = 0;
const GREEDY: u32 = 1;
const FILES: u32 = 1;
const PACKED: u32 = 2;

/// [`Settings`] as numbers, with 0 for what was not given.
pub(super) struct StoredSettings {
    qa_millionths: u32,
    sa_millionths: u32,
    fanout: u32,
    placement: u32,
    overlap_degree: u32,
    overlap_bytes: u32,
    layout: u32,
    max_lookup_bytes: u64,
}

impl StoredSettings {
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.put_varint(self.qa_millionths.into());
        out.put_varint(self.sa_millionths.into());
        out.put_varint(self.fanout.into());
        out.put_varint(self.placement.into());
        out.put_varint(self.overlap_degree.into());
        out.put_varint(self.overlap_bytes.into());
        out.put_varint(self.layout.into());
        out.put_varint(self.max_lookup_bytes);
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        Ok(Self {
            qa_millionths: decode_u32(cursor)?,
            sa_millionths: decode_u32(cursor)?,
            fanout: decode_u32(cursor)?,
            placement: decode_u32(cursor)?,
            overlap_degree: decode_u32(cursor)?,
            overlap_bytes: decode_u32(cursor)?,
            layout: decode_u32(cursor)?,
            max_lookup_bytes: cursor.varint()?,
        })
    }
}

impl From<Settings> for StoredSettings {
    fn from(settings: Settings) -> Self {
        Self {
            qa_millionths: settings.qa.map_or(NOT_GIVEN, |ratio| ratio.0),
            sa_millionths: settings.sa.map_or(NOT_GIVEN, |ratio| ratio.0),
            fanout: settings.fanout.unwrap_or(NOT_GIVEN),
            placement: match settings.strategy() {
                Strategy::Balanced => BALANCED,
                Strategy::Greedy => GREEDY,
            },
            overlap_degree: settings.degree(),
            overlap_bytes: settings.overlap.and_then(|overlap| overlap.bytes).unwrap_or(NOT_GIVEN),
            layout: match settings.layout {
                None => NOT_GIVEN,
                Some(Layout::Files) => FILES,
                Some(Layout::Packed) => PACKED,
            },
            max_lookup_bytes: settings.max_lookup_bytes.unwrap_or(NOT_GIVEN.into()),
        }
    }
}

impl TryFrom<StoredSettings> for Settings {
    type Error = Error;

    fn try_from(stored: StoredSettings) -> Result<Self> {
        let given = |number: u32| (number != NOT_GIVEN).then_some(number);
        let settings = Self {
            qa: given(stored.qa_millionths).map(Ratio),
            sa: given(stored.sa_millionths).map(Ratio),
            fanout: given(stored.fanout),
            placement: Some(match stored.placement {
                BALANCED => Strategy::Balanced,
                GREEDY => Strategy::Greedy,
                _ => return Err(malformed()),
            }),
            overlap: Some(Overlap {
                degree: stored.overlap_degree,
                bytes: given(stored.overlap_bytes),
            }),
            layout: match stored.layout {
                NOT_GIVEN => None,
                FILES => Some(Layout::Files),
                PACKED => Some(Layout::Packed),
                _ => return Err(malformed()),
            },
            max_lookup_bytes: Some(stored.max_lookup_bytes).filter(|&bytes| bytes > 0),
        };
        settings.check().map_err(|_| malformed())?;
        Ok(settings)
    }
}
