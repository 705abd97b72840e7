//! A page of an ordered index. It is the run of an ordinary key, and stores no terms: a reader
//! works out each row's positions from the row.

use std::ops::Range;

use super::run::{RunCodec, records};
use crate::Result;
use crate::search::{Directory, OrderedIndex, PageId, Position};
use crate::table::{Field, Fields, Record};
use crate::wire::{Cursor, Put, malformed};

/// The first byte of a page's key. Sorts follow on from the words, and term indexes stay below all.
pub const TABLE_PAGES: u8 = 0x80;
const WORD_PAGES: u8 = 0x81;

pub fn page_key(page: PageId) -> Vec<u8> {
    let mut key = vec![match page.index {
        OrderedIndex::Table => TABLE_PAGES,
        OrderedIndex::Words => WORD_PAGES,
        OrderedIndex::Sort(number) => WORD_PAGES + 1 + number as u8,
    }];
    key.put_varint(page.number as u64);
    key
}

/// Of a table's stored key.
pub fn is_page_key(key: &[u8]) -> bool {
    key.first().is_some_and(|&first| first >= TABLE_PAGES)
}

pub struct StoredPage<'a> {
    /// The page has every stored row with a position in this range.
    pub positions: Range<Position>,
    /// Numbers in the directory's list.
    pub long_rows: Vec<usize>,
    /// The other rows, each once, as a stored run.
    pub rows: &'a [u8],
}

impl<'a> StoredPage<'a> {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.rows.len() + 64);
        encode_position(&self.positions.start, &mut out);
        encode_position(&self.positions.end, &mut out);
        out.put_list(&self.long_rows, |out, &number| out.put_varint(number as u64));
        out.extend_from_slice(self.rows);
        out
    }

    pub fn decode(stored: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(stored);
        let positions = decode_position(&mut cursor)?..decode_position(&mut cursor)?;
        let long_rows = cursor.list(|cursor| cursor.at_most(u32::MAX as usize))?;
        // Ascending, so that a page cannot ask for one long row a million times.
        if !long_rows.is_sorted_by(|one, next| one < next) {
            return Err(malformed());
        }
        Ok(Self { positions, long_rows, rows: cursor.0 })
    }

    /// All its rows, as a decoded run.
    pub fn run(&self, directory: &Directory, codec: RunCodec) -> Result<Vec<u8>> {
        let mut stored = self.rows.to_vec();
        for &number in &self.long_rows {
            stored.extend_from_slice(directory.long_rows.get(number).ok_or_else(malformed)?);
        }
        codec.decode(stored)
    }
}

/// The rows of a decoded run that holds them whole, as pages do.
pub(crate) fn whole_rows(run: &[u8]) -> impl Iterator<Item = Result<Record<'_>>> {
    records(run).map(|record| {
        let row = Record::decode(&[TABLE_PAGES], record?)?;
        // A page's key has no term for a field to stand for.
        let leaves_field_to_key =
            Fields::of(row.encoded_fields()).map_while(Result::ok).any(|field| field == Field::Key);
        if leaves_field_to_key { Err(malformed()) } else { Ok(row) }
    })
}

pub(super) fn encode_position(position: &Position, out: &mut Vec<u8>) {
    out.put_bytes(&position.term);
    out.put_varint(position.row);
}

pub(super) fn decode_position(cursor: &mut Cursor) -> Result<Position> {
    Ok(Position { term: cursor.bytes()?.to_vec(), row: cursor.varint()? })
}
