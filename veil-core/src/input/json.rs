//! From a JSON array of objects, or objects one after another, to rows.
//!
//! `serde_json` splits each object into its members. Values are copied as text, so numbers stay exact.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::columns::{self, Columns};
use super::{Output, Text, bad_line, count_lines, on_line, row_too_large};
use crate::json::{self, Member, unescape};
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
                    let Some(object) = read_object(*text)? else { return Ok(()) };
                    self.take_members(&object.members, output)
                        .map_err(|error| on_line(text.line, error))?;
                    let is_element = matches!(self.after, After::OpeningBracket | After::Comma);
                    (if is_element { After::Element } else { After::Line }, object.length)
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

    fn take_members(&mut self, members: &[Member], output: &mut Output) -> Result<()> {
        self.slots.clear();
        self.values.clear();
        for member in members {
            self.name.clear();
            unescape(member.name.as_bytes(), &mut self.name)?;
            let column = self.column(&mut output.columns)?;
            if self.slots.len() <= column {
                self.slots.resize(column + 1, Slot::Absent);
            }
            let start = self.values.len();
            if member.value.starts_with('"') {
                unescape(member.value.as_bytes(), &mut self.values)?;
                self.slots[column] = Slot::Text(start..self.values.len());
            } else {
                put_without_spaces(member.value.as_bytes(), &mut self.values);
                self.slots[column] = Slot::Json(start..self.values.len());
            }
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

struct Object<'a> {
    members: Vec<Member<'a>>,
    /// In the file.
    length: usize,
}

/// The object at the front of `text`, or `None` if it is unfinished.
fn read_object(text: Text<'_>) -> Result<Option<Object<'_>>> {
    let window = text.first(limits::RECORD_BYTES);
    let (length, ending) = measure_object(window.bytes);
    let may_go_on = !text.is_last && window.bytes.len() == text.bytes.len();
    if ending == Ending::OutOfText && may_go_on {
        return Ok(None);
    }
    let object = &window.bytes[..length];
    match utf8(object).map(json::members) {
        Ok(Ok(members)) => Ok(Some(Object { members, length })),
        _ => Err(why_unreadable(object, ending, text.line)),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Closed,
    TooDeep,
    OutOfText,
}

/// How far the object that starts `json` reaches, going by its brackets alone.
fn measure_object(json: &[u8]) -> (usize, Ending) {
    // A row's own braces do not count towards the depth of its values.
    const DEEPEST: usize = limits::JSON_DEPTH + 1;
    let mut length = 0;
    let mut depth = 0;
    while let Some(&byte) = json.get(length) {
        length += if byte == b'"' { string_length(&json[length..]) } else { 1 };
        match byte {
            b'{' | b'[' if depth == DEEPEST => return (length, Ending::TooDeep),
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return (length, Ending::Closed),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    (length, Ending::OutOfText)
}

/// Of the string that starts `json`, with its quotes; or of all `json` if the string never ends.
fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    while let Some(found) = json.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found;
        if json[at] == b'"' {
            return at + 1;
        }
        // A backslash, and the byte that it escapes.
        at += 2;
    }
    json.len()
}

fn why_unreadable(object: &[u8], ending: Ending, line: u64) -> Error {
    // Read as a whole, the object has its faults worded alike at every depth.
    if let Err(error) = serde_json::from_slice::<IgnoredAny>(object)
        && !error.is_eof()
    {
        return syntax_error(object, line, &error);
    }
    if ending == Ending::TooDeep {
        let cause = format!("JSON is nested deeper than the limit of {}", limits::JSON_DEPTH);
        on_line(line, Code::TooLarge.error(cause))
    } else if object.len() == limits::RECORD_BYTES {
        row_too_large(line)
    } else {
        bad_line(line, "the JSON object is never closed; is the file cut short?")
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

/// Appends a value without the spaces between its parts, which puts it on one line.
fn put_without_spaces(mut json: &[u8], out: &mut Vec<u8>) {
    while let Some(&byte) = json.first() {
        let length = if byte == b'"' { string_length(json) } else { 1 };
        if !byte.is_ascii_whitespace() {
            out.extend_from_slice(&json[..length]);
        }
        json = &json[length..];
    }
}
