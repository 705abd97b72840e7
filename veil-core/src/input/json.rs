//! From a JSON array of objects, or objects one after another, to rows.
//!
//! `serde_json` checks each object's syntax. Values are then copied as text, so numbers stay exact.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::columns::{self, Columns};
use super::{Output, Text, bad_line, count_lines, on_line, row_too_large};
use crate::json::{string_length, unescape};
use crate::table::Field;
use crate::wire::utf8;
use crate::{Code, Error, Result, limits};

/// What came last between the rows.
#[derive(Clone, Copy, Default, PartialEq)]
enum After {
    #[default]
    Nothing,
    Line,
    OpeningBracket,
    Element,
    Comma,
    ClosingBracket,
}

#[derive(Clone, Default)]
enum Slot {
    #[default]
    Absent,
    Text(Range<usize>),
    Json(Range<usize>),
}

#[derive(Default)]
pub struct Parser {
    after: After,
    /// For each column, where its value lies in `values`.
    slots: Vec<Slot>,
    values: Vec<u8>,
    name: Vec<u8>,
}

impl Parser {
    pub fn parse(&mut self, text: &mut Text, output: &mut Output) -> Result<()> {
        loop {
            let spaces = text.bytes.len() - text.bytes.trim_ascii_start().len();
            let awaits_line_feed =
                !text.is_last && spaces == text.bytes.len() && text.bytes.ends_with(b"\r");
            text.skip(spaces - usize::from(awaits_line_feed));
            let Some(&next) = text.bytes.first().filter(|_| !awaits_line_feed) else { break };
            let (after, length) = match (self.after, next) {
                (After::Nothing, b'[') => (After::OpeningBracket, 1),
                (After::Element, b',') => (After::Comma, 1),
                (After::OpeningBracket | After::Element | After::Comma, b']') => {
                    (After::ClosingBracket, 1)
                }
                (After::Nothing | After::Line | After::OpeningBracket | After::Comma, b'{') => {
                    let Some(object) = checked_object(*text)? else { return Ok(()) };
                    self.take_object(object, output).map_err(|error| on_line(text.line, error))?;
                    let is_element = matches!(self.after, After::OpeningBracket | After::Comma);
                    (if is_element { After::Element } else { After::Line }, object.len())
                }
                _ => return Err(bad_line(text.line, self.unexpected(next))),
            };
            self.after = after;
            text.skip(length);
        }
        if text.is_last
            && matches!(self.after, After::OpeningBracket | After::Element | After::Comma)
        {
            return Err(bad_line(
                text.line,
                "the JSON array is never closed; is the file cut short?",
            ));
        }
        Ok(())
    }

    fn unexpected(&self, next: u8) -> &'static str {
        match (self.after, next) {
            (_, b'/') => "JSON has no comments; remove this one",
            (After::Element, _) => "a comma or ] must follow each row of a JSON array",
            (After::ClosingBracket, _) => {
                "text follows the JSON array; if the file is CSV, set format (--format)"
            }
            (After::Line, b',') => "JSON rows with commas between them need [ and ] around them",
            _ => {
                "each JSON row must be an object, such as {\"id\": 1}; if the file is CSV, set format (--format)"
            }
        }
    }

    fn take_object(&mut self, object: &[u8], output: &mut Output) -> Result<()> {
        self.slots.clear();
        self.values.clear();
        let mut rest = object[1..].trim_ascii_start();
        while rest.starts_with(b"\"") {
            self.name.clear();
            rest = after_separator(unescape(rest, &mut self.name)?);
            let column = self.column(&mut output.columns)?;
            let start = self.values.len();
            if self.slots.len() <= column {
                self.slots.resize(column + 1, Slot::Absent);
            }
            if rest.starts_with(b"\"") {
                rest = unescape(rest, &mut self.values)?;
                self.slots[column] = Slot::Text(start..self.values.len());
            } else {
                rest = compact(rest, &mut self.values);
                self.slots[column] = Slot::Json(start..self.values.len());
            }
            rest = after_separator(rest);
        }
        output.rows.push(self.slots.iter().map(|slot| match slot {
            Slot::Absent => Field::Absent,
            Slot::Text(range) => Field::Text(&self.values[range.clone()]),
            Slot::Json(range) => Field::Json(&self.values[range.clone()]),
        }))
    }

    fn column(&self, columns: &mut Columns) -> Result<usize> {
        let name = columns::trim(utf8(&self.name)?);
        // Most rows list their columns in the order of the first.
        if columns.names().get(self.slots.len()).is_some_and(|next| next == name) {
            return Ok(self.slots.len());
        }
        match columns.position(name) {
            None => columns.add(name.into()),
            Some(column) if matches!(self.slots.get(column), None | Some(Slot::Absent)) => {
                Ok(column)
            }
            Some(_) => Err(Code::BadInput
                .error(format!("the row has two values for \"{name}\"; rename or remove one"))),
        }
    }
}

