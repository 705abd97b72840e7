//! Cells of one size, laid out as a pack stores them and sealed in place.

use super::{Kind, MAGIC_BYTES, TAG_BYTES};
use crate::model::keys::SealingKey;
use crate::{Code, Error, Result};

/// `buffer` is 8 magic bytes, then for each of `ids` its `size` bytes and a 16-byte tag. Each cell
/// is AES-256-GCM under `key`, with its id as a 12-byte big-endian nonce and no associated data.
pub struct Cells {
    pub key: SealingKey,
    pub ids: Vec<u32>,
    pub size: usize,
    pub buffer: Vec<u8>,
}

impl Cells {
    /// Cells of nothing but padding.
    pub fn blank(key: SealingKey, ids: Vec<u32>, size: usize) -> Self {
        let mut buffer = vec![0; Self::offset(ids.len(), size)];
        buffer[..MAGIC_BYTES].copy_from_slice(&Kind::Cells.magic());
        Self { key, ids, size, buffer }
    }

    /// Where the cell at `index` starts, which is also the size of an object of `index` cells.
    pub fn offset(index: usize, size: usize) -> usize {
        MAGIC_BYTES + index * (size + TAG_BYTES)
    }

    pub fn with_tag(&self, index: usize) -> &[u8] {
        &self.buffer[Self::offset(index, self.size)..][..self.size + TAG_BYTES]
    }

    pub fn contents(&self, index: usize) -> &[u8] {
        &self.with_tag(index)[..self.size]
    }

    /// Writes the start of a blank cell.
    pub(crate) fn set_contents(&mut self, index: usize, contents: &[u8]) {
        let start = Self::offset(index, self.size);
        self.buffer[start..start + contents.len()].copy_from_slice(contents);
    }

    fn each_mut(&mut self) -> impl Iterator<Item = (u64, &mut [u8])> {
        let cells = self.buffer[MAGIC_BYTES..].chunks_exact_mut(self.size + TAG_BYTES);
        self.ids.iter().map(|&id| u64::from(id)).zip(cells)
    }

    pub fn seal(&mut self) {
        let cipher = self.key.cipher();
        self.each_mut().for_each(|(id, cell)| cipher.seal(id, &[], cell));
    }

    pub fn open(&mut self) -> Result<()> {
        let cipher = self.key.cipher();
        self.each_mut().try_for_each(|(id, cell)| {
            cipher.open(id, &[], cell).map(drop).ok_or_else(Self::forged)
        })
    }

    pub fn forged() -> Error {
        Code::Corrupt.error("a cell on the host has been altered, swapped or taken from elsewhere")
    }
}
