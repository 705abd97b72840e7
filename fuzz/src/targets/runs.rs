//! Format 2's runs: a dictionary, then records that may be compressed under it and may be sparse rows.
//! What decodes is of bounded size, and survives being stored again.

use veil_core::FormatVersion;
use veil_core::format::dictionary::{Dictionary, MAX_TOKEN_BYTES};
use veil_core::format::fragment::Fragment;
use veil_core::format::run::{RunCodec, append_stored_record, put_content, records};
use veil_core::wire::Cursor;

use super::sample_databases;

const COLUMNS: usize = 5;

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for plain in sample_databases().iter().filter(|plain| plain.version() == FormatVersion::V2) {
        let mut dictionary = Vec::new();
        let stash = plain.decoded_stash().unwrap();
        Dictionary::encode(stash.extras.dictionary.as_deref(), &mut dictionary);
        let fragments = plain.cells.iter().flat_map(|cell| Fragment::all_in(cell).unwrap());
        let whole_runs =
            fragments.chain(stash.fragments()).filter(|one| one.number == 0 && one.last);
        seeds.extend(whole_runs.map(|run| [&dictionary, run.bytes].concat()));
    }
    // With no dictionary: row 0, which has three absent fields and then "a".
    seeds.push(vec![0, 10, 0, 0, 2, 3, b'a']);
    seeds
}

fn check_run(stored: &[u8], codec: RunCodec) -> bool {
    let Ok(run) = codec.decode(stored.to_vec()) else { return false };
    assert!(run.len() <= stored.len() * (MAX_TOKEN_BYTES + COLUMNS));
    let mut again = Vec::new();
    for record in records(&run) {
        let mut content = Vec::new();
        let number = put_content(record.unwrap(), codec.columns.is_some(), &mut content).unwrap();
        append_stored_record(&mut again, number, &content, None);
    }
    assert_eq!(codec.decode(again).unwrap(), run);
    true
}

pub fn run(input: &[u8]) -> bool {
    let mut cursor = Cursor(input);
    let Ok(dictionary) = Dictionary::decode(&mut cursor) else { return false };
    let dictionary = dictionary.as_ref();
    let mut encoded = Vec::new();
    Dictionary::encode(dictionary, &mut encoded);
    let again = Dictionary::decode(&mut Cursor(&encoded)).unwrap();
    assert!(
        again
            .iter()
            .flat_map(Dictionary::tokens)
            .eq(dictionary.into_iter().flat_map(Dictionary::tokens))
    );

    let codec = |columns| RunCodec { version: FormatVersion::V2, columns, dictionary };
    check_run(cursor.0, codec(None)) | check_run(cursor.0, codec(Some(COLUMNS)))
}
