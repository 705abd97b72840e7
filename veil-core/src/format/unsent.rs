//! A write as it waits on a device, sealed.

use super::{Kind, MAGIC_BYTES, TAG_BYTES};

use crate::Result;
use crate::model::any_change::{AnyChange, AnyWrite};
use crate::model::change::Write;
use crate::model::keys::{DeviceKey, Salt};
use crate::model::receipts::WriteId;
use crate::wire::{Cursor, malformed};

const HEADER_BYTES: usize = MAGIC_BYTES + size_of::<Salt>();

impl Write {
    pub fn seal(&self, key: &DeviceKey, salt: Salt) -> Vec<u8> {
        AnyWrite::from(self).seal(key, salt)
    }

    /// `None` if it was not sealed under this key.
    pub fn open(sealed: &[u8], key: &DeviceKey) -> Result<Option<Self>> {
        AnyWrite::open(sealed, key)?.map(Self::try_from).transpose()
    }
}

impl AnyWrite {
    pub fn seal(&self, key: &DeviceKey, salt: Salt) -> Vec<u8> {
        let mut bytes = Kind::Unsent.magic().to_vec();
        bytes.extend_from_slice(&salt);
        self.id.encode(&mut bytes);
        for change in &self.changes {
            change.encode(&mut bytes);
        }
        bytes.extend_from_slice(&[0; TAG_BYTES]);
        let (header, body) = bytes.split_at_mut(HEADER_BYTES);
        key.unsent_key(&salt).cipher().seal(0, header, body);
        bytes
    }

    /// `None` if it was not sealed under this key.
    pub fn open(sealed: &[u8], key: &DeviceKey) -> Result<Option<Self>> {
        Kind::Unsent.refuse_newer(sealed)?;
        let (header, body) = sealed.split_at_checked(HEADER_BYTES).ok_or_else(malformed)?;
        let salt = header.last_chunk().ok_or_else(malformed)?;
        let mut body = body.to_vec();
        let Some(plain) = key.unsent_key(salt).cipher().open(0, header, &mut body) else {
            return Ok(None);
        };
        let mut cursor = Cursor(plain);
        let id = WriteId::decode(&mut cursor)?;
        let changes = AnyChange::decode_all(cursor.0)?;
        Ok(Some(Self { id, changes, sent_at: None }))
    }
}
