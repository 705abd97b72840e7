//! Rows with named columns, and how their indexes become keys of one multimap.

mod catalog;
mod columns;
mod deletions;
mod indexer;
mod json_lines;
mod record;
mod rows;
mod schema;
mod search;
mod terms;

#[doc(hidden)]
pub use catalog::{Catalog, IndexId, TermIndex};
pub(crate) use columns::{ColumnFinder, unknown_column};
pub(crate) use deletions::Deletions;
pub(crate) use indexer::Indexer;
pub(crate) use record::Record;
pub use rows::{Field, Fields, Rows};
pub use schema::{Index, Schema};
pub(crate) use search::Search;
pub use terms::IndexKind;
