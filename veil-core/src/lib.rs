//! Veil's scheme, format, tables and database logic. Sockets, files, the clock and JavaScript
//! stay outside, behind the traits in [`host`].
//!
//! To make a database, [`Destination::claim`] a store, fill a [`Builder`], and
//! [`Destination::create`]. To use one, [`Database::open`].
#![forbid(unsafe_code)]
#![cfg_attr(feature = "hot-paths", feature(optimize_attribute))]

mod build;
mod database;
mod datum;
pub mod error;
#[doc(hidden)]
pub mod format;
pub mod host;
pub mod input;
#[doc(hidden)]
pub mod json;
mod key_table;
pub mod limits;
mod parallel;
pub mod report;
pub mod scheme;
mod sort;
mod system;
pub mod table;
pub mod wire;

pub use build::Builder;
pub use database::{Database, Destination, Export, Maintenance, OpenOptions, Records};
pub use datum::Datum;
pub use error::{Code, Error, Result};
pub use format::change::{Change, Write};
pub use format::keys::Secret;
pub use format::receipts::WriteId;
