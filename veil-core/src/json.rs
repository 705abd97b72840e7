//! JSON kept as text, so that no number is ever rounded.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::wire::{malformed, utf8};
use crate::{Result, limits};

/// The text, if it is one JSON value on one line with no space around it.
pub fn checked(bytes: &[u8]) -> Result<&str> {
    let text = utf8(bytes)?;
    let value: &RawValue = serde_json::from_str(text).map_err(|_| malformed())?;
    if value.get().len() == text.len() && !text.contains(['\n', '\r']) {
        Ok(text)
    } else {
        Err(malformed())
    }
}

pub fn put_string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("writing to memory cannot fail");
}

/// Equality of values: the order of members and the spelling of numbers and escapes do not count.
pub fn same(one: &[u8], other: &[u8]) -> bool {
    let canonical = |bytes| canonical(utf8(bytes).ok()?, 0);
    one == other || canonical(one).is_some_and(|one| Some(one) == canonical(other))
}

fn canonical(text: &str, depth: usize) -> Option<String> {
    if depth > limits::JSON_DEPTH {
        return None;
    }
    let string = |text: &str| format!("\"{}:{text}", text.len());
    Some(match text.as_bytes().first()? {
        b'"' => serde_json::from_str::<String>(text)
            .map_or_else(|_| text.to_owned(), |text| string(&text)),
        b'[' => {
            let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
            let items: Option<Vec<String>> =
                items.iter().map(|item| canonical(item.get(), depth + 1)).collect();
            format!("[{}]", items?.join(","))
        }
        b'{' => {
            let Members(members) = serde_json::from_str(text).ok()?;
            let member = |(name, value): &(String, &RawValue)| {
                Some(string(name) + &canonical(value.get(), depth + 1)?)
            };
            let members: Vec<String> = members.iter().map(member).collect::<Option<_>>()?;
            let order =
                crate::sort::order(members.len(), &|one, other| members[one].cmp(&members[other]));
            order.iter().fold("{".to_owned(), |text, &member| text + &members[member] + ",") + "}"
        }
        b'-' | b'0'..=b'9' => canonical_number(text)?,
        _ => text.to_owned(),
    })
}

/// Significant digits and a power of ten.
fn canonical_number(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole.trim_start_matches('-'), fraction].concat();
    let significant = digits.trim_end_matches('0');
    let shift = (digits.len() - significant.len()) as i64 - fraction.len() as i64;
    let exponent = exponent.parse::<i64>().ok()?.checked_add(shift)?;
    let sign = if text.starts_with('-') { "-" } else { "" };
    Some(match significant.trim_start_matches('0') {
        "" => "0".to_owned(),
        significant => format!("{sign}{significant}e{exponent}"),
    })
}

struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
