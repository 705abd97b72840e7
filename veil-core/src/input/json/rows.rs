//! From a JSON array of objects, or objects one after another, to rows.
//!
//! `serde_json` splits each object into its members. Values are copied as text, so numbers stay exact.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::scan::{Ending, is_nested, measure, skip_spaces, string_length};
use crate::error::{Message, OptionName};
use crate::input::Output;
use crate::input::columns::{self, Columns};
use crate::input::errors::{bad_line, on_line, row_too_large};
use crate::input::text::{Text, count_lines};
use crate::json::{self, Member, Object, unescape};
use crate::table::Field;
use crate::{Code, Error, Result, limits};

/// What came last between the rows.
#[derive(Clone, Copy, Default, PartialEq)]
enum After {
    #[default]
    Nothing,
    /// A row that is in no array.
    LoneRow,
    OpeningBracket,
    Element,
    Comma,
    ClosingBracket,
}

impl After {
    fn is_in_array(self) -> bool {
        matches!(self, Self::OpeningBracket | Self::Element | Self::Comma)
    }
}

/// Where a field of the current row lies in the parser's `values`.
#[derive(Clone)]
enum Span {
    Absent,
    Text(Range<usize>),
    Json(Range<usize>),
}

#[derive(Default)]
pub struct RowParser {
    after: After,
    /// The array lies in an object, so text follows it.
    is_wrapped: bool,
    /// By column.
    spans: Vec<Span>,
    values: Vec<u8>,
}

impl RowParser {
    /// One that stops at the end of an array.
    pub fn wrapped() -> Self {
        Self { is_wrapped: true, ..Self::default() }
    }

    pub fn is_done(&self) -> bool {
        self.is_wrapped && self.after == After::ClosingBracket
    }

    /// `whole` is a string that ends in `text`.
    pub fn parse(&mut self, whole: &str, text: &mut Text, output: &mut Output) -> Result<()> {
        while !self.is_done()
            && let Some(next) = skip_spaces(text)
        {
            let (after, length) = match (self.after, next) {
                (After::Nothing, b'[') => (After::OpeningBracket, 1),
                (After::Element, b',') => (After::Comma, 1),
                (after, b']') if after.is_in_array() => (After::ClosingBracket, 1),
                (After::Nothing | After::LoneRow | After::OpeningBracket | After::Comma, b'{') => {
                    let rest = &whole[whole.len() - text.bytes.len()..];
                    let Some(object) = json::first_object(rest).filter(is_within_limits) else {
                        return require_unfinished(*text);
                    };
                    let start = output.rows.bytes.len();
                    self.take_members(&object.members, output)
                        .map_err(|error| on_line(text.line, error))?;
                    output.check_id(start, text.line)?;
                    let row =
                        if self.after.is_in_array() { After::Element } else { After::LoneRow };
                    (row, object.length)
                }
                _ => return Err(bad_line(text.line, self.unexpected(next))),
            };
            self.after = after;
            text.skip(length);
        }
        if text.is_last && self.after.is_in_array() {
            let cause = Message::new("the JSON array is never closed; is the file cut short?");
            return Err(bad_line(text.line, cause));
        }
        Ok(())
    }

    fn unexpected(&self, next: u8) -> Message {
        let perhaps_csv = |cause: &str| {
            Message::new(cause).text("; if the file is CSV, set ").option(OptionName::Format)
        };
        match (self.after, next) {
            (_, b'/') => Message::new("JSON has no comments; remove this one"),
            (After::Element, _) => {
                Message::new("a comma or ] must follow each row of a JSON array")
            }
            (After::ClosingBracket, _) => perhaps_csv("text follows the JSON array"),
            (After::LoneRow, b',') => {
                Message::new("JSON rows with commas between them need [ and ] around them")
            }
            _ => perhaps_csv("each JSON row must be an object, such as {\"id\": 1}"),
        }
    }

