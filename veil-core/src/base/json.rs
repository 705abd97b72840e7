//! JSON kept as text, so that no number is ever rounded.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::json_number::JsonNumber;
pub(crate) use super::json_number::{may_have_shorter_spelling, shortest_spelling};
use crate::base::sort::sort;
use crate::wire::{Put, malformed, utf8};
use crate::{Code, Result, limits};

/// The text, if it is one JSON value on one line with no space around it.
pub fn checked(bytes: &[u8]) -> Result<&str> {
    let is_bare = bytes.trim_ascii().len() == bytes.len();
    let is_one_line = memchr::memchr2(b'\n', b'\r', bytes).is_none();
    let text = utf8(bytes)?;
    if is_bare && is_one_line && serde_json::from_str::<IgnoredAny>(text).is_ok() {
        Ok(text)
    } else {
        Err(malformed())
    }
}

pub fn put_string(out: &mut Vec<u8>, text: &str) {
    // Writing to memory cannot fail.
    serde_json::to_writer(out, text).ok();
}

/// The text of `string`, which is one well-formed JSON string with its quotes.
#[inline]
pub fn unescape(string: &str) -> Result<Cow<'_, str>> {
    if !string.as_bytes().contains(&b'\\') {
        return Ok(Cow::Borrowed(&string[1..string.len() - 1]));
    }
    let Some(Parts::Text(text)) = parts_of(string) else {
        let cause = "a \\u escape is half of a surrogate pair, which is not text";
        return Err(Code::BadInput.error(cause));
    };
    Ok(Cow::Owned(text))
}

/// One member of an object. Both parts are JSON text, spelled as they came.
pub struct Member<'a> {
    pub name: &'a str,
    pub value: &'a str,
}

pub struct Object<'a> {
    /// In order, repeated names included.
    pub members: Vec<Member<'a>>,
    /// Of the object's text.
    pub length: usize,
}

/// The object that `json` starts with, if it is whole and well-formed.
pub fn first_object(json: &str) -> Option<Object<'_>> {
    let mut objects = serde_json::Deserializer::from_str(json).into_iter();
    let Members(members) = objects.next()?.ok()?;
    Some(Object { members, length: objects.byte_offset() })
}

/// The values of an object's members of this name, each as JSON text. Any other value has none.
pub(crate) fn members_named<'a>(value: &'a str, wanted: &str) -> Vec<&'a str> {
    let Some(Parts::Members(members)) = parts_of(value) else { return Vec::new() };
    let is_named = |member: &Member| unescape(member.name).is_ok_and(|name| name == wanted);
    members.into_iter().filter(is_named).map(|member| member.value).collect()
}

struct Members<'a>(Vec<Member<'a>>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(MembersVisitor).map(Self)
    }
}

struct MembersVisitor;

impl<'a> Visitor<'a> for MembersVisitor {
    type Value = Vec<Member<'a>>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(
        self,
        mut object: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        // Enough for most rows, which then cost one allocation.
        let mut members = Vec::with_capacity(16);
        while let Some((name, value)) = object.next_entry::<&RawValue, &RawValue>()? {
            members.push(Member { name: name.get(), value: value.get() });
        }
        Ok(members)
    }
}

/// The elements of an array, each as JSON text. Any other value has none.
pub fn elements(value: &str) -> Vec<&RawValue> {
    match parts_of(value) {
        Some(Parts::Elements(elements)) => elements,
        _ => Vec::new(),
    }
}

/// The top level of a JSON value.
enum Parts<'a> {
    Text(String),
    Elements(Vec<&'a RawValue>),
    Members(Vec<Member<'a>>),
    /// A number, a boolean or null.
    Indivisible,
}

/// It takes a value of any type, which keeps serde's wording of a wrong type, and with that the
/// printing of floats, out of the reader's Wasm.
fn parts_of(value: &str) -> Option<Parts<'_>> {
    serde_json::Deserializer::from_str(value).deserialize_any(PartsVisitor).ok()
}

struct PartsVisitor;

type Visited<'a, E> = std::result::Result<Parts<'a>, E>;

impl<'a> Visitor<'a> for PartsVisitor {
    type Value = Parts<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Visited<'a, E> {
        Ok(Parts::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Visited<'a, A::Error> {
        let mut elements = Vec::new();
        while let Some(element) = array.next_element()? {
            elements.push(element);
        }
        Ok(Parts::Elements(elements))
    }

    fn visit_map<A: MapAccess<'a>>(self, object: A) -> Visited<'a, A::Error> {
        MembersVisitor.visit_map(object).map(Parts::Members)
    }

