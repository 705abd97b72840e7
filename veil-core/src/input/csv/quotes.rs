//! Reads rows whose quotes break the rules of CSV, and catches a stray quote that swallows rows.

use std::ops::RangeInclusive;

use super::kind::Kind;
use super::splitter::{Quoting, Splitter, text_after_quote};
use crate::error::{Message, OptionName};
use crate::input::errors::{bad_line, row_too_large};
use crate::input::lines::Lines;
use crate::input::text::Text;
use crate::{Error, Result, limits};

/// The numbers of fields that a row may have.
pub type Widths<'a> = &'a RangeInclusive<usize>;

/// What has been learnt of a file's quotes.
#[derive(Default)]
pub struct QuoteGuesser {
    /// The file's writer is known to quote fields, so a quote that opens one is no accident.
    writer_quotes: bool,
    ragged: bool,
    /// The line that showed the file to escape its quotes with a backslash, or to quote nothing.
    telling_line: Option<u64>,
    undoubled: Lines,
    /// Rows that were kept whole, although their lines are as wide as rows.
    doubtful: Lines,
}

/// How the lines of a row that spans several compare, if they are as wide as rows.
enum Likeness {
    /// They have figures in the same columns.
    Alike,
    AllText,
    Unlike,
}

impl QuoteGuesser {
    pub fn new(writer_quotes: bool, ragged: bool) -> Self {
        Self { writer_quotes, ragged, ..Self::default() }
    }

    /// Keeps what was learnt, for another pass over the same text.
    pub fn rewind(&mut self) {
        self.undoubled = Lines::default();
        self.doubtful = Lines::default();
    }

    /// Like [`Splitter::read`]. Of all ways to read the row's quotes it takes one that fits `widths`.
    pub fn read(
        &mut self,
        splitter: &mut Splitter,
        text: Text,
        widths: Widths,
    ) -> Result<Option<usize>> {
        let length = match read_within_limit(splitter, splitter.quoting, text) {
            Ok(Some(length)) if splitter.quotes.were_read => length,
            Ok(length) => return Ok(length),
            Err(error) => return self.mend(splitter, text, widths, Err(error)),
        };
        let fits = widths.contains(&splitter.width());
        let quotes = splitter.quotes;
        let is_long = splitter.width() > *widths.end();
        if quotes.span_lines && self.swallows_rows(splitter, text, length, widths)? {
            return self.stop_quoting(splitter, text);
        }
        if !fits && !is_long && !self.ragged && quotes.were_undoubled {
            return self.mend(splitter, text, widths, Err(text_after_quote(text.line)));
        }
        let may_be_stray = quotes.span_lines || self.may_be_unquoted(splitter);
        if !fits && !self.ragged && (is_long || may_be_stray) {
            return self.mend(splitter, text, widths, Ok(length));
        }
        self.writer_quotes |= fits && quotes.were_needed;
        if quotes.were_undoubled {
            self.undoubled.add(text.line);
        }
        Ok(Some(length))
    }

    /// Tabs seldom occur in values, so many writers of TSV quote nothing.
    fn may_be_unquoted(&self, splitter: &Splitter) -> bool {
        splitter.delimiter == b'\t' && !self.writer_quotes
    }

    /// Whether the row just read, of `length` bytes, is several rows between two stray quotes.
    fn swallows_rows(
        &mut self,
        splitter: &Splitter,
        text: Text,
        length: usize,
        widths: Widths,
    ) -> Result<bool> {
        // The first row has no other to be measured by.
        let own_width = splitter.width()..=splitter.width();
        let widths = if *widths.start() > 1 { widths } else { &own_width };
        let is_tsv = splitter.delimiter == b'\t';
        if *widths.start() < 2 || (self.writer_quotes && !is_tsv) {
            return Ok(false);
        }
        match likeness_of_lines(&text.bytes[..length], splitter.delimiter, widths) {
            None => Ok(false),
            Some(Likeness::Alike) if !is_tsv => Err(may_swallow(text.line)),
            Some(_) if !is_tsv => Ok(false),
            Some(Likeness::Alike) if !self.writer_quotes => Ok(true),
            Some(Likeness::AllText) if !self.writer_quotes => Err(may_swallow(text.line)),
            Some(_) => {
                self.doubtful.add(text.line);
                Ok(false)
            }
        }
    }

    fn stop_quoting(&mut self, splitter: &mut Splitter, text: Text) -> Result<Option<usize>> {
        splitter.quoting = Quoting::None;
        self.telling_line = Some(text.line);
        splitter.read(text)
    }

