//! A multimap's entries as rows: `key` and `value`, or for bytes `keyHex` and `valueHex`.

use veil_core::table::{Field, Fields, Rows};
use veil_core::wire::{from_hex, to_hex, utf8};
use veil_core::{Change, Code, Datum, Error, Records, Result};

pub fn to_lines(records: &Records) -> Result<String> {
    let key = member("key", records.key()?);
    records.values().map(|value| Ok(format!("{{{key},{}}}\n", member("value", value?)))).collect()
}

fn member(name: &str, datum: Datum) -> String {
    match datum {
        Datum::Bytes(bytes) => format!("\"{name}Hex\":\"{}\"", to_hex(bytes)),
        Datum::Text(text) => format!("\"{name}\":{}", serde_json::Value::from(text)),
        Datum::Json(json) => format!("\"{name}\":{json}"),
    }
}

pub fn to_changes(rows: &Rows) -> Result<Vec<Change>> {
    let numbered = |(index, row): (usize, Result<&[u8]>)| {
        to_change(&rows.columns, row?)
            .map_err(|error| error.preceded_by(format!("row {}: ", index + 1)))
    };
    rows.iter().enumerate().map(numbered).collect()
}

fn to_change(columns: &[String], row: &[u8]) -> Result<Change> {
    let mut key = None;
    let mut value = None;
    for (column, field) in columns.iter().zip(Fields::of(row)) {
        let (slot, datum) = match (column.to_lowercase().as_str(), field?) {
            (_, Field::Absent) => continue,
            ("key", Field::Text(text)) => (&mut key, Datum::Text(utf8(text)?).to_vec()),
            ("keyhex", Field::Text(hex)) => {
                (&mut key, Datum::Bytes(&parse_hex(utf8(hex)?)?).to_vec())
            }
            ("value", Field::Text(text)) => (&mut value, Datum::Text(utf8(text)?).to_vec()),
            ("value", Field::Json(json)) => (&mut value, Datum::Json(utf8(json)?).to_vec()),
            ("valuehex", Field::Text(hex)) => {
                (&mut value, Datum::Bytes(&parse_hex(utf8(hex)?)?).to_vec())
            }
            _ => return Err(not_an_entry()),
        };
        if slot.is_some() {
            return Err(not_an_entry());
        }
        *slot = Some(datum);
    }
    key.zip(value).map(|(key, value)| Change::Add { key, value }).ok_or_else(not_an_entry)
}

fn not_an_entry() -> Error {
    Code::BadInput.error(
        "this database is a multimap, so a row needs a string \"key\" (or \"keyHex\"), \
        a \"value\" (or \"valueHex\"), and nothing else",
    )
}

pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let text = text.to_ascii_lowercase();
    let byte = |at| text.get(at..at + 2).and_then(from_hex).map(|[byte]| byte);
    let bytes: Option<_> = (0..text.len()).step_by(2).map(byte).collect();
    bytes.ok_or_else(|| Code::BadInput.error("bytes are written as pairs of hex digits"))
}
