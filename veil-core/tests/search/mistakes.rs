//! Bad input gets an error that names the cause.

use veil_core::table::PlaceRows;
use veil_core::{Change, Code, Comparison, Error, FormatOptions, FormatVersion, Query};

use crate::support::*;
use crate::tables::*;

fn assert_says(error: Error, code: Code, cause: &str) {
    assert!(error.code == code && error.message.contains(cause), "{error:?} should say {cause}");
}

#[test]
fn a_bad_query_is_refused_before_anything_is_sent() {
    let (world, database) = prose_table(&prose(2000, 1), &[], Some(PlaceRows::Host));
    let cursor = search(&database, &text("w")).next.unwrap();
    let with = |change: &dyn Fn(&mut Query)| {
        let mut query = text("w");
        change(&mut query);
        query
    };
    let cases = [
        (
            with(&|query| query.conditions = vec![condition("town", Comparison::Equal, "x")]),
            "no column \"town\"",
        ),
        (
            with(&|query| query.conditions = vec![condition("id", Comparison::Less, "ten")]),
            "\"ten\" is not",
        ),
        (
            with(&|query| query.conditions = vec![condition("id", Comparison::StartsWith, "1")]),
            "give a range",
        ),
        (ordered("nope", false), "no column \"nope\""),
        (ordered("text", false), "needs a sort on that column; it has one on \"id\""),
        (with(&|query| query.pages = Some(0)), "pages must be"),
        (with(&|query| query.after = Some("nonsense".into())), "not a cursor"),
        (with(&|query| query.after = Some(cursor[..40].into())), "start the search again"),
        (
            with(&|query| (query.text, query.after) = ("w1".into(), Some(cursor.clone()))),
            "another search",
        ),
    ];
    world.store.log.take();
    for (query, cause) in cases {
        assert_says(block_on(database.search(&query)).unwrap_err(), Code::BadInput, cause);
    }
    assert_says(
        block_on(database.search(&text(&"a ".repeat(3000)))).unwrap_err(),
        Code::TooLarge,
        "4096",
    );
    assert_eq!(world.store.log.take(), []);

    block_on(database.rekey(&[], false)).unwrap();
    let stale = with(&|query| query.after = Some(cursor.clone()));
    assert_says(block_on(database.search(&stale)).unwrap_err(), Code::BadInput, "rekeyed");
}

#[test]
fn a_malformed_date_is_named() {
    let (_, database) = table_of(
        &[serde_json::json!({"born": "1980-01-01"})],
        options(&[], &[("born", "date")], None),
    );
    for date in ["1980-13-01", "1981-02-29", "soon", "01/02/1980", "1980-01-01T25:00"] {
        let mut query = Query::default();
        query.conditions = vec![condition("born", Comparison::AtLeast, date)];
        assert_says(block_on(database.search(&query)).unwrap_err(), Code::BadInput, date);
    }
    assert_says(
        block_on(database.search(&text("ann"))).unwrap_err(),
        Code::BadInput,
        "no columns whose words",
    );
}

#[test]
fn bad_options_are_refused() {
    let rows = [prose_rows(&prose(3, 2))];
    let plan =
        |options| builder_of(&rows, &[], options).and_then(|builder| builder.plan()).unwrap_err();
    assert_says(plan(options(&["txet"], &[], None)), Code::BadInput, "no column \"txet\"");
    assert_says(
        plan(options(&[], &[("id", "number"), ("ID", "text")], None)),
        Code::BadInput,
        "sorted twice",
    );
    let builder = builder_of(&[], &[], options(&["text"], &[], None)).unwrap();
    let old_format = builder.with_format(FormatOptions::new(Some(FormatVersion::V1), None));
    assert_says(old_format.err().unwrap(), Code::BadInput, "format 1 has no search");

    let unsearchable = samples::table(samples::tight(), 2).open().unwrap();
    assert_says(
        block_on(unsearchable.search(&text(""))).unwrap_err(),
        Code::BadInput,
        "without columns to search",
    );
}

#[test]
fn a_row_past_the_limit_on_its_copies_is_refused() {
    let words: Vec<String> = (0..4000).map(|number| format!("w{number}")).collect();
    let long = prose_rows(&[vec!["1".into(), words.join(" "), "x".repeat(1 << 20)]]);
    let building =
        builder_of(std::slice::from_ref(&long), &[], options(&["text"], &[], None)).unwrap().plan();
    assert_says(building.unwrap_err(), Code::TooLarge, "row 1: bytes in the copies of a row");
    let (_, database) = prose_table(&prose(3, 3), &[], None);
    assert_says(
        block_on(database.write(&[Change::InsertRows(long)])).unwrap_err(),
        Code::TooLarge,
        "134217728",
    );
}
