//! What to tell the user about a database that will be costly to use or hard to host.

use super::place::Gathered;
use crate::error::{Message, OptionName};
use crate::format::layer::cell_overhead;
use crate::model::root::Contents;
use crate::report::Figures;
use crate::scheme::Layout;
use crate::table::PlaceRows;

const MIB: u64 = 1 << 20;
/// A lookup up to this size is quick, however small the input.
const CHEAP_LOOKUP_BYTES: u64 = 256_000;
const COSTLY_TIMES_THE_INPUT: u64 = 12;
const KEY_CHARACTERS_SHOWN: usize = 60;

/// The advice that a build gives unasked.
pub(super) fn warnings(gathered: &Gathered, contents: &Contents) -> Vec<Message> {
    let lookup_bytes = contents.shape.lookup_bytes(cell_overhead(contents.layout));
    if gathered.is_rebuild || !is_out_of_proportion(lookup_bytes, gathered.input_bytes) {
        return Vec::new();
    }
    large_lookup(gathered, lookup_bytes).into_iter().collect()
}

pub(super) fn for_plan(gathered: &Gathered, figures: &Figures) -> Vec<Message> {
    let mut advice = gathered.warnings.clone();
    let lookup_bytes = figures.lookup_bytes;
    if lookup_bytes > MIB
        || is_out_of_proportion(lookup_bytes, gathered.input_bytes)
        || is_index_larger_than_pages(gathered)
    {
        advice.extend(large_lookup(gathered, lookup_bytes));
    }
    let times_the_input = figures.stored_bytes / gathered.input_bytes.max(1);
    if figures.place_rows == Some(PlaceRows::Host)
        && figures.stored_bytes > MIB
        && times_the_input >= COSTLY_TIMES_THE_INPUT
    {
        advice.push(Message::new(format!(
            "The host stores {times_the_input} times the input, because a row is stored whole under each of its \
             words and sorts. Long texts are the most costly: search fewer columns, or leave those out."
        )));
    }
    if figures.stash_bytes > MIB {
        advice.push(Message::new(format!(
            "Each device downloads a stash of {} KiB once, and again after each flush. \
             To shrink it, raise maxLookupBytes, qa or sa, or leave them to the planner.",
            figures.stash_bytes >> 10
        )));
    }
    if figures.objects > 20_000 && figures.layout == Layout::Files {
        advice.push(Message::new(
            "Some hosts, such as Cloudflare Pages, take at most 20,000 files. \
             Layout packed needs far fewer.",
        ));
    }
    if figures.largest_object_bytes > 25 * MIB {
        advice.push(Message::new(
            "Some hosts, such as Cloudflare Pages, refuse files over 25 MiB, and this has one.",
        ));
    }
    advice
}

/// Ten such lookups cost more than downloading the input would.
fn is_out_of_proportion(lookup_bytes: u64, input_bytes: u64) -> bool {
    lookup_bytes > CHEAP_LOOKUP_BYTES && lookup_bytes > input_bytes / 10
}

/// 0 if there are no pages.
fn largest_page_bytes(gathered: &Gathered) -> u64 {
    let pages = gathered.volumes().iter().enumerate().filter(|(key, _)| gathered.is_page(*key));
    pages.map(|(_, volume)| volume.weight).max().unwrap_or(0)
}

/// Whether a skewed index makes every search larger than its pages would.
fn is_index_larger_than_pages(gathered: &Gathered) -> bool {
    let page_bytes = largest_page_bytes(gathered);
    page_bytes > 0 && gathered.largest_keys(1).iter().any(|key| key.bytes > 3 * page_bytes)
}

/// `None` if there is no key to blame.
fn large_lookup(gathered: &Gathered, lookup_bytes: u64) -> Option<Message> {
    if largest_page_bytes(gathered) > 0 && !is_index_larger_than_pages(gathered) {
        return Some(Message::new(format!(
            "Every search downloads {} KiB, because the rows are long, and a page holds dozens of them. \
             Leave the longest columns out of the table, or keep its rows local.",
            lookup_bytes >> 10
        )));
    }
    let largest = gathered.largest_keys(1).pop()?;
    let key: String = largest.key.chars().take(KEY_CHARACTERS_SHOWN).collect();
    let (place, remedy) = match &largest.column {
        Some(column) => {
            (format!(" in column \"{column}\""), "Index a column whose values repeat less")
        }
        None => (String::new(), "Split that key into several"),
    };
    let cause = format!(
        "Every lookup downloads {} KiB, because \"{key}\"{place} holds {} KiB.",
        lookup_bytes >> 10,
        largest.bytes >> 10,
    );
    Some(
        Message::new(format!("{cause} {remedy}, or set "))
            .option(OptionName::MaxLookupBytes)
            .text(", which moves the excess to the stash."),
    )
}
