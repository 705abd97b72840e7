//! The steps from a file to its text. A step that unpacks a file starts another on the contents.

use std::collections::VecDeque;

use encoding_rs::Encoding;
use veil_triage::{Kind, Named, Triage};

use crate::allowance::{Allowance, HELD_BYTES};
use crate::gzip::Gunzip;
use crate::text::Transcoder;
use crate::workbook::{self, SheetText};
use crate::{Fault, Options, Result, Words, archive};

pub const PIECE_BYTES: usize = 512 << 10;
/// A workbook in a zip file, gzipped.
const DEEPEST: usize = 2;

/// What all stages of a file share.
pub struct Context {
    pub options: Options,
    pub encoding: Option<&'static Encoding>,
    pub allowance: Allowance,
    pub output: Output,
    pub notes: Vec<Words>,
}

#[derive(Default)]
pub struct Output {
    pieces: VecDeque<Vec<u8>>,
    pub sheet: Option<SheetText>,
    /// The file may yet be refused for its size, so nobody should work through its text.
    pub is_withheld: bool,
}

impl Output {
    pub fn write(&mut self, text: &[u8]) {
        for piece in text.chunks(PIECE_BYTES) {
            match self.pieces.back_mut() {
                Some(last) if last.len() + piece.len() <= PIECE_BYTES => last.extend(piece),
                _ => self.pieces.push_back(piece.to_vec()),
            }
        }
    }

    pub fn next(&mut self) -> Option<Vec<u8>> {
        self.pieces.pop_front().or_else(|| self.sheet.as_mut()?.next_piece())
    }
}

pub struct Stage {
    /// How many files lie around this one.
    depth: usize,
    work: Work,
}

enum Work {
    Text(Box<Transcoder>),
    Gzip(Box<Gunzip>),
    /// A zip or compound file, whose directory can lie anywhere.
    Whole(Kind, Vec<u8>),
}

impl Stage {
    pub fn new(kind: Kind, depth: usize, context: &Context) -> Result<Self> {
        if kind != Kind::Text && depth > DEEPEST {
            return Err(Fault::File.error("the file is packed over and over; unpack it first"));
        }
        let work = match kind {
            Kind::Text => Work::Text(Box::new(Transcoder::new(context.encoding))),
            Kind::Gzip => Work::Gzip(Box::new(Gunzip::new(depth, context))),
            Kind::Zip | Kind::Compound => Work::Whole(kind, Vec::new()),
        };
        Ok(Self { depth, work })
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        let (kind, file) = match &mut self.work {
            Work::Text(transcoder) => return transcoder.push(chunk, is_last, context),
            Work::Gzip(gunzip) => return gunzip.push(chunk, is_last, context),
            Work::Whole(kind, file) => (*kind, file),
        };
        if self.depth == 0 {
            context.allowance.earn(chunk.len());
        }
        if (file.len() + chunk.len()) as u64 > HELD_BYTES {
            return context.allowance.check_held(u64::MAX);
        }
        file.extend_from_slice(chunk);
        if !is_last {
            return Ok(());
        }
        let file = std::mem::take(file);
        if kind == Kind::Zip {
            archive::read(&file, self.depth, context)
        } else {
            workbook::read_compound(&file, context)
        }
    }
}

/// Takes a file that was packed in another.
pub struct Contents {
    depth: usize,
    triage: Triage,
    stage: Option<Stage>,
}

impl Contents {
    /// Of a file that lies at `depth`.
    pub fn new(depth: usize, context: &Context) -> Self {
        let named = Named::from_label(context.options.encoding.as_deref());
        Self { depth: depth + 1, triage: Triage::new(named), stage: None }
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        if let Some(stage) = &mut self.stage {
            return stage.push(chunk, is_last, context);
        }
        context.output.write(self.triage.push(chunk, is_last));
        let Some((kind, start)) = self.triage.foreign() else { return Ok(()) };
        self.stage.insert(Stage::new(kind, self.depth, context)?).push(start, is_last, context)
    }
}
