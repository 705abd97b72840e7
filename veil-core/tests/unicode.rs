//! A table is read on a device whose Unicode tables are older than its writer's.

mod support;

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
