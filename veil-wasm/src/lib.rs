//! Thin bindings of `veil-core`. The public API is the TypeScript in `js/`, which checks every
//! argument's type before it gets here.
//!
//! Each module uses only those above it: `platform`, `bridge`, `indexed_db`, `read`, `write`.
#![cfg(target_arch = "wasm32")]

mod bridge;
mod indexed_db;
mod platform;
mod read;
#[cfg(feature = "write")]
mod write;
