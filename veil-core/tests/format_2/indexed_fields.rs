//! What an index sees of arrays, nested fields, numbers, and fields that no row has yet.

use serde_json::Value;
use veil_core::host::Resources;
use veil_core::input::{Options, Reader};
use veil_core::scheme::Settings;
use veil_core::table::IndexKind::{self, Exact, Prefix, Text, Words};
use veil_core::table::Rows;
use veil_core::{Builder, Change, Code, Database, Destination, FormatVersion, Result};

use crate::support::*;

const FLOATS: &str = include_str!("../cases/floats.jsonl");
const PEOPLE: &str = r#"
{"id":1,"tags":["red","Dark Blue","red"],"login":{"name":"ann","pin":7.0}}
{"id":2,"tags":["café",[2.50],null,{"a": 1}],"login":[{"name":"bo"},{"name":"ann"}]}
{"id":3,"tags":"red","login":"ann"}
{"id":4,"tags":[]}
"#;

fn rows_of(lines: &str) -> Rows {
    let mut reader = Reader::new(Options::default()).unwrap();
    reader.push(lines.as_bytes()).unwrap();
    reader.finish().unwrap()
}

fn builder_of(indexes: &[(&str, IndexKind)], batches: &[Rows]) -> Result<Builder> {
    let indexes: Vec<_> = indexes.iter().map(|&(name, kind)| (name.to_owned(), kind)).collect();
    let mut builder = new_builder(&indexes, Settings::NONE, Resources::default())?;
    batches.iter().try_for_each(|rows| builder.add_rows(rows))?;
    Ok(builder)
}

fn table(indexes: &[(&str, IndexKind)], lines: &str) -> Result<Database> {
    World::new(1).try_create_from(builder_of(indexes, &[rows_of(lines)])?)
}

fn ids(database: &Database, column: &str, query: &str) -> Vec<u64> {
    let lines = block_on(database.find(column, query)).unwrap();
    let rows = serde_json::Deserializer::from_slice(&lines).into_iter::<Value>();
    rows.map(|row| row.unwrap()["id"].as_u64().unwrap()).collect()
}

fn insert(database: &Database, lines: &str) {
    block_on(database.write(&[Change::InsertRows(rows_of(lines))])).unwrap();
}

fn delete(database: &Database, column: &str, query: &str) {
    let (column, query) = (column.to_owned(), query.to_owned());
    block_on(database.write(&[Change::DeleteRows { column, query, matching: Rows::default() }]))
        .unwrap();
}

/// Runs `check` on the pending changes, after a flush and after a rebuild.
fn through_upkeep(database: &Database, rows: u64, check: impl Fn()) {
    check();
    block_on(database.flush()).unwrap();
    check();
    assert_eq!(block_on(database.verify()).unwrap().records, rows);
    block_on(database.rebuild(Settings::NONE)).unwrap();
    check();
    assert_eq!(block_on(database.verify()).unwrap().records, rows);
}

