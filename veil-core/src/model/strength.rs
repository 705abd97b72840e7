//! Whether a passphrase looks easy to guess. There is no dictionary, which would outweigh the
//! rest of the library: every letter is taken to be part of a word.

use super::keys::Secret;
use crate::error::Message;

/// Strength is counted in tenths of a bit. This is about four unrelated words.
const ENOUGH: u32 = 500;
/// A word of six letters, picked from a few thousand, has about 12 bits.
const LETTER: u32 = 20;
const DIGIT: u32 = 20;
/// A character of Chinese, Japanese or Korean is a syllable or a word.
const SYLLABLE: u32 = 60;
const OTHER: u32 = 15;
/// For a character of another class than the one before it.
const CHANGE_OF_CLASS: u32 = 10;
const FIRST_SYLLABLE: char = '\u{2e80}';

/// What people type by running along it, forwards or backwards.
const SEQUENCES: &str = "abcdefghijklmnopqrstuvwxyz 01234567890qwertyuiopasdfghjklzxcvbnm 1qaz2wsx3edc4rfv 1q2w3e4r5t6y7u8i9o0p";

impl Secret {
    /// What to tell whoever sets this secret, if it is a weak passphrase.
    pub fn weakness(&self) -> Option<Message> {
        let Self::Passphrase(passphrase) = self else { return None };
        is_weak(passphrase).then(|| {
            Message::new(
                "the passphrase is weak, and anyone who can download the database can guess at it \
                 without limit: use six or more random words, or a key",
            )
        })
    }
}

fn is_weak(passphrase: &str) -> bool {
    let mut strength = 0;
    let mut previous = None;
    // Where the last two characters start.
    let mut starts = [0, 0];
    for (count, (at, character)) in passphrase.char_indices().enumerate() {
        let last_three = &passphrase[starts[0]..at + character.len_utf8()];
        let is_predictable = count >= 2 && is_predictable(last_three, &passphrase[..at]);
        if !is_predictable && previous != Some(character) {
            strength += worth(character, previous);
        }
        // Only the start of a huge passphrase is judged, since each step looks back over it.
        if strength >= ENOUGH || count == 1000 {
            break;
        }
        starts = [starts[1], at];
        previous = Some(character);
    }
    strength < ENOUGH
}

/// Whether three characters have come before, or run along a sequence.
fn is_predictable(three: &str, before: &str) -> bool {
    let is_at = |stretch: &[u8]| stretch.eq_ignore_ascii_case(three.as_bytes());
    let is_run = |run: &[u8]| is_at(run) || is_at(&[run[2], run[1], run[0]]);
    before.as_bytes().windows(three.len()).any(is_at) || SEQUENCES.as_bytes().windows(3).any(is_run)
}

fn worth(character: char, previous: Option<char>) -> u32 {
    let alone = match character {
        '0'..='9' => DIGIT,
        'a'..='z' | 'A'..='Z' => LETTER,
        '\0'..='\x7f' => OTHER,
        FIRST_SYLLABLE.. => SYLLABLE,
        _ => LETTER,
    };
    let class =
        |one: char| (one.is_ascii_digit(), one.is_ascii_uppercase(), one.is_ascii_punctuation());
    let changes_class = previous.is_some_and(|previous| class(previous) != class(character));
    alone + if changes_class { CHANGE_OF_CLASS } else { 0 }
}
