//! Tells the files that `veil-core` reads by itself from those that need `veil-convert`. It is a
//! crate of its own so that a browser can ask without loading the converter.
#![forbid(unsafe_code)]

const SIGNATURE_BYTES: usize = 8;
/// A legacy encoding can pass for UTF-8 for a character or two, but not for so many bytes.
const TELLING_BYTES: usize = 64;
/// Nor is more than this much text held, to wait for them.
const WINDOW_BYTES: usize = 32 << 10;
/// So much of a word is held back, in case the rest of it needs the converter.
const WORD_BYTES: usize = 32;
const ESCAPE: u8 = 0x1b;

const CORE_ENCODINGS: [&str; 4] = ["utf-8", "utf-16le", "utf-16be", "windows-1252"];
/// Byte-order marks, and the signatures of binary files that the core refuses by name.
const CORE_SIGNATURES: [&[u8]; 9] = [
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    b"\xfe\xff",
    b"\0\0\xfe\xff",
    b"\x28\xb5\x2f\xfd",
    b"\xfd7zXZ",
    b"%PDF-",
    b"PAR1\x15",
    b"SQLite f",
];

/// What the converter is needed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Text in a legacy encoding.
    Text,
    Gzip,
    /// An archive, or a workbook since 2007.
    Zip,
    /// An older workbook, or one with a password.
    Compound,
}

impl Kind {
    /// In the order of their numbers.
    pub const ALL: [Self; 4] = [Self::Text, Self::Gzip, Self::Zip, Self::Compound];
}

/// What the user has said of the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Named {
    Nothing,
    /// One that the core decodes.
    CoreEncoding,
    OtherEncoding,
}

impl Named {
    pub fn from_label(encoding: Option<&str>) -> Self {
        let Some(label) = encoding else { return Self::Nothing };
        let is_core = CORE_ENCODINGS.iter().any(|name| name.eq_ignore_ascii_case(label));
        if is_core { Self::CoreEncoding } else { Self::OtherEncoding }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Start,
    /// All so far is ASCII.
    Ascii,
    Plain,
    Foreign(Kind),
}

/// Stands before the reader of one file. Its verdict does not depend on where chunks are cut.
pub struct Triage {
    named: Named,
    state: State,
    held: Vec<u8>,
    /// So much of `held` has been given to the caller.
    passed: usize,
}

impl Triage {
    pub fn new(named: Named) -> Self {
        Self { named, state: State::Start, held: Vec::new(), passed: 0 }
    }

    /// One that leaves everything to the reader.
    pub fn passing() -> Self {
        Self { state: State::Plain, ..Self::new(Named::Nothing) }
    }

    /// Returns the bytes that the reader can take. Ask [`Triage::foreign`] after each call.
    pub fn push<'a>(&'a mut self, chunk: &'a [u8], is_last: bool) -> &'a [u8] {
        self.held.drain(..std::mem::take(&mut self.passed));
        if self.state == State::Plain {
            return chunk;
        }
        self.held.extend_from_slice(chunk);
        if self.state == State::Start && (is_last || self.held.len() >= SIGNATURE_BYTES) {
            self.state = self.first_state();
        }
        if self.state == State::Ascii {
            self.pass_ascii(is_last);
        }
        if self.state == State::Plain {
            self.passed = self.held.len();
        }
        &self.held[..self.passed]
    }

    /// Once the file needs the converter: why, and the bytes to start it on. It also takes all
    /// later chunks.
    pub fn foreign(&self) -> Option<(Kind, &[u8])> {
        let State::Foreign(kind) = self.state else { return None };
        Some((kind, &self.held[self.passed..]))
    }

    fn first_state(&self) -> State {
        let has_core_signature = CORE_SIGNATURES.iter().any(|start| self.held.starts_with(start));
        match (&self.held[..], self.named) {
            ([0x1f, 0x8b, ..], _) => State::Foreign(Kind::Gzip),
            ([b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..], _) => State::Foreign(Kind::Zip),
            ([0xd0, 0xcf, 0x11, 0xe0, ..], _) => State::Foreign(Kind::Compound),
            _ if has_core_signature => State::Plain,
            (_, Named::CoreEncoding) => State::Plain,
            (_, Named::OtherEncoding) => State::Foreign(Kind::Text),
            // UTF-16 without a mark.
            ([1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..], _) => State::Plain,
            _ => State::Ascii,
        }
    }

    fn pass_ascii(&mut self, is_last: bool) {
        let (ascii, rest) = self.held.split_at(ascii_length(&self.held));
        let word =
            ascii.iter().rev().take(WORD_BYTES).take_while(|byte| byte.is_ascii_alphabetic());
        self.passed = ascii.len() - word.count();
        self.state = match rest {
            [ESCAPE, b'$', ..] => State::Foreign(Kind::Text),
            [] | [ESCAPE] if is_last => State::Plain,
            [] | [ESCAPE] => State::Ascii,
            _ => state_after(rest, is_last),
        };
    }
}

/// Up to the first byte that is not ASCII, or that may shift into ISO-2022-JP.
fn ascii_length(bytes: &[u8]) -> usize {
    let first_other = if bytes.is_ascii() { None } else { bytes.iter().position(|&b| b > 0x7f) };
    let ascii = &bytes[..first_other.unwrap_or(bytes.len())];
    let shifts = |&at: &usize| bytes.get(at + 1).is_none_or(|&next| next == b'$');
    memchr::memchr_iter(ESCAPE, ascii).find(shifts).unwrap_or(ascii.len())
}

/// `text` starts with the file's first byte that is not ASCII.
fn state_after(text: &[u8], is_last: bool) -> State {
    let window = &text[..text.len().min(WINDOW_BYTES)];
    let error = str::from_utf8(window).err();
    let valid = &window[..error.map_or(window.len(), |error| error.valid_up_to())];
    let is_telling = valid.iter().filter(|byte| !byte.is_ascii()).nth(TELLING_BYTES).is_some();
    let is_full = window.len() == WINDOW_BYTES;
    let is_invalid =
        error.is_some_and(|error| error.error_len().is_some() || (is_last && !is_full));
    if is_invalid && !is_telling {
        State::Foreign(Kind::Text)
    } else if is_telling || is_full || is_last {
        State::Plain
    } else {
        State::Ascii
    }
}
