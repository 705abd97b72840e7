//! What a database holds, apart from how any format spells it.

pub mod any_change;
pub mod change;
pub mod datum;
pub mod format;
pub mod keys;
pub mod members;
pub mod receipts;
pub mod recipient;
pub mod root;
mod strength;
