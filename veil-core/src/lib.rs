//! Veil's scheme, format, tables and database logic. Sockets, files, the clock and JavaScript
//! stay outside, behind the traits in [`host`].
#![forbid(unsafe_code)]

pub mod error;
pub mod input;
pub mod limits;
pub mod table;
pub mod wire;

pub use error::{Code, Error, Result};
