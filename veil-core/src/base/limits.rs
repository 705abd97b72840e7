//! Sizes past which input is refused with `TOO_LARGE`.

use crate::{Code, Result};

pub const KEY_BYTES: usize = 16 << 10;
/// One value, or one row.
pub const RECORD_BYTES: usize = 32 << 20;
/// A row is stored whole under each of its keys. This is for all those copies together.
pub const ROW_COPIES_BYTES: usize = 128 << 20;
pub const COLUMNS: usize = 16_384;
pub const COLUMN_NAME_BYTES: usize = 1 << 10;
pub const INDEXES: usize = 64;
pub const JSON_DEPTH: usize = 100;
/// A JSON file that lists its values column by column, and so must be held whole.
pub const COLUMNAR_BYTES: usize = 512 << 20;
pub const BUCKET_BYTES: usize = 256 << 20;
pub const CELLS: usize = 1 << 28;
pub const STASH_BYTES: usize = 1 << 30;
pub const PENDING_BYTES: usize = 40 << 20;
/// Pending rows times the table's columns.
pub const PENDING_FIELDS: usize = 1 << 29;
/// The typed text of a search.
pub const QUERY_BYTES: usize = 4 << 10;
pub const PAGES_AT_ONCE: u32 = 1000;
pub const SECRETS: usize = 64;
pub const MEMBER_NAME_BYTES: usize = 128;

pub fn check(what: &str, size: u64, limit: usize) -> Result<()> {
    if size > limit as u64 {
        return Err(Code::TooLarge.error(format!("{what}: {size} is over the limit of {limit}")));
    }
    Ok(())
}
