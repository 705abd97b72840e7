//! The planner's coarse steps.

use std::collections::BTreeSet;

use veil_core::FormatVersion;
use veil_core::report::Figures;
use veil_core::scheme::Settings;

use crate::support::*;

/// One large key among a thousand small ones.
fn planned(largest_bytes: usize, settings: Settings) -> Figures {
    let mut entries: Entries = (0..1000).map(|key| (key.to_string(), vec![0; 1000])).collect();
    entries.push(("large".into(), vec![0; largest_bytes]));
    builder(&entries, settings).plan().unwrap().figures
}

/// How many bucket sizes there are while the largest key grows by 4% in twenty steps.
fn bucket_sizes(start: usize, settings: Settings) -> usize {
    let size = |step| planned(start + start * step / 500, settings).bucket_bytes;
    (0..=20).map(size).collect::<BTreeSet<_>>().len()
}

#[test]
fn a_growing_key_seldom_changes_the_bucket_size() {
    turn_compression_off();
    for start in [10_000, 23_456, 50_000] {
        assert!(bucket_sizes(start, Settings::NONE) <= 2, "from {start} bytes");
    }
    assert_eq!(in_format(FormatVersion::V1, || bucket_sizes(10_000, Settings::NONE)), 21);
}

#[test]
fn a_given_qa_or_sa_is_exact() {
    turn_compression_off();
    let both = explicit(1.3, 1.7, 4);
    let shape = |settings| {
        let figures = planned(20_000, settings);
        (figures.bucket_bytes, figures.buckets)
    };
    // Records of these lengths take the same room in both formats.
    let exact = in_format(FormatVersion::V1, || shape(both));
    assert_eq!(shape(both), exact);
    assert_eq!(shape(Settings { sa: None, ..both }).0, exact.0);
    assert_eq!(bucket_sizes(10_000, both), 21);

    let (size, count) = shape(Settings { qa: None, ..both });
    let capacity = exact.0 * exact.1;
    assert!((size * count).abs_diff(capacity) < size.max(exact.0), "{count} of {size} bytes");
}
