//! Changes that are in no layer yet: whether they can apply, and what they do to a lookup.

mod admit;
mod overlay;
mod recent;
mod unsent;

pub(crate) use admit::admit;
pub(crate) use overlay::Overlay;
pub(crate) use recent::RecentRows;
pub(crate) use unsent::{UnsentChanges, UnsentView};
