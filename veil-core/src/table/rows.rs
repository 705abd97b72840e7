//! A batch of rows in the encoding they are stored in.

use crate::Result;
use crate::limits;
use crate::wire::{Cursor, Put};

const ABSENT: u64 = 0;
const KEY: u64 = 1;
const JSON: u64 = 2;
/// Text of length `n` has the tag `TEXT + n`, so a short field costs one byte, as in CSV.
const TEXT: u64 = 3;
/// What a row's length takes in [`Rows::bytes`].
const LENGTH_BYTES: usize = 4;

/// One column of one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field<'a> {
    /// The row does not have this column.
    Absent,
    /// Text equal to the term that the row is stored under. Only stored records use this.
    Key,
    /// A string, in UTF-8.
    Text(&'a [u8]),
    /// Any JSON value but a string, as JSON text on one line, its numbers spelled as they came.
    Json(&'a [u8]),
}

impl<'a> Field<'a> {
    #[inline]
    pub fn encode(self, out: &mut Vec<u8>) {
        match self {
            Field::Absent => out.put_varint(ABSENT),
            Field::Key => out.put_varint(KEY),
            Field::Json(json) => {
                out.put_varint(JSON);
                out.put_bytes(json);
            }
            Field::Text(text) => {
                out.put_varint(TEXT + text.len() as u64);
                out.extend_from_slice(text);
            }
        }
    }

    #[inline]
    pub fn decode(cursor: &mut Cursor<'a>) -> Result<Self> {
        Ok(match cursor.varint()? {
            ABSENT => Field::Absent,
            KEY => Field::Key,
            JSON => Field::Json(cursor.bytes()?),
            tag => Field::Text(cursor.take(tag - TEXT)?),
        })
    }
}

/// The fields of an encoded row, in column order. Columns past the last field are absent.
pub struct Fields<'a>(pub Cursor<'a>);

impl<'a> Fields<'a> {
    pub fn of(row: &'a [u8]) -> Self {
        Self(Cursor(row))
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Result<Field<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        (!self.0.is_empty()).then(|| Field::decode(&mut self.0))
    }
}

/// Rows on their way into a table or out of it. Batches of one input share columns, which only ever grow.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    pub columns: Vec<String>,
    /// No later batch adds a column, so a mistyped one can be reported at once.
    pub columns_final: bool,
    /// Each row as a 32-bit little-endian length and its fields.
    pub bytes: Vec<u8>,
}

impl Rows {
    pub(crate) fn with_columns(columns: &[String]) -> Self {
        Self { columns: columns.to_vec(), ..Self::default() }
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.put_list(&self.columns, |out, name| out.put_bytes(name.as_bytes()));
        out.put_bytes(&self.bytes);
    }

    #[inline]
    pub fn push<'a>(&mut self, fields: impl IntoIterator<Item = Field<'a>>) -> Result<()> {
        let start = self.start_row();
        for field in fields {
            field.encode(&mut self.bytes);
        }
        self.end_row(start)
    }

    /// Leaves room for the length of a row whose fields follow, and returns where that is.
    #[inline]
    pub(crate) fn start_row(&mut self) -> usize {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[0; LENGTH_BYTES]);
        start
    }

    /// Fills in the row's length, or takes the row back if it is too long.
    #[inline]
    pub(crate) fn end_row(&mut self, start: usize) -> Result<()> {
        let length = self.bytes.len() - start - LENGTH_BYTES;
        if let Err(error) = limits::check("bytes in a row", length as u64, limits::RECORD_BYTES) {
            self.bytes.truncate(start);
            return Err(error);
        }
        self.bytes[start..][..LENGTH_BYTES].copy_from_slice(&(length as u32).to_le_bytes());
        Ok(())
    }

    /// The fields of the last row, whose length is at byte `start`.
    pub(crate) fn fields_from(&self, start: usize) -> &[u8] {
        &self.bytes[start + LENGTH_BYTES..]
    }

    /// Each encoded row; [`Fields::of`] reads it.
    pub fn iter(&self) -> impl Iterator<Item = Result<&[u8]>> {
        let mut cursor = Cursor(&self.bytes);
        std::iter::from_fn(move || (!cursor.is_empty()).then(|| take_row(&mut cursor)))
    }
}

#[inline]
fn take_row<'a>(cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let length = u32::from_le_bytes(cursor.array()?);
    cursor.take(length.into())
}
