//! Folded text, cut into parts. A search can begin at any part, and can run on through the parts
//! that are joined to it.
//!
//! | text | parts | terms |
//! |---|---|---|
//! | `O'Neill` | o + neill | oneill, neill |
//! | `(202) 555-0143` | 202 + 555 + 0143 | 2025550143, 5550143, 0143 |
//! | `图书馆` | 图 + 书 + 馆 | 图书, 书馆, 馆 |
//! | `C++, a.b` | c++, a, b | c++, a, b |

use super::fold::{APOSTROPHE, fold};
use super::number::Decimal;
use crate::Result;
use crate::base::unicode::Unicode;
use crate::table::{Paging, Record, Value, each_value_in, separates_words};

/// An index files a longer word under its beginning.
pub(super) const MAX_TERM_BYTES: usize = 64;
/// Groups of digits are joined if they come to a phone number's length.
const PHONE_DIGITS: usize = 7;
const PHONE_PUNCTUATION: &str = " -./()";
const MAX_PHONE_GAP_BYTES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Script {
    Digits,
    /// Letters, or letters and digits.
    Spaced,
    /// One character of a script that is written without spaces, or of Korean.
    Unspaced,
}

/// How a part stands to the one before it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Link {
    /// It is the first of its value.
    First,
    Apart,
    /// Both are digits, with no more than a phone number's punctuation between them.
    DigitGroup,
    Joined,
}

#[derive(Clone, Copy)]
pub(super) struct Part {
    pub start: u32,
    pub end: u32,
    /// Of the last part that is joined to this one.
    pub word_end: u32,
    pub script: Script,
    pub link: Link,
}

#[derive(Default)]
pub(crate) struct Words {
    /// The parts, with nothing between them.
    pub(super) text: String,
    pub(super) parts: Vec<Part>,
}

impl Words {
    /// The words of all searched columns.
    pub fn of_row(row: Record, paging: &Paging, unicode: Unicode) -> Result<Self> {
        let mut words = Self::default();
        let mut add = |value: Value| words.add_value(value, unicode);
        if paging.searches_all {
            for field in row.fields() {
                each_value_in(field?, &[], &mut add)?;
            }
        }
        for path in &paging.searched {
            path.each_value(row, &mut add)?;
        }
        words.join_phone_numbers();
        words.find_word_ends();
        Ok(words)
    }

    /// Of a query, in which groups of digits stay apart.
    pub(super) fn typed(folded: &str) -> Self {
        let mut words = Self::default();
        words.add_folded(folded);
        words.find_word_ends();
        words
    }

    /// A number is found as it is spelled, and by its plainest spelling.
    fn add_value(&mut self, value: Value, unicode: Unicode) {
        let (Value::Text(text) | Value::Number(text)) = value;
        self.add_folded(&fold(text, unicode));
        if let Value::Number(spelled) = value
            && let Some(plain) = Decimal::of_json(spelled).and_then(|number| number.plain())
            && plain != spelled
        {
            self.add_folded(&plain);
        }
    }

    fn add_folded(&mut self, folded: &str) {
        let mut rest = folded;
        let mut previous = None;
        while let Some(start) = rest.find(|character| !separates_words(character)) {
            let (gap, from_part) = rest.split_at(start);
            let (script, length) = measure_part(from_part);
            let link = previous.map_or(Link::First, |previous| link_between(previous, gap, script));
            let start = self.text.len() as u32;
            self.text.push_str(&from_part[..length]);
            let end = self.text.len() as u32;
            self.parts.push(Part { start, end, word_end: end, script, link });
            previous = Some(script);
            rest = &from_part[length..];
        }
    }

    fn join_phone_numbers(&mut self) {
        for groups in self.parts.chunk_by_mut(|_, next| next.link == Link::DigitGroup) {
            let digits = groups[groups.len() - 1].end - groups[0].start;
            if digits as usize >= PHONE_DIGITS {
                groups[1..].iter_mut().for_each(|group| group.link = Link::Joined);
            }
        }
    }

