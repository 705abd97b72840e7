//! Streams CSV, TSV, JSON and JSON Lines into [`Rows`](crate::table::Rows).
