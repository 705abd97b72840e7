//! Ranges and order on numbers, dates and text.

use serde_json::{Value, json};
use veil_core::Comparison::*;
use veil_core::{Code, Comparison, Condition, Database, Operand, Query};

use crate::support::*;
use crate::tables::*;

fn column_of(values: &[&str]) -> Vec<Value> {
    values.iter().map(|value| json!({ "v": value })).collect()
}

/// `ascending` are in order, and `unparsed` are not of the type. The table has them all backwards.
fn assert_order(kind: &str, ascending: &[&str], unparsed: &[&str]) {
    let mut values = [ascending, unparsed].concat();
    values.reverse();
    for place in PLACES {
        let (world, database) =
            table_of(&column_of(&values), options(&[], &[("v", kind)], Some(place)));
        let in_order = |descending| {
            let numbers = to_the_end(&database, &ordered("v", descending));
            numbers.into_iter().map(|number| values[number as usize]).collect::<Vec<_>>()
        };
        assert_eq!(in_order(false), [ascending, unparsed].concat(), "{kind}");
        let descending: Vec<&str> = ascending.iter().rev().copied().collect();
        assert_eq!(in_order(true), [&descending, unparsed].concat(), "{kind}");
        let warnings = world.runtime.warnings.take();
        let misfits = unparsed.iter().filter(|value| !value.is_empty()).count();
        assert_eq!(warnings.len(), misfits, "{warnings:?}");
    }
}

#[test]
fn numbers_sort_by_value_at_any_size() {
    let numbers = [
        "-1e400",
        "-9007199254740993",
        "-9007199254740992",
        "(1,200.50)",
        "\u{2212}1.25",
        "-1.2",
        "-.001",
        "0",
        "1e-400",
        "0.5",
        "$2",
        "10%",
        "1 000",
        "12,34,567",
        "9007199254740992",
        "9007199254740993",
        "1E400",
    ];
    assert_order("number", &numbers, &["n/a", ""]);
    assert_order("number", &["-2,5", "0,75", "3", "1.000", "1.000,5 €"], &[]);
    assert_order("number:comma", &["1,234", "2", "1.234"], &[]);
    assert_order("number:point", &["1.234", "2", "1,234"], &["1,5"]);
    assert_order("auto", &["9", "10", "100"], &[""]);
}

#[test]
fn dates_sort_by_time_in_the_usual_forms() {
    let dates = [
        "1899-12-31",
        "1969",
        "Jan 5, 1999",
        "28/02/2000",
        "2000-02-29",
        "1.3.2000",
        "2000/03/02",
        "03-Mar-00",
        "2020-01-01T00:30:00+02:00",
        "2019-12-31 23:00",
        "31 December 2019 11:30 PM",
        "20200101",
        "2020-01-01T00:00:00.001Z",
        "Thu, 2nd Jan 2020",
        "2020年1月3日",
    ];
    assert_order("date", &dates, &["2019-02-29", ""]);
    assert_order("date", &["01/02/2020", "01/13/2020", "02/01/2020"], &[]);
    assert_order("date:dmy", &["02/01/2020", "01/02/2020"], &[]);
    assert_order("date:mdy", &["01/02/2020", "02/01/2020"], &["13/01/2020"]);
    assert_order("auto", &["9 Jan 2020", "10 Jan 2020"], &[]);
}

#[test]
fn text_sorts_folded() {
    assert_order("text", &["10", "9", "abel", "Åberg", "de  la Cruz", "De Luca", "Zorn"], &[""]);
}

#[test]
fn a_column_that_stays_ambiguous_is_asked_about() {
    for (kind, values, asks_for) in [
        ("date", ["01/02/2020", "2020-05-06"], "\"date:dmy\" or \"date:mdy\""),
        ("number", ["1,234", "7"], "\"number:point\" or \"number:comma\""),
    ] {
        let rows = text_rows(&["v"], &values.map(|value| vec![value]));
        let error = builder_of(&[rows], &[], options(&[], &[("v", kind)], None))
            .unwrap()
            .plan()
            .unwrap_err();
        assert_eq!(error.code, Code::BadInput);
        assert!(error.message.contains(asks_for) && error.message.contains(values[0]), "{error}");
    }
}

