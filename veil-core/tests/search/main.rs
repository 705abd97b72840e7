//! Searching tables by words, ranges and order, with the rows on the device and on the host.

#[path = "../support/mod.rs"]
mod support;

mod histories;
mod matching;
mod mistakes;
mod order;
mod pages;
mod tables;
