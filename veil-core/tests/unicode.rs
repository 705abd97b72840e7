//! Devices whose Unicode tables differ in age must agree on a table.

mod support;

use sha2::{Digest, Sha256};
use support::*;
use veil_core::host::{Host, Resources, Unicode};
use veil_core::scheme::Settings;
use veil_core::table::IndexKind;
use veil_core::{Builder, Database, OpenOptions};

#[test]
fn an_export_has_every_row_once() {
    // Unicode 16 composes these two into U+105C9; earlier versions leave them alone.
    let rows = [vec!["\u{105d2}\u{307} second"], vec!["plain words"]];
    let indexes = [("title".to_owned(), IndexKind::Words)];
    let mut builder = Builder::new(&indexes, Settings::NONE, Resources::default()).unwrap();
    builder.add_rows(&text_rows(&["title"], &rows)).unwrap();
    let world = World::new(1);
    world.create_from(builder);

    let unicode = Unicode { nfc: str::to_owned, ..Unicode::default() };
    let resources = Resources { unicode, ..Resources::default() };
    let older = Host { resources, ..world.host() };
    let database = block_on(Database::open(older, &secret(), OpenOptions::default())).unwrap();
    let exported = block_on(database.export()).unwrap().next_rows().unwrap();
    let expected = rows.map(|row| format!("{{\"title\":\"{}\"}}\n", row[0])).concat();
    assert_eq!(String::from_utf8(exported).unwrap(), expected);
}

#[test]
fn case_is_folded_alike_in_every_version_of_unicode() {
    let unicode = Unicode { nfc: str::to_owned, ..Unicode::default() };
    // U+A7CB became the capital of U+0264 in Unicode 16.
    assert_eq!(unicode.fold("ẞ\u{a7cb}\u{264}中Σ"), "ss\u{a7cb}\u{264}中σ");
    // The sum is from the pattern of tools/veil_reader/terms.py and Python's tables of Unicode 14.
    let folded = unicode.fold(&('\0'..=char::MAX).collect::<String>());
    assert_eq!(
        veil_core::wire::to_hex(&Sha256::digest(folded)),
        "bbd1810da33ffd630fbe8c91042fa5a5e113625cd19587cdf0717289394a9d38"
    );
}
