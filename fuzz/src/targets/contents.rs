//! The plaintext of cells and of the stash, down to fragments, runs, datums, rows and JSON.

use serde_json::Value;
use veil_core::format::fragment::{Fragment, PartialRun};
use veil_core::format::run::records;
use veil_core::format::stash::Stash;
use veil_core::model::keys::SealingKey;
use veil_core::scheme::Shape;
use veil_core::table::Rows;
use veil_core::{Datum, FormatVersion, json};

use super::{assert_json_objects, sample_databases, without_padding};
use crate::support::text_rows;

const SHAPE: Shape = Shape { fanout: 2, buckets: 400, bucket_size: 9, degree: 2, shared_size: 1 };
const LAYERS: usize = 2;
const COLUMNS: [&str; 3] = ["a", "\"\n", "é"];

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![
        b"{\"a\":[1.50,\"\\u00e9\"],\"b\":{}}\n{ \"b\":{ }, \"a\":[15e-1, \"e\"]}".to_vec(),
        b"\"\\ud83e\\udd8a\\n\\/\"\n[[true,null],-10,\"]\"]".to_vec(),
        Datum::Json(r#"{"a":[1e3,"\n"]}"#).to_vec(),
        text_rows(&COLUMNS, &[vec!["1", "\"\t", "é"], vec![""]]).bytes,
    ];
    for plain in sample_databases() {
        // The zeros are for a last fragment that ends in some.
        seeds.push([without_padding(&plain.stash), &[0; 64]].concat());
        seeds.extend(plain.cells.into_iter().step_by(4));
    }
    seeds
}

fn check_datum(bytes: &[u8]) -> bool {
    Datum::decode(bytes).inspect(|datum| assert_eq!(datum.to_vec(), bytes)).is_ok()
}

fn check_rows(bytes: &[u8]) -> bool {
    let rows = Rows { bytes: bytes.to_vec(), ..text_rows::<&str>(&COLUMNS, &[]) };
    rows.to_json_lines().inspect(|lines| assert_json_objects(lines)).is_ok()
}

/// The fragments of one key join exactly when they are numbered as the format says.
fn check_run(mut fragments: Vec<Fragment>) {
    let mut pieces = PartialRun::default();
    let added = fragments.iter().try_for_each(|fragment| pieces.add(fragment));
    let run = added.and_then(|()| pieces.join()).ok();
    fragments.sort_by_key(|fragment| fragment.number);
    let is_whole = fragments.iter().enumerate().all(|(place, fragment)| {
        usize::from(fragment.number) == place && fragment.last == (place + 1 == fragments.len())
    });
    let joined = fragments.iter().flat_map(|fragment| fragment.bytes).copied().collect();
    assert_eq!(run, is_whole.then_some(joined));
    for record in records(&run.unwrap_or_default()).flatten() {
        check_datum(record);
    }
}

fn check_cell(bytes: &[u8]) -> bool {
    let Ok(mut fragments) = Fragment::all_in(bytes) else { return false };
    let mut encoded = Vec::new();
    fragments.iter().for_each(|fragment| fragment.encode(&mut encoded));
    assert!(encoded.len() <= bytes.len());
    assert_eq!(Fragment::all_in(&encoded).unwrap(), fragments);
    fragments.sort_by_key(|fragment| fragment.key);
    fragments.chunk_by(|one, next| one.key == next.key).for_each(|same| check_run(same.to_vec()));
    true
}

fn check_stash(bytes: &[u8], version: FormatVersion) -> bool {
    let Ok(stash) = Stash::decode(bytes, &SHAPE, LAYERS, version) else { return false };
    for cells in &stash.later_cells {
        assert!(cells.is_sorted_by(|one, next| one < next));
        assert!(cells.iter().all(|&cell| cell < SHAPE.cells()));
    }
    assert!(stash.fragments().all(|fragment| stash.fragment_of(fragment.key) == Some(fragment)));
    let key = SealingKey::new([0; 32]);
    let again =
        Stash::open(stash.seal(&key, version).unwrap(), &key, &SHAPE, LAYERS, version).unwrap();
    assert!(again.later_cells == stash.later_cells && again.fragments().eq(stash.fragments()));
    true
}

/// Two lines of JSON, with `serde_json` as the judge of what they hold.
fn check_json(bytes: &[u8]) -> bool {
    let Some((one, other)) = str::from_utf8(bytes).ok().and_then(|text| text.split_once('\n'))
    else {
        return false;
    };
    let same = |one: &str, other: &str| json::same(one.as_bytes(), other.as_bytes());
    assert_eq!(same(one, other), same(other, one));
    if one.starts_with('"') && json::checked(one.as_bytes()).is_ok() {
        let unescaped = json::unescape(one).ok().map(|text| text.into_owned().into_bytes());
        assert_eq!(unescaped, serde_json::from_str(one).ok().map(String::into_bytes));
    }
    let [Ok(one), Ok(other)] = [one, other].map(serde_json::from_str::<Value>) else {
        return false;
    };
    let (compact, spaced) = (one.to_string(), format!("{one:#}").replace('\n', " "));
    // Floats are rounded here, and very deep values equal only their own spelling.
    let is_plain = |text: &str| text.len() < 200 && !text.contains(['.', '+', '-']);
    if is_plain(&compact) && is_plain(&other.to_string()) {
        assert!(same(&compact, &spaced));
        assert_eq!(same(&spaced, &other.to_string()), one == other);
    }
    true
}

pub fn run(input: &[u8]) -> bool {
    check_datum(input)
        | check_rows(input)
        | check_cell(input)
        | check_stash(input, FormatVersion::V1)
        | check_stash(input, FormatVersion::V2)
        | check_json(input)
}
