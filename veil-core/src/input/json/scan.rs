//! Finds where the parts of JSON text end, in text that may be cut short.

use crate::input::text::Text;

/// Returns the byte after the spaces, if it has come.
pub fn skip_spaces(text: &mut Text) -> Option<u8> {
    let rest = text.bytes.trim_ascii_start();
    let spaces = text.bytes.len() - rest.len();
    let awaits_line_feed = rest.is_empty() && !text.is_last && text.bytes.ends_with(b"\r");
    text.skip(spaces - usize::from(awaits_line_feed));
    rest.first().copied()
}

pub fn is_nested(value: &[u8]) -> bool {
    matches!(value.first(), Some(b'{' | b'['))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Closed,
    TooDeep,
    OutOfText,
}

/// How far the object or array that starts `json` reaches, going by its brackets alone.
pub fn measure(json: &[u8], deepest: usize) -> (usize, Ending) {
    let mut length = 0;
    let mut depth = 0;
    while let Some(&byte) = json.get(length) {
        length += if byte == b'"' { string_length(&json[length..]) } else { 1 };
        match byte {
            b'{' | b'[' if depth == deepest => return (length, Ending::TooDeep),
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return (length, Ending::Closed),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    (length, Ending::OutOfText)
}

/// Of the string that starts `json`, with its quotes; or of all `json` if the string never ends.
pub fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    while let Some(found) = json.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found;
        if json[at] == b'"' {
            return at + 1;
        }
        // A backslash, and the byte that it escapes.
        at += 2;
    }
    json.len()
}

/// Of the value that starts `json`, if it ends there.
pub fn value_length(json: &[u8]) -> Option<usize> {
    let length = match json.first()? {
        b'{' | b'[' => {
            let (length, ending) = measure(json, usize::MAX);
            return (ending == Ending::Closed).then_some(length);
        }
        b'"' => string_length(json),
        _ => json.iter().position(|byte| b",]}".contains(byte) || byte.is_ascii_whitespace())?,
    };
    (length < json.len()).then_some(length)
}

/// Of the name that starts `json`, and of the name with its colon, if both have come.
pub fn name_lengths(json: &[u8]) -> Option<(usize, usize)> {
    let name = string_length(json);
    let colon = json.len() - json[name..].trim_ascii_start().len();
    (colon < json.len()).then_some((name, colon + 1))
}

/// The members of the object that starts `json`, as far as it goes: each name with its quotes, and
/// each value. The last value may be cut short.
pub fn members(json: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = json.strip_prefix('{').unwrap_or_default();
    std::iter::from_fn(move || {
        let member = rest.trim_ascii_start();
        let (name, colon) = name_lengths(member.as_bytes()).filter(|_| member.starts_with('"'))?;
        let value = member.get(colon..)?.trim_ascii_start();
        let (value, after) = value.split_at(value_length(value.as_bytes()).unwrap_or(value.len()));
        rest = after.trim_ascii_start().strip_prefix(',').unwrap_or_default();
        Some((&member[..name], value))
    })
}

/// The elements of the array that starts `json`, as far as it goes. The last may be cut short.
pub fn elements(json: &str) -> impl Iterator<Item = &str> {
    let mut rest = json.strip_prefix('[').unwrap_or_default();
    std::iter::from_fn(move || {
        let value = rest.trim_ascii_start();
        let (value, after) = value.split_at(value_length(value.as_bytes()).unwrap_or(value.len()));
        rest = after.trim_ascii_start().strip_prefix(',').unwrap_or_default();
        (!value.is_empty()).then_some(value)
    })
}
