//! Rows with named columns, and how their indexes become keys of one multimap.

mod catalog;
mod columns;
mod deletions;
mod ids;
mod index_rule;
mod indexer;
mod indexing;
mod json_lines;
mod named_rule;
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
pub(crate) use ids::{RowName, UniqueIds, comparable_id, id_in};
#[doc(hidden)]
pub use index_rule::IndexRule;
pub(crate) use indexer::Indexer;
pub(crate) use indexing::Indexing;
pub use indexing::{Reindexing, Searched};
#[doc(hidden)]
pub use named_rule::NamedRule;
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
