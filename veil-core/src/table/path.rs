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
    pub(crate) fn find(name: &str, finder: &ColumnFinder) -> Result<Self> {
        if let Some(column) = finder.find(name) {
            return Ok(Self { column, members: Vec::new() });
        }
        for (dot, _) in name.rmatch_indices('.') {
            if let Some(column) = finder.find(&name[..dot]) {
                let members = name[dot + 1..].split('.').map(str::to_owned).collect();
                return Ok(Self { column, members });
            }
        }
        finder.require(name).map(|column| Self { column, members: Vec::new() })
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
        b'{' => {
            for member in json::first_object(value).map(|object| object.members).unwrap_or_default()
            {
                let is_named =
                    |wanted| json::unescape(member.name).is_ok_and(|name| name == wanted);
                match members.split_first() {
                    None => each_json_value(member.value, &[], depth + 1, each),
                    Some((wanted, rest)) if is_named(wanted.as_str()) => {
                        each_json_value(member.value, rest, depth + 1, each);
                    }
                    Some(_) => {}
                }
            }
        }
        _ if !members.is_empty() => {}
        b'"' => each(Value::Text(&json::unescape(value).unwrap_or_default())),
        b't' | b'f' => each(Value::Text(value)),
        b'n' => {}
        _ => each(Value::Number(value)),
    }
}
