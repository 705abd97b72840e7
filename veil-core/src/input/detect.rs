//! Works out from the start of a file its format, its delimiter and where its header is.

use super::csv::{self, Layout};
use super::record::{Record, can_delimit};
use super::{Format, Options, Parser, Text, bad_line, columns, json};
use crate::wire::utf8;
use crate::{Code, Result};

/// On equal evidence the first wins if it is the tab, which is rarely part of a value.
const DELIMITERS: [u8; 4] = *b"\t,;|";
const SAMPLE_RECORDS: usize = 200;

pub fn parser(sample: Text, options: &Options, notes: &mut Vec<String>) -> Result<Parser> {
    let start = sample.bytes.trim_ascii_start();
    if start.is_empty() && sample.is_last && options.format != Some(Format::JsonLines) {
        let after = if sample.line > 1 { " after skipLines (--skip-lines)" } else { "" };
        return Err(Code::BadInput.error(format!("the file is empty{after}")));
    }
    let format = match options.format {
        Some(format) => format,
        None if options.delimiter.is_some() => Format::Csv,
        None => format_of(start)?,
    };
    Ok(match format {
        Format::Csv => Parser::Csv(Box::new(csv_parser(sample, options, notes)?)),
        Format::Json | Format::JsonLines => Parser::Json(json::Parser::default()),
    })
}

fn format_of(start: &[u8]) -> Result<Format> {
    let begins = |prefix: &[u8]| {
        start.get(..prefix.len()).is_some_and(|bytes| bytes.eq_ignore_ascii_case(prefix))
    };
    let mut lines = start.split(|byte| matches!(byte, b'\n' | b'\r'));
    let cause = if begins(b"```") {
        "the file starts with a Markdown code fence; remove the ``` lines"
    } else if begins(b"<?xml") || begins(b"<!doctype") || begins(b"<html") || begins(b"<table") {
        "this is HTML or XML; save the data as CSV"
    } else if lines.next().is_some_and(|line| line.contains(&0)) {
        "this is not a text file; save it as CSV, or set encoding (--encoding)"
    } else {
        let is_commented_json = (begins(b"//") || begins(b"/*")) && lines.any(is_json);
        return Ok(if is_json(start) || is_commented_json { Format::Json } else { Format::Csv });
    };
    Err(Code::BadInput.error(cause))
}

/// A bracket before a letter is a header such as `[id],[name]`.
fn is_json(start: &[u8]) -> bool {
    match start {
        [b'[', next, ..] => next.is_ascii() && !next.is_ascii_alphabetic(),
        _ => matches!(start.first(), Some(b'[' | b'{')),
    }
}

fn folded(name: &str, options: &Options) -> String {
    options.unicode.fold(columns::trim(name))
}

fn csv_parser(mut sample: Text, options: &Options, notes: &mut Vec<String>) -> Result<csv::Parser> {
    let declared = take_sep_line(&mut sample);
    let given = options.delimiter.map(|delimiter| delimiter as u8).or(declared);
    // A number could be any row's value, so it says nothing of where the header is.
    let hints = options.expected_columns.iter().map(|name| folded(name, options));
    let hints: Vec<String> =
        hints.filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit())).collect();

    let read = |delimiter| Reading::new(sample, delimiter, &hints, options);
    let mut best = read(given.unwrap_or(b','));
    let mut rival = None;
    for delimiter in
        DELIMITERS.into_iter().filter(|&delimiter| given.is_none() && delimiter != b',')
    {
        let reading = read(delimiter);
        let is_tied = reading.score() == best.score() && reading.first().width > 1;
        if reading.score() > best.score() || (is_tied && delimiter == b'\t') {
            (best, rival) = (reading, None);
        } else if is_tied && best.record.delimiter != b'\t' {
            rival = Some(delimiter);
        }
    }
    let line = best.first().line.max(sample.line);
    if let Some(rival) = rival {
        let (one, other) = (char::from(best.record.delimiter), char::from(rival));
        return Err(bad_line(
            line,
            &format!("the delimiter could be '{one}' or '{other}'; set delimiter (--delimiter)"),
        ));
    }
    if best.has_data_above_header() {
        let cause = format!(
            "this looks like the header, but the lines above it look like rows; \
            set skipLines (--skip-lines) to {} to pass over them, or to 0",
            line - 1
        );
        return Err(bad_line(line, &cause));
    }
    if best.header > 0 {
        notes.push(format!("line {line} was taken as the header and the lines above it as a title; if that is wrong, set skipLines (--skip-lines)"));
    }
    let layout = best.layout(line, options);
    Ok(csv::Parser::new(best.record, layout))
}

/// Excel's way to declare the delimiter: a first line such as `sep=;`.
fn take_sep_line(sample: &mut Text) -> Option<u8> {
    let line = sample.bytes.split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
    let unquoted =
        line.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(line);
    let (name, [delimiter, padding @ ..]) = unquoted.split_at_checked(4)? else { return None };
    let is_padded = padding.iter().all(|byte| byte == delimiter || *byte == b' ');
    (name.eq_ignore_ascii_case(b"sep=") && can_delimit(char::from(*delimiter)) && is_padded).then(
        || {
            sample.skip_line();
            *delimiter
        },
    )
}

/// What matters of one record that is not blank.
#[derive(Clone, Copy, Default)]
struct Outline {
    line: u64,
    width: usize,
    filled_width: usize,
    values: usize,
    /// How many of the expected columns it names.
    hints: usize,
    follows_blank: bool,
    is_spaced: bool,
}

