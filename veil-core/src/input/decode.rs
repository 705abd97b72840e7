//! From a file's bytes to UTF-8.

use super::Encoding;
use crate::error::{Message, OptionName};

const SIGNATURE_BYTES: usize = 8;
const COMPRESSED: &str = "this is a compressed file; unpack it first";
const UTF32: &str = "the encoding is UTF-32; save the file as UTF-8";
const REFUSED: [(&[u8], &str); 10] = [
    (b"PK\x03\x04", "this is an Excel workbook (.xlsx) or another zip file; save the sheet as CSV"),
    (
        b"\xd0\xcf\x11\xe0",
        "this is an Excel workbook (.xls, or .xlsx with a password); save the sheet as CSV",
    ),
    (b"\x1f\x8b", COMPRESSED),
    (b"\x28\xb5\x2f\xfd", COMPRESSED),
    (b"\xfd7zXZ", COMPRESSED),
    (b"%PDF-", "this is a PDF; export the data as CSV"),
    (b"PAR1\x15", "this is a Parquet file; export the data as CSV"),
    (b"SQLite f", "this is an SQLite database; export the table as CSV"),
    (b"\xff\xfe\0\0", UTF32),
    (b"\0\0\xfe\xff", UTF32),
];
const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xef\xbb\xbf", Encoding::Utf8),
    (b"\xff\xfe", Encoding::Utf16Le),
    (b"\xfe\xff", Encoding::Utf16Be),
];

/// Bytes 0x80 to 0x9f of Windows-1252. The others are their own code points.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

pub enum Fault {
    /// The file as a whole is not text.
    File(&'static str),
    /// The bytes after the text decoded so far.
    Here(Message),
}

fn not_utf8() -> Fault {
    let cause = "this is not UTF-8, or the file mixes encodings; save it as UTF-8, or set ";
    Fault::Here(Message::new(cause).option(OptionName::Encoding))
}

fn not_utf16() -> Fault {
    let cause = "this is not UTF-16, or the file is cut short; save it as UTF-8, or set ";
    Fault::Here(Message::new(cause).option(OptionName::Encoding))
}

fn not_western() -> Fault {
    Fault::Here(
        Message::new("the encoding is not UTF-8 and does not look like Windows-1252; ")
            .text("save the file as UTF-8, or set ")
            .option(OptionName::Encoding)
            .text(" to windows-1252 if that is right"),
    )
}

pub fn code_page_note() -> Message {
    Message::new("the file is not UTF-8 and was read as Windows-1252 (Western European); ")
        .text("check its accents, or confirm with ")
        .option(OptionName::Encoding)
        .text(" windows-1252")
}

pub struct Decoder {
    /// `None` while nothing but ASCII has come.
    encoding: Option<Encoding>,
    started: bool,
    /// Too few bytes to decode: the file's first, or part of a character.
    held: Vec<u8>,
    /// While Windows-1252 is only a guess, the last four bytes.
    recent: Option<[u8; 4]>,
}

impl Decoder {
    pub fn new(encoding: Option<Encoding>) -> Self {
        Self { encoding, started: false, held: Vec::new(), recent: None }
    }

    pub fn guessed_code_page(&self) -> bool {
        self.recent.is_some()
    }

    pub fn decode(&mut self, chunk: &[u8], is_last: bool, text: &mut Vec<u8>) -> Result<(), Fault> {
        let mut joined = std::mem::take(&mut self.held);
        let mut bytes = chunk;
        if !joined.is_empty() {
            joined.extend_from_slice(chunk);
            bytes = &joined;
        }
        if !self.started && (is_last || bytes.len() >= SIGNATURE_BYTES) {
            bytes = self.start(bytes)?;
        }
        if self.started {
            bytes = match self.encoding {
                None | Some(Encoding::Utf8) => self.utf8(bytes, is_last, text)?,
                Some(Encoding::Utf16Le) => utf16(bytes, u16::from_le_bytes, is_last, text)?,
                Some(Encoding::Utf16Be) => utf16(bytes, u16::from_be_bytes, is_last, text)?,
                Some(Encoding::Windows1252) => self.windows_1252(bytes, text)?,
            };
        }
        self.held = bytes.to_vec();
        Ok(())
    }

