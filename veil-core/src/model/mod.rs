//! What a database holds, apart from how any format spells it.

pub mod datum;
