//! Guesses a sample's encoding. `chardetng` tells scripts apart well. It is made for prose, though,
//! and among the Latin encodings a table's names are better judged by their spelling.

use std::collections::BTreeSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{self as known, Encoding};

use super::name_of;
use super::spelling::{bits_of, words_of};
use crate::error::listed;
use crate::{Error, Fault, Result, Setting, Words};

/// Each with the bits that it costs for being rarer than the first.
static LATIN: [(&Encoding, u32); 13] = [
    (known::WINDOWS_1252, 0),
    (known::WINDOWS_1250, 4),
    (known::WINDOWS_1254, 4),
    (known::MACINTOSH, 6),
    (known::ISO_8859_2, 7),
    (known::WINDOWS_1257, 7),
    (known::ISO_8859_15, 7),
    (known::ISO_8859_13, 10),
    (known::ISO_8859_16, 12),
    (known::ISO_8859_4, 14),
    (known::ISO_8859_3, 14),
    (known::ISO_8859_10, 16),
    (known::ISO_8859_14, 16),
];
/// What the detector's choice among them is worth.
const DETECTED_BITS: u32 = 2;
/// Any but Windows-1252 must be ahead by this much.
const CLEAR_BITS: u32 = 3;
/// From so many words on, the best reading is taken however close the next is.
const AMPLE_WORDS: usize = 6;
/// Text costs about 9 bits for each character beyond ASCII, and in a wrong encoding about 20.
const PLAUSIBLE_BITS: u32 = 14;
/// What looks like another script must cost no more than this to be taken for Latin.
const CONVINCING_BITS: u32 = 10;
/// Western text that is mostly signs can cost this much.
const SIGN_BITS: u32 = 24;
/// Cyrillic costs about 6 bits a letter.
const CYRILLIC_BITS: u32 = 8;
/// In other scripts, fewer bytes beyond ASCII than this are too little to go by,
const AMPLE_BYTES: usize = 40;
/// and so are fewer than this in different words.
const AMPLE_DISTINCT_BYTES: u32 = 12;
const SHOWN_WORDS: usize = 3;

/// The sample as it reads in one encoding.
struct Reading {
    encoding: &'static Encoding,
    /// Those that are not ASCII, each once and in order.
    words: Vec<String>,
    /// Their characters beyond ASCII.
    characters: u32,
    bits: u32,
}

impl Reading {
    fn new(sample: &[u8], encoding: &'static Encoding) -> Self {
        let (text, _) = encoding.decode_without_bom_handling(sample);
        let mut seen = BTreeSet::new();
        let distinct = words_of(&text).filter(|&word| seen.insert(word));
        let words: Vec<String> = distinct.map(str::to_owned).collect();
        let characters = words.concat().chars().filter(|sign| !sign.is_ascii()).count() as u32;
        Self { encoding, characters, bits: bits_of(&words), words }
    }

    fn costs_at_most(&self, bits_each: u32) -> bool {
        self.bits <= bits_each * self.characters + CLEAR_BITS
    }

    fn examples(&self) -> String {
        let has_letter = |word: &&String| word.chars().any(|c| !c.is_ascii() && c.is_alphabetic());
        let (lettered, others): (Vec<_>, Vec<_>) = self.words.iter().partition(has_letter);
        let shortened = |word: &String| word.chars().take(24).collect();
        let words = lettered.into_iter().chain(others).take(SHOWN_WORDS);
        listed(words.map(shortened).collect::<Vec<String>>().iter().map(String::as_str))
    }
}

