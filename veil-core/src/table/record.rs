//! A row as it is stored under one key: its number in the table, then its fields.

use super::{Field, Fields, Rows, Schema};
use crate::wire::{Cursor, malformed, utf8};
use crate::{Result, json};

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    /// Counts rows in the order they were added, and is the same under every key.
    pub number: u64,
    term: &'a [u8],
    fields: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn decode(key: &'a [u8], record: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(record);
        Ok(Self {
            number: cursor.varint()?,
            term: key.get(1..).ok_or_else(malformed)?,
            fields: cursor.0,
        })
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

    pub fn check(self, columns: usize) -> Result<()> {
        let count =
            self.fields().try_fold(0, |count, field| field?.checked().map(|_| count + 1))?;
        if count <= columns { Ok(()) } else { Err(malformed()) }
    }

    pub fn field(self, column: usize) -> Result<Field<'a>> {
        Ok(self.locate(column)?.1)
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

    pub(super) fn encoded_fields(self) -> &'a [u8] {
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
        let mut outcome = Ok(());
        self.push(
            record.fields().map_while(|field| field.map_err(|error| outcome = Err(error)).ok()),
        )?;
        outcome
    }

    /// The format's encoding of these rows, once they have been checked.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.iter().try_for_each(|row| Record::unstored(0, row?).check(self.columns.len()))?;
        let mut out = Vec::new();
        self.encode(&mut out);
        Ok(out)
    }

    pub fn to_json_lines(&self) -> Result<Vec<u8>> {
        let label = |name: &String| {
            let mut label = Vec::new();
            json::put_string(&mut label, name);
            label.push(b':');
            label
        };
        let (labels, mut out) = (self.columns.iter().map(label).collect::<Vec<_>>(), Vec::new());
        for row in self.iter() {
            out.push(b'{');
            let start = out.len();
            for (column, field) in Record::unstored(0, row?).fields().enumerate() {
                let (label, field) = (labels.get(column).ok_or_else(malformed)?, field?);
                let (Field::Text(bytes) | Field::Json(bytes)) = field else { continue };
                if out.len() > start {
                    out.push(b',');
                }
                out.extend_from_slice(label);
                match field {
                    Field::Json(_) => out.extend_from_slice(json::checked(bytes)?.as_bytes()),
                    _ => json::put_string(&mut out, utf8(bytes)?),
                }
            }
            out.extend_from_slice(b"}\n");
        }
        Ok(out)
    }
}

impl Schema {
    /// The column and the text that a key of this database stands for.
    pub(crate) fn describe_key(&self, key: &[u8]) -> (Option<String>, String) {
        let (&tag, rest) = key.split_first().unwrap_or((&0, &[]));
        let index = usize::from(tag).checked_sub(1).and_then(|index| self.indexes.get(index));
        let text = match (tag, self.is_table()) {
            (0, true) => String::new(),
            (0, false) => crate::wire::to_hex(rest),
            _ => utf8(rest).unwrap_or_default().to_owned(),
        };
        (index.map(|index| self.columns[index.column].clone()), text)
    }
}
