//! From a value to bytes that sort as values of its type do, and from a condition to a range of those.

use std::ops::Range;

use super::date::{DayOrder, Period, parse_date};
use super::fold::fold_whole;
use super::number::Decimal;
use super::query::{Comparison, Operand};
use crate::base::unicode::Unicode;
use crate::table::{Record, Sort, SortKind, Value};
use crate::{Code, Error, Result};

/// The first byte of a key. Cells that are not of their type sort last, and empty ones after those.
const PARSED: u8 = 1;
pub(crate) const UNPARSED: u8 = 2;
const EMPTY: u8 = 3;
pub(crate) const FIRST_UNPARSED: &[u8] = &[UNPARSED];
/// Values that begin alike for longer than this sort by row.
pub(super) const MAX_SORT_TERM_BYTES: usize = 1 << 10;

pub(super) type KeyRange = Range<Vec<u8>>;

pub(super) fn parsed_keys() -> KeyRange {
    vec![PARSED]..vec![UNPARSED]
}

pub(super) fn unparsed_keys() -> KeyRange {
    vec![UNPARSED]..vec![EMPTY + 1]
}

/// A key for each of the row's values. There is always one at least.
pub(super) fn sort_keys(row: Record, sort: &Sort, unicode: Unicode) -> Result<Vec<Vec<u8>>> {
    let mut keys = Vec::new();
    let mut is_empty = true;
    sort.path.each_value(row, &mut |value| {
        let folded = folded(value, unicode);
        if !folded.is_empty() {
            is_empty = false;
            keys.extend(key_of(&folded, kind_for(value, sort.kind)));
        }
    })?;
    if keys.is_empty() {
        keys.push(vec![if is_empty { EMPTY } else { UNPARSED }]);
    }
    Ok(keys)
}

/// What the row is filed under. A term may come several times.
pub(crate) fn sort_terms(row: Record, sort: &Sort, unicode: Unicode) -> Result<Vec<Vec<u8>>> {
    let mut keys = sort_keys(row, sort, unicode)?;
    keys.iter_mut().for_each(|key| key.truncate(MAX_SORT_TERM_BYTES));
    Ok(keys)
}

pub(super) fn folded(value: Value, unicode: Unicode) -> String {
    match value {
        Value::Text(text) => fold_whole(text, unicode),
        Value::Number(spelled) => {
            let plain = Decimal::of_json(spelled).and_then(|number| number.plain());
            plain.unwrap_or_else(|| spelled.to_ascii_lowercase())
        }
    }
}

/// JSON's numbers have a decimal point, whatever the column's text has.
fn kind_for(value: Value, kind: SortKind) -> SortKind {
    if kind.is_number() && matches!(value, Value::Number(_)) {
        SortKind::NumberWithPoint
    } else {
        kind
    }
}

fn key_of(folded: &str, kind: SortKind) -> Option<Vec<u8>> {
    let mut key = vec![PARSED];
    if kind.is_number() {
        number_of(folded, kind)?.put_key(&mut key);
    } else if kind.is_date() {
        key = time_key(period_of(folded, kind)?.start);
    } else {
        key.extend_from_slice(folded.as_bytes());
    }
    Some(key)
}

fn time_key(milliseconds: i64) -> Vec<u8> {
    let ordered = milliseconds.cast_unsigned() ^ 1 << 63;
    [&[PARSED][..], &ordered.to_be_bytes()].concat()
}

/// While a column's decimal mark is unknown, a point is one, and 1,234 is not guessed at.
pub(super) fn number_of(folded: &str, kind: SortKind) -> Option<Decimal> {
    match kind {
        SortKind::NumberWithPoint => Decimal::parse(folded, '.'),
        SortKind::NumberWithComma => Decimal::parse(folded, ','),
        _ => match (Decimal::parse(folded, '.'), Decimal::parse(folded, ',')) {
            (Some(one), Some(other)) if one != other && folded.contains(',') => None,
            (with_point, with_comma) => with_point.or(with_comma),
        },
    }
}

/// While a column's order of day and month is unknown, 03/04/2020 is not guessed at.
pub(super) fn period_of(folded: &str, kind: SortKind) -> Option<Period> {
    match kind {
        SortKind::DayMonthYear => parse_date(folded, DayOrder::DayFirst),
        SortKind::MonthDayYear => parse_date(folded, DayOrder::MonthFirst),
        _ => {
            match (parse_date(folded, DayOrder::DayFirst), parse_date(folded, DayOrder::MonthFirst))
            {
                (Some(one), Some(other)) if one != other => None,
                (day_first, month_first) => day_first.or(month_first),
            }
        }
    }
}

/// The keys of the values that meet a condition on the column of that name.
pub(super) fn key_range(
    column: &str,
    comparison: Comparison,
    operand: &Operand,
    kind: SortKind,
    unicode: Unicode,
) -> Result<KeyRange> {
    let value = match operand {
        Operand::Text(text) => Value::Text(text),
        Operand::Number(spelled) => Value::Number(spelled),
    };
    let folded = folded(value, unicode);
    if folded.is_empty() && comparison == Comparison::Equal {
        return Ok(vec![EMPTY]..vec![EMPTY + 1]);
    }
    if kind.is_number() && comparison == Comparison::StartsWith {
        let cause =
            format!("column \"{column}\" is sorted by number, so give a range, not a beginning");
        return Err(Code::BadInput.error(cause));
    }
    let equal = equal_keys(&folded, kind_for(value, kind))
        .ok_or_else(|| not_of_type(column, operand, kind))?;
    let all = parsed_keys();
    Ok(match comparison {
        Comparison::StartsWith if !kind.is_date() => starting_with(&equal.start),
        Comparison::Equal | Comparison::StartsWith => equal,
        Comparison::Greater => equal.end..all.end,
        Comparison::AtLeast => equal.start..all.end,
        Comparison::Less => all.start..equal.start,
        Comparison::AtMost => all.start..equal.end,
    })
}

/// A date equals every moment of its day, month or year.
fn equal_keys(folded: &str, kind: SortKind) -> Option<KeyRange> {
    if kind.is_date() {
        let period = period_of(folded, kind)?;
        return Some(time_key(period.start)..time_key(period.end));
    }
    // A program may write 1.5 to a column of 1,5.
    let key = key_of(folded, kind).or_else(|| key_of(folded, SortKind::Number))?;
    Some(key.clone()..just_after(&key))
}

/// The least byte string that is greater.
pub(super) fn just_after(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0]].concat()
}

/// `text` is UTF-8, or the start of some, so no byte after it is 0xff.
pub(super) fn starting_with(text: &[u8]) -> KeyRange {
    text.to_vec()..[text, &[0xff]].concat()
}

fn not_of_type(column: &str, operand: &Operand, kind: SortKind) -> Error {
    let (Operand::Text(given) | Operand::Number(given)) = operand;
    let expected =
        if kind.is_date() { "a date, such as 2020-03-04" } else { "a number, such as -1234.5" };
    Code::BadInput.error(format!(
        "column \"{column}\" is compared with {expected}, and \"{given}\" is not clearly one"
    ))
}