/// The object at the front of `text`, or `None` if it is unfinished.
fn checked_object(text: Text<'_>) -> Result<Option<&[u8]>> {
    let window = text.first(limits::RECORD_BYTES);
    let (mut at, mut depth) = (0, 0);
    // A row's own braces do not count towards the depth of its values.
    while at == 0 || (1..=limits::JSON_DEPTH + 1).contains(&depth) {
        match window.bytes.get(at) {
            Some(b'"') => at += string_length(&window.bytes[at..]) - 1,
            Some(b'{' | b'[') => depth += 1,
            Some(b'}' | b']') => depth -= 1,
            Some(_) => {}
            None if text.is_last || window.bytes.len() < text.bytes.len() => break,
            None => return Ok(None),
        }
        at += 1;
    }
    let object = &window.bytes[..at];
    match serde_json::from_slice::<IgnoredAny>(object) {
        Ok(_) => Ok(Some(object)),
        Err(error) if !error.is_eof() => Err(syntax_error(object, text.line, &error)),
        Err(_) if depth > limits::JSON_DEPTH + 1 => {
            let cause = format!("JSON is nested deeper than the limit of {}", limits::JSON_DEPTH);
            Err(on_line(text.line, Code::TooLarge.error(cause)))
        }
        Err(_) if at == limits::RECORD_BYTES => Err(row_too_large(text.line)),
        Err(_) => {
            Err(bad_line(text.line, "the JSON object is never closed; is the file cut short?"))
        }
    }
}

fn syntax_error(object: &[u8], first_line: u64, error: &serde_json::Error) -> Error {
    // `serde_json` counts lines by LF alone.
    let lines = object.split_inclusive(|&byte| byte == b'\n').take(error.line().saturating_sub(1));
    let at = (lines.map(<[u8]>::len).sum::<usize>() + error.column())
        .saturating_sub(1)
        .min(object.len());
    let message = error.to_string();
    let cause = match object.get(at) {
        Some(b'N' | b'I') => "NaN and Infinity must be written as null or in quotes",
        // What follows the cause is " at line 1 column 2".
        _ => message.rsplitn(6, ' ').last().unwrap_or_default(),
    };
    bad_line(first_line + count_lines(&object[..at]), &format!("this is not valid JSON: {cause}"))
}

/// Passes over one colon, comma or brace and the spaces around it.
fn after_separator(json: &[u8]) -> &[u8] {
    json.trim_ascii_start().get(1..).unwrap_or_default().trim_ascii_start()
}

/// Copies the value that starts `json` without its spaces, and returns what follows it.
fn compact<'a>(mut json: &'a [u8], out: &mut Vec<u8>) -> &'a [u8] {
    let mut depth = 0;
    while let Some(&byte) = json.first() {
        let mut length = 1;
        match byte {
            b',' | b'}' if depth == 0 => break,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            b'"' => length = string_length(json),
            _ => {}
        }
        if !byte.is_ascii_whitespace() {
            out.extend_from_slice(&json[..length]);
        }
        json = &json[length..];
    }
    json
}
