//! A key's run: its records, one after another. Nothing else knows how they are framed.

use crate::Result;
use crate::wire::{Cursor, Put};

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
