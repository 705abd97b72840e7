//! Building, writing, upkeep and offline mode.

mod building;
mod handle;
mod input;
mod offline;
mod options;
mod rows;