/// A condition's column, comparison and value.
type Written<'a> = (&'a str, Comparison, &'a str);

fn rows_where(database: &Database, conditions: &[Written]) -> Vec<u64> {
    let mut query = Query::default();
    query.conditions =
        conditions.iter().map(|&(column, how, value)| condition(column, how, value)).collect();
    let mut numbers = to_the_end(database, &query);
    numbers.sort_unstable();
    numbers
}

#[test]
fn conditions_compare_by_the_type_of_their_column() {
    let rows = [
        json!({"n": 2, "d": "2020-01-31T23:59:59", "t": "Oslo", "tags": ["a", "z"], "home": {"zip": "0150"}}),
        json!({"n": "10.0", "d": "2020-02-01", "t": "ÖSTERSUND", "tags": ["m"], "home": {"zip": "831"}}),
        json!({"n": null, "d": "2021-01-01", "t": ""}),
    ];
    let sorts = [("n", "number"), ("d", "date"), ("home.zip", "number"), ("tags", "text")];
    for place in PLACES {
        let (_, database) = table_of(&rows, options(&[], &sorts, Some(place)));
        let cases: [(&[Written], &[u64]); 16] = [
            (&[("n", Equal, "1e1")], &[1]),
            (&[("n", Greater, "2")], &[1]),
            (&[("n", AtLeast, "2"), ("n", Less, "10")], &[0]),
            (&[("n", Greater, "5"), ("n", Less, "3")], &[]),
            (&[("n", Equal, "")], &[2]),
            (&[("d", AtMost, "2020-01-31")], &[0]),
            (&[("d", Greater, "2020-01")], &[1, 2]),
            (&[("d", StartsWith, "2020")], &[0, 1]),
            (&[("t", Equal, " oslo")], &[0]),
            (&[("T", StartsWith, "os"), ("n", AtMost, "10")], &[0, 1]),
            (&[("t", Less, "z")], &[0, 1]),
            (&[("t", Equal, "")], &[2]),
            (&[("home.zip", Less, "200")], &[0]),
            (&[("tags", Equal, "a"), ("tags", Equal, "z")], &[0]),
            (&[("tags", Greater, "b"), ("tags", Less, "y")], &[1]),
            (&[("tags", AtLeast, "a")], &[0, 1]),
        ];
        for (conditions, expected) in cases {
            assert_eq!(rows_where(&database, conditions), expected, "{conditions:?} {place:?}");
        }
    }
}

#[test]
fn a_number_from_a_program_has_a_decimal_point_whatever_the_column_has() {
    let (_, database) =
        table_of(&column_of(&["1,234", "1.234"]), options(&[], &[("v", "number:comma")], None));
    let mut query = Query::default();
    query.conditions = vec![Condition {
        column: "v".into(),
        comparison: Equal,
        operand: Operand::Number("1.234".into()),
    }];
    assert_eq!(to_the_end(&database, &query), [0]);
    assert_eq!(rows_where(&database, &[("v", Equal, "1.234")]), [1]);
}

#[test]
fn values_that_begin_alike_for_longer_than_a_term_are_still_told_apart() {
    let long = |end: &str| "x".repeat(2000) + end;
    let values = [long("b"), long("a"), "y".to_owned()];
    let rows = column_of(&values.each_ref().map(String::as_str));
    let (_, database) = table_of(&rows, options(&[], &[("v", "text")], Some(PLACES[1])));
    assert_eq!(rows_where(&database, &[("v", Equal, &long("a"))]), [1]);
    assert_eq!(rows_where(&database, &[("v", Greater, &long("a"))]), [0, 2]);
    assert_eq!(rows_where(&database, &[("v", Less, &long("b"))]), [1]);
    block_on(database.verify()).unwrap();
}

#[test]
fn a_local_table_can_be_ordered_by_any_column() {
    let (_, database) = table_of(&column_of(&["10", "9", "100"]), options(&["v"], &[], None));
    assert_eq!(to_the_end(&database, &ordered("v", true)), [2, 0, 1]);
}
