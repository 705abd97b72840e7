//! What a database holds, apart from how any format spells it.

pub mod any_change;
pub mod change;
pub mod datum;
pub mod format;
pub mod keys;
pub mod receipts;
pub mod root;
