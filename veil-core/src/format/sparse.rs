//! Format 2's rows, in which neighbouring absent fields are stored as their count.

use crate::table::Field;
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

/// The tag of an absent field. In a sparse row, how many more follow comes after it.
const ABSENT: u8 = 0;

/// Most rows have no absent field, and are the same in both forms.
#[inline]
fn may_have_absent(fields: &[u8]) -> bool {
    fields.contains(&ABSENT)
}

#[inline]
pub fn put_sparse(fields: &[u8], out: &mut Vec<u8>) -> Result<()> {
    if !may_have_absent(fields) {
        out.extend_from_slice(fields);
        return Ok(());
    }
    let mut cursor = Cursor(fields);
    while !cursor.is_empty() {
        let absent = cursor.0.iter().take_while(|&&tag| tag == ABSENT).count();
        if absent > 0 {
            cursor.take(absent as u64)?;
            out.push(ABSENT);
            out.put_varint(absent as u64 - 1);
        } else {
            // A tag of 0 that is spelled in several bytes is absent too.
            let field = Field::decode(&mut cursor)?;
            field.encode(out);
            if field == Field::Absent {
                out.put_varint(0);
            }
        }
    }
    Ok(())
}

/// Refuses to make more absent fields than the table has `columns`.
#[inline]
pub fn put_dense(sparse: &[u8], columns: usize, out: &mut Vec<u8>) -> Result<()> {
    if !may_have_absent(sparse) {
        out.extend_from_slice(sparse);
        return Ok(());
    }
    let mut cursor = Cursor(sparse);
    let mut columns_left = columns;
    while !cursor.is_empty() {
        let field = Field::decode(&mut cursor)?;
        let more = if field == Field::Absent { cursor.at_most(limits::COLUMNS)? } else { 0 };
        columns_left = columns_left.checked_sub(1 + more).ok_or_else(malformed)?;
        field.encode(out);
        out.resize(out.len() + more, ABSENT);
    }
    Ok(())
}
