//! An append-only sequence of tagged bytes that is read once, in order.

use super::memory::{CHUNK_BYTES, Memory, ParkedChunk};
use crate::Result;

/// A 32-bit tag and a 16-bit length.
const SPAN_HEADER_BYTES: usize = 6;

/// It is kept in chunks of one size, each a row of spans.
#[derive(Default)]
pub(super) struct Log {
    full: Vec<ParkedChunk>,
    open: Vec<u8>,
}

impl Log {
    /// Appends `bytes`, in several spans if they cross a chunk. `tag` gives a span's tag from
    /// the number of bytes that went before it.
    #[inline]
    pub fn append(
        &mut self,
        memory: &mut Memory,
        tag: impl Fn(u32) -> u32,
        bytes: &[u8],
    ) -> Result<()> {
        let mut before = 0;
        while before < bytes.len() {
            if self.room() == 0 {
                self.open_chunk(memory)?;
            }
            let length = self.room().min(bytes.len() - before);
            self.put_span(tag(before as u32), &bytes[before..][..length]);
            before += length;
        }
        Ok(())
    }

    /// The bytes that one more span could hold.
    #[inline]
    fn room(&self) -> usize {
        let capacity = self.open.capacity().min(CHUNK_BYTES);
        capacity.saturating_sub(self.open.len() + SPAN_HEADER_BYTES)
    }

    #[inline]
    fn put_span(&mut self, tag: u32, bytes: &[u8]) {
        let header = u64::from(tag) | (bytes.len() as u64) << 32;
        self.open.extend_from_slice(&header.to_le_bytes()[..SPAN_HEADER_BYTES]);
        self.open.extend_from_slice(bytes);
    }

    fn open_chunk(&mut self, memory: &mut Memory) -> Result<()> {
        if !self.open.is_empty() {
            let chunk = std::mem::take(&mut self.open);
            self.full.push(memory.park(chunk)?);
        }
        self.open = memory.empty_chunk()?;
        Ok(())
    }

    /// Calls `each` with the spans of every chunk in order, freeing them on the way.
    #[inline]
    pub fn drain(
        self,
        memory: &mut Memory,
        mut each: impl FnMut(&mut Memory, Spans) -> Result<()>,
    ) -> Result<()> {
        for parked in self.full {
            let chunk = memory.unpark(parked)?;
            each(memory, Spans(&chunk))?;
            memory.recycle(chunk);
        }
        each(memory, Spans(&self.open))
    }
}

/// The tag and the bytes of each span in a chunk.
#[derive(Clone)]
pub(super) struct Spans<'a>(&'a [u8]);

impl<'a> Iterator for Spans<'a> {
    type Item = (u32, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (header, rest) = self.0.split_first_chunk::<SPAN_HEADER_BYTES>()?;
        let [tag @ .., length_low, length_high] = *header;
        let length = u16::from_le_bytes([length_low, length_high]);
        let (bytes, rest) = rest.split_at(length.into());
        self.0 = rest;
        Some((u32::from_le_bytes(tag), bytes))
    }
}
