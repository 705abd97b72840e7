//! What every other part builds on. Nothing here knows what a database is.

pub mod error;
pub mod json;
mod json_number;
pub mod key_table;
pub mod limits;
pub mod message;
pub mod parallel;
pub mod random;
pub mod sort;
pub mod unicode;
pub mod wire;
