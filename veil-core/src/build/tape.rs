//! Append-only sequences of tagged bytes that are read once, within a memory budget.

use std::rc::Rc;

use crate::host::{Resources, SPILL_CHUNK_BYTES, Spill, out_of_memory};
use crate::{Code, Error, Result};

pub(super) const CHUNK_BYTES: usize = SPILL_CHUNK_BYTES;
/// A 32-bit tag and a 16-bit length.
const PIECE_HEADER: usize = 6;
/// The program itself, its input buffers and the groups in flight; or Argon2, which is over by then.
const BASE_BYTES: u64 = 80 << 20;

#[derive(Default)]
pub(super) struct Tape {
    full: Vec<Chunk>,
    open: Vec<u8>,
}

enum Chunk {
    Held(Vec<u8>),
    Spilled { ticket: usize },
}

impl Tape {
    /// Appends `bytes`, in several pieces if they cross a chunk. `tag` gives a piece's tag from the
    /// number of bytes that went before it.
    #[inline]
    pub fn append(
        &mut self,
        shelf: &mut Shelf,
        tag: impl Fn(u32) -> u32,
        bytes: &[u8],
    ) -> Result<()> {
        let mut before = 0;
        while before < bytes.len() {
            if self.room() == 0 {
                self.turn_over(shelf)?;
            }
            let length = self.room().min(bytes.len() - before);
            self.put(tag(before as u32), &bytes[before..][..length]);
            before += length;
        }
        Ok(())
    }

    #[inline]
    fn room(&self) -> usize {
        self.open.capacity().min(CHUNK_BYTES).saturating_sub(self.open.len() + PIECE_HEADER)
    }

    #[inline]
    fn put(&mut self, tag: u32, piece: &[u8]) {
        let header = u64::from(tag) | (piece.len() as u64) << 32;
        self.open.extend_from_slice(&header.to_le_bytes()[..PIECE_HEADER]);
        self.open.extend_from_slice(piece);
    }

    fn turn_over(&mut self, shelf: &mut Shelf) -> Result<()> {
        if !self.open.is_empty() {
            self.full.push(shelf.put_away(std::mem::take(&mut self.open))?);
        }
        self.open = shelf.blank()?;
        Ok(())
    }

    /// Calls `each` with the pieces of every chunk in order, freeing them on the way.
    #[inline]
    pub fn drain(
        self,
        shelf: &mut Shelf,
        mut each: impl FnMut(&mut Shelf, Pieces) -> Result<()>,
    ) -> Result<()> {
        for chunk in self.full {
            let chunk = shelf.take_back(chunk)?;
            each(shelf, Pieces(&chunk))?;
            shelf.spare = chunk;
        }
        each(shelf, Pieces(&self.open))
    }
}

/// The tag and the bytes of each piece in a chunk.
#[derive(Clone)]
pub(super) struct Pieces<'a>(&'a [u8]);

impl<'a> Iterator for Pieces<'a> {
    type Item = (u32, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (&[tag @ .., low, high], rest) = self.0.split_first_chunk::<PIECE_HEADER>()?;
        let piece;
        (piece, self.0) = rest.split_at(u16::from_le_bytes([low, high]).into());
        Some((u32::from_le_bytes(tag), piece))
    }
}

/// Where full chunks wait: in memory while the budget allows, then in the spill file.
pub(super) struct Shelf {
    budget: u64,
    /// Memory that cannot be spilled.
    charged: u64,
    held: u64,
    spill: Option<Rc<dyn Spill>>,
    spare: Vec<u8>,
}

impl Shelf {
    pub fn new(resources: &Resources) -> Result<Self> {
        let (budget, spill) = (resources.memory.unwrap_or(u64::MAX), resources.spill.clone());
        let mut shelf = Self { budget, charged: 0, held: 0, spill, spare: Vec::new() };
        shelf.charge(BASE_BYTES)?;
        Ok(shelf)
    }

    pub fn charge(&mut self, bytes: u64) -> Result<()> {
        self.charged += bytes;
        if self.charged + self.held > self.budget { Err(self.exhausted()) } else { Ok(()) }
    }

    fn exhausted(&self) -> Error {
        match self.spill {
            Some(_) => Code::TooLarge.error(
                "the keys and the stash must fit in memory, and need more than --memory allows",
            ),
            None => out_of_memory(),
        }
    }

    fn blank(&mut self) -> Result<Vec<u8>> {
        let mut chunk = std::mem::take(&mut self.spare);
        chunk.clear();
        chunk.try_reserve_exact(CHUNK_BYTES).map_err(|_| self.exhausted())?;
        Ok(chunk)
    }

    fn put_away(&mut self, chunk: Vec<u8>) -> Result<Chunk> {
        // How much the keys will need is unknown until the input ends, so chunks get a small share.
        let is_over_share = self.held >= self.budget.saturating_sub(BASE_BYTES) / 8;
        if let Some(spill) = self.spill.as_ref().filter(|_| is_over_share) {
            return Ok(Chunk::Spilled { ticket: spill.put(chunk)? });
        }
        self.held += CHUNK_BYTES as u64;
        self.charge(0).map(|()| Chunk::Held(chunk))
    }

    fn take_back(&mut self, chunk: Chunk) -> Result<Vec<u8>> {
        match chunk {
            Chunk::Held(bytes) => {
                self.held -= CHUNK_BYTES as u64;
                Ok(bytes)
            }
            Chunk::Spilled { ticket } => {
                self.spill.as_ref().expect("only a shelf with a spill file spills").take(ticket)
            }
        }
    }
}
