//! Thin bindings of `veil-core`. The public API is the TypeScript in `js/`, which checks every
//! argument's type before it gets here.
#![cfg(target_arch = "wasm32")]

mod bridge;
mod building;
mod handle;
mod options;
mod platform;
