//! The `next` of a search. It holds a term, and may end up in a URL or a shell's history, so it is sealed.

use super::TAG_BYTES;
use super::page::{decode_position, encode_position};
use crate::model::keys::{MasterKey, Salt};
use crate::search::Bookmark;
use crate::wire::{Cursor, Put, hex_bytes, to_hex};
use crate::{Code, Result};

/// So that its length does not give the term's.
const PADDING_STEP: usize = 32;

/// Where a search is to go on.
pub(crate) struct SearchCursor {
    /// Its number among the query's candidates.
    pub route: usize,
    pub bookmark: Bookmark,
}

impl SearchCursor {
    /// `context` is all that the route and the positions depend on.
    pub fn seal(&self, context: &[u8], master: &MasterKey, salt: Salt) -> String {
        let mut body = Vec::new();
        body.put_varint(self.route as u64);
        body.put_varint(self.bookmark.leg as u64);
        encode_position(&self.bookmark.position, &mut body);
        body.resize(body.len().next_multiple_of(PADDING_STEP) + TAG_BYTES, 0);
        master.cursor_key(&salt).cipher().seal(0, context, &mut body);
        to_hex(&salt) + &to_hex(&body)
    }

    pub fn open(text: &str, context: &[u8], master: &MasterKey) -> Result<Self> {
        let not_a_cursor = || {
            Code::BadInput.error("that is not a cursor: give the `next` of the page before, whole")
        };
        let mut bytes = hex_bytes(text).ok_or_else(not_a_cursor)?;
        let (salt, body) = bytes.split_first_chunk_mut().ok_or_else(not_a_cursor)?;
        let Some(plain) = master.cursor_key(salt).cipher().open(0, context, body) else {
            return Err(Code::BadInput.error(
                "this cursor is from another search, or the table has since been rekeyed, replaced or \
                 sorted otherwise: start the search again",
            ));
        };
        let mut cursor = Cursor(plain);
        let route = cursor.at_most(u32::MAX as usize)?;
        let leg = cursor.at_most(u32::MAX as usize)?;
        Ok(Self { route, bookmark: Bookmark { leg, position: decode_position(&mut cursor)? } })
    }
}
