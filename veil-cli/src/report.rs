//! `plan` and `stats` for people.

use serde::Serialize;
use veil_core::report::{DeviceFigures, Figures, Plan, Stats};
use veil_core::table::PlaceRows;

use crate::terminal::one_line;
use crate::units::{count, size};

const LARGEST_KEYS_SHOWN: usize = 5;

pub fn json(report: &impl Serialize) -> String {
    serde_json::to_string(report).expect("reports hold only numbers and text") + "\n"
}

pub fn plan(plan: &Plan) -> String {
    let mut text = figures(&plan.figures);
    for (rank, key) in plan.largest_keys.iter().take(LARGEST_KEYS_SHOWN).enumerate() {
        let name: String = key.key.chars().take(60).collect();
        let place = key.column.as_ref().map(|column| format!(" in {column}")).unwrap_or_default();
        let value =
            format!("\"{name}\"{place}: {}, {}", count(key.records.into(), "row"), size(key.bytes));
        text += &line(if rank == 0 { "Largest" } else { "" }, &value);
    }
    for advice in &plan.advice {
        text += &line("Advice", advice);
    }
    text
}

pub fn stats(stats: &Stats) -> String {
    let pending = format!(
        "{}, {}, not counted above",
        count(stats.pending_changes, "change"),
        size(stats.pending_bytes as u64)
    );
    let layers = count(stats.layers as u64, "layer");
    let secrets = count(stats.secrets as u64, "secret");
    figures(&stats.figures)
        + &line("Device", &device(&stats.device))
        + &line("Format", &format(&stats.figures))
        + &line("Pending", if stats.pending_changes == 0 { "none" } else { &pending })
        + &line("Root", &format!("commit {}, {layers}, {secrets}", stats.commit))
}

fn device(figures: &DeviceFigures) -> String {
    let download = size(figures.download_bytes);
    if figures.downloaded {
        return format!("has downloaded all {download}, so lookups send nothing");
    }
    let fetched = size(figures.fetched_bytes);
    let kept = size(figures.kept_bytes);
    format!("has fetched {fetched} in lookups and keeps {kept}; a download is {download}")
}

fn format(figures: &Figures) -> String {
    let compression = if figures.compress { "compressed" } else { "not compressed" };
    let opening = size(figures.open_bytes);
    format!(
        "version {}, {compression}; a new device downloads {opening} to open",
        figures.format_version
    )
}

pub fn figures(figures: &Figures) -> String {
    let Figures { qa, sa, fanout, .. } = *figures;
    let is_table = !figures.indexes.is_empty() || figures.place_rows.is_some();
    let records = count(figures.records, if is_table { "row" } else { "record" });
    let mut text = line("Data", &format!("{records}, {}", count(figures.keys, "key")));
    text += &list("Columns", figures.columns.iter().cloned());
    text += &list("Id", figures.id.iter().cloned());
    text += &list(
        "Indexes",
        figures.indexes.iter().map(|index| format!("{} ({})", index.column, word(&index.kind))),
    );
    text += &list("Search", figures.search.iter().cloned());
    text +=
        &list("Sort", figures.sort.iter().map(|sort| format!("{} ({})", sort.column, sort.kind)));
    if let Some(place) = figures.place_rows {
        let cost = match place {
            PlaceRows::Local => "local, so a search sends nothing",
            PlaceRows::Host => "on the host, at one lookup a page",
        };
        text += &line("Rows", &format!("{cost}; opening downloads {}", size(figures.open_bytes)));
    }
    let requests = count(figures.lookup_requests.into(), "request");
    text += &line("Lookup", &format!("{} in {requests}", size(figures.lookup_bytes)));

    let stored = size(figures.stored_bytes);
    let objects = count(figures.objects, "object");
    let largest = size(figures.largest_object_bytes);
    text += &line("Stored", &format!("{stored} in {objects} of at most {largest}"));
    text += &line("Stash", &size(figures.stash_bytes));

    let buckets = count(figures.buckets.into(), "bucket");
    let bucket_size = size(figures.bucket_bytes.into());
    let ratios = format!("fanout {fanout}, qa {qa}, sa {sa}");
    let placement = word(&figures.placement);
    let layout = word(&figures.layout);
    text += &line("Shape", &format!("{buckets} of {bucket_size}, {ratios}, {placement}, {layout}"));
    if figures.overlap_degree > 0 {
        let cells = count(figures.overlap_degree.into(), "shared cell");
        text += &line(
            "Overlap",
            &format!("{cells} of {} in each bucket", size(figures.overlap_bytes.into())),
        );
    }
    text
}

/// Nothing, if there are no items.
fn list(label: &str, items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    if items.is_empty() { String::new() } else { line(label, &items.join(", ")) }
}

fn line(label: &str, value: &str) -> String {
    format!("{label:9}{}\n", one_line(value))
}

/// The option's value that stands for a choice.
fn word(choice: &impl Serialize) -> String {
    json(choice).trim().trim_matches('"').to_owned()
}
