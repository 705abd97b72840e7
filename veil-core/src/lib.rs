//! Veil's scheme, format, tables and database logic. Sockets, files, the clock and JavaScript
//! stay outside, behind the traits in [`host`].
//!
//! To make a database, [`Destination::claim`] a store, fill a [`Builder`], and
//! [`Destination::create`]. To use one, [`Database::open`].
#![forbid(unsafe_code)]

mod base;
mod build;
mod database;
#[doc(hidden)]
pub mod format;
pub mod host;
pub mod input;
#[doc(hidden)]
pub mod model;
mod offline;
mod pending;
mod read;
pub mod report;
pub mod scheme;
#[doc(hidden)]
pub mod search;
pub mod table;
mod write;

#[doc(hidden)]
pub use base::json;
pub use base::{error, limits, wire};
pub use build::Builder;
pub use database::{Database, Destination, Member};
pub use error::{Code, Error, Result};
pub use model::any_change::AnyChange;
pub use model::change::{Change, Write};
pub use model::datum::Datum;
pub use model::format::{FormatOptions, FormatVersion};
pub use model::keys::{RememberedSecret, Secret};
pub use model::members::SecretKind;
pub use model::receipts::WriteId;
pub use offline::{Offline, UnsentWrite};
pub use read::export::Export;
pub use read::scan::{Scan, ScanBatch};
pub use read::search::SearchPage;
pub use read::{CacheOptions, OpenOptions, Records};
pub use search::{Comparison, Condition, Operand, Query};
pub use write::{Consent, Maintenance, Replacement};
