//! Reads CSV, JSON and JSON Lines files into [`Rows`], a chunk at a time.
//!
//! Bytes are decoded to UTF-8, the first [`SAMPLE_BYTES`] of that text decide the format, and a
//! parser takes whole rows off its front. No result depends on where the chunks were cut.

mod columns;
mod csv;
mod decode;
mod detect;
mod json;
mod record;

use std::str::FromStr;

use crate::base::unicode::Unicode;
use crate::table::Rows;
use crate::{Code, Error, Result, limits};
use columns::Columns;
use decode::Decoder;

const SAMPLE_BYTES: usize = 64 << 10;
/// Large chunks are taken in steps of this size, so that the text stays in the processor's cache.
const STEP_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With any delimiter.
    Csv,
    Json,
    JsonLines,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "jsonl" => Ok(Self::JsonLines),
            _ => Err(Code::BadInput.error("format (--format) must be csv, json or jsonl")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Le,
    Utf16Be,
    Windows1252,
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "utf-8" => Ok(Self::Utf8),
            "utf-16le" => Ok(Self::Utf16Le),
            "utf-16be" => Ok(Self::Utf16Be),
            "windows-1252" => Ok(Self::Windows1252),
            _ => Err(Code::BadInput
                .error("encoding (--encoding) must be utf-8, utf-16le, utf-16be or windows-1252")),
        }
    }
}

/// How to read a file. What is left out is detected.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Option<Format>,
    pub delimiter: Option<char>,
    /// A byte-order mark overrules this.
    pub encoding: Option<Encoding>,
    pub no_header: bool,
    pub skip_lines: Option<u64>,
    pub ragged: bool,
    /// The indexed columns: a hint for finding the header under a title.
    pub expected_columns: Vec<String>,
    pub unicode: Unicode,
}

/// Turns the chunks of one file into batches of rows.
pub struct Reader {
    options: Options,
    decoder: Decoder,
    /// Decoded and not yet parsed.
    text: Vec<u8>,
    /// The line that `text` starts on.
    line: u64,
    /// An unfinished row is parsed again only once it has doubled, which keeps the work linear.
    parse_at: usize,
    parser: Option<Parser>,
    output: Output,
    failure: Option<Error>,
}

enum Parser {
    Csv(Box<csv::Parser>),
    Json(json::Parser),
}

#[derive(Default)]
struct Output {
    columns: Columns,
    rows: Rows,
    notes: Vec<String>,
}

/// The text that a parser has yet to take.
#[derive(Clone, Copy)]
struct Text<'a> {
    bytes: &'a [u8],
    line: u64,
    /// The file ends where `bytes` does.
    is_last: bool,
}

impl Reader {
    pub fn new(options: Options) -> Result<Self> {
        if options.delimiter.is_some_and(|delimiter| !record::can_delimit(delimiter)) {
            return Err(Code::BadInput
                .error("delimiter (--delimiter) must be one ASCII character other than a quote or a line break"));
        }
        Ok(Self {
            decoder: Decoder::new(options.encoding),
            options,
            text: Vec::new(),
            line: 1,
            parse_at: 0,
            parser: None,
            output: Output::default(),
            failure: None,
        })
    }

    /// The rows completed so far. A batch may be empty, and the first ones may have no columns yet.
    pub fn push(&mut self, chunk: &[u8]) -> Result<Rows> {
        self.output.rows.bytes.reserve(chunk.len() + chunk.len() / 16);
        for step in chunk.chunks(STEP_BYTES) {
            self.advance(step, false)?;
        }
        self.take_rows()
    }

    /// The last rows.
    pub fn finish(self) -> Result<Rows> {
        Ok(self.finish_with_notes()?.0)
    }

    /// The last rows, and a sentence for the user on each guess that shaped the result: a code page,
    /// lines taken for a title, a renamed column.
    pub fn finish_with_notes(mut self) -> Result<(Rows, Vec<String>)> {
        self.advance(&[], true)?;
        if self.decoder.guessed_code_page() {
            self.output.notes.push(decode::GUESS_NOTE.into());
        }
        Ok((self.take_rows()?, self.output.notes))
    }

