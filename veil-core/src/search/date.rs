//! Dates and times, in ISO 8601 and the usual forms of spreadsheets.

use std::ops::Range;

use super::number::is_digits;

const SECOND_MS: i64 = 1000;
const MINUTE_MS: i64 = 60 * SECOND_MS;
const DAY_MS: i64 = 24 * 60 * MINUTE_MS;
const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// A year of two digits is from 1969 to 2068, as in POSIX.
const FIRST_SHORT_YEAR: i64 = 69;

/// How to read a date such as 03/04/2020.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DayOrder {
    DayFirst,
    MonthFirst,
}

/// Milliseconds since the start of year 0. A date is as long as it is vague: a year, a day or a minute.
/// A time with no zone counts as UTC.
pub(super) type Period = Range<i64>;

/// `text` is folded.
pub(super) fn parse_date(text: &str, order: DayOrder) -> Option<Period> {
    let Some(colon) = text.find(':') else { return parse_days(text, order) };
    let date = text[..colon].trim_end_matches(|character: char| character.is_ascii_digit());
    let time = parse_time(&text[date.len()..])?;
    let day = parse_days(date.strip_suffix('t').unwrap_or(date), order)?;
    (day.end - day.start == DAY_MS).then(|| day.start + time.start..day.start + time.end)
}

fn parse_days(text: &str, order: DayOrder) -> Option<Period> {
    let fields = text.split([' ', '-', '/', '.', ',', '年', '月', '日']);
    let fields: Vec<&str> =
        fields.filter(|field| !field.is_empty() && name_among(WEEKDAYS, field).is_none()).collect();
    let is_named = |field: &str| name_among(MONTHS, field).is_some();
    // Nobody writes the month first with points.
    let is_month_first = order == DayOrder::MonthFirst && !text.contains('.');
    match fields[..] {
        [year] if year.len() == 4 => {
            let year = year_of(year)?;
            Some(month_start(year, 1)..month_start(year + 1, 1))
        }
        [compact] if compact.len() == 8 && is_digits(compact) => {
            day(&compact[..4], &compact[4..6], &compact[6..])
        }
        [year, month] if is_full_year(year) => whole_month(year, month),
        [month, year] if is_full_year(year) => whole_month(year, month),
        [year, month, number] if is_full_year(year) => day(year, month, number),
        [number, month, year] if is_named(month) => day(year, month, number),
        [month, number, year] if is_named(month) || is_month_first => day(year, month, number),
        [number, month, year] => day(year, month, number),
        _ => None,
    }
}

fn is_full_year(field: &str) -> bool {
    field.len() == 4 && is_digits(field)
}

/// The number from 1 of the English name that `field` is, or is three or more letters of.
fn name_among(names: &str, field: &str) -> Option<i64> {
    let position = names.split(' ').position(|name| field.len() >= 3 && name.starts_with(field))?;
    Some(position as i64 + 1)
}

fn number_within(field: &str, range: Range<i64>) -> Option<i64> {
    field.parse().ok().filter(|number| is_digits(field) && range.contains(number))
}

fn year_of(field: &str) -> Option<i64> {
    let year = number_within(field, 0..10_000)?;
    match field.len() {
        4 => Some(year),
        2 if year >= FIRST_SHORT_YEAR => Some(1900 + year),
        2 => Some(2000 + year),
        _ => None,
    }
}

fn whole_month(year: &str, month: &str) -> Option<Period> {
    let year = year_of(year)?;
    let month = name_among(MONTHS, month).or_else(|| number_within(month, 1..13))?;
    Some(month_start(year, month)..month_start(year + month / 12, month % 12 + 1))
}

fn day(year: &str, month: &str, number: &str) -> Option<Period> {
    let month = whole_month(year, month)?;
    let ordinal_endings = ["st", "nd", "rd", "th"];
    let number =
        ordinal_endings.iter().find_map(|ending| number.strip_suffix(ending)).unwrap_or(number);
    let start = month.start + (number_within(number, 1..32)? - 1) * DAY_MS;
    month.contains(&start).then(|| start..start + DAY_MS)
}

fn month_start(year: i64, month: i64) -> i64 {
    const DAYS_BEFORE: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    // The years whose 29 February, if they have one, is past.
    let years = year + i64::from(month > 2);
    let leap_days = (years + 3) / 4 - (years + 99) / 100 + (years + 399) / 400;
    (365 * year + leap_days + DAYS_BEFORE[month as usize - 1]) * DAY_MS
}

/// From midnight, UTC.
fn parse_time(text: &str) -> Option<Period> {
    let is_clock = |character: char| character.is_ascii_digit() || ":.,".contains(character);
    let (clock, suffix) =
        text.split_at(text.find(|character| !is_clock(character)).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let fields: Vec<&str> = clock.split(':').collect();
    let (hour, minute, second, precision) = match fields[..] {
        [hour, minute] if fraction.is_empty() => (hour, minute, "0", MINUTE_MS),
        [hour, minute, second] if fraction.is_empty() => (hour, minute, second, SECOND_MS),
        [hour, minute, second] if is_digits(fraction) => (hour, minute, second, 1),
        _ => return None,
    };
    let suffix = suffix.trim_start();
    let (hour, zone) = match (suffix.strip_prefix("am"), suffix.strip_prefix("pm")) {
        (Some(zone), _) => (number_within(hour, 1..13)? % 12, zone),
        (_, Some(zone)) => (number_within(hour, 1..13)? % 12 + 12, zone),
        _ => (number_within(hour, 0..24)?, suffix),
    };
    let minutes = 60 * hour + number_within(minute, 0..60)? - zone_minutes(zone.trim_start())?;
    let milliseconds = number_within(&[fraction, "000"].concat()[..3], 0..1000)?;
    let start = minutes * MINUTE_MS + number_within(second, 0..61)? * SECOND_MS + milliseconds;
    Some(start..start + precision)
}

fn zone_minutes(zone: &str) -> Option<i64> {
    let offset =
        ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if offset.is_empty() {
        return Some(0);
    }
    let digits = offset.strip_prefix(['+', '-'])?.replace(':', "");
    let (hours, minutes) = digits.split_at_checked(2)?;
    let minutes = if minutes.is_empty() { 0 } else { number_within(minutes, 0..60)? };
    let total = 60 * number_within(hours, 0..24)? + minutes;
    Some(if offset.starts_with('-') { -total } else { total })
}
