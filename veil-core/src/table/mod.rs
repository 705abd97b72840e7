//! Rows with named columns, and how their indexes become keys of one multimap.

mod rows;

pub use rows::{Field, Fields, Rows};
