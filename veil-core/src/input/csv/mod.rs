//! From CSV text to rows.

mod candidate;
mod detect;
mod header;
mod kind;
mod misfits;
mod outline;
mod quotes;
mod splitter;

use std::ops::RangeInclusive;

pub use detect::detect;
use kind::Kind;
use misfits::{Misfits, Place, Verdict};
use quotes::{QuoteGuesser, read_within_limit};
pub use splitter::can_delimit;
use splitter::{Quoting, Splitter, is_blank};

use super::Output;
use super::columns::{self, Columns};
use super::errors::{bad_line, on_line};
use super::text::{Text, count_lines};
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
    /// For each of the first columns that holds numbers or dates in the sample, which; else `Empty`.
    figures: [Kind; 2],
}

pub struct CsvParser {
    splitter: Splitter,
    /// `None` if the way of quoting is known.
    quotes: Option<QuoteGuesser>,
    structure: Structure,
    misfits: Misfits,
    gaps: Gaps,
    /// Fields in the first row; 0 until it is read.
    width: usize,
    /// Fields that every row has.
    columns: usize,
}

/// Where the latest blank lines were. Only the slow path keeps this.
#[derive(Default)]
struct Gaps {
    /// The line after the latest blank ones.
    end: u64,
    /// The same for those before them.
    former_end: u64,
    /// The first of the latest blank lines.
    start: u64,
}

impl Gaps {
    fn add(&mut self, line: u64) {
        if line != self.end {
            self.former_end = self.end;
            self.start = line;
        }
        self.end = line + 1;
    }

    /// Whether blank lines set `line` apart, in a file that does not have them after every row.
    fn precede(&self, line: u64) -> bool {
        let is_like_former = self.former_end + 1 == self.start && self.end == self.start + 1;
        line == self.end && !is_like_former
    }
}

impl CsvParser {
    fn new(splitter: Splitter, quotes: Option<QuoteGuesser>, structure: Structure) -> Self {
        Self {
            splitter,
            quotes,
            structure,
            misfits: Misfits::default(),
            gaps: Gaps::default(),
            width: 0,
            columns: 0,
        }
    }

    /// Reads the sample for what it shows of the file's quotes, so that its first rows are read
    /// like its last.
    fn rehearse(&mut self, mut sample: Text) {
        if self.quotes.is_none() || !sample.bytes.contains(&b'"') {
            return;
        }
        // The real pass meets the same fault, unless what was learnt before it removes it.
        self.parse(&mut sample, &mut Output::default()).ok();
        self.quotes.iter_mut().for_each(QuoteGuesser::rewind);
        self.misfits = Misfits::default();
        self.gaps = Gaps::default();
        self.width = 0;
        self.columns = 0;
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
            let Some(length) = self.take_line(*text, output)? else { break };
            text.skip(length);
        }
        Ok(())
    }

    /// Says what was guessed or left out.
    pub fn add_notes(&self, notes: &mut Vec<Message>) {
        if let Some(quotes) = &self.quotes {
            quotes.add_notes(&self.splitter, notes);
        }
        self.misfits.add_notes(notes);
    }

    /// The numbers of fields that a row may have.
    fn widths(&self) -> RangeInclusive<usize> {
        match self.width {
            0 => 1..=limits::COLUMNS + 1,
            width => self.columns..=width + self.structure.extra_delimiters,
        }
    }

    /// Takes whatever starts `text`, and returns its length; `None` if more text must tell.
    fn take_line(&mut self, text: Text, output: &mut Output) -> Result<Option<usize>> {
        let Some(length) = self.split(text)? else { return Ok(None) };
        let is_quoted_empty_row = self.width == 1 && text.bytes[0] == b'"';
        if self.splitter.filled_width() == 0 && !is_quoted_empty_row {
            self.gaps.add(text.line);
            return Ok(Some(length));
        }
        if self.width == 0 {
            self.name_columns(output).map_err(|error| on_line(text.line, error))?;
            if self.structure.has_header {
                return Ok(Some(length));
            }
        }
        if !self.fits() && !self.structure.ragged {
            match self.judge_misfit(text) {
                Verdict::ShortRow => {}
                Verdict::Refused => return Err(self.wrong_width(text.line)),
                Verdict::Unknown => return Ok(None),
                Verdict::LeftOut => {
                    let lines = count_lines(text.bytes[..length].trim_ascii_end()) + 1;
                    self.misfits.leave_out(text.line..text.line + lines);
                    return Ok(Some(length));
                }
            }
        }
        self.take_row(text.line, output)?;
        Ok(Some(length))
    }

    fn split(&mut self, text: Text) -> Result<Option<usize>> {
        let widths = self.widths();
        let quoting = self.splitter.quoting;
        let Some(quotes) = &mut self.quotes else {
            return read_within_limit(&mut self.splitter, quoting, text);
        };
        let error = match quotes.read(&mut self.splitter, text, &widths) {
            Err(error) => error,
            reading => return reading,
        };
        // Remarks below the rows may have their quotes any way.
        let may_be_remark = self.misfits.is_in_footer() || self.gaps.precede(text.line);
        if !may_be_remark || self.structure.ragged || self.width == 0 {
            return Err(error);
        }
        let Some(length) = read_within_limit(&mut self.splitter, Quoting::None, text)? else {
            return Ok(None);
        };
        match (!self.fits()).then(|| self.judge_misfit(text)) {
            Some(Verdict::LeftOut) => Ok(Some(length)),
            Some(Verdict::Unknown) => Ok(None),
            _ => Err(error),
        }
    }

    fn fits(&self) -> bool {
        self.widths().contains(&self.splitter.width()) && self.splitter.filled_width() <= self.width
    }

    fn judge_misfit(&mut self, text: Text) -> Verdict {
        let follows_gap = self.gaps.precede(text.line);
        let end_of_table = if text.line == self.gaps.end { self.gaps.start } else { text.line };
        let first_row = self.structure.first_line + u64::from(self.structure.has_header);
        let place = Place { follows_gap, follows_rows: end_of_table > first_row };
        self.misfits.judge(&self.splitter, text, place, &self.widths(), &self.structure)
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
        let filled = self.splitter.filled_width();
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
