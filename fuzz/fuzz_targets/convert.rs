#![no_main]

use veil_fuzz::{convert, sow};

libfuzzer_sys::fuzz_target!(init: sow("convert", convert::seeds()), |input: &[u8]| {
    convert::run(input);
});
