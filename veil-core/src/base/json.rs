//! JSON kept as text, so that no number is ever rounded.

use serde::de::IgnoredAny;

use crate::base::sort;
use crate::wire::{Put, malformed, utf8};
use crate::{Code, Result, limits};

/// The text, if it is one JSON value on one line with no space around it.
pub fn checked(bytes: &[u8]) -> Result<&str> {
    let is_bare = bytes.trim_ascii().len() == bytes.len()
        && !bytes.iter().any(|byte| matches!(byte, b'\n' | b'\r'));
    if is_bare && serde_json::from_slice::<IgnoredAny>(bytes).is_ok() {
        utf8(bytes)
    } else {
        Err(malformed())
    }
}

pub fn put_string(out: &mut Vec<u8>, text: &str) {
    // Writing to memory cannot fail.
    serde_json::to_writer(out, text).ok();
}

/// Equality of values: the order of members and the spelling of numbers and escapes do not count.
pub fn same(one: &[u8], other: &[u8]) -> bool {
    let canonical = |json| canonical(&mut checked(json).ok()?.as_bytes(), 0);
    one == other || canonical(one).is_some_and(|one| Some(one) == canonical(other))
}

/// Takes one value off the front of well-formed `json`, and returns bytes that only equal values share.
fn canonical(json: &mut &[u8], depth: usize) -> Option<Vec<u8>> {
    let first = *json.first().filter(|_| depth <= limits::JSON_DEPTH)?;
    let mut out = vec![first];
    if first == b'"' {
        let (string, rest) = json.split_at(string_length(json));
        *json = rest;
        // Half of a surrogate pair has no text, so such a string equals only its own spelling.
        return Some(if unescape(string, &mut out).is_ok() {
            out
        } else {
            [b"\\", string].concat()
        });
    }
    if !matches!(first, b'[' | b'{') {
        let length = json.iter().take_while(|byte| !b",]} \t".contains(byte)).count();
        let word = json.split_off(..length)?;
        return if first.is_ascii_alphabetic() { Some(out) } else { canonical_number(word) };
    }
    let mut items: Vec<Vec<u8>> = Vec::new();
    // Each turn starts on a bracket, comma or colon.
    while let Some(&mark @ (b'[' | b'{' | b',' | b':')) = json.split_off_first() {
        *json = json.trim_ascii_start();
        if matches!(json.first()?, b']' | b'}') {
            continue;
        }
        if mark != b':' {
            items.push(Vec::new());
        }
        items.last_mut()?.put_bytes(&canonical(json, depth + 1)?);
        *json = json.trim_ascii_start();
    }
    let compare = |one: usize, other: usize| {
        if first == b'{' { items[one].cmp(&items[other]) } else { one.cmp(&other) }
    };
    for item in sort::order(items.len(), &compare) {
        out.extend_from_slice(&items[item]);
    }
    Some(out)
}

/// A sign, a power of ten and the significant digits.
fn canonical_number(number: &[u8]) -> Option<Vec<u8>> {
    let (mut digits, mut power, mut in_fraction) = (Vec::new(), 0i64, false);
    for (at, &byte) in number.iter().enumerate() {
        match byte {
            b'.' => in_fraction = true,
            b'e' | b'E' => {
                power =
                    power.checked_add(utf8(&number[at + 1..]).ok()?.parse::<i32>().ok()?.into())?;
                break;
            }
            b'0'..=b'9' => {
                power -= i64::from(in_fraction);
                digits.extend((byte != b'0' || !digits.is_empty()).then_some(byte));
            }
            _ => {}
        }
    }
    while digits.pop_if(|digit| *digit == b'0').is_some() {
        power += 1;
    }
    let sign = if number[0] == b'-' { b"-" } else { b"+" };
    Some(if digits.is_empty() {
        vec![b'0']
    } else {
        [&sign[..], &power.to_le_bytes(), &digits].concat()
    })
}

/// Of the string that starts `json`, with its quotes; or of all `json` if the string never ends.
pub fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    while let Some(found) = json.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found + 1;
        if json[at - 1] == b'"' {
            return at;
        }
        at += 1;
    }
    json.len()
}

/// Copies the text of the well-formed string that starts `json`, and returns what follows it.
/// `serde_json` would do this only at the price of its float code in the Wasm.
pub fn unescape<'a>(json: &'a [u8], out: &mut Vec<u8>) -> Result<&'a [u8]> {
    let mut rest = &json[1..];
    while let Some(at) = memchr::memchr2(b'"', b'\\', rest) {
        out.extend_from_slice(&rest[..at]);
        rest = &rest[at..];
        match rest {
            [b'\\', b'u', ..] => {
                for letter in char::decode_utf16(std::iter::from_fn(|| take_code_unit(&mut rest))) {
                    let lone = |_| {
                        Code::BadInput
                            .error("a \\u escape is half of a surrogate pair, which is not text")
                    };
                    out.extend_from_slice(
                        letter.map_err(lone)?.encode_utf8(&mut [0; 4]).as_bytes(),
                    );
                }
            }
            [b'\\', escape, after @ ..] => {
                let control = b"bfnrt".iter().position(|letter| letter == escape);
                out.push(control.map_or(*escape, |index| b"\x08\x0c\n\r\t"[index]));
                rest = after;
            }
            _ => return Ok(&rest[1..]),
        }
    }
    Ok(&[])
}

fn take_code_unit(json: &mut &[u8]) -> Option<u16> {
    let (digits, rest) = json.strip_prefix(b"\\u")?.split_at_checked(4)?;
    *json = rest;
    u16::from_str_radix(utf8(digits).ok()?, 16).ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_are_equal_exactly_within_their_groups() {
        let groups: [&[&str]; 14] = [
            &["0", "-0", "0.0e5"],
            &["10", "1e1", "10.00", "0.01E+3"],
            &["-10", "-100e-1"],
            &["9007199254740993"],
            &["9007199254740992"],
            &[r#""é\n""#, r#""\u00e9\u000a""#],
            &[r#""\ud800""#],
            &[r#""10""#],
            &["true"],
            &["[]", "[ ]"],
            &["{}"],
            &["[1,[2,null]]", "[ 1.0 , [2, null ] ]"],
            &["[[2,null],1]"],
            &[r#"{"a":{},"b":[1,"]"]}"#, r#"{ "b" : [1e0,"]"], "\u0061" : { } }"#],
        ];
        let all = || {
            groups
                .iter()
                .enumerate()
                .flat_map(|(group, texts)| texts.iter().map(move |text| (group, text)))
        };
        for ((group, one), (other_group, other)) in
            all().flat_map(|one| all().map(move |other| (one, other)))
        {
            assert_eq!(
                super::same(one.as_bytes(), other.as_bytes()),
                group == other_group,
                "{one} {other}"
            );
        }
    }
}
