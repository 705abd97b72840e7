//! From entries or rows to the plaintext of a first layer.
//!
//! | step | file | what happens |
//! |---|---|---|
//! | gather | `builder`, `encoder`, `runs` | each record is compressed and joins one log, and only its key's volume is counted |
//! | page | `paging`, `pages` | a searchable table's rows are sorted by each term, and cut into pages that join the log |
//! | place | `place` | the volumes decide the shape, and how much of each key goes in which cell |
//! | assemble | `assemble`, `fragmenter` | the log is cut into fragments, which join a log for each group of cells |
//!
//! A plan stops after placing. Logs are written and read in order and freed as they are read, so a
//! build needs little more memory than its input, or none of that with a spill file.

mod advice;
mod assemble;
mod builder;
mod catalog_draft;
mod compress;
mod encoder;
mod fragmenter;
mod log;
mod memory;
mod pages;
mod paging;
mod place;
mod plan;
mod runs;
mod stored_rows;

pub(crate) use assemble::Assembly;
pub use builder::Builder;
pub(crate) use builder::Resumed;
pub(crate) use compress::RunEncoder;
