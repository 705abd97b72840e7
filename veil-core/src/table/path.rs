//! A column, or a field nested in one, and the plain values that a row has there.

use super::{ColumnFinder, Field, Record};
use crate::wire::utf8;
use crate::{Result, json, limits};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldPath {
    pub column: usize,
    /// The names to follow into the column's JSON.
    pub members: Vec<String>,
}

/// Arrays and objects count by the values in them, and null is none.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    /// A string, or `true` or `false`.
    Text(&'a str),
    /// A JSON number, as it is spelled.
    Number(&'a str),
}

pub(crate) type EachValue<'a> = &'a mut dyn FnMut(Value);

impl FieldPath {
    /// `a.b` is a column if there is one of that name, and else the member `b` of column `a`.
    pub(crate) fn try_find(name: &str, finder: &ColumnFinder) -> Option<Self> {
        if let Some(column) = finder.find(name) {
            return Some(Self { column, members: Vec::new() });
        }
        name.rmatch_indices('.').find_map(|(dot, _)| {
            let column = finder.find(&name[..dot])?;
            Some(Self { column, members: name[dot + 1..].split('.').map(str::to_owned).collect() })
        })
    }

    pub(crate) fn find(name: &str, finder: &ColumnFinder) -> Result<Self> {
        Self::try_find(name, finder).ok_or_else(|| finder.unknown(name))
    }

    pub(crate) fn name(&self, columns: &[String]) -> String {
        let mut name = columns[self.column].clone();
        for member in &self.members {
            name.push('.');
            name.push_str(member);
        }
        name
    }

    pub(crate) fn each_value(&self, row: Record, each: EachValue) -> Result<()> {
        each_value_in(row.field(self.column)?, &self.members, each)
    }
}

pub(crate) fn each_value_in(field: Field, members: &[String], each: EachValue) -> Result<()> {
    match field {
        Field::Text(text) if members.is_empty() => each(Value::Text(utf8(text)?)),
        Field::Json(text) => each_json_value(json::checked(text)?, members, 0, each),
        Field::Text(_) | Field::Absent | Field::Key => {}
    }
    Ok(())
}

/// `value` is well-formed.
fn each_json_value(value: &str, members: &[String], depth: usize, each: EachValue) {
    if depth > limits::JSON_DEPTH {
        return;
    }
    match value.as_bytes()[0] {
        b'[' => {
            for element in json::elements(value) {
                each_json_value(element.get(), members, depth + 1, each);
            }
        }
        b'{' => match members.split_first() {
            Some((wanted, rest)) => {
                for member in json::members_named(value, wanted) {
                    each_json_value(member, rest, depth + 1, each);
                }
            }
            None => {
                let object = json::first_object(value);
                for member in object.map(|object| object.members).unwrap_or_default() {
                    each_json_value(member.value, &[], depth + 1, each);
                }
            }
        },
        _ if !members.is_empty() => {}
        b'"' => each(Value::Text(&json::unescape(value).unwrap_or_default())),
        b't' | b'f' => each(Value::Text(value)),
        b'n' => {}
        _ => each(Value::Number(value)),
    }
}
