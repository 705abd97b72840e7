//! From JSON text to rows, wherever in it they lie.

mod frame;
mod rows;
mod scan;
mod survey;
mod wrapper;

use frame::Orientation;
use rows::RowParser;
use scan::{skip_spaces, value_length};
use survey::{Found, Survey};
use wrapper::Wrapper;

use super::text::Text;
use super::{Format, Layout, Options, Output};
use crate::wire::utf8;
use crate::{Result, limits};

pub enum JsonFile {
    /// The first object, if the file starts with one, has yet to show what it is.
    Unknown(Survey),
    Rows(RowParser),
    Wrapped(Wrapper),
    /// A table of pandas, whose rows are whole only at the end of the file.
    Frame(Orientation),
}

impl JsonFile {
    pub fn new(options: &Options, layout: &Layout) -> Self {
        match &layout.path {
            Some(path) => Self::Wrapped(Wrapper::given(path)),
            None if options.format == Some(Format::JsonLines) => Self::Rows(RowParser::default()),
            None => Self::Unknown(Survey::new(options)),
        }
    }

    pub fn parse(&mut self, text: &mut Text, output: &mut Output) -> Result<()> {
        if let Self::Unknown(survey) = self {
            let Some(found) = find_rows(survey, text)? else { return Ok(()) };
            *self = match found {
                Found::Rows => Self::Rows(RowParser::default()),
                Found::Array(path) => Self::Wrapped(Wrapper::guessed(&path)),
                Found::Frame(orientation) => Self::Frame(orientation),
            };
        }
        match self {
            Self::Unknown(_) => Ok(()),
            Self::Rows(parser) => parser.parse(utf8(text.bytes)?, text, output),
            Self::Wrapped(wrapper) => wrapper.parse(utf8(text.bytes)?, text, output),
            Self::Frame(orientation) => frame::parse(*orientation, text, output),
        }
    }
}

/// `None` if more text must tell.
fn find_rows(survey: &Survey, text: &mut Text) -> Result<Option<Found>> {
    match skip_spaces(text) {
        None => return Ok(None),
        Some(b'{') => {}
        Some(_) => return Ok(Some(Found::Rows)),
    }
    let window = text.first(limits::RECORD_BYTES);
    let is_cut = window.bytes.len() < text.bytes.len();
    let length = value_length(window.bytes);
    if length.is_some_and(|length| !window.bytes[length..].trim_ascii_start().is_empty()) {
        return Ok(Some(Found::Rows));
    }
    if !is_cut && !text.is_last {
        return Ok(None);
    }
    // The window may end inside a character.
    let object = window.bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    survey.find_rows(object, is_cut).map(Some)
}
