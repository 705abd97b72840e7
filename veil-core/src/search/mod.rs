//! Search as people type it: words, ranges and order. Nothing here fetches anything.
//!
//! An ordered index is a sorted list of positions, each a term and a row's number, cut into pages.
//! A query picks a route: the ranges of one index that hold all its matches. Every other part of the
//! query is a filter on the rows of each page. The rules of matching belong to the format.

mod date;
mod directory;
mod filter;
mod fold;
mod number;
mod pattern;
mod query;
mod route;
mod row;
mod row_list;
mod sort_key;
mod survey;
mod walk;
mod words;

pub use directory::{CommonWord, Directory, OrderedIndex, PageId, PageList, Position, SortPages};
pub(crate) use filter::Filter;
pub use query::{Comparison, Condition, Operand, Query};
pub(crate) use route::Route;
pub(crate) use row::{SearchRow, check_search_copies};
pub(crate) use row_list::RowList;
pub(crate) use sort_key::{FIRST_UNPARSED, UNPARSED, sort_terms};
pub(crate) use survey::Survey;
pub(crate) use walk::{Bookmark, Coverage, Match, Walk};
pub(crate) use words::Words;
pub use words::terms_of_text;
