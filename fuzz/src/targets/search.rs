//! The readers of words, numbers and dates. Two bytes choose the type of the sort and a comparison,
//! the first line is what is searched for, and each other line is a cell. A table on the host must
//! answer as a local one does.

use veil_core::table::{PlaceRows, SortKind};
use veil_core::{Code, Comparison, Condition, Operand, Query};

use super::searchable::{answer, table};
use crate::support::text_rows;

const KINDS: [SortKind; 8] = [
    SortKind::Detect,
    SortKind::Text,
    SortKind::Number,
    SortKind::NumberWithPoint,
    SortKind::NumberWithComma,
    SortKind::Date,
    SortKind::DayMonthYear,
    SortKind::MonthDayYear,
];
const COMPARISONS: [Comparison; 6] = [
    Comparison::Equal,
    Comparison::Greater,
    Comparison::AtLeast,
    Comparison::Less,
    Comparison::AtMost,
    Comparison::StartsWith,
];

pub fn seeds() -> Vec<Vec<u8>> {
    let seeds = [
        (1, 5, "zur\nZürich Straße\nO'Brien-Smith\n東京都 渋谷\n\nǅ ﬁn ½ e\u{301}"),
        (1, 0, "\"red fox\" ann\na red fox, Anna\nfox red\nU.S.A. 3.14 a@b.org"),
        (0, 2, "1.5e1\n15\n-0.5\n1,234.50\n$12\n(3)\n7%\n1e-400"),
        (4, 3, "1.000,5\n1.234,50\n-2\n0,001\n12 345\nn/a"),
        (5, 1, "2020-02-29\n2021-03-04T05:06:07.5+01:00\n1999-12-31 23:59\n4 Mar 2021\n2020-02"),
        (6, 4, "01/02/2020\n31/12/1999\n1.2.2020\n13-01-21 5:06 pm\nsoon"),
    ];
    seeds.map(|(kind, comparison, text)| [&[kind, comparison], text.as_bytes()].concat()).into()
}

fn queries(wanted: &str, comparison: Comparison) -> Vec<Query> {
    let mut by_words = Query::default();
    by_words.text = wanted.into();
    let by_value = |operand| {
        let mut query = Query::default();
        query.conditions = vec![Condition { column: "text".into(), comparison, operand }];
        query.order_by = Some("text".into());
        query
    };
    vec![by_words, by_value(Operand::Text(wanted.into())), by_value(Operand::Number(wanted.into()))]
}

pub fn run(input: &[u8]) -> bool {
    let &[kind, comparison, ref text @ ..] = input else { return false };
    let Ok(text) = str::from_utf8(text) else { return false };
    let Some((wanted, cells)) = text.split_once('\n') else { return false };
    let rows = text_rows(&["text"], &cells.split('\n').map(|cell| vec![cell]).collect::<Vec<_>>());
    let kind = KINDS[usize::from(kind) % KINDS.len()];
    let [local, on_host] =
        match [PlaceRows::Local, PlaceRows::Host].map(|at| table(&rows, kind, at)) {
            [Ok((_, local)), Ok((_, on_host))] => [local, on_host],
            [Err(error), _] | [_, Err(error)] => {
                assert!(matches!(error.code, Code::BadInput | Code::TooLarge), "{error}");
                return false;
            }
        };
    for query in queries(wanted, COMPARISONS[usize::from(comparison) % COMPARISONS.len()]) {
        let [expected, found] = [&local, &on_host].map(|database| {
            let mut numbers = answer(database, &query).map_err(|error| error.code)?;
            if query.order_by.is_none() {
                numbers.sort();
            }
            Ok(numbers)
        });
        assert!(matches!(expected, Ok(_) | Err(Code::BadInput)), "{expected:?}");
        assert_eq!(found, expected, "{query:?}");
    }
    true
}
