//! A key's run: its records, one after another. Nothing else knows how they are framed.

use super::dictionary::{Dictionary, pack_codes, packed_length};
use super::sparse::{put_dense, put_sparse};
use crate::model::format::FormatVersion;
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

#[inline]
pub fn append_record(run: &mut Vec<u8>, record: &[u8]) {
    run.put_bytes(record);
}

/// The first record of `run`, which then holds the rest.
#[inline]
pub fn take_record<'a>(run: &mut &'a [u8]) -> Result<&'a [u8]> {
    let mut cursor = Cursor(run);
    let record = cursor.bytes();
    *run = if record.is_ok() { cursor.0 } else { &[] };
    record
}

pub fn records(mut run: &[u8]) -> impl Iterator<Item = Result<&[u8]>> {
    std::iter::from_fn(move || (!run.is_empty()).then(|| take_record(&mut run)))
}

/// A row's number, a length and counts of absent fields, beside the most that a user may give.
const MAX_CONTENT_BYTES: usize = limits::RECORD_BYTES + 2 * limits::COLUMNS;

/// How one database stores its runs. In memory they are as format 1 stores them.
#[derive(Clone, Copy)]
pub struct RunCodec<'a> {
    pub version: FormatVersion,
    /// How many columns the table has; `None` for a multimap.
    pub columns: Option<usize>,
    pub dictionary: Option<&'a Dictionary>,
}

impl RunCodec<'_> {
    pub fn decode(&self, stored: Vec<u8>) -> Result<Vec<u8>> {
        if self.version == FormatVersion::V1 {
            return Ok(stored);
        }
        let mut run = Vec::with_capacity(stored.len());
        let mut record = Vec::new();
        let mut expanded = Vec::new();
        let mut cursor = Cursor(&stored);
        while !cursor.is_empty() {
            let (body, is_compressed) = take_stored_record(&mut cursor)?;
            let (number, mut content) = split_record(body, self.columns.is_some())?;
            if is_compressed {
                expanded.clear();
                let dictionary = self.dictionary.ok_or_else(malformed)?;
                dictionary.expand(content, MAX_CONTENT_BYTES, &mut expanded)?;
                content = &expanded;
            }
            record.clear();
            record.extend_from_slice(number);
            match self.columns {
                Some(columns) => put_dense(content, columns, &mut record)?,
                None => record.extend_from_slice(content),
            }
            append_record(&mut run, &record);
        }
        Ok(run)
    }
}

/// The first record of a format 2 run, as it is stored, and whether it is compressed.
#[inline]
pub fn take_stored_record<'a>(cursor: &mut Cursor<'a>) -> Result<(&'a [u8], bool)> {
    let length_and_flag = cursor.varint()?;
    Ok((cursor.take(length_and_flag / 2)?, length_and_flag % 2 == 1))
}

pub fn starts_with_whole_record(mut stored: &[u8], version: FormatVersion) -> bool {
    match version {
        FormatVersion::V1 => take_record(&mut stored).is_ok(),
        FormatVersion::V2 => take_stored_record(&mut Cursor(stored)).is_ok(),
    }
}

/// A row's number and the rest. Format 2 never compresses the number; a multimap's records have none.
#[inline]
fn split_record(record: &[u8], is_row: bool) -> Result<(&[u8], &[u8])> {
    let mut cursor = Cursor(record);
    if is_row {
        cursor.varint()?;
    }
    Ok(record.split_at(record.len() - cursor.0.len()))
}

/// Appends to `content` the part of a record that format 2 may compress, and returns the part before it.
#[inline]
pub fn put_content<'a>(record: &'a [u8], is_row: bool, content: &mut Vec<u8>) -> Result<&'a [u8]> {
    let (number, rest) = split_record(record, is_row)?;
    if is_row {
        put_sparse(rest, content)?;
    } else {
        content.extend_from_slice(rest);
    }
    Ok(number)
}

/// Appends a record to a format 2 run: as the `codes` of its content, if it has some that are shorter.
#[inline]
pub fn append_stored_record(
    run: &mut Vec<u8>,
    number: &[u8],
    content: &[u8],
    codes: Option<&[u16]>,
) {
    let codes = codes.filter(|codes| packed_length(codes.len()) < content.len());
    let length = number.len() + codes.map_or(content.len(), |codes| packed_length(codes.len()));
    run.put_varint(2 * length as u64 + u64::from(codes.is_some()));
    run.extend_from_slice(number);
    match codes {
        Some(codes) => pack_codes(codes, run),
        None => run.extend_from_slice(content),
    }
}