    fn visit_unit<E: de::Error>(self) -> Visited<'a, E> {
        Ok(Parts::Indivisible)
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Visited<'a, E> {
        Ok(Parts::Indivisible)
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Visited<'a, E> {
        Ok(Parts::Indivisible)
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Visited<'a, E> {
        Ok(Parts::Indivisible)
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Visited<'a, E> {
        Ok(Parts::Indivisible)
    }
}

/// Equality of values: the order of members and the spelling of numbers and escapes do not count.
pub fn same(one: &[u8], other: &[u8]) -> bool {
    one == other || canonical_form(one).is_some_and(|one| Some(one) == canonical_form(other))
}

/// Bytes that only equal values share. There are none for JSON that is malformed, is nested too
/// deeply or has an exponent past 32 bits: that equals only its own spelling.
pub fn canonical_form(json: &[u8]) -> Option<Vec<u8>> {
    canonical_value(checked(json).ok()?, 0)
}

/// The first byte of each form tells its type.
fn canonical_value(value: &str, depth: usize) -> Option<Vec<u8>> {
    if depth > limits::JSON_DEPTH {
        return None;
    }
    match value.as_bytes().first()? {
        b'"' => Some(canonical_string(value)),
        b'[' => canonical_array(value, depth),
        b'{' => canonical_object(value, depth),
        b't' | b'f' | b'n' => Some(value.into()),
        _ => canonical_number(value),
    }
}

fn canonical_string(string: &str) -> Vec<u8> {
    match unescape(string) {
        Ok(text) => [b"\"", text.as_bytes()].concat(),
        // Half of a surrogate pair has no text, so such a string equals only its own spelling.
        Err(_) => [b"\\", string.as_bytes()].concat(),
    }
}

fn canonical_array(array: &str, depth: usize) -> Option<Vec<u8>> {
    let Parts::Elements(elements) = parts_of(array)? else { return None };
    let mut form = vec![b'['];
    for element in elements {
        form.put_bytes(&canonical_value(element.get(), depth + 1)?);
    }
    Some(form)
}

fn canonical_object(object: &str, depth: usize) -> Option<Vec<u8>> {
    let Parts::Members(members) = parts_of(object)? else { return None };
    let mut sorted = Vec::new();
    for member in members {
        sorted.push((canonical_string(member.name), canonical_value(member.value, depth + 1)?));
    }
    sort(&mut sorted);
    let mut form = vec![b'{'];
    for (name, value) in sorted {
        form.put_bytes(&name);
        form.put_bytes(&value);
    }
    Some(form)
}

/// A sign, a power of ten and the significant digits.
fn canonical_number(number: &str) -> Option<Vec<u8>> {
    let JsonNumber { is_negative, digits, power } = JsonNumber::parse(number)?;
    if digits.is_empty() {
        return Some(vec![b'0']);
    }
    let sign = if is_negative { b"-" } else { b"+" };
    Some([&sign[..], &power.to_le_bytes(), digits.as_bytes()].concat())
}

#[cfg(test)]
mod tests {
    use super::{canonical_form, same};

    #[test]
    fn values_are_equal_exactly_within_their_groups() {
        let groups: [&[&str]; 17] = [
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
            &[r#"{"a":1}"#],
            &[r#"{"a":1,"a":1}"#],
            &[r#"{"\ud800":1}"#, r#"{"\ud800": 1.0}"#],
            &["[1,[2,null]]", "[ 1.0 , [2, null ] ]"],
            &["[[2,null],1]"],
            &[r#"{"a":{},"b":[1,"]"]}"#, r#"{ "b" : [1e0,"]"], "\u0061" : { } }"#],
        ];
        let mut all = Vec::new();
        for (group, texts) in groups.iter().enumerate() {
            all.extend(texts.iter().map(|text| (group, text)));
        }
        for (group, one) in &all {
            for (other_group, other) in &all {
                let is_same = same(one.as_bytes(), other.as_bytes());
                assert_eq!(is_same, group == other_group, "{one} {other}");
            }
        }
    }

    #[test]
    fn some_json_has_no_canonical_form() {
        let nested = |depth: usize| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
        assert!(canonical_form(nested(100).as_bytes()).is_some());
        for json in [&nested(101), &nested(100_000), "1e2147483648", "[1,]", " 1", ""] {
            assert_eq!(canonical_form(json.as_bytes()), None);
            assert!(same(json.as_bytes(), json.as_bytes()));
        }
    }
}
