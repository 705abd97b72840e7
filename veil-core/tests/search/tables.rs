//! Making searchable tables, and reading their answers.

use serde_json::Value;
use veil_core::host::Resources;
use veil_core::input::{Options, Reader};
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, PlaceRows, Rows, SearchOptions};
use veil_core::{Builder, Comparison, Condition, Database, Operand, Query, Result, SearchPage};

use crate::support::*;

pub const PLACES: [PlaceRows; 2] = [PlaceRows::Local, PlaceRows::Host];

/// `sorts` are columns and the names of their types.
pub fn options(
    columns: &[&str],
    sorts: &[(&str, &str)],
    place: Option<PlaceRows>,
) -> SearchOptions {
    let mut options = SearchOptions::default();
    options.columns = columns.iter().map(|&column| column.to_owned()).collect();
    options.sorts =
        sorts.iter().map(|&(column, kind)| (column.to_owned(), kind.parse().unwrap())).collect();
    options.place_rows = place;
    options
}

/// With an exact index on each of `indexed`.
pub fn builder_of(batches: &[Rows], indexed: &[&str], options: SearchOptions) -> Result<Builder> {
    let indexes: Vec<_> =
        indexed.iter().map(|&column| (column.to_owned(), IndexKind::Exact)).collect();
    let mut builder =
        Builder::new(&indexes, Settings::NONE, Resources::default())?.with_search(options)?;
    batches.iter().try_for_each(|rows| builder.add_rows(rows))?;
    Ok(builder)
}

pub fn read_file(bytes: &[u8]) -> Vec<Rows> {
    let mut reader = Reader::new(Options::default()).unwrap();
    vec![reader.push(bytes).unwrap(), reader.finish().unwrap()]
}

/// A table of JSON rows.
pub fn table_of(rows: &[Value], options: SearchOptions) -> (World, Database) {
    let lines: String = rows.iter().map(|row| format!("{row}\n")).collect();
    let world = World::new(1);
    let database =
        world.create_from(builder_of(&read_file(lines.as_bytes()), &[], options).unwrap());
    (world, database)
}

pub fn text(typed: &str) -> Query {
    let mut query = Query::default();
    query.text = typed.to_owned();
    query
}

pub fn ordered(column: &str, descending: bool) -> Query {
    let mut query = Query::default();
    query.order_by = Some(column.to_owned());
    query.descending = descending;
    query
}

pub fn condition(column: &str, comparison: Comparison, value: &str) -> Condition {
    Condition { column: column.to_owned(), comparison, operand: Operand::Text(value.to_owned()) }
}

pub fn search(database: &Database, query: &Query) -> SearchPage {
    block_on(database.search(query)).unwrap()
}

/// The numbers of all rows of an answer, page after page.
pub fn to_the_end(database: &Database, query: &Query) -> Vec<u64> {
    let mut query = query.clone();
    let mut numbers = Vec::new();
    let mut least_bound = u64::MAX;
    loop {
        let page = search(database, &query);
        assert_eq!(page.rows.iter().count(), page.numbers.len());
        numbers.extend(page.numbers.iter().map(|number| number.unwrap()));
        least_bound = least_bound.min(page.at_most);
        query.after = page.next;
        if query.after.is_none() {
            assert!(
                numbers.len() as u64 <= least_bound,
                "{query:?} has more than {least_bound} rows"
            );
            return numbers;
        }
    }
}

/// Text that hardly compresses, so that a small table fills many pages.
pub fn filler(random: &mut fastrand::Rng, bytes: usize) -> String {
    (0..bytes).map(|_| random.alphanumeric()).collect()
}

/// Rows of `id`, `text` and `filler`. Word number n is in about one row of n + 1.
pub fn prose(count: usize, seed: u64) -> Vec<Vec<String>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let row = |id: usize| {
        let mut word = || format!("w{}x", (2000f64.powf(random.f64()) - 1.0) as u32);
        let words: Vec<String> = (0..7).map(|_| word()).collect();
        vec![id.to_string(), words.join(" "), filler(&mut random, 40)]
    };
    (0..count).map(row).collect()
}

pub fn prose_rows(rows: &[Vec<String>]) -> Rows {
    text_rows(&["id", "text", "filler"], rows)
}

/// Searched by `text`, and sorted by `id`.
pub fn prose_table(
    rows: &[Vec<String>],
    indexed: &[&str],
    place: Option<PlaceRows>,
) -> (World, Database) {
    let world = World::new(2);
    let options = options(&["text"], &[("id", "number")], place);
    let database = world.create_from(builder_of(&[prose_rows(rows)], indexed, options).unwrap());
    (world, database)
}
