//! Walks through the objects around an array of rows, without holding the array.

use serde::de::IgnoredAny;

use super::rows::{RowParser, syntax_error};
use super::scan::{name_lengths, skip_spaces, value_length};
use crate::error::{Message, OptionName};
use crate::input::Output;
use crate::input::errors::{bad_line, on_line};
use crate::input::lines::Lines;
use crate::input::text::Text;
use crate::json::unescape;
use crate::wire::utf8;
use crate::{Code, Error, Result, limits};

/// What comes next.
enum Next {
    /// A wrapper, or the end of the file. A file may hold one for each page of a reply.
    Wrapper,
    /// A member's name, or the end of its object.
    Name,
    /// A value that is not on the path.
    OtherValue,
    /// An object on the path, and how much of the path its name ends.
    Object(usize),
    Array,
    Rows(RowParser),
    /// A comma, or the end of an object.
    Comma,
}

pub struct Wrapper {
    path: String,
    is_guess: bool,
    next: Next,
    /// For each open object, how much of the path leads to it.
    open: Vec<usize>,
    /// The line on which this wrapper's array starts, once that has come.
    array_line: Option<u64>,
}

impl Wrapper {
    /// Also takes a path as jq and JSONPath write it.
    pub fn given(path: &str) -> Self {
        let path = path.strip_prefix("$.").or(path.strip_prefix('.')).unwrap_or(path);
        let path = path.strip_suffix("[]").or(path.strip_suffix("[*]")).unwrap_or(path);
        Self { is_guess: false, ..Self::guessed(path) }
    }

    pub fn guessed(path: &str) -> Self {
        let path = path.to_owned();
        Self { path, is_guess: true, next: Next::Wrapper, open: Vec::new(), array_line: None }
    }

    /// `whole` is a string that ends in `text`.
    pub fn parse(&mut self, whole: &str, text: &mut Text, output: &mut Output) -> Result<()> {
        loop {
            if let Next::Rows(parser) = &mut self.next {
                parser.parse(whole, text, output)?;
                if !parser.is_done() {
                    return Ok(());
                }
                self.note_array(text.line, output);
                self.next = Next::Comma;
            }
            let Some(byte) = skip_spaces(text) else { break };
            let Some(length) = self.step(byte, text.first(limits::RECORD_BYTES))? else { break };
            text.skip(length);
        }
        if text.bytes.len() > limits::RECORD_BYTES {
            let limit = limits::RECORD_BYTES >> 20;
            let cause = format!("a value beside the rows is over the limit of {limit} MiB");
            return Err(on_line(text.line, Code::TooLarge.error(cause)));
        }
        if text.is_last && !self.open.is_empty() {
            let cause = Message::new("the JSON object is never closed; is the file cut short?");
            return Err(bad_line(text.line, cause));
        }
        Ok(())
    }

    /// Takes what starts with `byte`, and returns its length; `None` if more text must tell.
    fn step(&mut self, byte: u8, text: Text) -> Result<Option<usize>> {
        let (next, length) = match (&self.next, byte) {
            (Next::Wrapper, b'{') => {
                self.array_line = None;
                self.open.push(0);
                (Next::Name, 1)
            }
            (&Next::Object(matched), b'{') => {
                self.open.push(matched);
                (Next::Name, 1)
            }
            (Next::Name, b'"') => {
                let Some((name, length)) = name_lengths(text.bytes) else { return Ok(None) };
                check_syntax(&text.bytes[..name], text.line)?;
                if text.bytes[length - 1] != b':' {
                    return Err(malformed(text.line));
                }
                let name = unescape(utf8(&text.bytes[..name])?);
                (self.value_of(&name.unwrap_or_default()), length)
            }
            (Next::Array, b'[') => {
                self.array_line = Some(text.line);
                (Next::Rows(RowParser::wrapped()), 0)
            }
            (Next::OtherValue | Next::Object(_), _) => {
                let Some(length) = value_length(text.bytes) else { return Ok(None) };
                check_syntax(&text.bytes[..length], text.line)?;
                (Next::Comma, length)
            }
            (Next::Comma, b',') => (Next::Name, 1),
            (Next::Name | Next::Comma, b'}') => (self.close_object(text.line)?, 1),
            (Next::Wrapper | Next::Array, _) => return Err(self.no_array(text.line)),
            _ => return Err(malformed(text.line)),
        };
        self.next = next;
        Ok(Some(length))
    }

    /// What the value of the member `name` is. A name may itself hold dots.
    fn value_of(&self, name: &str) -> Next {
        let matched = self.open.last().copied().unwrap_or(0);
        match self.path[matched..].strip_prefix(name) {
            Some("") => Next::Array,
            Some(rest) if rest.starts_with('.') => Next::Object(matched + name.len() + 1),
            _ => Next::OtherValue,
        }
    }

    fn close_object(&mut self, line: u64) -> Result<Next> {
        self.open.pop();
        match (self.open.is_empty(), self.array_line) {
            (false, _) => Ok(Next::Comma),
            (true, Some(_)) => Ok(Next::Wrapper),
            (true, None) => Err(self.no_array(line)),
        }
    }

    fn no_array(&self, line: u64) -> Error {
        let cause = Message::new(format!("there is no array at \"{}\"; set ", self.path))
            .option(OptionName::Path)
            .text(" to the names that lead to the rows, such as data.items");
        bad_line(line, cause)
    }

    fn note_array(&mut self, last_line: u64, output: &mut Output) {
        if !std::mem::take(&mut self.is_guess) {
            return;
        }
        let lines = Lines::between(self.array_line.unwrap_or(last_line), last_line);
        let guess = format!("the rows were taken from \"{}\" ({lines}) ", self.path);
        let note = Message::new(guess + "and the rest left out; if that is wrong, set ")
            .option(OptionName::Path)
            .text(", or ")
            .option(OptionName::Format)
            .text(" to jsonl if the file is one row");
        output.notes.push(note);
    }
}

fn malformed(line: u64) -> Error {
    bad_line(line, Message::new("this is not valid JSON"))
}

pub fn check_syntax(value: &[u8], line: u64) -> Result<()> {
    match serde_json::from_slice::<IgnoredAny>(value) {
        Ok(_) => Ok(()),
        Err(error) => Err(syntax_error(value, line, &error)),
    }
}
