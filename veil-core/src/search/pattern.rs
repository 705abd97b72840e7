//! What a typed text asks of a row's words.

use super::fold::fold;
use super::words::{Link, Script, Words, term_of};
use crate::base::unicode::Unicode;

/// Typed groups of digits may be one number that a row groups otherwise, if they are this long.
const LEAST_JOINED_DIGITS: usize = 5;

/// A row must meet every demand.
pub(super) struct Pattern {
    pub demands: Vec<Demand>,
}

pub(super) struct Demand {
    /// Matching this is enough.
    pub as_one_number: Option<Phrase>,
    /// Or else each of these must match.
    pub phrases: Vec<Phrase>,
}

/// Tokens that must follow each other in one value: a typed word with its punctuation, or a quote.
pub(super) struct Phrase {
    tokens: Vec<Token>,
    /// The last token must be whole too, and not just a beginning.
    is_quoted: bool,
}

struct Token {
    text: String,
    script: Script,
}

impl Pattern {
    pub fn parse(text: &str, unicode: Unicode) -> Self {
        let folded = fold(text, unicode);
        let mut demands: Vec<Demand> = Vec::new();
        let mut rest = folded.trim_start();
        while !rest.is_empty() {
            let (phrase, after) = take_phrase(rest);
            rest = after.trim_start();
            match demands.last_mut() {
                _ if phrase.tokens.is_empty() => {}
                Some(last) if last.phrases[0].is_loose_digits() && phrase.is_loose_digits() => {
                    last.phrases.push(phrase);
                }
                _ => demands.push(Demand { as_one_number: None, phrases: vec![phrase] }),
            }
        }
        for demand in &mut demands {
            demand.as_one_number = joined_digits(&demand.phrases);
        }
        Self { demands }
    }

    pub fn matches(&self, words: &Words) -> bool {
        self.demands.iter().all(|demand| {
            demand.as_one_number.iter().any(|phrase| phrase.matches(words))
                || demand.phrases.iter().all(|phrase| phrase.matches(words))
        })
    }
}

/// The first quote or typed word, and what follows. A quote that is still open ends in a beginning.
fn take_phrase(text: &str) -> (Phrase, &str) {
    let Some(quote) = text.strip_prefix('"') else {
        let (word, after) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        return (Phrase::new(word, false), after);
    };
    match quote.split_once('"') {
        Some((inside, after)) => (Phrase::new(inside, true), after),
        None => (Phrase::new(quote, false), ""),
    }
}

fn joined_digits(phrases: &[Phrase]) -> Option<Phrase> {
    let groups: Vec<&Token> = phrases.iter().flat_map(|phrase| &phrase.tokens).collect();
    let text: String = groups.iter().map(|group| group.text.as_str()).collect();
    let is_grouped_number = groups.len() > 1 && phrases.iter().all(Phrase::is_digits);
    (is_grouped_number && text.len() >= LEAST_JOINED_DIGITS).then(|| Phrase {
        tokens: vec![Token { text, script: Script::Digits }],
        is_quoted: phrases[0].is_quoted,
    })
}

impl Phrase {
    fn new(folded: &str, is_quoted: bool) -> Self {
        let words = Words::typed(folded);
        let first_parts = words.parts.iter().filter(|part| part.link != Link::Joined);
        let token = |part| Token { text: words.word_from(part).to_owned(), script: part.script };
        Self { tokens: first_parts.map(token).collect(), is_quoted }
    }

    fn is_digits(&self) -> bool {
        self.tokens.iter().all(|token| token.text.bytes().all(|byte| byte.is_ascii_digit()))
    }

    fn is_loose_digits(&self) -> bool {
        self.is_digits() && !self.is_quoted
    }

    /// Every row that matches has a term that starts with each of these.
    pub fn term_beginnings(&self) -> Vec<&[u8]> {
        let mut beginnings = Vec::new();
        for Token { text, script } in &self.tokens {
            beginnings.push(term_of(text, *script));
            if *script == Script::Unspaced {
                let last = text.char_indices().next_back().map_or(0, |(start, _)| start);
                let later_pairs = text[..last].char_indices().skip(1);
                beginnings.extend(later_pairs.map(|(start, _)| term_of(&text[start..], *script)));
            }
        }
        beginnings
    }

    fn matches(&self, words: &Words) -> bool {
        (0..words.parts.len()).any(|first| self.matches_from(words, first))
    }

    fn matches_from(&self, words: &Words, first: usize) -> bool {
        let mut next = first;
        for (number, token) in self.tokens.iter().enumerate() {
            let Some(part) = words.parts.get(next) else { return false };
            let is_in_another_value = number > 0 && part.link == Link::First;
            if is_in_another_value || !words.word_from(part).starts_with(&token.text) {
                return false;
            }
            if number + 1 == self.tokens.len() && !self.is_quoted {
                return true;
            }
            let end = part.start + token.text.len() as u32;
            next += words.parts[next..].iter().take_while(|part| part.end < end).count();
            if words.parts[next].end != end {
                return false;
            }
            next += 1;
        }
        true
    }
}
