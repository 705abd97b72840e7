//! Where each page of each ordered index starts. Every device has this, so it needs one lookup to
//! reach any position.

use std::ops::{Range, RangeInclusive};

/// A place in an ordered index. In the table's own index every term is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub term: Vec<u8>,
    pub row: u64,
}

impl Position {
    /// Before every row that has this term.
    pub fn before(term: &[u8]) -> Self {
        Self { term: term.to_vec(), row: 0 }
    }

    /// After every position, since no term starts with this byte.
    pub fn end() -> Self {
        Self::before(&[0xff])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderedIndex {
    Table,
    Words,
    /// By its number among the table's sorts.
    Sort(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageId {
    pub index: OrderedIndex,
    pub number: usize,
}

/// The pages of one index. Each has the positions from its start to the next one's as its own, and
/// may repeat a few of its neighbours'.
#[derive(Default)]
pub struct PageList {
    /// Ascending, and the first is before every position.
    pub starts: Vec<Position>,
    /// How many positions each page has as its own.
    pub entries: Vec<u64>,
}

impl PageList {
    pub fn page_at(&self, position: &Position) -> usize {
        self.starts.partition_point(|start| start <= position).saturating_sub(1)
    }

    /// The page of the positions just before this one.
    pub fn page_before(&self, position: &Position) -> usize {
        self.starts.partition_point(|start| start < position).saturating_sub(1)
    }

    pub(super) fn pages_of(&self, terms: &Range<Vec<u8>>) -> RangeInclusive<usize> {
        let first = self.page_at(&Position::before(&terms.start));
        first..=self.page_before(&Position::before(&terms.end)).max(first)
    }
}

/// A word in so many rows that the index stores only the first. The table's own pages serve the rest.
pub struct CommonWord {
    /// The first of its positions that is not stored.
    pub first_left_out: Position,
    pub rows_left_out: u64,
}

pub struct SortPages {
    pub pages: PageList,
    /// Whether any cell is empty, or not of the column's type.
    pub has_unparsed: bool,
}

pub struct Directory {
    pub table: PageList,
    /// It has no pages if no column's words are searched.
    pub words: PageList,
    /// Ascending.
    pub common_words: Vec<CommonWord>,
    pub sorts: Vec<SortPages>,
    /// Rows too long for a page, each as a stored run of one record. Pages refer to them by number.
    pub long_rows: Vec<Vec<u8>>,
}

impl Directory {
    pub fn pages(&self, index: OrderedIndex) -> &PageList {
        match index {
            OrderedIndex::Table => &self.table,
            OrderedIndex::Words => &self.words,
            OrderedIndex::Sort(number) => &self.sorts[number].pages,
        }
    }

    /// Whether a position of the words' index is one that only the table's pages serve.
    pub fn leaves_out(&self, position: &Position) -> bool {
        let mut firsts = self.common_words.iter().map(|word| &word.first_left_out);
        firsts.any(|first| first.term == position.term && first.row <= position.row)
    }
}
