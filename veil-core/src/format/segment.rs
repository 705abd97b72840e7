//! A segment: pending changes that have left the root, in an object of their own.

use super::{Kind, MAGIC_BYTES, TAG_BYTES, size_class};
use crate::model::keys::MasterKey;
use crate::model::root::Segment;
use crate::wire::Cursor;
use crate::{Code, Result};

impl Segment {
    pub fn name(&self) -> String {
        self.id.segment_name()
    }

    pub fn object_bytes(&self) -> u64 {
        (MAGIC_BYTES + size_class(self.length) + TAG_BYTES) as u64
    }

    /// `changes` are the segment's `length` bytes.
    pub fn seal(&self, changes: &[u8], master: &MasterKey) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.object_bytes() as usize);
        bytes.extend_from_slice(&Kind::Segment.magic());
        bytes.extend_from_slice(changes);
        bytes.resize(self.object_bytes() as usize, 0);
        master.segment_key(&self.id.0).cipher().seal(0, &[], &mut bytes[MAGIC_BYTES..]);
        bytes
    }

    pub fn open(&self, sealed: &[u8], master: &MasterKey) -> Result<Vec<u8>> {
        let forged = || Code::Corrupt.error(format!("{} has been altered or swapped", self.name()));
        let mut body = sealed.strip_prefix(&Kind::Segment.magic()).ok_or_else(forged)?.to_vec();
        let cipher = master.segment_key(&self.id.0).cipher();
        let mut cursor = Cursor(cipher.open(0, &[], &mut body).ok_or_else(forged)?);
        cursor.take(self.length as u64)?;
        cursor.finish()?;
        body.truncate(self.length);
        Ok(body)
    }
}
