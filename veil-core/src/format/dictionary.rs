//! The dictionary of a compressed database: up to 4,096 short byte strings, each with a 12-bit code.

use crate::Result;
use crate::wire::{Cursor, Put, malformed};

pub const CODE_BITS: u8 = 12;
const MAX_TOKENS: usize = 1 << CODE_BITS;
pub const MAX_TOKEN_BYTES: usize = 16;

/// Its tokens ascend, and include every single byte, so that any record can be compressed.
pub struct Dictionary {
    tokens: Vec<Token>,
}

/// Of one size in memory, since copying 16 bytes is quicker than copying some of them.
#[derive(Clone, Copy)]
struct Token {
    padded: [u8; MAX_TOKEN_BYTES],
    length: u8,
}

impl Dictionary {
    pub fn new(tokens: &[&[u8]]) -> Result<Self> {
        let has_length = |token: &&[u8]| (1..=MAX_TOKEN_BYTES).contains(&token.len());
        let is_valid = tokens.len() <= MAX_TOKENS
            && tokens.iter().all(has_length)
            && tokens.is_sorted_by(|one, next| one < next)
            && tokens.iter().filter(|token| token.len() == 1).count() == 256;
        if !is_valid {
            return Err(malformed());
        }
        let pad = |token: &&[u8]| {
            let mut padded = [0; MAX_TOKEN_BYTES];
            padded[..token.len()].copy_from_slice(token);
            Token { padded, length: token.len() as u8 }
        };
        Ok(Self { tokens: tokens.iter().map(pad).collect() })
    }

    pub fn tokens(&self) -> impl Iterator<Item = &[u8]> {
        self.tokens.iter().map(|token| &token.padded[..token.length.into()])
    }

    /// A list of its tokens; of none, if there is no dictionary.
    pub fn encode(dictionary: Option<&Self>, out: &mut Vec<u8>) {
        let tokens: Vec<&[u8]> = dictionary.into_iter().flat_map(Self::tokens).collect();
        out.put_list(&tokens, |out, token| out.put_bytes(token));
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Option<Self>> {
        let mut tokens = Vec::new();
        for _ in 0..cursor.at_most(MAX_TOKENS)? {
            tokens.push(cursor.bytes()?);
        }
        if tokens.is_empty() { Ok(None) } else { Self::new(&tokens).map(Some) }
    }

    /// Appends the tokens of packed codes, unless they come to more than `limit` bytes.
    pub fn expand(&self, packed: &[u8], limit: usize, out: &mut Vec<u8>) -> Result<()> {
        let end_allowed = out.len() + limit;
        let (pairs, rest) = packed.as_chunks();
        for &[low, middle, high] in pairs {
            let pair = u32::from_le_bytes([low, middle, high, 0]) as usize;
            self.push_token(pair % MAX_TOKENS, out)?;
            self.push_token(pair / MAX_TOKENS, out)?;
            if out.len() > end_allowed {
                return Err(malformed());
            }
        }
        match *rest {
            [] => {}
            [low, high] => self.push_token(u16::from_le_bytes([low, high]).into(), out)?,
            _ => return Err(malformed()),
        }
        if out.len() > end_allowed { Err(malformed()) } else { Ok(()) }
    }

    #[inline]
    fn push_token(&self, code: usize, out: &mut Vec<u8>) -> Result<()> {
        let token = self.tokens.get(code).ok_or_else(malformed)?;
        let end = out.len() + usize::from(token.length);
        out.extend_from_slice(&token.padded);
        out.truncate(end);
        Ok(())
    }
}

/// How many bytes [`pack_codes`] appends for this many codes.
pub fn packed_length(codes: usize) -> usize {
    (3 * codes).div_ceil(2)
}

/// Two codes make three bytes, the first in the low bits. A last odd one takes two bytes.
#[inline]
pub fn pack_codes(codes: &[u16], out: &mut Vec<u8>) {
    let (pairs, rest) = codes.as_chunks();
    for &[first, second] in pairs {
        let pair = u32::from(first) | u32::from(second) << CODE_BITS;
        out.extend_from_slice(&pair.to_le_bytes()[..3]);
    }
    if let [last] = rest {
        out.extend_from_slice(&last.to_le_bytes());
    }
}