    /// Looks at the first bytes, and returns them without any byte-order mark.
    fn start<'a>(&mut self, bytes: &'a [u8]) -> Result<&'a [u8], Fault> {
        self.started = true;
        if let Some((_, cause)) = REFUSED.iter().find(|(signature, _)| bytes.starts_with(signature))
        {
            return Err(Fault::File(cause));
        }
        if let Some((mark, encoding)) = MARKS.iter().find(|(mark, _)| bytes.starts_with(mark)) {
            self.encoding = Some(*encoding);
            return Ok(&bytes[mark.len()..]);
        }
        let unmarked_utf16 = match bytes {
            [1..=255, 0, 1..=255, 0, ..] => Some(Encoding::Utf16Le),
            [0, 1..=255, 0, 1..=255, ..] => Some(Encoding::Utf16Be),
            _ => None,
        };
        self.encoding = self.encoding.or(unmarked_utf16);
        Ok(bytes)
    }

    /// Like the other decoders, returns the bytes that must wait for more.
    fn utf8<'a>(
        &mut self,
        bytes: &'a [u8],
        is_last: bool,
        text: &mut Vec<u8>,
    ) -> Result<&'a [u8], Fault> {
        if bytes.is_ascii() {
            text.extend_from_slice(bytes);
            return Ok(&[]);
        }
        let error = std::str::from_utf8(bytes).err();
        let (valid, rest) = bytes.split_at(error.map_or(bytes.len(), |error| error.valid_up_to()));
        text.extend_from_slice(valid);
        if !valid.is_ascii() {
            self.encoding = Some(Encoding::Utf8);
        }
        let ends_inside_character = error.is_some_and(|error| error.error_len().is_none());
        if error.is_none() || (ends_inside_character && !is_last) {
            return Ok(rest);
        }
        if self.encoding.is_some() {
            return Err(not_utf8());
        }
        self.encoding = Some(Encoding::Windows1252);
        self.recent = Some([0; 4]);
        self.windows_1252(rest, text)
    }

    fn windows_1252(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Result<&'static [u8], Fault> {
        for &byte in bytes {
            if let Some(recent) = &mut self.recent {
                *recent = [recent[1], recent[2], recent[3], byte];
                check_western(*recent)?;
            }
            match byte {
                0x80..0xa0 => push_char(WINDOWS_1252[usize::from(byte - 0x80)], text),
                _ => push_char(byte.into(), text),
            }
        }
        Ok(&[])
    }
}

/// Any bytes decode as Windows-1252, so the guess stands only while they read as Western text.
fn check_western(recent: [u8; 4]) -> Result<(), Fault> {
    match recent {
        [.., 0xc2 | 0xc3, 0x80..0xc0] | [_, 0xe2, 0x80..0xc0, 0x80..0xc0] => Err(not_utf8()),
        // Bytes that have no character, and whole words of Cyrillic, Greek or East Asian text.
        [.., 0x81 | 0x8d | 0x8f | 0x90 | 0x9d] | [_, 0xc0..=0xff, 0xc0..=0xff, 0xc0..=0xff] => {
            Err(not_western())
        }
        [0x80..=0xff, 0x80..=0xff, 0x80..=0xff, 0x80..=0xff] => Err(not_western()),
        // Signs inside a word, which are letters in the Central European, DOS and Mac code pages.
        [.., 0x83 | 0x86..=0x89 | 0x9f | 0xa3..=0xa5 | 0xb3 | 0xb9, b'a'..=b'z' | 0xe0..=0xff]
        | [_, b'a'..=b'z', 0x82 | 0x84 | 0x8a | 0x8c | 0x8e | 0xbf, b'a'..=b'z'] => {
            Err(not_western())
        }
        _ => Ok(()),
    }
}

fn utf16<'a>(
    bytes: &'a [u8],
    unit: fn([u8; 2]) -> u16,
    is_last: bool,
    text: &mut Vec<u8>,
) -> Result<&'a [u8], Fault> {
    let mut pairs = bytes.as_chunks().0;
    // The first half of a surrogate pair waits for the second.
    if let Some((last, others)) = pairs.split_last()
        && (0xd800..0xdc00).contains(&unit(*last))
    {
        pairs = others;
    }
    for letter in char::decode_utf16(pairs.iter().copied().map(unit)) {
        push_char(letter.map_err(|_| not_utf16())?, text);
    }
    let rest = &bytes[2 * pairs.len()..];
    if is_last && !rest.is_empty() { Err(not_utf16()) } else { Ok(rest) }
}

#[inline]
fn push_char(letter: char, text: &mut Vec<u8>) {
    if letter.is_ascii() {
        text.push(letter as u8);
    } else {
        text.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
    }
}
