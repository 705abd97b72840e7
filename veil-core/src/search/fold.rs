//! The form in which texts that people would type alike are equal.

use crate::base::unicode::{Unicode, decompose};

/// Stands for every kind of apostrophe, and for the non-joiner inside Persian words.
pub(super) const APOSTROPHE: char = '\'';

/// Without case, accents, strokes, optional vowel marks, width or invisible characters.
pub(super) fn fold(text: &str, unicode: Unicode) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase().replace('`', "'");
    }
    let mut decomposed = String::with_capacity(text.len());
    let mut stretch = String::new();
    for character in text.chars() {
        if is_apostrophe(character) {
            stretch.push(APOSTROPHE);
        } else if may_decompose(character) {
            stretch.push(character);
        } else {
            decomposed += &decompose(&std::mem::take(&mut stretch));
            decomposed.push(character);
        }
    }
    decomposed += &decompose(&stretch);
    decomposed.retain(|character| !is_ignored(character));

    // This also composes again what is left: Hangul, and kana with their voicing marks.
    let mut folded = String::with_capacity(decomposed.len());
    for character in unicode.fold(&decomposed).chars() {
        push_plain(character, &mut folded);
    }
    folded
}

/// Folded, and with runs of spaces as one: what `sort` and `where` compare.
pub(super) fn fold_whole(text: &str, unicode: Unicode) -> String {
    fold(text, unicode).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Unicode never changes a character's decomposition, but does add characters that have one. These
/// ranges leave out all that came after Unicode 13, so that every device gets the same terms.
fn may_decompose(character: char) -> bool {
    matches!(
        character,
        '\0'..='\u{a7f0}'
            | '\u{a7f5}'..='\u{ffff}'
            | '\u{1d400}'..='\u{1d7ff}'
            | '\u{1f100}'..='\u{1f2ff}'
            | '\u{2f800}'..='\u{2fa1f}'
    )
}

fn is_apostrophe(character: char) -> bool {
    matches!(
        character,
        '`' | '´' | '\u{2b9}' | '\u{2bb}'
            ..='\u{2bf}' | '\u{5f3}' | '\u{5f4}' | '\u{200c}' | '‘' | '’' | '‛' | '′'
    )
}

fn is_ignored(character: char) -> bool {
    let is_accent = matches!(
        character,
        '\u{300}'..='\u{36f}'
            | '\u{483}'..='\u{489}'
            | '\u{1ab0}'..='\u{1aff}'
            | '\u{1dc0}'..='\u{1dff}'
            | '\u{20d0}'..='\u{20ff}'
            | '\u{fe20}'..='\u{fe2f}'
    );
    let is_hebrew_mark = matches!(
        character,
        '\u{591}'
            ..='\u{5bd}' | '\u{5bf}' | '\u{5c1}' | '\u{5c2}' | '\u{5c4}' | '\u{5c5}' | '\u{5c7}'
    );
    let is_arabic_mark = matches!(
        character,
        '\u{610}'..='\u{61a}' | '\u{640}' | '\u{64b}'..='\u{65f}' | '\u{670}' | '\u{6d6}'..='\u{6ed}'
    );
    let is_invisible = matches!(
        character,
        '\u{ad}'
            | '\u{61c}'
            | '\u{180b}'..='\u{180f}'
            | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}'
            | '\u{fe00}'..='\u{fe0f}'
            | '\u{feff}'
            | '\u{e0000}'..='\u{e01ef}'
    );
    is_accent || is_hebrew_mark || is_arabic_mark || is_invisible
}

/// The zeros of Arabic, Persian, Devanagari, Bengali and Thai.
const ZEROS: [u32; 5] = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];

/// Appends a lower-case character as it is typed on a keyboard that lacks it.
fn push_plain(character: char, out: &mut String) {
    let plain = match character {
        'æ' => "ae",
        'œ' => "oe",
        'þ' => "th",
        'ƀ' => "b",
        'đ' | 'ð' => "d",
        'ǥ' => "g",
        'ħ' => "h",
        'ɨ' => "i",
        'ł' => "l",
        'ø' => "o",
        'ŧ' => "t",
        'ʉ' => "u",
        'ƶ' => "z",
        // Alef wasla; then the Persian, Urdu and final forms of yeh, kaf and heh.
        '\u{671}' => "\u{627}",
        '\u{649}' | '\u{6cc}' => "\u{64a}",
        '\u{6a9}' => "\u{643}",
        '\u{629}' | '\u{6be}' | '\u{6c1}' | '\u{6c3}' | '\u{6d5}' => "\u{647}",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "-",
        '“' | '”' | '„' | '«' | '»' => "\"",
        _ => {
            let code = u32::from(character);
            let zero = ZEROS.iter().find(|&&zero| (zero..zero + 10).contains(&code));
            let digit = zero.and_then(|zero| char::from_digit(code - zero, 10));
            return out.push(digit.unwrap_or(character));
        }
    };
    out.push_str(plain);
}