    fn take_rows(&mut self) -> Result<Rows> {
        self.failure.clone().map_or(Ok(()), Err)?;
        Ok(Rows {
            columns: self.output.columns.names().to_vec(),
            columns_final: self.output.rows.columns_final,
            bytes: std::mem::take(&mut self.output.rows.bytes),
        })
    }

    fn advance(&mut self, bytes: &[u8], is_last: bool) -> Result<()> {
        if self.failure.is_none() {
            self.failure = self.decode_and_parse(bytes, is_last).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn decode_and_parse(&mut self, bytes: &[u8], is_last: bool) -> Result<()> {
        match self.decoder.decode(bytes, is_last, &mut self.text) {
            Ok(()) if is_last || self.text.len() >= self.parse_at => self.parse(is_last),
            Ok(()) => Ok(()),
            Err(decode::Fault::File(cause)) => Err(Code::BadInput.error(cause)),
            Err(decode::Fault::Here(cause)) => {
                // A fault in the text before this one comes first, as it would with smaller chunks.
                self.parse(false)?;
                Err(bad_line(self.line + count_lines(&self.text), cause))
            }
        }
    }

    fn parse(&mut self, is_last: bool) -> Result<()> {
        let mut text = Text { bytes: &self.text, line: self.line, is_last };
        if self.parser.is_none() {
            let first_line = self.options.skip_lines.unwrap_or(0).saturating_add(1);
            while text.line < first_line && text.skip_line() {}
            if is_last || (text.line >= first_line && text.bytes.len() > SAMPLE_BYTES) {
                self.parser = Some(detect::parser(
                    text.first(SAMPLE_BYTES),
                    &self.options,
                    &mut self.output.notes,
                )?);
            }
        }
        match &mut self.parser {
            Some(Parser::Csv(parser)) => parser.parse(&mut text, &mut self.output)?,
            Some(Parser::Json(parser)) => parser.parse(&mut text, &mut self.output)?,
            None => {}
        }
        let left = text.bytes.len();
        self.line = text.line;
        self.parse_at = (2 * left).min(limits::RECORD_BYTES + 1);
        self.text.drain(..self.text.len() - left);
        Ok(())
    }
}

impl Text<'_> {
    #[inline]
    fn first(self, length: usize) -> Self {
        match self.bytes.get(..length) {
            Some(bytes) if length < self.bytes.len() => Self { bytes, is_last: false, ..self },
            _ => self,
        }
    }

    /// Must not stop between a CR and its LF.
    fn skip(&mut self, length: usize) {
        self.line += count_lines(&self.bytes[..length]);
        self.bytes = &self.bytes[length..];
    }

    /// Where the next line starts, given a line break or the text's end; `None` if more text must tell.
    #[inline]
    fn after_break(&self, at: usize) -> Option<usize> {
        match self.bytes[at..] {
            [b'\r', b'\n', ..] => Some(at + 2),
            [] | [b'\r'] if !self.is_last => None,
            [] => Some(at),
            _ => Some(at + 1),
        }
    }

    /// Drops a line, or as much of it as has come, and says whether that was all of it.
    fn skip_line(&mut self) -> bool {
        let end = memchr::memchr2(b'\n', b'\r', self.bytes).unwrap_or(self.bytes.len());
        let next = self.after_break(end);
        self.skip(next.unwrap_or(end));
        next.is_some_and(|next| next > end)
    }
}

/// Line breaks of any kind: LF, CR or both.
fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count()
        as u64
}

fn bad_line(line: u64, cause: &str) -> Error {
    on_line(line, Code::BadInput.error(cause))
}

fn on_line(line: u64, error: Error) -> Error {
    error.code.error(format!("line {line}: {error}"))
}

fn row_too_large(line: u64) -> Error {
    let limit = limits::RECORD_BYTES >> 20;
    on_line(
        line,
        Code::TooLarge
            .error(format!("the row is over the limit of {limit} MiB; is a quote left open?")),
    )
}