    fn find_word_ends(&mut self) {
        for word in self.parts.chunk_by_mut(|_, next| next.link == Link::Joined) {
            let word_end = word[word.len() - 1].end;
            word.iter_mut().for_each(|part| part.word_end = word_end);
        }
    }

    /// From a part to the end of its word.
    pub(super) fn word_from(&self, part: &Part) -> &str {
        &self.text[part.start as usize..part.word_end as usize]
    }

    /// What the row is filed under, in the order of its text. A term may come several times.
    pub fn terms(&self) -> impl Iterator<Item = &[u8]> {
        self.parts.iter().map(|part| term_of(self.word_from(part), part.script))
    }
}

/// The term for a word, or for the rest of one.
pub(super) fn term_of(word: &str, script: Script) -> &[u8] {
    let length = match script {
        Script::Unspaced => word.char_indices().nth(2).map_or(word.len(), |(third, _)| third),
        Script::Digits | Script::Spaced => word.len().min(MAX_TERM_BYTES),
    };
    &word.as_bytes()[..length]
}

/// The terms of one text, for comparing other readers of the format with this one.
#[doc(hidden)]
pub fn terms_of_text(text: &str, unicode: Unicode) -> Vec<Vec<u8>> {
    let mut words = Words::default();
    words.add_value(Value::Text(text), unicode);
    words.join_phone_numbers();
    words.find_word_ends();
    words.terms().map(<[u8]>::to_vec).collect()
}

/// The script and the length of the part that `text` starts with.
fn measure_part(text: &str) -> (Script, usize) {
    if let Some(first) = text.chars().next().filter(|&first| is_unspaced(first)) {
        return (Script::Unspaced, first.len_utf8());
    }
    let ends_part = |character| separates_words(character) || is_unspaced(character);
    let (part, after) = text.split_at(text.find(ends_part).unwrap_or(text.len()));
    if part.bytes().all(|byte| byte.is_ascii_digit()) {
        return (Script::Digits, part.len());
    }
    (Script::Spaced, part.len() + symbol_length(after))
}

/// The signs at the end of `C++`, `C#` and `A+` belong to the word. Those in `a+b` do not.
fn symbol_length(after: &str) -> usize {
    if after.starts_with("++") {
        return 2;
    }
    let Some(rest) = after.strip_prefix(['+', '#']) else { return 0 };
    usize::from(!rest.starts_with(|next: char| !separates_words(next) && !is_unspaced(next)))
}

fn link_between(previous: Script, gap: &str, next: Script) -> Link {
    let is_phone_gap = gap.len() <= MAX_PHONE_GAP_BYTES
        && gap.chars().all(|mark| PHONE_PUNCTUATION.contains(mark));
    match (previous, next) {
        (Script::Unspaced, Script::Unspaced) if gap.is_empty() => Link::Joined,
        (Script::Unspaced, _) | (_, Script::Unspaced) => Link::Apart,
        _ if gap.strip_prefix(APOSTROPHE) == Some("") => Link::Joined,
        (Script::Digits, Script::Digits) if is_phone_gap => Link::DigitGroup,
        _ => Link::Apart,
    }
}

/// Thai, Lao, Tibetan, Myanmar, Khmer, Han, kana, Bopomofo, Yi and Hangul.
fn is_unspaced(character: char) -> bool {
    matches!(
        character,
        '\u{e00}'..='\u{109f}'
            | '\u{1100}'..='\u{11ff}'
            | '\u{1780}'..='\u{17ff}'
            | '\u{2e80}'..='\u{2fdf}'
            | '\u{3005}'..='\u{3007}'
            | '\u{3021}'..='\u{30fa}'
            | '\u{30fc}'..='\u{a4cf}'
            | '\u{ac00}'..='\u{d7ff}'
            | '\u{f900}'..='\u{faff}'
            | '\u{20000}'..='\u{3ffff}'
    )
}
