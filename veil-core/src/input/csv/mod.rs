//! From CSV text to rows.

mod candidate;
mod detect;
mod splitter;

pub use detect::detect;
pub use splitter::can_delimit;
use splitter::{Splitter, is_blank};

use super::Output;
use super::columns::{self, Columns};
use super::errors::{bad_line, on_line, row_too_large};
use super::text::Text;
use crate::error::{Message, OptionName};
use crate::table::Field;
use crate::{Error, Result, limits};

/// What [`Field::encode`] writes for empty text. Each byte of text adds one.
const EMPTY_TEXT_TAG: usize = 3;

/// What the start of a file says about its rows.
#[derive(Clone, Copy, Default)]
struct Structure {
    /// The header's line, or without one the first row's.
    first_line: u64,
    has_header: bool,
    ragged: bool,
    /// Fields at the end of the first row that have no name, and no value in the sample.
    unused_fields: usize,
    /// Delimiters that end every row of the sample but not the header.
    extra_delimiters: usize,
}

pub struct CsvParser {
    splitter: Splitter,
    structure: Structure,
    /// Fields in the first row; 0 until it is read.
    width: usize,
    /// Fields that every row has.
    columns: usize,
}

impl CsvParser {
    fn new(splitter: Splitter, structure: Structure) -> Self {
        Self { splitter, structure, width: 0, columns: 0 }
    }

    pub fn parse(&mut self, text: &mut Text, output: &mut Output) -> Result<()> {
        text.skip_to_line(self.structure.first_line);
        while !text.bytes.is_empty() {
            let window = text.first(limits::RECORD_BYTES);
            let start = output.rows.bytes.len();
            if let Some(length) = self.copy_plain_line(window, &mut output.rows.bytes) {
                output.check_id(start, text.line)?;
                text.bytes = &text.bytes[length..];
                text.line += 1;
                continue;
            }
            let Some(length) = self.splitter.read(window)? else {
                let is_too_long = window.bytes.len() < text.bytes.len();
                return if is_too_long { Err(row_too_large(text.line)) } else { Ok(()) };
            };
            let is_quoted_empty_row = self.width == 1 && text.bytes[0] == b'"';
            if self.splitter.filled_width() > 0 || is_quoted_empty_row {
                self.take_row(text.line, output)?;
            }
            text.skip(length);
        }
        Ok(())
    }

    /// The fast path, for a line of short fields without quotes. Such a row is stored as the line
    /// itself, with each delimiter replaced by the next field's length. Returns the line's length.
    #[inline]
    fn copy_plain_line(&self, text: Text, out: &mut Vec<u8>) -> Option<usize> {
        let end = memchr::memchr3(b'\n', b'\r', b'"', text.bytes)
            .filter(|&end| text.bytes[end] != b'"')?;
        let next = text.after_break(end)?;
        let delimiter = self.splitter.delimiter;
        let mut line = &text.bytes[..end];
        if self.columns < self.width + self.structure.extra_delimiters {
            line = line.strip_suffix(&[delimiter])?;
        }
        if self.splitter.spaced || line.iter().all(|&byte| byte == delimiter || is_blank(&[byte])) {
            return None;
        }
        let start = out.len();
        out.extend_from_slice(&(line.len() as u32 + 1).to_le_bytes());
        out.push(0);
        out.extend_from_slice(line);
        let fields = write_lengths(line, delimiter, &mut out[start + 4..]);
        if fields != Some(self.columns) {
            out.truncate(start);
            return None;
        }
        Some(next)
    }

    fn take_row(&mut self, line: u64, output: &mut Output) -> Result<()> {
        if self.width == 0 {
            self.name_columns(output).map_err(|error| on_line(line, error))?;
            if self.structure.has_header {
                return Ok(());
            }
        }
        let filled = self.splitter.filled_width();
        let widths = self.columns..=self.width + self.structure.extra_delimiters;
        let fits = widths.contains(&self.splitter.width()) && filled <= self.width;
        if !fits && !self.structure.ragged {
            return Err(self.wrong_width(line));
        }
        while output.columns.names().len() < filled {
            output.columns.add_unnamed().map_err(|error| on_line(line, error))?;
        }
        let padded = self.splitter.fields().chain(std::iter::repeat(&[][..]));
        let fields = padded.take(filled.max(self.columns)).map(Field::Text);
        let start = output.rows.bytes.len();
        output.rows.push(fields).map_err(|error| on_line(line, error))?;
        output.check_id(start, line)
    }

    fn name_columns(&mut self, output: &mut Output) -> Result<()> {
        self.width = self.splitter.width();
        self.columns = self.width.saturating_sub(self.structure.unused_fields).max(1);
        let mut names = vec![""; self.columns];
        if self.structure.has_header {
            for (name, field) in names.iter_mut().zip(self.splitter.fields()) {
                *name = columns::trim(crate::wire::utf8(field)?);
            }
        }
        output.columns = Columns::from_header(&names, &mut output.notes)?;
        output.rows.columns_final = !self.structure.ragged && self.columns == self.width;
        Ok(())
    }

    fn wrong_width(&self, line: u64) -> Error {
        let found = self.splitter.width();
        let first = self.structure.first_line;
        let plural = if found == 1 { "" } else { "s" };
        let (expected, advice) = if found < self.columns {
            (self.columns, "to leave the missing ones empty")
        } else {
            (self.width, "to keep the extra ones, or quote fields that hold the delimiter")
        };
        let cause = format!("the row has {found} field{plural} but line {first} has {expected}");
        let message = Message::new(format!("{cause}; set "))
            .option(OptionName::Ragged)
            .text(format!(" {advice}; if line {first} is misread, set "))
            .option(OptionName::SkipLines)
            .text(" or ")
            .option(OptionName::Delimiter);
        bad_line(line, message)
    }
}

/// `row` is a spare byte and then `line`. Writes each field's tag on the byte before the field and
/// returns the number of fields, or `None` if a tag needs more than a byte.
#[inline]
fn write_lengths(line: &[u8], delimiter: u8, row: &mut [u8]) -> Option<usize> {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let mut fields = 0;
    let mut start = 0;
    let mut all_tags = 0;
    let mut end_field = |end: usize| {
        let tag = EMPTY_TEXT_TAG + end - start;
        row[start] = tag as u8;
        all_tags |= tag;
        start = end + 1;
        fields += 1;
    };
    // Fields are too short for `memchr` to pay, so eight bytes are compared at a time in one word.
    let (words, rest) = line.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let difference = u64::from_le_bytes(*word) ^ u64::from_le_bytes([delimiter; 8]);
        // The top bit of each byte that is zero in `difference`.
        let mut matches = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        while matches != 0 {
            end_field(8 * index + matches.trailing_zeros() as usize / 8);
            matches &= matches - 1;
        }
    }
    for (index, _) in rest.iter().enumerate().filter(|(_, byte)| **byte == delimiter) {
        end_field(8 * words.len() + index);
    }
    end_field(line.len());
    (all_tags < 0x80).then_some(fields)
}