/// Adds a note that shows the guess at work.
pub fn guess(sample: &[u8], notes: &mut Vec<Words>) -> Result<&'static Encoding> {
    let is_telling = |line: &&[u8]| !line.is_ascii() || line.contains(&0x1b);
    let all_lines = sample.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let lines: Vec<&[u8]> = all_lines.filter(is_telling).collect();
    let telling = lines.concat();
    if 100 * telling.iter().filter(|&&byte| byte < b'\t').count() > telling.len() {
        let cause = "this is not a text file; save it as CSV, or set ";
        return Err(Fault::File.error_naming(cause, Setting::Encoding));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
    detector.feed(&telling, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let reading = if detected == known::ISO_2022_JP {
        Reading::new(&telling, detected)
    } else if is_mostly_utf8(&lines) {
        // Decoding then names the line that is not.
        return Ok(known::UTF_8);
    } else {
        choose(&telling, detected)?
    };
    let (name, examples) = (name_of(reading.encoding), reading.examples());
    let guess = format!("the file is not UTF-8 and was read as {name}, which gives {examples}");
    notes.push(Words::naming(guess + "; if that is wrong, set ", Setting::Encoding));
    Ok(reading.encoding)
}

fn is_mostly_utf8(lines: &[&[u8]]) -> bool {
    let (mut valid_bytes, mut invalid_bytes) = (0, 0);
    for chunk in lines.iter().flat_map(|line| line.utf8_chunks()) {
        valid_bytes += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
        invalid_bytes += chunk.invalid().len();
    }
    let utf8_lines = lines.iter().filter(|line| str::from_utf8(line).is_ok()).count();
    3 * utf8_lines >= lines.len() || valid_bytes >= 4 * invalid_bytes
}

fn choose(sample: &[u8], detected: &'static Encoding) -> Result<Reading> {
    let weighed = |&(encoding, rarity): &(&'static Encoding, u32)| {
        let reading = Reading::new(sample, encoding);
        let doubt = if encoding == detected { 0 } else { DETECTED_BITS };
        (reading.bits + rarity + doubt, reading)
    };
    let mut latin: Vec<(u32, Reading)> = LATIN.iter().map(weighed).collect();
    let distinct_bytes = latin[0].1.characters;
    latin.sort_by_key(|(bits, _)| *bits);
    let (bits, best) = latin.remove(0);
    let is_western = best.encoding == known::WINDOWS_1252;
    let is_detected_latin = LATIN.iter().any(|(encoding, _)| *encoding == detected);
    let most_bits = match has_lone_accents(sample) {
        true if is_western => SIGN_BITS,
        false if !is_detected_latin => CONVINCING_BITS,
        _ => PLAUSIBLE_BITS,
    };
    if best.costs_at_most(most_bits) {
        let rival = latin.iter().find(|(_, rival)| rival.words != best.words);
        let is_clear = rival.is_none_or(|(rival_bits, _)| *rival_bits >= bits + CLEAR_BITS);
        let is_known = is_western || is_clear || best.words.len() >= AMPLE_WORDS;
        return if is_known { Ok(best) } else { Err(unsure(&best)) };
    }
    let reading = if is_detected_latin { best } else { Reading::new(sample, detected) };
    // The detector does not know this one, which has the small letters of Windows-1251.
    let mac = Reading::new(sample, known::X_MAC_CYRILLIC);
    let may_be_mac = is_detected_latin || [known::WINDOWS_1251, known::IBM866].contains(&detected);
    let is_mac =
        may_be_mac && mac.bits + CLEAR_BITS < reading.bits && mac.costs_at_most(CYRILLIC_BITS);
    let reading = if is_mac { mac } else { reading };
    let bytes = sample.iter().filter(|byte| !byte.is_ascii()).count();
    let is_ample = bytes >= AMPLE_BYTES && distinct_bytes >= AMPLE_DISTINCT_BYTES;
    let is_known = is_ample && (is_mac || !is_detected_latin);
    if is_known { Ok(reading) } else { Err(unsure(&reading)) }
}

/// Whether most bytes beyond ASCII stand alone, as they do in no script but the Latin.
fn has_lone_accents(sample: &[u8]) -> bool {
    let runs = || sample.split(u8::is_ascii).map(<[u8]>::len);
    3 * runs().filter(|&length| length == 1).count() >= 2 * runs().sum::<usize>()
}

fn unsure(likeliest: &Reading) -> Error {
    let (name, examples) = (name_of(likeliest.encoding), likeliest.examples());
    let doubt = "the file is not UTF-8, and its encoding is uncertain";
    let cause = format!("{doubt}: {name} gives {examples}; save it as UTF-8, or set ");
    Fault::File.error_naming(cause, Setting::Encoding)
}
