//! What matters of a row in a file's sample.

use super::kind::{Kind, ends_in_series};
use super::splitter::Splitter;
use crate::input::{Options, columns};
use crate::wire::utf8;

/// What the user has said that helps to find the header.
pub struct Clues<'a> {
    pub options: &'a Options,
    /// The expected columns, folded.
    pub names: Vec<String>,
}

impl<'a> Clues<'a> {
    pub fn new(options: &'a Options) -> Self {
        let folded = options.expected_columns.iter().map(|name| fold(name, options));
        // A number could be any row's value, so it says nothing of where the header is.
        let names = folded.filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
        Self { options, names: names.collect() }
    }
}

fn fold(name: &str, options: &Options) -> String {
    options.unicode.fold(columns::trim(name))
}

/// One row that is not blank.
#[derive(Default)]
pub struct Outline {
    pub line: u64,
    pub width: usize,
    pub filled_width: usize,
    /// Fields that hold something.
    pub values: usize,
    /// How many of the expected columns it names.
    pub hints: usize,
    /// It names an expected column that is called by a number.
    pub has_numeric_hint: bool,
    pub kinds: Vec<Kind>,
    pub ends_in_series: bool,
    pub follows_blank: bool,
    /// A space follows each of its delimiters.
    pub is_spaced: bool,
    /// It lies on one line, and is written as only a program that quotes fields would.
    pub shows_quoting: bool,
    pub starts_with_quote: bool,
    pub has_quoted_field: bool,
    pub has_only_decimal_commas: bool,
    /// Its quotes could only be read by a guess.
    pub is_mended: bool,
}

impl Outline {
    /// Of the row that `splitter` has just read.
    pub fn of(splitter: &Splitter, line: u64, clues: &Clues) -> Self {
        let texts = splitter.fields().map(|field| utf8(field).unwrap_or_default());
        let folded = texts.map(|text| fold(text, clues.options));
        let values: Vec<String> = folded.filter(|value| !value.is_empty()).collect();
        let filled_width = splitter.filled_width();
        let mut after_delimiters = splitter.fields().take(filled_width).skip(1);
        let mut numbers = clues.options.expected_columns.iter();
        Self {
            line,
            width: splitter.width(),
            filled_width,
            values: values.len().max(1).min(filled_width),
            hints: clues.names.iter().filter(|name| values.contains(name)).count(),
            has_numeric_hint: numbers.any(|name| values.contains(name)),
            kinds: splitter.fields().map(Kind::of).collect(),
            ends_in_series: ends_in_series(splitter.fields().take(filled_width)),
            is_spaced: filled_width > 1 && after_delimiters.all(|field| field.starts_with(b" ")),
            shows_quoting: splitter.quotes.were_needed && !splitter.quotes.span_lines,
            has_quoted_field: splitter.quotes.were_read,
            has_only_decimal_commas: splitter
                .fields()
                .all(|field| !field.contains(&b',') || Kind::of(field) == Kind::Number),
            ..Self::default()
        }
    }

    /// Whether it could be a row under `header`.
    pub fn fits(&self, header: &Self) -> bool {
        self.width >= header.filled_width && self.filled_width <= header.width
    }
}

/// Whether the rows have values in this column, and nearly all of them pass `test`.
pub fn column_is(rows: &[Outline], column: usize, test: &dyn Fn(Kind) -> bool) -> bool {
    let kinds = rows.iter().filter_map(|row| row.kinds.get(column).copied());
    let (mut values, mut passed) = (0, 0);
    for kind in kinds.filter(|&kind| kind != Kind::Empty) {
        values += 1;
        passed += usize::from(test(kind));
    }
    values > 0 && 4 * passed >= 3 * values
}
