//! Rows with named columns, and how their indexes become keys of one multimap.

mod catalog;
mod columns;
mod deletions;
mod index_rule;
mod indexer;
mod json_lines;
mod paging;
mod path;
mod record;
mod rows;
mod schema;
mod search;
mod terms;

#[doc(hidden)]
pub use catalog::{Catalog, IndexId, TermIndex};
pub(crate) use columns::{ColumnFinder, unknown_column};
pub(crate) use deletions::Deletions;
#[doc(hidden)]
pub use index_rule::IndexRule;
pub(crate) use indexer::Indexer;
#[doc(hidden)]
pub use paging::{Paging, Sort};
pub use paging::{PlaceRows, SearchOptions, SortKind};
#[doc(hidden)]
pub use path::FieldPath;
pub(crate) use path::{Value, each_value_in};
pub(crate) use record::Record;
pub use rows::{Field, Fields, Rows};
pub use schema::{Index, Schema};
pub(crate) use search::Search;
pub use terms::IndexKind;
pub(crate) use terms::separates_words;
