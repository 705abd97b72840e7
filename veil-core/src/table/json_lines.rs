//! Rows as they are shown to the user: a JSON object a line.

use super::{Field, Record, Rows};
use crate::wire::{malformed, utf8};
use crate::{Result, json};

impl Rows {
    pub fn to_json_lines(&self) -> Result<Vec<u8>> {
        let labels: Vec<Vec<u8>> = self.columns.iter().map(|name| label(name)).collect();
        let mut out = Vec::new();
        for row in self.iter() {
            put_object(&mut out, &labels, Record::unstored(0, row?))?;
            out.push(b'\n');
        }
        Ok(out)
    }
}

/// A member up to its value.
fn label(name: &str) -> Vec<u8> {
    let mut label = Vec::new();
    json::put_string(&mut label, name);
    label.push(b':');
    label
}

fn put_object(out: &mut Vec<u8>, labels: &[Vec<u8>], row: Record) -> Result<()> {
    out.push(b'{');
    let start = out.len();
    for (column, field) in row.fields().enumerate() {
        let label = labels.get(column).ok_or_else(malformed)?;
        let field = field?;
        let (Field::Text(bytes) | Field::Json(bytes)) = field else { continue };
        if out.len() > start {
            out.push(b',');
        }
        out.extend_from_slice(label);
        match field {
            Field::Json(_) => out.extend_from_slice(json::checked(bytes)?.as_bytes()),
            _ => json::put_string(out, utf8(bytes)?),
        }
    }
    out.push(b'}');
    Ok(())
}
