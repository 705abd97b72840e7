//! The paper's scheme on bare weights: shape, map, placement and overlap. Nothing here knows what
//! a weight measures, so the product runs it on bytes and the experiments on records.

pub mod balanced;
mod directions;
mod greedy;
mod map;
mod overlap;
mod placement;
pub mod planner;
mod settings;
mod shape;

pub use map::{Map, throwaway_map};
pub use overlap::place;
pub use placement::{Placement, Totals, Volume};
pub use settings::{Layout, Overlap, Ratio, Settings, Strategy};
pub use shape::Shape;
