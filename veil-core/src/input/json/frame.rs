//! Tables as pandas writes them. Its `columns` layout is `{"name": {"0": "Ann", "1": "Bo"}}`,
//! its `index` layout `{"0": {"name": "Ann"}, "1": {"name": "Bo"}}`, and its
//! `split` layout `{"columns": ["name"], "index": [0, 1], "data": [["Ann"], ["Bo"]]}`.

use super::rows::{RowParser, is_too_deep, too_deep};
use super::scan::{elements, members};
use super::wrapper::check_syntax;
use crate::error::{Message, OptionName};
use crate::input::Output;
use crate::input::columns::{self, Columns};
use crate::input::errors::{bad_line, on_line};
use crate::input::text::{Text, count_lines};
use crate::json::{Member, put_string, unescape};
use crate::wire::utf8;
use crate::{Error, Result, limits};

/// The column that takes the rows' labels, unless they only count the rows.
const LABEL_COLUMN: &str = "\"index\"";

/// What the members of a frame's object are.
#[derive(Clone, Copy, PartialEq)]
pub enum Orientation {
    ByColumns,
    ByRows,
}

/// The names of the columns as JSON text, if `object` is a frame. With `is_cut` it is the start of one.
pub fn columns_of(object: &str, is_cut: bool) -> Option<Vec<&str>> {
    split_columns(object, is_cut).or_else(|| {
        let (_, first) = members(object).next()?;
        let labels = labels_of(object);
        let is_column = |(_, column): (&str, &str)| {
            let mut own = members(column).map(|(label, _)| label);
            // A column that is cut short has only the first of the labels.
            let are_alike = if is_cut {
                own.next().is_none_or(|label| label == labels[0])
            } else {
                own.eq(labels.iter().copied())
            };
            column.starts_with('{') && are_alike
        };
        let is_table = members(object).nth(1).is_some()
            && labels.len() > 1
            && !members(first).any(|(_, value)| value.starts_with(['{', '[']));
        let is_frame = !labels.is_empty() && (are_numbers(&labels) || is_table);
        (is_frame && members(object).all(is_column))
            .then(|| members(object).map(|(name, _)| name).collect())
    })
}

/// The names inside the object's first member.
pub fn labels_of(object: &str) -> Vec<&str> {
    let first = members(object).next().map_or("", |(_, column)| column);
    members(first).map(|(label, _)| label).collect()
}

pub fn are_numbers(names: &[&str]) -> bool {
    names.iter().all(|name| number_of(name).is_some())
}

fn member<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    members(object).find(|(found, _)| *found == name).map(|(_, value)| value)
}

fn split_columns(object: &str, is_cut: bool) -> Option<Vec<&str>> {
    let names: Vec<&str> = elements(member(object, "\"columns\"")?).collect();
    let has_rows = match member(object, "\"data\"") {
        Some(data) => {
            data.starts_with('[') && elements(data).next().is_none_or(|row| row.starts_with('['))
        }
        None => is_cut,
    };
    let are_names = !names.is_empty() && !names.iter().any(|name| name.starts_with(['{', '[']));
    (has_rows && are_names).then_some(names)
}

fn number_of(label: &str) -> Option<u64> {
    label.trim_matches('"').parse().ok()
}

/// Waits for the end of the file, and then takes all of it.
pub fn parse(orientation: Orientation, text: &mut Text, output: &mut Output) -> Result<()> {
    let what = "bytes of JSON in a layout of pandas";
    limits::check(what, text.bytes.len() as u64, limits::COLUMNAR_BYTES)?;
    if !text.is_last {
        return Ok(());
    }
    check_syntax(text.bytes, text.line)?;
    let object = utf8(text.bytes)?;
    let names = columns_of(object, false).ok_or_else(|| uneven(text.line))?;
    let mut frame = Frame { object, line: text.line, counted: 0, parser: RowParser::default() };
    let layout = if let Some(data) = split_columns(object, false).and(member(object, "\"data\"")) {
        let labels = member(object, "\"index\"").unwrap_or_default();
        let mut rows = elements(data).map(|row| elements(row).collect());
        frame.take(&names, &mut elements(labels), &mut rows, output)?;
        "split"
    } else if orientation == Orientation::ByRows {
        let values_of = |(_, row)| members(row).map(|(_, value)| value).collect();
        let mut rows = members(object).map(values_of);
        frame.take(&labels_of(object), &mut names.into_iter(), &mut rows, output)?;
        "index"
    } else {
        let mut columns: Vec<_> = members(object).map(|(_, column)| members(column)).collect();
        let next_row = || columns.iter_mut().map(|column| Some(column.next()?.1)).collect();
        let mut labels = labels_of(object).into_iter();
        frame.take(&names, &mut labels, &mut std::iter::from_fn(next_row), output)?;
        "columns"
    };
    let guess = format!("the file was read as a table in the \"{layout}\" layout of pandas; ");
    let note = Message::new(guess + "if it is one row, set ").option(OptionName::Format);
    output.notes.push(note.text(" to jsonl"));
    text.skip(text.bytes.len());
    Ok(())
}

fn uneven(line: u64) -> Error {
    bad_line(line, Message::new("the table does not have one value in each row and column"))
}

struct Frame<'a> {
    object: &'a str,
    /// The line on which the first `counted` bytes of the object end.
    line: u64,
    counted: usize,
    parser: RowParser,
}

impl<'a> Frame<'a> {
    fn take(
        &mut self,
        names: &[&str],
        labels: &mut dyn Iterator<Item = &'a str>,
        rows: &mut dyn Iterator<Item = Vec<&'a str>>,
        output: &mut Output,
    ) -> Result<()> {
        let width = names.len();
        let labels: Vec<&str> = labels.collect();
        let only_count = labels.iter().zip(0..).all(|(label, at)| number_of(label) == Some(at));
        let label_column = (!only_count).then_some(LABEL_COLUMN);
        let names: Vec<&str> = names.iter().copied().chain(label_column).collect();
        let names = name_columns(&names, output).map_err(|error| on_line(self.line, error))?;
        let mut labels = labels.into_iter();
        for mut values in rows {
            let line = values.first().map_or(self.line, |first| self.line_of(first));
            if values.len() != width {
                return Err(uneven(line));
            }
            values.extend(labels.next().filter(|_| !only_count));
            let pairs = names.iter().zip(values);
            let row: Vec<Member> = pairs.map(|(name, value)| Member { name, value }).collect();
            if row.iter().any(is_too_deep) {
                return Err(too_deep(line));
            }
            let start = output.rows.bytes.len();
            self.parser.take_members(&row, output).map_err(|error| on_line(line, error))?;
            output.check_id(start, line)?;
        }
        Ok(())
    }

    /// `value` is a part of the object, and lies after those asked about before.
    fn line_of(&mut self, value: &str) -> u64 {
        let start = value.as_ptr().addr() - self.object.as_ptr().addr();
        self.line += count_lines(&self.object.as_bytes()[self.counted..start]);
        self.counted = start;
        self.line
    }
}

/// Gives the output its columns, and returns their unique names as JSON strings.
fn name_columns(names: &[&str], output: &mut Output) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for &name in names {
        texts.push(if name.starts_with('"') { unescape(name)? } else { name.into() });
    }
    let trimmed: Vec<&str> = texts.iter().map(|text| columns::trim(text)).collect();
    output.columns = Columns::from_header(&trimmed, &mut output.notes)?;
    let quoted = |name: &String| {
        let mut string = Vec::new();
        put_string(&mut string, name);
        utf8(&string).map(str::to_owned)
    };
    output.columns.names().iter().map(quoted).collect()
}
