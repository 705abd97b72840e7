//! A build's memory budget, and the spill file that takes what does not fit.

use std::rc::Rc;

use crate::error::{Message, OptionName};
use crate::host::{Resources, SPILL_CHUNK_BYTES, Spill, out_of_memory};
use crate::{Code, Error, Result};

pub(super) const CHUNK_BYTES: usize = SPILL_CHUNK_BYTES;
/// The program itself, its input buffers and the groups in flight; or Argon2, which is over by then.
const BASE_BYTES: u64 = 80 << 20;

pub(super) struct Memory {
    budget: u64,
    /// Bytes that cannot be spilled.
    charged: u64,
    /// Bytes of the chunks that are parked in memory.
    held: u64,
    spill: Option<Rc<dyn Spill>>,
    /// A chunk that has been read, kept to save an allocation.
    spare: Vec<u8>,
}

/// A full chunk of a log, waiting to be read.
pub(super) enum ParkedChunk {
    Held(Vec<u8>),
    Spilled { ticket: usize },
}

impl Memory {
    pub fn new(resources: &Resources) -> Result<Self> {
        let mut memory = Self {
            budget: resources.memory.unwrap_or(u64::MAX),
            charged: 0,
            held: 0,
            spill: resources.spill.clone(),
            spare: Vec::new(),
        };
        memory.charge(BASE_BYTES)?;
        Ok(memory)
    }

    /// Counts memory that stays in use until the build ends.
    pub fn charge(&mut self, bytes: u64) -> Result<()> {
        self.charged += bytes;
        self.check_budget()
    }

    pub fn empty_chunk(&mut self) -> Result<Vec<u8>> {
        let mut chunk = std::mem::take(&mut self.spare);
        chunk.clear();
        chunk.try_reserve_exact(CHUNK_BYTES).map_err(|_| self.exhausted())?;
        Ok(chunk)
    }

    pub fn recycle(&mut self, chunk: Vec<u8>) {
        self.spare = chunk;
    }

    /// Keeps a chunk in memory while the budget allows, then in the spill file.
    pub fn park(&mut self, chunk: Vec<u8>) -> Result<ParkedChunk> {
        // How much the keys will need is unknown until the input ends, so chunks get a small share.
        let share = self.budget.saturating_sub(BASE_BYTES) / 8;
        if let Some(spill) = &self.spill
            && self.held >= share
        {
            return Ok(ParkedChunk::Spilled { ticket: spill.put(chunk)? });
        }
        self.held += CHUNK_BYTES as u64;
        self.check_budget()?;
        Ok(ParkedChunk::Held(chunk))
    }

    pub fn unpark(&mut self, parked: ParkedChunk) -> Result<Vec<u8>> {
        match parked {
            ParkedChunk::Held(chunk) => {
                self.held -= CHUNK_BYTES as u64;
                Ok(chunk)
            }
            ParkedChunk::Spilled { ticket } => {
                self.spill.as_ref().expect("only a spill file gives tickets").take(ticket)
            }
        }
    }

    fn check_budget(&self) -> Result<()> {
        if self.charged + self.held > self.budget { Err(self.exhausted()) } else { Ok(()) }
    }

    fn exhausted(&self) -> Error {
        if self.spill.is_none() {
            return out_of_memory();
        }
        Code::TooLarge.error_saying(
            Message::new("the keys and the stash must fit in memory, and need more than ")
                .option(OptionName::Memory)
                .text(" allows"),
        )
    }
}
