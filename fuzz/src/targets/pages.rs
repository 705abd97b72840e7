//! A searchable table's local rows, directory and pages. The first byte chooses the stash or a cell
//! of a sample, and the rest takes its place under a valid seal. Every search must then end.

use veil_core::format::page::StoredPage;
use veil_core::table::{PlaceRows, SortKind};
use veil_core::{Code, Query};

use super::searchable::{answer, table};
use super::without_padding;
use crate::support::plain::Plain;
use crate::support::samples::prose;
use crate::support::{block_on, text_rows};

/// Local rows, then rows on the host.
fn samples() -> [Plain; 2] {
    [(PlaceRows::Local, 5), (PlaceRows::Host, 60)].map(|(place, count)| {
        let mut random = fastrand::Rng::with_seed(1);
        // The dashes fill pages without adding words.
        let row = |_| vec![prose(12, &mut random), "-".repeat(if count > 5 { 150 } else { 1 })];
        let rows = text_rows(&["text", "filler"], &(0..count).map(row).collect::<Vec<_>>());
        Plain::of(&table(&rows, SortKind::Text, place).unwrap().0)
    })
}

thread_local! {
    static SAMPLES: [Plain; 2] = samples();
}

/// The sample with one of its parts changed by `edit`.
fn edited(choice: u8, edit: impl FnOnce(&mut Vec<u8>)) -> Plain {
    let mut plain = SAMPLES.with(|samples| samples[usize::from(choice > 0)].clone());
    let cells = plain.cells.len();
    // Half of all choices are the directory.
    match usize::from(choice) {
        choice if choice == 0 || choice % 2 == 1 => edit(&mut plain.stash),
        choice => edit(&mut plain.cells[choice / 2 % cells]),
    }
    plain
}

pub fn seeds() -> Vec<Vec<u8>> {
    let seed = |choice: u8| {
        let mut seed = vec![choice];
        edited(choice, |part| seed.extend(without_padding(part)));
        seed
    };
    (0..12).map(seed).collect()
}

fn queries() -> [Query; 5] {
    let mut queries: [Query; 5] = Default::default();
    queries[1].text = "the".into();
    queries[2].text = "r".into();
    queries[3].order_by = Some("text".into());
    queries[4].order_by = Some("text".into());
    queries[4].descending = true;
    queries
}

pub fn run(input: &[u8]) -> bool {
    let Some((&choice, bytes)) = input.split_first() else { return false };
    if let Ok(page) = StoredPage::decode(bytes) {
        let encoded = page.encode();
        assert_eq!(StoredPage::decode(&encoded).unwrap().encode(), encoded);
    }

    let plain = edited(choice, |part| *part = [bytes, &[0; 64]].concat());
    let Ok(database) = plain.seal().open() else { return false };
    let is_sound = block_on(database.verify()).is_ok();
    for query in queries() {
        if let Err(error) = answer(&database, &query) {
            assert!(error.code == Code::Corrupt && !is_sound, "{error}");
        }
    }
    is_sound
}
