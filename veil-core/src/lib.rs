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
mod model;
pub mod report;
pub mod scheme;
pub mod table;

#[doc(hidden)]
pub use base::json;
pub use base::{error, limits, wire};
pub use build::Builder;
pub use database::{Database, Destination, Export, Maintenance, OpenOptions, Records};
pub use error::{Code, Error, Result};
pub use format::change::{Change, Write};
pub use format::keys::Secret;
pub use format::receipts::WriteId;
pub use model::datum::Datum;
