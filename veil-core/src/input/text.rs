//! Decoded text, and where in the file it is.

/// The text that a parser has yet to take.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub bytes: &'a [u8],
    /// The line that `bytes` starts on.
    pub line: u64,
    /// The file ends where `bytes` does.
    pub is_last: bool,
}

impl Text<'_> {
    /// At most `length` bytes of the text.
    #[inline]
    pub fn first(self, length: usize) -> Self {
        if length >= self.bytes.len() {
            return self;
        }
        Self { bytes: &self.bytes[..length], is_last: false, ..self }
    }

    /// Must not stop between a CR and its LF.
    pub fn skip(&mut self, length: usize) {
        self.line += count_lines(&self.bytes[..length]);
        self.bytes = &self.bytes[length..];
    }

    /// Where the next line starts, given a line break or the text's end; `None` if more text must tell.
    #[inline]
    pub fn after_break(&self, at: usize) -> Option<usize> {
        match self.bytes[at..] {
            [b'\r', b'\n', ..] => Some(at + 2),
            [] | [b'\r'] if !self.is_last => None,
            [] => Some(at),
            _ => Some(at + 1),
        }
    }

    /// The first line without its line break, if all of it has come.
    pub fn first_line(&self) -> Option<&[u8]> {
        let end = memchr::memchr2(b'\n', b'\r', self.bytes);
        Some(&self.bytes[..end.or(self.is_last.then_some(self.bytes.len()))?])
    }

    /// Drops the text before `line`, or as much of it as has come.
    pub fn skip_to_line(&mut self, line: u64) {
        while self.line < line {
            let was_whole = self.skip_line();
            if !was_whole {
                break;
            }
        }
    }

    /// Drops a line, or as much of it as has come, and says whether that was all of it.
    pub fn skip_line(&mut self) -> bool {
        let end = memchr::memchr2(b'\n', b'\r', self.bytes).unwrap_or(self.bytes.len());
        let next = self.after_break(end);
        self.skip(next.unwrap_or(end));
        next.is_some_and(|next| next > end)
    }
}

/// Line breaks of any kind: LF, CR or both.
pub fn count_lines(text: &[u8]) -> u64 {
    let breaks = memchr::memchr2_iter(b'\n', b'\r', text);
    breaks.filter(|&at| !text[at..].starts_with(b"\r\n")).count() as u64
}
