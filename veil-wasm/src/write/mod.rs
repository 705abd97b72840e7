//! Building, writing, upkeep and offline mode.

mod building;
mod handle;
mod input;
mod members;
mod offline;
mod options;
mod rows;
