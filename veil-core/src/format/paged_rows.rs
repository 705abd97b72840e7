//! What the stash holds for a searchable table: its rows, or the directory of its pages.

use std::cell::OnceCell;

use super::page::{decode_position, encode_position, whole_rows};
use super::root::decode_counter;
use super::run::RunCodec;
use crate::search::{CommonWord, Directory, PageList, Position, RowList, SearchRow, SortPages};
use crate::table::{Paging, PlaceRows};
use crate::wire::{Cursor, Put, malformed};
use crate::{Result, limits};

const NONE: u64 = 0;
const LOCAL: u64 = 1;
const HOST: u64 = 2;
/// A page's start is no longer than the longest term.
const MAX_START_BYTES: usize = 1 << 10;

/// A table's rows as of its last build or rebuild.
pub struct PagedRows {
    pub count: u64,
    /// The number of the first row inserted since.
    pub next_row: u64,
    pub place: Place,
}

pub enum Place {
    Local(LocalRows),
    Host(Directory),
}

pub struct LocalRows {
    /// One stored run.
    pub stored: Vec<u8>,
    decoded: OnceCell<RowList>,
}

impl LocalRows {
    pub fn new(stored: Vec<u8>) -> Self {
        Self { stored, decoded: OnceCell::new() }
    }

    pub(crate) fn rows(&self, codec: RunCodec) -> Result<&RowList> {
        if let Some(rows) = self.decoded.get() {
            return Ok(rows);
        }
        let run = codec.decode(self.stored.clone())?;
        let rows = whole_rows(&run).map(|row| row.map(SearchRow::new)).collect::<Result<_>>()?;
        Ok(self.decoded.get_or_init(|| RowList::new(rows)))
    }
}

impl PagedRows {
    pub fn place_rows(&self) -> PlaceRows {
        match self.place {
            Place::Local(_) => PlaceRows::Local,
            Place::Host(_) => PlaceRows::Host,
        }
    }

    /// Whether it has the indexes that the catalog says.
    pub(crate) fn fits(&self, paging: &Paging) -> bool {
        let Place::Host(directory) = &self.place else { return true };
        let has_word_pages = !directory.words.starts.is_empty();
        !directory.table.starts.is_empty()
            && has_word_pages == paging.has_words()
            && directory.sorts.len() == paging.sorts.len()
            && directory.sorts.iter().all(|sort| !sort.pages.starts.is_empty())
    }

    pub(super) fn encode(paged: Option<&Self>, out: &mut Vec<u8>) {
        let Some(paged) = paged else { return out.put_varint(NONE) };
        out.put_varint(if paged.place_rows() == PlaceRows::Local { LOCAL } else { HOST });
        out.put_varint(paged.count);
        out.put_varint(paged.next_row);
        match &paged.place {
            Place::Local(rows) => out.put_bytes(&rows.stored),
            Place::Host(directory) => encode_directory(directory, out),
        }
    }

    pub fn decode(cursor: &mut Cursor) -> Result<Option<Self>> {
        let place = cursor.varint()?;
        if place == NONE {
            return Ok(None);
        }
        Ok(Some(Self {
            count: decode_counter(cursor)?,
            next_row: decode_counter(cursor)?,
            place: match place {
                LOCAL => Place::Local(LocalRows::new(cursor.bytes()?.to_vec())),
                HOST => Place::Host(decode_directory(cursor)?),
                _ => return Err(malformed()),
            },
        }))
    }
}

fn encode_directory(directory: &Directory, out: &mut Vec<u8>) {
    encode_pages(&directory.table, out);
    encode_pages(&directory.words, out);
    out.put_list(&directory.common_words, |out, word| {
        encode_position(&word.first_left_out, out);
        out.put_varint(word.rows_left_out);
    });
    out.put_list(&directory.sorts, |out, sort| {
        out.put_varint(sort.has_unparsed.into());
        encode_pages(&sort.pages, out);
    });
    out.put_list(&directory.long_rows, |out, row| out.put_bytes(row));
}

fn decode_directory(cursor: &mut Cursor) -> Result<Directory> {
    let directory = Directory {
        table: decode_pages(cursor)?,
        words: decode_pages(cursor)?,
        common_words: cursor.list(|cursor| {
            Ok(CommonWord {
                first_left_out: decode_position(cursor)?,
                rows_left_out: cursor.varint()?,
            })
        })?,
        sorts: cursor.list(|cursor| {
            Ok(SortPages { has_unparsed: cursor.at_most(1)? == 1, pages: decode_pages(cursor)? })
        })?,
        long_rows: cursor.list(|cursor| cursor.bytes().map(<[u8]>::to_vec))?,
    };
    let ascends =
        |one: &CommonWord, next: &CommonWord| one.first_left_out.term < next.first_left_out.term;
    let is_valid =
        directory.sorts.len() <= limits::INDEXES && directory.common_words.is_sorted_by(ascends);
    if is_valid { Ok(directory) } else { Err(malformed()) }
}

/// Each start gives how much of its term it shares with the one before, then the rest. Where the
/// terms are equal, its row counts from that one's.
fn encode_pages(pages: &PageList, out: &mut Vec<u8>) {
    out.put_varint(pages.starts.len() as u64);
    let mut previous = &Position::default();
    for (start, &entries) in pages.starts.iter().zip(&pages.entries) {
        let shared =
            previous.term.iter().zip(&start.term).take_while(|(one, other)| one == other).count();
        out.put_varint(shared as u64);
        out.put_bytes(&start.term[shared..]);
        out.put_varint(if start.term == previous.term {
            start.row - previous.row
        } else {
            start.row
        });
        out.put_varint(entries);
        previous = start;
    }
}

fn decode_pages(cursor: &mut Cursor) -> Result<PageList> {
    let mut pages = PageList::default();
    let mut previous = Position::default();
    for number in 0..cursor.at_most(cursor.0.len())? {
        let shared = cursor.at_most(previous.term.len())?;
        let term = [&previous.term[..shared], cursor.bytes()?].concat();
        let rows_before = if term == previous.term { previous.row } else { 0 };
        let row = rows_before.checked_add(cursor.varint()?).ok_or_else(malformed)?;
        let start = Position { term, row };
        let is_in_order = if number == 0 { start == previous } else { start > previous };
        if !is_in_order || start.term.len() > MAX_START_BYTES {
            return Err(malformed());
        }
        pages.starts.push(start.clone());
        pages.entries.push(cursor.varint()?);
        previous = start;
    }
    Ok(pages)
}
