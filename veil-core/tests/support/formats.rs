//! Running one test in each format. Every test has a thread of its own, which holds the choice.

use std::cell::Cell;

use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::IndexKind;
use veil_core::{Builder, FormatOptions, FormatVersion, Result};

thread_local! {
    static VERSION: Cell<FormatVersion> = const { Cell::new(FormatVersion::LATEST) };
    static COMPRESS: Cell<Option<bool>> = const { Cell::new(None) };
}

/// The format in which this test makes its databases.
pub fn version() -> FormatVersion {
    VERSION.get()
}

/// Where the slot ends in a root of this format that has just one.
pub fn end_of_first_slot() -> usize {
    8 + 16 + 1 + if version() == FormatVersion::V1 { 64 } else { 97 }
}

pub fn in_format<T>(version: FormatVersion, work: impl FnOnce() -> T) -> T {
    let before = VERSION.replace(version);
    let outcome = work();
    VERSION.set(before);
    outcome
}

/// For a test whose data is filler of a given size, which would compress to next to nothing.
pub fn turn_compression_off() {
    COMPRESS.set(Some(false));
}

/// [`Builder::new`], in this test's format.
pub fn new_builder(
    indexes: &[(String, IndexKind)],
    settings: Settings,
    resources: Resources,
) -> Result<Builder> {
    Builder::new(indexes, settings, resources)?
        .with_format(FormatOptions::new(Some(version()), COMPRESS.get()))
}

/// Makes two tests of each function: `NAME::format_1` and `NAME::format_2`. A function that is left
/// out of the list is reported as dead code.
#[macro_export]
macro_rules! in_both_formats {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn format_1() {
                $crate::support::in_format(veil_core::FormatVersion::V1, super::$test);
            }

            #[test]
            fn format_2() {
                $crate::support::in_format(veil_core::FormatVersion::V2, super::$test);
            }
        }
    )*};
}
