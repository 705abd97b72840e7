//! Uses every documented item of veil-core 1.0.0, but for the three methods whose signatures name a
//! hidden type: `Secret::slot_key`, `Write::seal` and `Write::open`.
//!
//! Structs are built whole and enums matched without a wildcard, so that a new field or variant
//! does not compile. The structs of `report` are only read, and may grow.

// This code cannot be edited, so nothing that a later compiler warns of may fail a build.
#![allow(deprecated, clippy::all)]

mod databases;
mod encodings;
mod errors;
mod host;
mod input;
mod scheme;
