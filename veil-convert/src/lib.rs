//! Turns workbooks, archives and text in legacy encodings into the text that `veil-core` reads.
//!
//! A front end passes a file through a [`Triage`], and starts a [`Converter`] if that asks for one.
//! This crate knows nothing of the core, so that a browser can load it apart and on first need.
#![forbid(unsafe_code)]

mod allowance;
mod archive;
mod error;
mod gzip;
mod stage;
mod text;
mod workbook;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub use error::{Error, Fault, Result, Setting, Words};
pub use veil_triage::{Kind, Named, Triage};

use allowance::Allowance;
use stage::{Context, Stage};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Any label of the WHATWG Encoding Standard.
    pub encoding: Option<String>,
    /// A sheet's name, or its number from 1.
    pub sheet: Option<String>,
    /// The indexed columns: a hint for choosing the sheet.
    pub expected_columns: Vec<String>,
}

impl Options {
    /// Refuses an encoding that does not exist.
    pub fn check(&self) -> Result<()> {
        self.encoding.as_deref().map(text::encoding_named).transpose().map(drop)
    }
}

/// Converts one file. After each [`Converter::push`], call [`Converter::next_text`] until it gives
/// nothing. Neither the text nor the notes depend on where chunks are cut.
pub struct Converter {
    stage: Stage,
    context: Context,
    /// It comes after the text before it, and is then repeated.
    failure: Option<Error>,
}

impl Converter {
    pub fn new(kind: Kind, options: Options) -> Result<Self> {
        let encoding = options.encoding.as_deref().map(text::encoding_named).transpose()?;
        let context = Context {
            encoding,
            options,
            allowance: Allowance::default(),
            output: stage::Output::default(),
            notes: Vec::new(),
        };
        Ok(Self { stage: Stage::new(kind, 0, &context)?, context, failure: None })
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool) {
        if self.failure.is_none() {
            // The libraries that read workbooks do not promise to survive every damaged file.
            let push = AssertUnwindSafe(|| self.stage.push(chunk, is_last, &mut self.context));
            let damaged = |_| Err(Fault::File.error("the file is damaged"));
            self.failure = catch_unwind(push).unwrap_or_else(damaged).err();
        }
    }

    /// The next piece of text, of about 512 KiB at most.
    pub fn next_text(&mut self) -> Result<Option<Vec<u8>>> {
        let is_withheld = match &self.failure {
            Some(failure) => failure.fault == Fault::TooLarge,
            None => self.context.output.is_withheld,
        };
        if !is_withheld && let Some(text) = self.context.output.next() {
            return Ok(Some(text));
        }
        self.failure.clone().map_or(Ok(None), Err)
    }

    /// Whether the text is a sheet, as the core's `Reader::expect_sheet` takes it.
    pub fn is_sheet(&self) -> bool {
        self.context.output.sheet.is_some()
    }

    /// What was guessed or left out since the last call.
    pub fn take_notes(&mut self) -> Vec<Words> {
        std::mem::take(&mut self.context.notes)
    }
}
