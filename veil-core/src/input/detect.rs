//! Works out a file's format from its start.

use super::json::JsonFile;
use super::text::Text;
use super::{Format, Layout, Options, Parser, csv};
use crate::error::{Message, OptionName};
use crate::{Code, Result};

pub fn parser(
    sample: Text,
    options: &Options,
    layout: &Layout,
    notes: &mut Vec<Message>,
) -> Result<Parser> {
    let start = sample.bytes.trim_ascii_start();
    if start.is_empty() && sample.is_last && options.format != Some(Format::JsonLines) {
        let mut cause = Message::new("the file is empty");
        if sample.line > 1 {
            cause = cause.text(" after ").option(OptionName::SkipLines);
        }
        return Err(Code::BadInput.error_saying(cause));
    }
    let format = match options.format {
        Some(format) => format,
        None if options.delimiter.is_some() => Format::Csv,
        None => format_of(start)?,
    };
    if format == Format::Csv && layout.path.is_some() {
        let cause = Message::default().option(OptionName::Path).text(" applies only to JSON");
        return Err(Code::BadInput.error_saying(cause));
    }
    Ok(match format {
        Format::Csv => Parser::Csv(Box::new(csv::detect(sample, options, layout, notes)?)),
        Format::Json | Format::JsonLines => Parser::Json(Box::new(JsonFile::new(options, layout))),
    })
}

fn format_of(start: &[u8]) -> Result<Format> {
    let begins = |prefix: &str| {
        start.get(..prefix.len()).is_some_and(|bytes| bytes.eq_ignore_ascii_case(prefix.as_bytes()))
    };
    if begins("```") {
        let cause = "the file starts with a Markdown code fence; remove the ``` lines";
        return Err(Code::BadInput.error(cause));
    }
    if ["<?xml", "<!doctype", "<html", "<table"].into_iter().any(begins) {
        return Err(Code::BadInput.error("this is HTML or XML; save the data as CSV"));
    }
    let mut lines = start.split(|byte| matches!(byte, b'\n' | b'\r'));
    let first_line = lines.next().unwrap_or_default();
    if first_line.contains(&0) {
        let cause = Message::new("this is not a text file; save it as CSV, or set ");
        return Err(Code::BadInput.error_saying(cause.option(OptionName::Encoding)));
    }
    let is_commented_json = (begins("//") || begins("/*")) && lines.any(is_json);
    Ok(if is_json(start) || is_commented_json { Format::Json } else { Format::Csv })
}

/// A bracket before a letter is a header such as `[id],[name]`.
fn is_json(start: &[u8]) -> bool {
    match start {
        [b'[', next, ..] => next.is_ascii() && !next.is_ascii_alphabetic(),
        _ => matches!(start.first(), Some(b'[' | b'{')),
    }
}