#[test]
fn arrays_count_by_element_and_names_reach_into_objects() {
    let indexes = [("tags[]", Text), ("login.name", Exact), ("login.pin", Exact)];
    let built = table(&indexes, PEOPLE).unwrap();
    let filled_later = World::new(2).create_from(builder_of(&indexes, &[]).unwrap());
    insert(&filled_later, PEOPLE);
    for database in [built, filled_later] {
        through_upkeep(&database, 4, || {
            assert_eq!(ids(&database, "tags[]", "RED"), [1, 3]);
            assert_eq!(ids(&database, "Tags", "dark blue"), [1]);
            assert_eq!(ids(&database, "tags[]", "café"), [2]);
            assert_eq!(ids(&database, "tags[]", "2.5"), [2]);
            assert_eq!(ids(&database, "tags[]", r#"{"a":1}"#), [2]);
            assert_eq!(ids(&database, "tags[]", "null"), [0; 0]);
            assert_eq!(ids(&database, "login.name", "ann"), [1, 2]);
            assert_eq!(ids(&database, "login[].name", "bo"), [2]);
            assert_eq!(ids(&database, "login.pin", "7"), [1]);
        });
        let names = database.stats().figures.indexes.into_iter().map(|index| index.column);
        assert_eq!(names.collect::<Vec<_>>(), ["tags[]", "login.name", "login.pin"]);
        delete(&database, "tags", "dark blue");
        through_upkeep(&database, 3, || {
            assert_eq!(ids(&database, "tags[]", "red"), [3]);
            assert_eq!(ids(&database, "login.name", "ann"), [2]);
        });
    }
}

#[test]
fn words_and_beginnings_match_within_one_element() {
    let words = table(&[("tags[]", Words)], PEOPLE).unwrap();
    assert_eq!(ids(&words, "tags[]", "blue dark"), [1]);
    assert_eq!(ids(&words, "tags[]", "red blue"), [0; 0]);
    delete(&words, "tags[]", "red blue");
    assert_eq!(ids(&words, "tags[]", "red"), [1, 3]);
    let prefixes = table(&[("tags[]", Prefix)], PEOPLE).unwrap();
    assert_eq!(ids(&prefixes, "tags[]", "dark b"), [1]);
    delete(&prefixes, "tags[]", "dark b");
    through_upkeep(&prefixes, 3, || assert_eq!(ids(&prefixes, "tags[]", "red"), [3]));
}

#[test]
fn a_number_is_found_and_deleted_by_its_spelling_and_by_its_value() {
    let database = table(&[("n", Exact)], FLOATS).unwrap();
    insert(&database, r#"{"id":5,"n":"19.90"}"#);
    through_upkeep(&database, 5, || {
        for (query, found) in [("7", 1), ("7.0", 1), ("19.9", 3), ("0.00001", 4), ("1e-05", 4)] {
            assert_eq!(ids(&database, "n", query), [found]);
        }
        assert_eq!(ids(&database, "n", "19.90"), [3, 5]);
    });
    delete(&database, "n", "19.9");
    through_upkeep(&database, 4, || assert_eq!(ids(&database, "n", "19.90"), [5]));
}

#[test]
fn a_column_with_the_very_name_is_indexed_as_in_format_1() {
    let flat = r#"{"id":1,"a.b":"x","t[]":["y"],"a":{"b":"z"},"t":["z"]}"#;
    let indexes = [("a.b", Exact), ("t[]", Exact)];
    let database = table(&indexes, flat).unwrap();
    assert_eq!(ids(&database, "a.b", "x"), [1]);
    assert_eq!(ids(&database, "t[]", r#"["y"]"#), [1]);
    assert_eq!(ids(&database, "a.b", "z"), [0; 0]);

    let world = World::new(2);
    let at_first_blank = world.create_from(builder_of(&indexes, &[]).unwrap());
    delete(&at_first_blank, "a.b", "x");
    insert(&at_first_blank, flat);
    through_upkeep(&at_first_blank, 1, || {
        for handle in [&at_first_blank, &world.open().unwrap()] {
            assert_eq!(ids(handle, "a.b", "x"), [1]);
            assert_eq!(ids(handle, "t[]", r#"["y"]"#), [1]);
        }
    });

    let early = text_rows(&["a"], &[vec!["other"]]);
    let late = rows_of(r#"{"a":"other","id":2,"a.b":"x"}"#);
    let streamed = World::new(3).create_from(builder_of(&indexes[..1], &[early, late]).unwrap());
    assert_eq!(ids(&streamed, "a.b", "x"), [2]);
}

#[test]
fn an_indexed_field_may_be_absent_from_the_first_rows_unless_it_looks_misspelt() {
    let world = World::new(1);
    let indexes = [("email", Text), ("home.city", Exact)];
    let database = world.create_from(builder_of(&indexes, &[rows_of(PEOPLE)]).unwrap());
    assert!(world.runtime.warnings.borrow()[0].contains("No row has the field \"email\""));
    insert(&database, r#"{"id":5,"email":"Bo@example.org","home":{"city":"Oslo"}}"#);
    through_upkeep(&database, 5, || {
        assert_eq!(ids(&database, "email", "bo@example.org"), [5]);
        assert_eq!(ids(&database, "home.city", "Oslo"), [5]);
    });

    let refusal = table(&[("tgas[]", Text)], PEOPLE).err().unwrap();
    assert!(refusal.message.contains("no slip for \"tags\""), "{refusal}");
    let with_header = table(&[("email", Text)], "id,name\n1,ann\n");
    assert_eq!(with_header.err().unwrap().code, Code::BadInput);
}

#[test]
fn format_1_stays_as_released() {
    let world = World::new(1);
    in_format(FormatVersion::V1, || {
        let refusal = table(&[("tags[]", Text)], PEOPLE).err().unwrap();
        assert!(refusal.message.contains("format 1 has no index of an array"), "{refusal}");
        assert_eq!(table(&[("email", Text)], PEOPLE).err().unwrap().code, Code::BadInput);
        world.create_from(builder_of(&[("n", Exact)], &[rows_of(FLOATS)]).unwrap());
    });
    let overwrite = |name: &str, lines: &str| {
        let indexes = [(name.to_owned(), Exact)];
        let mut builder = Builder::new(&indexes, Settings::NONE, Resources::default()).unwrap();
        builder.add_rows(&rows_of(lines)).unwrap();
        let destination = block_on(Destination::claim(world.host(), &secret(), true)).unwrap();
        block_on(destination.create(builder)).unwrap()
    };

    let database = overwrite("n", FLOATS);
    assert_eq!(database.stats().figures.format_version, 1);
    assert_eq!((ids(&database, "n", "7.0"), ids(&database, "n", "7")), (vec![1], vec![]));
    assert_eq!(block_on(database.verify()).unwrap().keys, 4);
    assert_eq!(overwrite("tags[]", PEOPLE).stats().figures.format_version, 2);
}
