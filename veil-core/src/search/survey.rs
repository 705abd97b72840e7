//! Settling how a column is sorted, from all of its values.

use super::sort_key::{folded, number_of, period_of};
use crate::base::unicode::Unicode;
use crate::table::{SortKind, Value};

/// A column is taken for numbers or dates if this many of its values in a hundred are.
const PERCENT_TO_DETECT: u64 = 90;

/// How the values of a column can be read.
pub(crate) struct Survey {
    asked: SortKind,
    values: u64,
    numbers: Readings,
    dates: Readings,
}

/// Counts for a type that has two ways of being written.
#[derive(Default)]
struct Readings {
    either_way: u64,
    first_way_only: u64,
    second_way_only: u64,
    /// The first value that means something else in each way.
    ambiguous: Option<String>,
}

impl Readings {
    fn note(&mut self, first_way: bool, second_way: bool, is_clear: bool, text: &str) {
        self.either_way += u64::from(first_way || second_way);
        self.first_way_only += u64::from(first_way && !second_way);
        self.second_way_only += u64::from(second_way && !first_way);
        if first_way && second_way && !is_clear && self.ambiguous.is_none() {
            self.ambiguous = Some(text.to_owned());
        }
    }

    /// `None` if no value tells.
    fn shows_second_way(&self) -> Option<bool> {
        let has_evidence = self.first_way_only + self.second_way_only > 0;
        has_evidence.then_some(self.second_way_only > self.first_way_only)
    }
}

impl Survey {
    pub fn new(asked: SortKind) -> Self {
        Self { asked, values: 0, numbers: Readings::default(), dates: Readings::default() }
    }

    /// Whether the values can change how the column is sorted.
    pub fn is_needed(&self) -> bool {
        matches!(self.asked, SortKind::Detect | SortKind::Number | SortKind::Date)
    }

    pub fn add(&mut self, value: Value, unicode: Unicode) {
        let text = folded(value, unicode);
        if text.is_empty() {
            return;
        }
        self.values += 1;
        if matches!(value, Value::Number(_)) {
            self.numbers.note(true, true, true, &text);
        } else if self.asked != SortKind::Date {
            let parses = |kind| number_of(&text, kind).is_some();
            let with_point = parses(SortKind::NumberWithPoint);
            let with_comma = parses(SortKind::NumberWithComma);
            self.numbers.note(with_point, with_comma, parses(SortKind::Number), &text);
        }
        if self.asked != SortKind::Number {
            let parses = |kind| period_of(&text, kind).is_some();
            let day_first = parses(SortKind::DayMonthYear);
            let month_first = parses(SortKind::MonthDayYear);
            self.dates.note(day_first, month_first, parses(SortKind::Date), &text);
        }
    }

    /// As exact as the values allow.
    pub fn kind(&self) -> SortKind {
        match self.broad_kind() {
            SortKind::Number => match self.numbers.shows_second_way() {
                Some(false) => SortKind::NumberWithPoint,
                Some(true) => SortKind::NumberWithComma,
                None => SortKind::Number,
            },
            SortKind::Date => match self.dates.shows_second_way() {
                Some(false) => SortKind::DayMonthYear,
                Some(true) => SortKind::MonthDayYear,
                None => SortKind::Date,
            },
            settled => settled,
        }
    }

    fn broad_kind(&self) -> SortKind {
        let fits =
            |readings: &Readings| 100 * readings.either_way >= PERCENT_TO_DETECT * self.values;
        match self.asked {
            SortKind::Detect if self.values == 0 => SortKind::Detect,
            SortKind::Detect if fits(&self.numbers) => SortKind::Number,
            SortKind::Detect if fits(&self.dates) => SortKind::Date,
            SortKind::Detect => SortKind::Text,
            asked => asked,
        }
    }

    /// What to ask the user, if a value can be read in two ways and no other tells which.
    pub fn question(&self) -> Option<String> {
        match self.kind() {
            SortKind::Number => self.numbers.ambiguous.as_ref().map(|value| {
                format!(
                    "the comma in \"{value}\" may group thousands or mark decimals; sort it as \
                     \"number:point\" or \"number:comma\", after its decimal mark"
                )
            }),
            SortKind::Date => self.dates.ambiguous.as_ref().map(|value| {
                format!(
                    "\"{value}\" may start with the day or the month; sort it as \"date:dmy\" or \"date:mdy\""
                )
            }),
            _ => None,
        }
    }
}