    pub fn take_members(&mut self, members: &[Member], output: &mut Output) -> Result<()> {
        self.spans.clear();
        self.values.clear();
        for member in members {
            let name = unescape(member.name)?;
            let column = self.column(columns::trim(&name), &mut output.columns)?;
            if self.spans.len() <= column {
                self.spans.resize(column + 1, Span::Absent);
            }
            let start = self.values.len();
            if member.value.starts_with('"') {
                self.values.extend_from_slice(unescape(member.value)?.as_bytes());
                self.spans[column] = Span::Text(start..self.values.len());
            } else {
                put_without_spaces(member.value.as_bytes(), &mut self.values);
                self.spans[column] = Span::Json(start..self.values.len());
            }
        }
        output.rows.push(self.spans.iter().map(|span| match span {
            Span::Absent => Field::Absent,
            Span::Text(range) => Field::Text(&self.values[range.clone()]),
            Span::Json(range) => Field::Json(&self.values[range.clone()]),
        }))
    }

    fn column(&self, name: &str, columns: &mut Columns) -> Result<usize> {
        // Most rows list their columns in the order of the first.
        if columns.names().get(self.spans.len()).is_some_and(|next| next == name) {
            return Ok(self.spans.len());
        }
        let Some(column) = columns.position(name) else { return columns.add(name.into()) };
        if let Some(Span::Text(_) | Span::Json(_)) = self.spans.get(column) {
            let cause = format!("the row has two values for \"{name}\"; rename or remove one");
            return Err(Code::BadInput.error(cause));
        }
        Ok(column)
    }
}

fn is_within_limits(object: &Object) -> bool {
    object.length <= limits::RECORD_BYTES && !object.members.iter().any(is_too_deep)
}

pub fn is_too_deep(member: &Member) -> bool {
    let value = member.value.as_bytes();
    is_nested(value) && measure(value, limits::JSON_DEPTH).1 == Ending::TooDeep
}

pub fn too_deep(line: u64) -> Error {
    let cause = format!("JSON is nested deeper than the limit of {}", limits::JSON_DEPTH);
    on_line(line, Code::TooLarge.error(cause))
}

/// For an object that could not be read: an error, unless more text may yet complete it.
fn require_unfinished(text: Text) -> Result<()> {
    let window = text.first(limits::RECORD_BYTES);
    // A row's own braces do not count towards the depth of its values.
    let (length, ending) = measure(window.bytes, limits::JSON_DEPTH + 1);
    let may_go_on = !text.is_last && window.bytes.len() == text.bytes.len();
    if ending == Ending::OutOfText && may_go_on {
        return Ok(());
    }
    Err(why_unreadable(&window.bytes[..length], ending, text.line))
}

fn why_unreadable(object: &[u8], ending: Ending, line: u64) -> Error {
    // Read as a whole, the object has its faults worded alike at every depth.
    if let Err(error) = serde_json::from_slice::<IgnoredAny>(object)
        && !error.is_eof()
    {
        return syntax_error(object, line, &error);
    }
    if ending == Ending::TooDeep {
        too_deep(line)
    } else if object.len() == limits::RECORD_BYTES {
        row_too_large(line)
    } else {
        bad_line(line, Message::new("the JSON object is never closed; is the file cut short?"))
    }
}

pub fn syntax_error(object: &[u8], first_line: u64, error: &serde_json::Error) -> Error {
    // `serde_json` counts lines by LF alone.
    let lines = object.split_inclusive(|&byte| byte == b'\n');
    let line_start: usize = lines.take(error.line().saturating_sub(1)).map(<[u8]>::len).sum();
    let at = (line_start + error.column()).saturating_sub(1).min(object.len());
    let message = error.to_string();
    let cause = match object.get(at) {
        Some(b'N' | b'I') => "NaN and Infinity must be written as null or in quotes",
        // What follows the cause is " at line 1 column 2".
        _ => message.rsplitn(6, ' ').last().unwrap_or_default(),
    };
    let line = first_line + count_lines(&object[..at]);
    bad_line(line, Message::new(format!("this is not valid JSON: {cause}")))
}

/// Appends a value without the spaces between its parts, which puts it on one line.
fn put_without_spaces(mut json: &[u8], out: &mut Vec<u8>) {
    if !is_nested(json) {
        out.extend_from_slice(json);
        return;
    }
    while let Some(&byte) = json.first() {
        let length = if byte == b'"' { string_length(json) } else { 1 };
        if !byte.is_ascii_whitespace() {
            out.extend_from_slice(&json[..length]);
        }
        json = &json[length..];
    }
}
