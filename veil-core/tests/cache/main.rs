//! What a device keeps: answers, the logs that bring them up to date, and a download.

#[path = "../support/mod.rs"]
mod support;

mod answers;
mod device;
mod download;
mod flushes;
mod storage;