/// The sample as it reads with one delimiter.
struct Reading {
    record: Record,
    outlines: Vec<Outline>,
    /// The index of the header, or without one of the first row.
    header: usize,
}

impl Reading {
    fn new(sample: Text, delimiter: u8, hints: &[String], options: &Options) -> Self {
        let mut reading = Self { record: Record::new(delimiter), outlines: Vec::new(), header: 0 };
        reading.read(sample, hints, options);
        // One header can hardly have a space after each delimiter by chance. Rows must all agree.
        let witnesses = if options.no_header { usize::MAX } else { 1 };
        if delimiter != b' '
            && reading.first().is_spaced
            && reading.table().iter().take(witnesses).all(|outline| outline.is_spaced)
        {
            reading.record.spaced = true;
            reading.read(sample, hints, options);
        }
        reading
    }

    fn read(&mut self, mut sample: Text, hints: &[String], options: &Options) {
        self.outlines.clear();
        let mut follows_blank = false;
        while !sample.bytes.is_empty() && self.outlines.len() < SAMPLE_RECORDS {
            let length = self.record.read(sample).ok().flatten();
            let outline = self.outline(sample.line, hints, follows_blank, options);
            follows_blank = outline.values == 0;
            // Part of a first record is better evidence than none.
            if outline.values > 0 && (length.is_some() || self.outlines.is_empty()) {
                self.outlines.push(Outline {
                    filled_width: length.map_or(outline.width, |_| outline.filled_width),
                    ..outline
                });
            }
            let Some(length) = length else { break };
            sample.skip(length);
        }
        if !options.no_header && options.skip_lines.is_none() {
            self.header = self.header_by_name().unwrap_or_else(|| self.header_by_form());
        }
    }

    fn outline(
        &self,
        line: u64,
        hints: &[String],
        follows_blank: bool,
        options: &Options,
    ) -> Outline {
        let record = &self.record;
        let fields = record.fields().map(|field| folded(utf8(field).unwrap_or_default(), options));
        let values: Vec<String> = fields.filter(|value| !value.is_empty()).collect();
        let filled_width = record.filled_width();
        Outline {
            line,
            width: record.width(),
            filled_width,
            values: values.len().max(1).min(filled_width),
            hints: hints.iter().filter(|hint| values.contains(hint)).count(),
            follows_blank,
            is_spaced: filled_width > 1
                && record.fields().take(filled_width).skip(1).all(|field| field.starts_with(b" ")),
        }
    }

    /// The first record that names the most expected columns. A title can name one too, so a record
    /// of the usual width goes first.
    fn header_by_name(&self) -> Option<usize> {
        let usual = self.usual_width();
        let named = self.outlines.iter().enumerate().filter(|(_, outline)| outline.hints > 0);
        let rank = |outline: &Outline| {
            (outline.hints, outline.width > 1 || usual == 1, outline.values > 1 || usual < 3)
        };
        named.rev().max_by_key(|(_, outline)| rank(outline)).map(|(index, _)| index)
    }

    /// The first record that is neither a lone cell nor part of a narrower block above a blank line.
    fn header_by_form(&self) -> usize {
        let usual = self.usual_width();
        let is_lone =
            |outline: &Outline| outline.filled_width == 1 && (outline.width < usual || usual > 2);
        let is_narrow =
            |outline: &Outline| outline.filled_width < usual && outline.filled_width <= 2;
        let first_wide = self.outlines.iter().position(|outline| !is_narrow(outline));
        first_wide
            .filter(|&index| self.outlines[index].follows_blank)
            .or_else(|| self.outlines.iter().position(|outline| !is_lone(outline)))
            .unwrap_or(0)
    }

    fn usual_width(&self) -> usize {
        let count = |width| self.outlines.iter().filter(|outline| outline.width == width).count();
        self.outlines
            .iter()
            .map(|outline| outline.width)
            .max_by_key(|&width| (count(width), width))
            .unwrap_or(1)
    }

    fn table(&self) -> &[Outline] {
        &self.outlines[self.header..]
    }

    fn first(&self) -> Outline {
        self.table().first().copied().unwrap_or_default()
    }

    /// Higher for the likelier delimiter.
    fn score(&self) -> (usize, usize) {
        let first = self.first();
        let fits = |row: &&Outline| {
            first.width > 1 && row.width >= first.filled_width && row.filled_width <= first.width
        };
        (first.hints, self.table().iter().filter(fits).count())
    }

    fn has_data_above_header(&self) -> bool {
        let header = self.first();
        let is_row =
            |outline: &Outline| outline.width == header.width && outline.values >= header.values;
        !header.follows_blank && self.outlines[..self.header].iter().any(is_row)
    }

    fn layout(&self, first_line: u64, options: &Options) -> Layout {
        let first = self.first();
        let used = self.table().iter().map(|outline| outline.filled_width).max().unwrap_or(0);
        let mut unused_fields = first.width.saturating_sub(used);
        if options.no_header {
            let is_expected = options.expected_columns.contains(&first.width.to_string());
            unused_fields = unused_fields.min(usize::from(!is_expected));
        }
        let narrowest_row = self.table().iter().skip(1).map(|row| row.width).min().unwrap_or(0);
        Layout {
            first_line,
            has_header: !options.no_header,
            ragged: options.ragged,
            unused_fields,
            extra_delimiters: narrowest_row.saturating_sub(first.width),
        }
    }
}
