//! What the default options cost in real bytes, from the input file to the store's objects.

use futures_executor::block_on;
use veil_bench_data::{LINEITEM_ROWS, SKEWED_ROWS, Skew, write_lineitem, write_unique};
use veil_core::host::Resources;
use veil_core::input::{Options, Reader};
use veil_core::scheme::Settings;
use veil_core::table::IndexKind;
use veil_core::{Builder, Result};

use super::Lab;
use crate::multimap::bytes_of;
use crate::report::{Section, Table, count};

const KEY_COLUMN: &str = "2";

/// A data set, and the most that it may cost.
struct Promise {
    name: &'static str,
    rows: usize,
    write: fn(&mut Vec<u8>, usize) -> std::io::Result<()>,
    /// Over the input file.
    stored: f64,
    /// From the bytes of the largest key's rows.
    lookup_bytes: fn(f64) -> f64,
}

const PROMISES: [Promise; 3] = [
    Promise {
        name: "LINEITEM, skew 0.4",
        rows: SKEWED_ROWS,
        write: |file, rows| write_lineitem(file, rows, Some(Skew::USUAL)),
        stored: 1.05,
        lookup_bytes: |largest| 1.1 * largest,
    },
    Promise {
        name: "LINEITEM, skew 0",
        rows: LINEITEM_ROWS,
        write: |file, rows| write_lineitem(file, rows, None),
        stored: 1.2,
        lookup_bytes: |largest| 2.0 * largest,
    },
    Promise {
        name: "Unique 100-byte rows",
        rows: 1_000_000,
        write: write_unique,
        stored: 1.3,
        lookup_bytes: |_| 8192.0,
    },
];

fn key_of(row: &[u8]) -> usize {
    let field = row.split(|&byte| byte == b'|').nth(1).unwrap_or_default();
    String::from_utf8_lossy(field).parse().expect("a numeric key")
}

/// The row as `find` gives it. No generated field needs escaping.
fn as_json(row: &[u8]) -> String {
    let row = String::from_utf8_lossy(row);
    let fields = row.trim_end_matches("|\n").split('|').zip(1..);
    let fields: Vec<String> =
        fields.map(|(field, name)| format!(r#""{name}":"{field}""#)).collect();
    format!("{{{}}}\n", fields.join(","))
}

fn read(file: &[u8]) -> Result<Builder> {
    let indexes = [(KEY_COLUMN.into(), IndexKind::Exact)];
    let mut builder = Builder::new(&indexes, Settings::NONE, Resources::default())?;
    let mut reader = Reader::new(Options { no_header: true, ..Options::default() })?;
    for chunk in file.chunks(1 << 20) {
        builder.add_rows(&reader.push(chunk)?)?;
    }
    builder.add_rows(&reader.finish()?)?;
    Ok(builder)
}

/// A row of the table, and whether the promise was kept.
fn measure(file: &[u8], promise: &Promise) -> Result<([String; 7], bool)> {
    let rows = || file.split_inclusive(|&byte| byte == b'\n');
    let mut bytes_by_key = Vec::new();
    for row in rows() {
        let key = key_of(row);
        bytes_by_key.resize(bytes_by_key.len().max(key + 1), 0);
        bytes_by_key[key] += row.len();
    }
    let (largest_bytes, largest) = bytes_by_key.into_iter().zip(0..).max().expect("some rows");

    let (database, store) = crate::veil::create(read(file)?, 0)?;
    let found = block_on(database.find(KEY_COLUMN, &largest.to_string()))?;
    let expected: String = rows().filter(|row| key_of(row) == largest).map(as_json).collect();
    assert!(found == expected.as_bytes(), "the largest key has a wrong answer");

    let (requests, figures) = (store.take_requests(), database.stats().figures);
    let (stored, lookup) = (store.bytes() as f64 / file.len() as f64, bytes_of(&requests) as f64);
    let most = (promise.lookup_bytes)(largest_bytes as f64);
    let row = [
        promise.name.into(),
        format!("{:.2}, {:.2}", figures.qa, figures.sa),
        format!("{stored:.3} ({})", promise.stored),
        count(largest_bytes as f64),
        format!("{} ({})", count(lookup), count(most.floor())),
        requests.len().to_string(),
        figures.stash_bytes.to_string(),
    ];
    let is_cheap = stored <= promise.stored && lookup <= most && requests.len() <= 4;
    Ok((row, is_cheap && figures.stash_bytes == 0))
}

/// With `1 / divisor` of each data set's rows.
pub fn scaled_down(divisor: usize) -> Section {
    let mut table = Table::new([
        "input",
        "QA, SA chosen",
        "stored ÷ file (limit)",
        "largest key's bytes",
        "lookup bytes (limit)",
        "requests",
        "stash",
    ]);
    let mut missed = Vec::new();
    for promise in PROMISES {
        let mut file = Vec::new();
        (promise.write)(&mut file, promise.rows / divisor).expect("memory takes every write");
        let (row, kept) = measure(&file, &promise).expect("the rows are valid");
        missed.extend((!kept).then(|| row.join("; ")));
        table.row(row);
    }
    Section { missed, ..table.into() }
}

pub fn defaults(_: &mut Lab) -> Section {
    scaled_down(1)
}
