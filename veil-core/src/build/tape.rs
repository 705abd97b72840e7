//! Append-only sequences of tagged bytes that are read once, within a memory budget.

use std::rc::Rc;

use crate::format::TAG_BYTES;
use crate::format::keys::{Cipher, SealingKey};
use crate::host::{Resources, Spill, out_of_memory};
use crate::system::system_random;
use crate::wire::Cursor;
use crate::{Code, Error, Result};

pub(super) const CHUNK_BYTES: usize = 64 << 10;
/// A 32-bit tag and a 16-bit length.
const PIECE_HEADER: usize = 6;
const SLOT_BYTES: usize = CHUNK_BYTES + TAG_BYTES;
/// The program itself, its input buffers and the groups in flight; or Argon2, which is over by then.
const BASE_BYTES: u64 = 80 << 20;

#[derive(Default)]
pub(super) struct Tape {
    full: Vec<Chunk>,
    open: Vec<u8>,
}

enum Chunk {
    Held(Vec<u8>),
    Spilled { slot: u64, nonce: u64, length: u32 },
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
    #[cfg_attr(feature = "hot-paths", optimize(speed))]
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

    /// Calls `each` with every piece in order, freeing them on the way.
    #[inline]
    pub fn drain(
        self,
        shelf: &mut Shelf,
        mut each: impl FnMut(&mut Shelf, u32, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut read = |shelf: &mut Shelf, chunk: Vec<u8>| {
            let mut cursor = Cursor(&chunk);
            while !cursor.is_empty() {
                let (tag, length) =
                    (u32::from_le_bytes(cursor.array()?), u16::from_le_bytes(cursor.array()?));
                each(shelf, tag, cursor.take(length.into())?)?;
            }
            shelf.spare = chunk;
            Ok(())
        };
        for chunk in self.full {
            let chunk = shelf.take_back(chunk)?;
            read(shelf, chunk)?;
        }
        read(shelf, self.open)
    }
}

/// Where full chunks wait: in memory while the budget allows, then encrypted in the spill file.
pub(super) struct Shelf {
    budget: u64,
    /// Memory that cannot be spilled.
    charged: u64,
    held: u64,
    spill: Option<SpillFile>,
    spare: Vec<u8>,
}

struct SpillFile {
    file: Rc<dyn Spill>,
    /// Under a key that exists only in this process.
    cipher: Cipher,
    writes: u64,
    slots: u64,
    free_slots: Vec<u64>,
}

impl Shelf {
    pub fn new(resources: &Resources) -> Result<Self> {
        let spill = resources.spill.clone().map(|file| {
            let mut key = zeroize::Zeroizing::new([0; 32]);
            system_random(&mut *key)?;
            Ok(SpillFile {
                file,
                cipher: SealingKey::new(*key).cipher(),
                writes: 0,
                slots: 0,
                free_slots: Vec::new(),
            })
        });
        let budget = resources.memory.unwrap_or(u64::MAX);
        let mut shelf =
            Self { budget, charged: 0, held: 0, spill: spill.transpose()?, spare: Vec::new() };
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
        chunk.try_reserve_exact(SLOT_BYTES).map_err(|_| self.exhausted())?;
        Ok(chunk)
    }

    fn put_away(&mut self, mut chunk: Vec<u8>) -> Result<Chunk> {
        // How much the keys will need is unknown until the input ends, so chunks get a small share.
        let is_over_share = self.held >= self.budget.saturating_sub(BASE_BYTES) / 8;
        let Some(spill) = self.spill.as_mut().filter(|_| is_over_share) else {
            self.held += SLOT_BYTES as u64;
            return self.charge(0).map(|()| Chunk::Held(chunk));
        };
        let slot = spill.free_slots.pop().unwrap_or(spill.slots);
        spill.slots = spill.slots.max(slot + 1);
        spill.writes += 1;
        chunk.extend_from_slice(&[0; TAG_BYTES]);
        spill.cipher.seal(spill.writes, &[], &mut chunk);
        spill.file.write_at(slot * SLOT_BYTES as u64, &chunk)?;
        let spilled = Chunk::Spilled { slot, nonce: spill.writes, length: chunk.len() as u32 };
        self.spare = chunk;
        Ok(spilled)
    }

    fn take_back(&mut self, chunk: Chunk) -> Result<Vec<u8>> {
        let (slot, nonce, length) = match chunk {
            Chunk::Held(bytes) => {
                self.held -= SLOT_BYTES as u64;
                return Ok(bytes);
            }
            Chunk::Spilled { slot, nonce, length } => (slot, nonce, length as usize),
        };
        let mut bytes = self.blank()?;
        bytes.resize(length, 0);
        let spill = self.spill.as_mut().expect("only a shelf with a spill file spills");
        spill.file.read_at(slot * SLOT_BYTES as u64, &mut bytes)?;
        spill.free_slots.push(slot);
        if spill.cipher.open(nonce, &[], &mut bytes).is_none() {
            return Err(Code::Corrupt.error("the temporary file was altered during the build"));
        }
        bytes.truncate(length - TAG_BYTES);
        Ok(bytes)
    }
}
