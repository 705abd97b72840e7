//! Changes that are in no layer yet: whether they can apply, and what they do to a lookup.

mod admit;
mod overlay;
mod prepare;
mod recent;
mod row_changes;
mod unsent;

pub(crate) use admit::{admit, check_copies};
pub(crate) use overlay::Overlay;
pub(crate) use prepare::{prepare, without_rule};
pub(crate) use recent::RecentRows;
pub(crate) use row_changes::RowChanges;
pub(crate) use unsent::{UnsentChanges, UnsentView};
