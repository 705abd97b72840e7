//! A key's records form one byte string, its run. Cells and the stash hold labelled pieces of runs.

use crate::wire::{Cursor, Put, malformed, varint_len};
use crate::{Result, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fragment<'a> {
    /// The key itself is the label, so no two keys can ever be confused.
    pub key: &'a [u8],
    /// The fragment's place in the run, from 0.
    pub number: u8,
    pub last: bool,
    pub bytes: &'a [u8],
}

/// The most that the header of a fragment of up to `length` bytes takes.
pub fn header_bound(key_length: usize, length: u64) -> u32 {
    (varint_len(key_length as u64) + key_length + 1 + varint_len(2 * length + 1)) as u32
}

/// A stored key is one byte for its type or index, then the user's bytes.
pub fn check_key(key: &[u8]) -> Result<()> {
    if (1..=1 + limits::KEY_BYTES).contains(&key.len()) { Ok(()) } else { Err(malformed()) }
}

pub fn put_header(out: &mut Vec<u8>, key: &[u8], number: u8, last: bool, length: u64) {
    out.put_bytes(key);
    out.push(number);
    out.put_varint(2 * length + u64::from(last));
}

impl<'a> Fragment<'a> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        put_header(out, self.key, self.number, self.last, self.bytes.len() as u64);
        out.extend_from_slice(self.bytes);
    }

    /// The next fragment, or `None` at the padding. No key is empty, so a zero starts the padding.
    pub fn decode(cursor: &mut Cursor<'a>) -> Result<Option<Self>> {
        if cursor.0.first().is_none_or(|&byte| byte == 0) {
            return Ok(None);
        }
        let key = cursor.bytes()?;
        let number = cursor.byte()?;
        let length_and_last = cursor.varint()?;
        let bytes = cursor.take(length_and_last / 2)?;
        check_key(key)?;
        if bytes.is_empty() {
            return Err(malformed());
        }
        Ok(Some(Self { key, number, last: length_and_last % 2 == 1, bytes }))
    }

    pub fn all_in(contents: &'a [u8]) -> Result<Vec<Self>> {
        let mut cursor = Cursor(contents);
        let mut fragments = Vec::new();
        while let Some(fragment) = Self::decode(&mut cursor)? {
            fragments.push(fragment);
        }
        cursor.finish()?;
        Ok(fragments)
    }
}

/// The fragments of one key that have turned up so far.
#[derive(Default)]
pub struct PartialRun {
    by_number: Vec<Vec<u8>>,
    found: usize,
    count: Option<usize>,
}

impl PartialRun {
    pub fn add(&mut self, fragment: &Fragment) -> Result<()> {
        let number = usize::from(fragment.number);
        if self.by_number.len() <= number {
            self.by_number.resize(number + 1, Vec::new());
        }
        if fragment.last {
            if self.count.is_some() {
                return Err(malformed());
            }
            self.count = Some(number + 1);
        }
        let is_repeat = !self.by_number[number].is_empty();
        let goes_past_end = self.count.is_some_and(|count| count < self.by_number.len());
        if is_repeat || goes_past_end {
            return Err(malformed());
        }
        self.by_number[number] = fragment.bytes.to_vec();
        self.found += 1;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.found == 0
    }

    pub fn is_whole(&self) -> bool {
        self.count == Some(self.found)
    }

    /// The run: empty if there were no fragments, an error if some are missing.
    pub fn join(self) -> Result<Vec<u8>> {
        if self.is_empty() || self.is_whole() {
            Ok(self.by_number.concat())
        } else {
            Err(malformed())
        }
    }
}
