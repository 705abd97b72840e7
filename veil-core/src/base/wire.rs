//! The integers and byte strings that every encoding here is made of.

use crate::{Code, Error, Result};

pub fn malformed() -> Error {
    Code::Corrupt.error("the database holds data that does not follow the format")
}

pub fn varint_len(value: u64) -> usize {
    let bits = (value | 1).ilog2() + 1;
    bits.div_ceil(7) as usize
}

pub trait Put {
    fn put_varint(&mut self, value: u64);
    /// A length, then the bytes.
    fn put_bytes(&mut self, bytes: &[u8]);
    /// A count, then the items.
    fn put_list<T>(&mut self, items: &[T], put: impl FnMut(&mut Self, &T));
}

impl Put for Vec<u8> {
    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    #[inline]
    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }

    fn put_list<T>(&mut self, items: &[T], mut put: impl FnMut(&mut Self, &T)) {
        self.put_varint(items.len() as u64);
        for item in items {
            put(self, item);
        }
    }
}

/// Reads from the front of a byte string. Nothing is allocated on the word of a length.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        let length = usize::try_from(length).map_err(|_| malformed())?;
        let (taken, rest) = self.0.split_at_checked(length).ok_or_else(malformed)?;
        self.0 = rest;
        Ok(taken)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        self.0.split_off_first().copied().ok_or_else(malformed)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*array)
    }

    /// At most nine bytes, so below 2^63: adding two of them cannot overflow.
    #[inline]
    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for position in 0..9 {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << (7 * position);
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(malformed())
    }

    pub fn at_most(&mut self, limit: usize) -> Result<usize> {
        let value = self.varint()?;
        if value > limit as u64 { Err(malformed()) } else { Ok(value as usize) }
    }

    #[inline]
    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.varint()?;
        self.take(length)
    }

    pub fn text(&mut self) -> Result<&'a str> {
        utf8(self.bytes()?)
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        // Every item takes at least a byte.
        let count = self.at_most(self.0.len())?;
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }

    /// What is left must be padding.
    pub fn finish(self) -> Result<()> {
        // With no early exit, the compiler checks many bytes at a time.
        let bits = self.0.iter().fold(0, |bits, byte| bits | byte);
        if bits == 0 { Ok(()) } else { Err(malformed()) }
    }
}

#[inline]
pub fn utf8(bytes: &[u8]) -> Result<&str> {
    std::str::from_utf8(bytes).map_err(|_| malformed())
}

pub fn to_hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

pub fn from_hex<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    fill_from_hex(text, &mut bytes)?;
    Some(bytes)
}

pub(crate) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let mut bytes = vec![0; text.len() / 2];
    fill_from_hex(text, &mut bytes)?;
    Some(bytes)
}

/// In place, so that no copy of a key is left in freed memory.
fn fill_from_hex(text: &str, bytes: &mut [u8]) -> Option<()> {
    if text.len() != 2 * bytes.len() {
        return None;
    }
    let digit = |byte: u8| char::from(byte).to_digit(16);
    for (byte, &[high, low]) in bytes.iter_mut().zip(text.as_bytes().as_chunks().0) {
        *byte = (digit(high)? << 4 | digit(low)?) as u8;
    }
    Some(())
}
