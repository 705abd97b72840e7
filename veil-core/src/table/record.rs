//! A row as it is stored under one key: its number in the table, then its fields.

use super::{Field, Fields, Rows};
use crate::wire::{Cursor, malformed, utf8};
use crate::{Result, json, limits};

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    /// Counts rows in the order they were added, and is the same under every key.
    pub number: u64,
    /// What [`Field::Key`] stands for.
    term: &'a [u8],
    fields: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn decode(key: &'a [u8], record: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(record);
        let number = cursor.varint()?;
        let term = key.get(1..).ok_or_else(malformed)?;
        Ok(Self { number, term, fields: cursor.0 })
    }

    /// A row that has not been stored.
    pub fn unstored(number: u64, row: &'a [u8]) -> Self {
        Self { number, term: &[], fields: row }
    }

    /// Never yields [`Field::Key`].
    pub fn fields(self) -> impl Iterator<Item = Result<Field<'a>>> {
        Fields::of(self.fields).map(move |field| Ok(self.expand(field?)))
    }

    fn expand(self, field: Field<'a>) -> Field<'a> {
        if field == Field::Key { Field::Text(self.term) } else { field }
    }

    /// Refuses a row with a malformed field, or with more fields than there are `columns`.
    pub fn check(self, columns: usize) -> Result<()> {
        let mut count = 0;
        for field in self.fields() {
            field?.checked()?;
            count += 1;
        }
        if count <= columns { Ok(()) } else { Err(malformed()) }
    }

    /// Every term takes a byte of the row at least, so short rows need no counting.
    #[inline]
    pub fn may_have_too_many_copies(self) -> bool {
        (self.fields.len() as u64).pow(2) > limits::ROW_COPIES_BYTES as u64
    }

    pub fn check_copies(self, copies: u64) -> Result<()> {
        let row_bytes = self.fields.len() as u64;
        let what = format!(
            "bytes in the copies of a row ({row_bytes} bytes, stored under each of its {copies} \
             indexed words or values)"
        );
        limits::check(&what, copies * row_bytes, limits::ROW_COPIES_BYTES)
    }

    pub fn field(self, column: usize) -> Result<Field<'a>> {
        let (_, field, _) = self.locate(column)?;
        Ok(field)
    }

    /// The encoded fields before a column, its field, and the encoded fields after it.
    #[inline]
    pub(super) fn locate(self, column: usize) -> Result<(&'a [u8], Field<'a>, &'a [u8])> {
        let mut cursor = Cursor(self.fields);
        for _ in 0..column {
            if cursor.is_empty() {
                break;
            }
            Field::decode(&mut cursor)?;
        }
        let before = &self.fields[..self.fields.len() - cursor.0.len()];
        let field = if cursor.is_empty() {
            Field::Absent
        } else {
            self.expand(Field::decode(&mut cursor)?)
        };
        Ok((before, field, cursor.0))
    }

    pub fn encoded_fields(self) -> &'a [u8] {
        self.fields
    }
}

impl<'a> Field<'a> {
    /// What an index sees: a string's text, or other values' JSON. Null is as good as empty.
    #[inline]
    pub(super) fn indexed_text(self) -> Result<&'a str> {
        match self {
            Field::Absent | Field::Key | Field::Json(b"null") => Ok(""),
            Field::Text(text) | Field::Json(text) => utf8(text),
        }
    }

    /// The field, if it is fit to be stored.
    pub(super) fn checked(self) -> Result<Self> {
        match self {
            Field::Absent => Ok(self),
            Field::Key => Err(malformed()),
            Field::Text(text) => utf8(text).map(|_| self),
            Field::Json(text) => json::checked(text).map(|_| self),
        }
    }
}

impl Rows {
    pub(crate) fn push_record(&mut self, record: Record) -> Result<()> {
        let start = self.start_row();
        for field in record.fields() {
            field?.encode(&mut self.bytes);
        }
        self.end_row(start)
    }

    /// The format's encoding of these rows, once they have been checked.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        for row in self.iter() {
            Record::unstored(0, row?).check(self.columns.len())?;
        }
        let mut out = Vec::new();
        self.encode(&mut out);
        Ok(out)
    }
}
