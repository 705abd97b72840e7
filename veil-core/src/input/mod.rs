//! Reads CSV, JSON and JSON Lines files into [`Rows`], a chunk at a time.
//!
//! Bytes are decoded to UTF-8, the first [`SAMPLE_BYTES`] of that text decide the format, and a
//! parser takes whole rows off its front. No result depends on where the chunks were cut.

mod columns;
mod csv;
mod decode;
mod detect;
mod errors;
mod json;
mod lines;
mod options;
mod text;

pub use options::{Encoding, Format, Layout, Options, Quote};

use crate::error::{Message, OptionName};
use crate::table::{Record, Rows, UniqueIds};
use crate::{Code, Error, Result, limits};
use columns::Columns;
use csv::CsvParser;
use decode::{Decoder, Fault};
use errors::{bad_line, on_line};
use json::JsonFile;
use text::{Text, count_lines};

const SAMPLE_BYTES: usize = 64 << 10;
/// Large chunks are taken in steps of this size, so that the text stays in the processor's cache.
const STEP_BYTES: usize = 128 << 10;

/// Turns the chunks of one file into batches of rows.
pub struct Reader {
    options: Options,
    layout: Layout,
    decoder: Decoder,
    /// Decoded and not yet parsed.
    text: Vec<u8>,
    /// The line that `text` starts on.
    line: u64,
    /// An unfinished row is parsed again only once it has doubled, which keeps the work linear.
    parse_at: usize,
    /// `None` until the sample has come.
    parser: Option<Parser>,
    output: Output,
    /// The first failure, which every later call repeats.
    failure: Option<Error>,
}

enum Parser {
    Csv(Box<CsvParser>),
    Json(Box<JsonFile>),
}

#[derive(Default)]
struct Output {
    columns: Columns,
    rows: Rows,
    notes: Vec<Message>,
    ids: Option<UniqueIds>,
}

impl Output {
    /// Checks the id of the row that has just been added, from byte `start` of the rows on.
    #[inline]
    fn check_id(&mut self, start: usize, line: u64) -> Result<()> {
        let Some(ids) = &mut self.ids else { return Ok(()) };
        let row = Record::unstored(0, self.rows.fields_from(start));
        ids.add(self.columns.names(), row, line).map(drop).map_err(|error| on_line(line, error))
    }
}

impl Reader {
    pub fn new(options: Options) -> Result<Self> {
        if options.delimiter.is_some_and(|delimiter| !csv::can_delimit(delimiter)) {
            let allowed = "one ASCII character other than a quote or a line break";
            return Err(options::must_be(OptionName::Delimiter, allowed));
        }
        Ok(Self {
            decoder: Decoder::new(options.encoding),
            options,
            layout: Layout::default(),
            text: Vec::new(),
            line: 1,
            parse_at: 0,
            parser: None,
            output: Output::default(),
            failure: None,
        })
    }

    /// Refuses a row whose value in `column` is empty, or is that of an earlier row, and names the lines.
    pub fn with_id(mut self, column: &str) -> Self {
        self.output.ids = Some(UniqueIds::new(column, "line", self.options.unicode));
        self
    }

    pub fn with_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Says, before the first chunk, that the text is a workbook's sheet: CSV with one row a line.
    /// So that lines keep the numbers of rows, a quoted field writes LF, CR and NUL as a NUL and
    /// then `n`, `r` or `0`.
    pub fn expect_sheet(&mut self) {
        self.options.format = Some(Format::Csv);
        self.options.delimiter = Some(',');
        self.options.encoding = Some(Encoding::Utf8);
        self.decoder = Decoder::new(self.options.encoding);
        self.layout.quote = Some(Quote::Double);
        self.layout.is_sheet = true;
    }

    /// The line that the chunks so far end on.
    pub fn line(&self) -> u64 {
        self.line + count_lines(&self.text)
    }

    /// The guesses so far, for a reading that ends before the file does.
    pub fn notes(&self) -> Vec<Message> {
        let mut notes = self.output.notes.clone();
        if let Some(Parser::Csv(parser)) = &self.parser {
            parser.add_notes(&mut notes);
        }
        if self.decoder.guessed_code_page() {
            notes.push(decode::code_page_note());
        }
        notes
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
        let (rows, _) = self.finish_with_messages()?;
        Ok(rows)
    }

    /// The last rows, and a sentence for the user on each guess that shaped the result: a code page,
    /// lines taken for a title, a renamed column.
    pub fn finish_with_notes(self) -> Result<(Rows, Vec<String>)> {
        let (rows, notes) = self.finish_with_messages()?;
        Ok((rows, notes.iter().map(Message::to_string).collect()))
    }

    /// [`Reader::finish_with_notes`], for a front end that has its own names for options.
    pub fn finish_with_messages(mut self) -> Result<(Rows, Vec<Message>)> {
        self.advance(&[], true)?;
        Ok((self.take_rows()?, self.notes()))
    }

    fn take_rows(&mut self) -> Result<Rows> {
        self.check_not_failed()?;
        Ok(Rows {
            columns: self.output.columns.names().to_vec(),
            columns_final: self.output.rows.columns_final,
            bytes: std::mem::take(&mut self.output.rows.bytes),
        })
    }

    fn advance(&mut self, bytes: &[u8], is_last: bool) -> Result<()> {
        self.check_not_failed()?;
        self.failure = self.decode_and_parse(bytes, is_last).err();
        self.check_not_failed()
    }

    fn check_not_failed(&self) -> Result<()> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => Ok(()),
        }
    }

    fn decode_and_parse(&mut self, bytes: &[u8], is_last: bool) -> Result<()> {
        match self.decoder.decode(bytes, is_last, &mut self.text) {
            Ok(()) if is_last || self.text.len() >= self.parse_at => self.parse(is_last),
            Ok(()) => Ok(()),
            Err(Fault::File(cause)) => Err(Code::BadInput.error(cause)),
            Err(Fault::Here(cause)) => {
                // A fault in the text before this one comes first, as it would with smaller chunks.
                self.parse(false)?;
                Err(bad_line(self.line(), cause))
            }
        }
    }

    fn parse(&mut self, is_last: bool) -> Result<()> {
        let mut text = Text { bytes: &self.text, line: self.line, is_last };
        if self.parser.is_none() {
            let first_line = self.options.skip_lines.unwrap_or(0).saturating_add(1);
            text.skip_to_line(first_line);
            let has_sample = text.line >= first_line && text.bytes.len() > SAMPLE_BYTES;
            if has_sample || is_last {
                let sample = text.first(SAMPLE_BYTES);
                let notes = &mut self.output.notes;
                self.parser = Some(detect::parser(sample, &self.options, &self.layout, notes)?);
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
