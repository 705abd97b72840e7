//! From the chunks of a file to rows, through the converter if the file needs it.

use veil_convert::{Converter, Fault, Named, Setting, Triage, Words};
use veil_core::error::{Message, OptionName};
use veil_core::input::{Layout, Options, Reader};
use veil_core::table::Rows;
use veil_core::{Code, Error, Result};

use crate::args::Input;

pub enum Parsed {
    Rows(Rows),
    /// Of a guess, or of something left out.
    Note(Message),
}

pub type Sink<'a> = &'a mut dyn FnMut(Parsed) -> Result<()>;

pub struct Parser {
    reader: Reader,
    triage: Triage,
    options: veil_convert::Options,
    converter: Option<Converter>,
    is_sheet: bool,
}

impl Parser {
    pub fn new(input: &Input, expected_columns: Vec<String>, id: Option<&str>) -> Result<Self> {
        let Input { format, delimiter, no_header, skip_lines, ragged, .. } = *input;
        let encoding = input.encoding.as_deref();
        let options = Options {
            format,
            delimiter,
            // Any other reaches the reader as UTF-8.
            encoding: encoding.and_then(|name| name.parse().ok()),
            no_header,
            skip_lines,
            ragged,
            expected_columns: expected_columns.clone(),
            ..Options::default()
        };
        let mut layout = Layout::default();
        layout.has_header = input.header;
        layout.quote = input.quote;
        layout.path = input.json_path.clone();
        let mut reader = Reader::new(options)?.with_layout(layout);
        if let Some(id) = id {
            reader = reader.with_id(id);
        }
        Ok(Self {
            reader,
            triage: Triage::new(Named::from_label(encoding)),
            options: veil_convert::Options {
                encoding: input.encoding.clone(),
                sheet: input.sheet.clone(),
                expected_columns,
            },
            converter: None,
            is_sheet: false,
        })
    }

    pub fn push(&mut self, chunk: &[u8], sink: Sink) -> Result<()> {
        self.advance(chunk, false, sink)
    }

    pub fn finish(mut self, sink: Sink) -> Result<()> {
        self.advance(&[], true, sink)?;
        let (rows, mut notes) = self.reader.finish_with_messages()?;
        if self.options.sheet.is_some() && !self.is_sheet {
            let unused = Message::default().option(OptionName::Sheet);
            notes.push(unused.text(" has no effect, since the file is not a workbook"));
        }
        notes.into_iter().try_for_each(|note| sink(Parsed::Note(note)))?;
        sink(Parsed::Rows(rows))
    }

    fn advance(&mut self, chunk: &[u8], is_last: bool, sink: Sink) -> Result<()> {
        let (converter, chunk) = match &mut self.converter {
            Some(converter) => (converter, chunk),
            None => {
                sink(Parsed::Rows(self.reader.push(self.triage.push(chunk, is_last))?))?;
                let Some((kind, start)) = self.triage.foreign() else { return Ok(()) };
                let converter = Converter::new(kind, self.options.clone()).map_err(error_of)?;
                (self.converter.insert(converter), start)
            }
        };
        converter.push(chunk, is_last);
        for note in converter.take_notes() {
            sink(Parsed::Note(message_of(note)))?;
        }
        if converter.is_sheet() {
            self.is_sheet = true;
            self.reader.expect_sheet();
        }
        loop {
            match converter.next_text() {
                Ok(Some(text)) => sink(Parsed::Rows(self.reader.push(&text)?))?,
                Ok(None) => return Ok(()),
                Err(error) if error.fault == Fault::AtEnd => {
                    let place = format!("line {}: ", self.reader.line());
                    return Err(error_of(error).preceded_by(place));
                }
                Err(error) => return Err(error_of(error)),
            }
        }
    }
}

fn message_of(words: Words) -> Message {
    let message = Message::new(words.text);
    match words.setting {
        Some(Setting::Encoding) => message.option(OptionName::Encoding),
        Some(Setting::Sheet) => message.option(OptionName::Sheet),
        None => message,
    }
}

pub fn error_of(error: veil_convert::Error) -> Error {
    let code = if error.fault == Fault::TooLarge { Code::TooLarge } else { Code::BadInput };
    code.error_saying(message_of(error.words))
}
