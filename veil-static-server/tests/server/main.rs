//! Tests of the real binary, over loopback.

mod access;
mod client;
mod faults;
mod harness;
mod lifecycle;
mod listing;
mod multipart;
mod reading;
mod writing;
