//! A program that keeps its own unsent writes, in the released kinds of change, through a reindex.

use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, Reindexing, Rows};
use veil_core::{Change, Code, Write, WriteId};

use crate::support::*;

#[test]
fn a_sealed_deletion_does_not_open_as_a_wider_one() {
    let on_city = |kind| vec![("city".to_owned(), kind)];
    let mut builder =
        new_builder(&on_city(IndexKind::Exact), Settings::NONE, Default::default()).unwrap();
    builder.add_rows(&text_rows(&["city"], &[vec!["York"], vec!["New York"]])).unwrap();
    let database = World::new(1).create_from(builder);
    let (column, query) = ("city".into(), "York".into());
    let matching = Rows { columns_final: true, ..Rows::default() };
    let changes = vec![Change::DeleteRows { column, query, matching }];
    let write = Write { id: WriteId { writer: [1; 16], sequence: 1 }, changes, sent_at: None };
    let sealed = database.seal_unsent(&write).unwrap();
    assert_eq!(database.open_unsent(&sealed).unwrap().changes, write.changes);

    let mut by_words = Reindexing::default();
    by_words.indexes = Some(on_city(IndexKind::Words));
    block_on(database.reindex(&by_words)).unwrap();
    assert_eq!(database.open_unsent(&sealed).unwrap_err().code, Code::Conflict);
}
