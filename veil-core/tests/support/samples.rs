//! Small databases that have every part of the format: a stash, a later layer and pending changes;
//! in format 2 also a segment, and a dictionary under which the later layer's records are compressed.

use veil_core::host::Resources;
use veil_core::model::root::{LayerId, Segment};
use veil_core::scheme::Settings;
use veil_core::table::{Field, IndexKind, Reindexing, Rows, Searched};
use veil_core::{AnyChange, Change, Database, Datum, FormatVersion, Result};

use super::plain::Plain;
use super::{Entries, World, add, block_on, explicit, get, new_builder, text_rows, version};

const KEYS: usize = 8;
const INDEXES: [(&str, IndexKind); 4] = [
    ("id", IndexKind::Exact),
    ("city", IndexKind::Text),
    ("note", IndexKind::Words),
    ("name", IndexKind::Prefix),
];

const TOKENS: &[&[u8]] = &[&[9; 2], b"Oslo", b"fox", b"a red kite over ", b"the fjord, and a"];

/// Tight enough to leave a stash.
pub fn tight() -> Settings {
    explicit(1.0, 1.0, 2)
}

/// Text that compresses about as well as a real one.
pub fn prose(bytes: usize, random: &mut fastrand::Rng) -> String {
    const WORDS: &str = "the red fox and a grey heron crossed over under beside frozen river \
        meadow before morning while every village slept quietly northern wind carried snow towards";
    let words: Vec<&str> = WORDS.split(' ').collect();
    let mut text = String::new();
    while text.len() < bytes {
        text += words[random.usize(..words.len())];
        text.push(' ');
    }
    text.truncate(bytes);
    text
}

/// No build would keep a dictionary for so little data, nor would a write make so small a segment.
fn alter_in_format_2(world: &World, alter: impl FnOnce(&mut Plain)) {
    if version() != FormatVersion::V1 {
        let mut plain = Plain::without_cells(world);
        alter(&mut plain);
        plain.replace_all_but_cells(world);
    }
}

fn finish(world: &World, flushed: &[Change], pending: &[Change]) {
    alter_in_format_2(world, |plain| plain.plant_dictionary(TOKENS));
    let database = world.open().unwrap();
    block_on(database.write(flushed)).unwrap();
    block_on(database.flush()).unwrap();
    block_on(database.write(pending)).unwrap();
    alter_in_format_2(world, |Plain { root, .. }| {
        let id = LayerId(world.runtime.random.borrow_mut().u128(..).to_le_bytes());
        root.pending.segments.push(Segment { id, length: root.pending.bytes.len() / 2 });
    });
}

pub fn multimap(settings: Settings, seed: u64) -> World {
    let entry = |number: usize| (format!("k{}", number % KEYS), vec![number as u8; 20 + number]);
    let (world, entries): (_, Entries) = (World::new(seed), (0..3 * KEYS).map(entry).collect());
    let json = |key, json| Change::add(Datum::Text(key), Datum::Json(json));
    world.create(&entries, settings);
    finish(
        &world,
        &[add("k1", &[9; 150]), json("k1", r#"{"a":[1.50,"\u00e9"],"b":null}"#)],
        &[
            json("k2", "[1e2,true]"),
            Change::add(Datum::Bytes(b"\xff"), Datum::Text("é")),
            Change::remove(Datum::Text("k3"), None),
            Change::remove(Datum::Text("k1"), Some(Datum::Json(r#"{"b":null,"a":[15e-1,"é"]}"#))),
        ],
    );
    world
}

pub fn table(settings: Settings, seed: u64) -> World {
    let columns = INDEXES.map(|(column, _)| column);
    let rows = |rows: &[[&str; 4]]| {
        text_rows(&columns, &rows.iter().map(|row| row.to_vec()).collect::<Vec<_>>())
    };
    let indexes = INDEXES.map(|(column, kind)| (column.to_owned(), kind));
    let mut builder = new_builder(&indexes, settings, Resources::default()).unwrap();
    let first = [
        ["1", "Oslo", "red fox", "Annika"],
        ["2", "oslo", "red", "Anna"],
        ["3", "Zürich", "fox, red fox", "Bo"],
        ["4", "OSLO", "a red kite over the fjord, and a fox under it", "Annette"],
        ["", "", "", ""],
    ];
    builder.add_rows(&rows(&first)).unwrap();
    let mut typed = Rows { columns: vec!["id".into(), "extra".into()], ..Rows::default() };
    typed.push([Field::Json(b"7"), Field::Json(br#"{"a":[1]}"#)]).unwrap();
    let delete = |column: &str, query: &str, matching| Change::DeleteRows {
        column: column.into(),
        query: query.into(),
        matching,
    };
    let world = World::new(seed);
    world.create_from(builder);
    finish(
        &world,
        &[Change::InsertRows(rows(&[["5", "Oslo", "fox", "Cy"]])), delete("id", "2", rows(&[]))],
        &[Change::InsertRows(typed), delete("city", "oslo", text_rows(&["id"], &[vec!["1"]]))],
    );
    world
}

/// [`table`] in format 2, with every kind of change that goes by an id or a number among its pending ones.
pub fn table_with_ids(settings: Settings, seed: u64) -> World {
    let world = super::in_format(FormatVersion::V2, || table(settings, seed));
    let database = world.open().unwrap();
    let id_alone = |id| text_rows(&["id"], &[vec![id]]);
    let mut searchable = Reindexing::default();
    searchable.searched = Some(Searched::AllColumns);
    let mut with_id = Reindexing::default();
    with_id.id = Some(Some("id".into()));
    block_on(async {
        database.reindex(&searchable).await?;
        // Row 4 is the one with no id.
        let by_number = database.prepare(vec![AnyChange::delete_row("4")])?;
        database.apply(by_number.clone()).await?;
        database.reindex(&with_id).await?;
        database.apply(by_number).await?;
        database
            .apply(vec![AnyChange::upsert_rows(id_alone("4")), AnyChange::delete_row("5")])
            .await?;
        let moved = text_rows(&["city"], &[vec!["Oslo"]]);
        database.update_row("3", async |_| Ok(Some(moved.clone()))).await
    })
    .unwrap();
    world
}

/// What a sample answers to lookups of present and absent keys.
pub fn answers(database: &Database) -> Vec<Result<Vec<Vec<u8>>>> {
    if !database.schema().is_table() {
        return (0..=KEYS).map(|key| get(database, &format!("k{key}"))).collect();
    }
    let searches =
        [("id", "7"), ("id", "9"), ("city", "oslo"), ("note", "fox red"), ("name", "anne")];
    let find = |(column, query)| block_on(database.find(column, query)).map(|lines| vec![lines]);
    searches.map(find).into()
}

/// Each key with its values, as encoded datums; or each row as a line of JSON, with no values.
pub type Exported = Vec<(Vec<u8>, Vec<Vec<u8>>)>;

pub fn export(database: &Database) -> Result<Exported> {
    let (mut export, mut all) = (block_on(database.export())?, Vec::new());
    while export.is_table() {
        let lines = export.next_rows()?;
        if lines.is_empty() {
            return Ok(all);
        }
        all.extend(lines.split_inclusive(|&byte| byte == b'\n').map(|row| (row.to_vec(), vec![])));
    }
    while let Some(records) = export.next_key() {
        let values = records.values().map(|value| value.map(Datum::to_vec));
        all.push((records.key()?.to_vec(), values.collect::<Result<_>>()?));
    }
    Ok(all)
}
