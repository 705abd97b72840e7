//! How surprising words are, in bits. A wrong encoding makes letters appear where no language has them.

use std::sync::LazyLock;

/// For each language a line `# name rarity`, and then a line for each letter beyond ASCII: the
/// letter, and in hexadecimal digits its own bits, those of each neighbour before it, and those of
/// each after it. `count_letters.py` writes it.
const LETTERS: &str = include_str!("letters.txt");
/// `a` to `z`, the edge of a word, and any other letter.
const NEIGHBOURS: usize = 28;
const EDGE: usize = 26;

/// A few thousand words cannot show a neighbour to be rarer than this.
const RAREST_NEIGHBOUR: u32 = 9;
const FOREIGN_LETTER: u32 = 24;
/// What a word pays for being in another language than the rest.
const FOREIGN_WORD: u32 = 4;
/// For signs: about what a letter costs in its place, then one that is seldom there, and one never.
const USUAL: u32 = 10;
const UNUSUAL: u32 = 18;
const BROKEN: u32 = 30;

struct Language {
    rarity: u32,
    /// In the order of the letters.
    letters: Vec<(char, &'static [u8])>,
}

static LANGUAGES: LazyLock<Vec<Language>> = LazyLock::new(|| {
    let letter = |line: &'static str| {
        let (letter, bits) = line.split_once(' ')?;
        Some((letter.parse().ok()?, bits.as_bytes()))
    };
    let language = |text: &'static str| {
        let (title, lines) = text.split_once('\n')?;
        let rarity = title.rsplit(' ').next()?.trim().parse().ok()?;
        Some(Language { rarity, letters: lines.lines().filter_map(letter).collect() })
    };
    LETTERS.split("# ").filter_map(language).collect()
});

impl Language {
    fn bits(&self, letter: char, before: Option<char>, after: Option<char>) -> u32 {
        let Ok(at) = self.letters.binary_search_by_key(&letter, |(letter, _)| *letter) else {
            return FOREIGN_LETTER;
        };
        let digit = |index: usize| char::from(self.letters[at].1[index]).to_digit(16).unwrap_or(0);
        digit(0)
            + digit(1 + neighbour(before)).min(RAREST_NEIGHBOUR)
            + digit(1 + NEIGHBOURS + neighbour(after)).min(RAREST_NEIGHBOUR)
    }
}

fn neighbour(sign: Option<char>) -> usize {
    match sign.filter(|&sign| is_letter(sign)) {
        None => EDGE,
        Some(letter) if letter.is_ascii() => letter.to_ascii_lowercase() as usize - 'a' as usize,
        Some(_) => EDGE + 1,
    }
}

fn is_letter(sign: char) -> bool {
    sign.is_alphabetic() && !"ºªµˆˇ".contains(sign)
}

/// The runs of letters and signs in `text` that are not ASCII.
pub fn words_of(text: &str) -> impl Iterator<Item = &str> {
    let is_gap = |sign: char| sign == '\u{a0}' || (sign.is_ascii() && !sign.is_ascii_alphabetic());
    text.split(is_gap).filter(|word| !word.is_ascii())
}

/// Of the words' characters beyond ASCII, in the language that suits them best.
pub fn bits_of(words: &[String]) -> u32 {
    let mut totals: Vec<u32> = LANGUAGES.iter().map(|language| language.rarity).collect();
    for word in words {
        let by_language = bits_of_word(&word.chars().collect::<Vec<char>>());
        let as_foreign = by_language.iter().zip(&*LANGUAGES).map(|(bits, own)| bits + own.rarity);
        let most = as_foreign.min().unwrap_or(0) + FOREIGN_WORD;
        for (total, bits) in totals.iter_mut().zip(by_language) {
            *total += bits.min(most);
        }
    }
    totals.into_iter().min().unwrap_or(0)
}

fn bits_of_word(word: &[char]) -> Vec<u32> {
    let mut by_language = vec![0; LANGUAGES.len()];
    for (at, &sign) in word.iter().enumerate().filter(|(_, sign)| !sign.is_ascii()) {
        let (before, after) = (word[..at].last().copied(), word.get(at + 1).copied());
        if is_letter(sign) {
            let (case_bits, letter) = (bits_of_case(&word[..at], sign, after), counted_as(sign));
            for (bits, language) in by_language.iter_mut().zip(&*LANGUAGES) {
                *bits += case_bits + language.bits(letter, before, after);
            }
        } else {
            let sign_bits = bits_of_sign(before, sign, after);
            by_language.iter_mut().for_each(|bits| *bits += sign_bits);
        }
    }
    by_language
}

fn counted_as(letter: char) -> char {
    match letter {
        'İ' => 'ı',
        'ș' | 'Ș' => 'ş',
        'ț' | 'Ț' => 'ţ',
        _ => letter.to_lowercase().next().unwrap_or(letter),
    }
}

/// A word is in small letters, in capitals, or has one capital at its start.
fn bits_of_case(before: &[char], letter: char, after: Option<char>) -> u32 {
    let capitals_before = before.iter().rev().take(2).take_while(|c| c.is_uppercase()).count();
    let follows_small = before.last().is_some_and(|c| c.is_lowercase());
    match (letter.is_uppercase(), after) {
        (true, _) if follows_small => 12,
        (true, Some(next)) if capitals_before > 0 && next.is_lowercase() => 10,
        (true, _) => 0,
        (false, _) if letter == 'ß' => 0,
        (false, Some(next)) if next.is_uppercase() => 8,
        (false, _) if capitals_before == 2 => 6,
        (false, _) => 0,
    }
}

fn bits_of_sign(before: Option<char>, sign: char, after: Option<char>) -> u32 {
    if sign.is_control() || "\u{fffd}¤¦¨¸˘˛˙ˇ˝˜ˆ¯".contains(sign) {
        return BROKEN;
    }
    let graded = |usual: &str, unusual: &str| match (usual.contains(sign), unusual.contains(sign)) {
        (true, _) => USUAL,
        (_, true) => UNUSUAL,
        _ => BROKEN,
    };
    let touches_sign = [before, after].into_iter().flatten().any(|other| !is_letter(other));
    let crowding = if touches_sign { 6 } else { 0 };
    crowding
        + match (before.filter(|&c| is_letter(c)), after.filter(|&c| is_letter(c))) {
            (Some(last), Some(next)) => {
                let elides = "lLdDO".contains(last) || "sStT".contains(next) || next.is_uppercase();
                graded(if elides { "’´‘" } else { "" }, "’´‘–—·…\u{ad}×•°±")
            }
            (None, Some(next)) if next.is_lowercase() && "§©".contains(sign) => BROKEN,
            (None, Some(_)) => graded("„“‘«»¿¡°€£µ", "”‚’´§©–—…•½¼¾×±‹·"),
            (Some(_), None) => graded("“”’«»®™°ºª…€²", "³©´‘–—›†•·×£"),
            (None, None) if "€£°–—§©®«»×·•…½²“”’ºªµ±".contains(sign) => {
                6
            }
            (None, None) => 12,
        }
}
