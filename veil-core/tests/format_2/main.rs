//! What format 2 adds to format 1, and the way from one to the other.

#[path = "../support/mod.rs"]
mod support;

mod compression;
mod damage;
mod data;
mod destroy;
mod indexed_fields;
mod segments;
mod shapes;
mod upgrade;