    /// Tries the other ways to read a row whose usual reading, `usual`, failed or does not fit.
    fn mend(
        &mut self,
        splitter: &mut Splitter,
        text: Text,
        widths: Widths,
        usual: Result<usize>,
    ) -> Result<Option<usize>> {
        let has_escape = splitter.quotes.end_in_escape;
        let spans_lines = splitter.quotes.span_lines;
        let is_short = usual.is_ok() && splitter.width() < *widths.start();
        let window = text.first(limits::RECORD_BYTES);
        let Some(line) = window.first_line() else {
            let is_cut = window.bytes.len() < text.bytes.len();
            return if is_cut { usual.map(Some) } else { Ok(None) };
        };
        let has_escape = has_escape || line.windows(2).any(|pair| pair == b"\\\"");
        let may_be_miswritten = !is_short || spans_lines;
        let guesses = [
            (Quoting::Backslash, has_escape && splitter.quoting == Quoting::Double),
            (Quoting::Double, splitter.quoting == Quoting::Backslash),
            (Quoting::Paired, may_be_miswritten),
            (Quoting::Undoubled, may_be_miswritten),
            (Quoting::None, self.may_be_unquoted(splitter)),
        ];
        for (quoting, _) in guesses.into_iter().filter(|(_, is_possible)| *is_possible) {
            match read_within_limit(splitter, quoting, text) {
                Ok(None) => return Ok(None),
                Ok(length) if widths.contains(&splitter.width()) => {
                    self.adopt(quoting, splitter, text.line);
                    return Ok(length);
                }
                _ => {}
            }
        }
        usual?;
        if is_short && spans_lines && widths.contains(&width_of(line, splitter.delimiter)) {
            return Err(may_swallow(text.line));
        }
        splitter.read(text)
    }

    fn adopt(&mut self, quoting: Quoting, splitter: &mut Splitter, line: u64) {
        match quoting {
            Quoting::Backslash | Quoting::None => {
                splitter.quoting = quoting;
                self.telling_line = Some(line);
            }
            Quoting::Paired | Quoting::Undoubled => self.undoubled.add(line),
            Quoting::Double => {}
        }
    }

    pub fn add_notes(&self, splitter: &Splitter, notes: &mut Vec<Message>) {
        let mut note = |guess: String| {
            notes.push(Message::new(guess + "; if that is wrong, set ").option(OptionName::Quote));
        };
        match (self.telling_line, splitter.quoting) {
            (Some(line), Quoting::None) => {
                note(format!("line {line} has a stray quote, so quotes were read as text"));
            }
            (Some(line), _) => note(format!("\\\" was read as a quote, as on line {line}")),
            (None, _) => {}
        }
        if !self.undoubled.is_empty() {
            note(format!("quotes that are not doubled were read as text on {}", self.undoubled));
        }
        if !self.doubtful.is_empty() {
            note(format!("a quoted field on {} takes in the next lines", self.doubtful));
        }
    }
}

/// Like [`Splitter::read_as`], and refuses a row that is over the limit.
pub fn read_within_limit(
    splitter: &mut Splitter,
    quoting: Quoting,
    text: Text,
) -> Result<Option<usize>> {
    let window = text.first(limits::RECORD_BYTES);
    match splitter.read_as(quoting, window)? {
        None if window.bytes.len() < text.bytes.len() => Err(row_too_large(text.line)),
        length => Ok(length),
    }
}

fn may_swallow(line: u64) -> Error {
    let cause = Message::new("a field starts with a quote and takes in lines that look like rows")
        .text("; set ")
        .option(OptionName::Quote)
        .text(" to none if they are rows, or to double if they are that field");
    bad_line(line, cause)
}

fn width_of(line: &[u8], delimiter: u8) -> usize {
    1 + memchr::memchr_iter(delimiter, line).count()
}

/// `None` unless the first line of `row` is as wide as a row, and most of the others are.
fn likeness_of_lines(row: &[u8], delimiter: u8, widths: Widths) -> Option<Likeness> {
    let lines = row.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty());
    let (mut count, mut misfits) = (0, 0);
    // For each column, how many lines have a figure there, and how many have text.
    let mut columns: Vec<(usize, usize)> = Vec::new();
    for line in lines {
        let width = width_of(line, delimiter);
        if !widths.contains(&width) {
            if count == 0 {
                return None;
            }
            misfits += 1;
            continue;
        }
        count += 1;
        columns.resize(columns.len().max(width), (0, 0));
        for (field, (figures, texts)) in line.split(|&byte| byte == delimiter).zip(&mut columns) {
            let kind = Kind::of(field);
            *figures += usize::from(kind.is_typed());
            *texts += usize::from(kind == Kind::Text);
        }
    }
    if count <= misfits {
        return None;
    }
    let has_figures = columns.iter().any(|&(figures, texts)| figures > 1 && texts == 0);
    let is_mixed = columns.iter().any(|&(figures, texts)| figures > 0 && texts > 0);
    Some(match (has_figures, is_mixed && count == 2) {
        (true, _) => Likeness::Alike,
        (false, true) => Likeness::Unlike,
        (false, false) => Likeness::AllText,
    })
}
