//! Joins the targets to libFuzzer. `veil-core/tests/fuzzed.rs` and
//! `veil-convert/tests/convert.rs` run the same ones without it.

pub mod convert;
#[path = "../../veil-core/tests/support/mod.rs"]
mod support;
pub mod targets;

use std::fs;
use std::path::Path;

/// Writes the seeds into the corpus that `cargo fuzz run` is about to read.
pub fn sow(target: &str, seeds: Vec<Vec<u8>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&corpus).unwrap();
    for (number, seed) in seeds.iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
    }
}

#[macro_export]
macro_rules! target {
    ($name:ident) => {
        libfuzzer_sys::fuzz_target!(
            init: $crate::sow(stringify!($name), $crate::targets::$name::seeds()),
            |input: &[u8]| {
                $crate::targets::$name::run(input);
            }
        );
    };
}
