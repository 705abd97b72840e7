//! From text in a legacy encoding to UTF-8.

mod guess;
mod spelling;

use encoding_rs::{Decoder, DecoderResult, Encoding, WINDOWS_1252, WINDOWS_1254};

use crate::error::listed;
use crate::stage::Context;
use crate::{Error, Fault, Result, Setting};

/// The guess waits for so many bytes that are not ASCII,
const TELLING_BYTES: usize = 16 << 10;
/// or for so much text.
const SAMPLE_BYTES: usize = 8 << 20;

/// Names in common use that the standard lacks.
const ALIASES: [(&str, &str); 14] = [
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("latin-1", "latin1"),
    ("latin-2", "latin2"),
    ("mac-cyrillic", "x-mac-cyrillic"),
    ("mac-roman", "macintosh"),
    ("maccyrillic", "x-mac-cyrillic"),
    ("macroman", "macintosh"),
    ("utf-8-sig", "utf-8"),
    ("utf16le", "utf-16le"),
    ("windows-932", "shift_jis"),
];

pub fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let dashed = label.to_ascii_lowercase().replace(['_', ' '], "-");
    let alias = ALIASES.iter().find(|(alias, _)| *alias == dashed).map(|(_, name)| *name);
    let mut labels = [label, alias.unwrap_or(&dashed)].into_iter();
    labels.find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        let known = "utf-8, windows-1250, shift_jis, macintosh or any other of the web's";
        let cause = format!("{} is not known; give {known} as the ", listed([label]));
        Fault::File.error_naming(cause, Setting::Encoding)
    })
}

fn name_of(encoding: &'static Encoding) -> String {
    encoding.name().to_ascii_lowercase()
}

pub enum Transcoder {
    Sampling { sample: Vec<u8>, telling_bytes: usize },
    Decoding(Decoding),
}

pub struct Decoding {
    decoder: Decoder,
    /// The last bytes, while watching for UTF-8 in text that was only guessed to be Western.
    recent: Option<[u8; 3]>,
}

impl Transcoder {
    pub fn new(encoding: Option<&'static Encoding>) -> Self {
        match encoding {
            Some(encoding) => Self::Decoding(Decoding::new(encoding, false)),
            None => Self::Sampling { sample: Vec::new(), telling_bytes: 0 },
        }
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        let (sample, telling_bytes) = match self {
            Self::Decoding(decoding) => return decoding.push(chunk, is_last, context),
            Self::Sampling { sample, telling_bytes } => (sample, telling_bytes),
        };
        let room = &chunk[..chunk.len().min(SAMPLE_BYTES - sample.len())];
        let last_needed = room.iter().position(|byte| {
            *telling_bytes += usize::from(!byte.is_ascii());
            *telling_bytes == TELLING_BYTES
        });
        let (sampled, rest) = chunk.split_at(last_needed.map_or(room.len(), |at| at + 1));
        sample.extend_from_slice(sampled);
        let is_full = last_needed.is_some() || sample.len() == SAMPLE_BYTES;
        if !is_full && !is_last {
            return Ok(());
        }
        let mut decoding = Decoding::new(guess::guess(sample, &mut context.notes)?, true);
        decoding.push(sample, false, context)?;
        *self = Self::Decoding(decoding);
        self.push(rest, is_last, context)
    }
}

impl Decoding {
    fn new(encoding: &'static Encoding, is_guess: bool) -> Self {
        let is_watched = is_guess && [WINDOWS_1252, WINDOWS_1254].contains(&encoding);
        let decoder = encoding.new_decoder_without_bom_handling();
        Self { decoder, recent: is_watched.then_some([0; 3]) }
    }

    fn push(&mut self, chunk: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        let utf8_at = self.find_utf8(chunk);
        let mut rest = &chunk[..utf8_at.unwrap_or(chunk.len())];
        let mut text = [0; 4 << 10];
        loop {
            let (outcome, read, written) =
                self.decoder.decode_to_utf8_without_replacement(rest, &mut text, is_last);
            context.output.write(&text[..written]);
            rest = &rest[read..];
            match outcome {
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => return Err(not_in(self.decoder.encoding())),
                DecoderResult::InputEmpty if utf8_at.is_some() => return Err(mixed()),
                DecoderResult::InputEmpty => return Ok(()),
            }
        }
    }

    /// Where an accent or a dash of UTF-8 ends.
    fn find_utf8(&mut self, chunk: &[u8]) -> Option<usize> {
        let recent = self.recent.as_mut()?;
        chunk.iter().position(|&byte| {
            *recent = [recent[1], recent[2], byte];
            matches!(*recent, [_, 0xc2 | 0xc3, 0x80..0xc0] | [0xe2, 0x80..0xc0, 0x80..0xc0])
        })
    }
}

fn not_in(encoding: &'static Encoding) -> Error {
    let cause = format!("this is not {}, or the file mixes encodings; ", name_of(encoding));
    Fault::AtEnd.error_naming(cause + "save it as UTF-8, or set ", Setting::Encoding)
}

fn mixed() -> Error {
    let cause = "the file mixes UTF-8 with another encoding; save it as UTF-8, or set ";
    Fault::AtEnd.error_naming(cause, Setting::Encoding)
}
