//! The paper's experiments, run through `veil-core`, and an observer of the traffic that it makes.
//!
//! Every secret here comes from a seed, so that runs repeat. None of this may hold real data.

pub mod baselines;
pub mod experiments;
pub mod multimap;
pub mod observer;
pub mod report;
pub mod store;
pub mod veil;
