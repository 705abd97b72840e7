use std::rc::Rc;

use futures_executor::block_on;
use veil_core::host::{Host, Resources, Unicode};
use veil_core::report::{Collected, Figures, IndexedColumn, LargeKey, Plan, Stats, Verified};
use veil_core::scheme::{Layout, Overlap, Ratio, Settings, Strategy};
use veil_core::table::{Field, Index, IndexKind, Rows, Schema};
use veil_core::{
    Builder, Change, Code, Database, Datum, Destination, Export, Maintenance, OpenOptions, Records,
    Result, Secret, Write, WriteId,
};

use crate::host::{MapStore, MemoryDevice, MemorySpill, ReadOnlyStore, WatchingRuntime, host};

const STRICT: OpenOptions = OpenOptions { accept_rollback: false, offline: false };

fn secret(number: u8) -> Secret {
    Secret::key([number; 32])
}

fn code_of<T>(outcome: Result<T>) -> Code {
    outcome.err().expect("the call should have failed").code
}

fn add(key: &str, json: &str) -> Change {
    Change::add(Datum::Text(key), Datum::Json(json))
}

async fn multimap(host: Host) -> Result<Database> {
    let mut builder = Builder::new(&[], Settings::NONE, host.resources.clone())?;
    builder.add(Datum::Text("ann"), Datum::Json("1"))?;
    builder.add(Datum::Text("ann"), Datum::Json("2"))?;
    builder.add(Datum::Bytes(&[0xab]), Datum::Bytes(&[0xff]))?;
    Destination::claim(host, &secret(1), false).await?.create(builder).await
}

async fn values(database: &Database, key: &str) -> Result<String> {
    let records: Records = database.get(Datum::Text(key)).await?;
    assert_eq!(records.key()?, Datum::Text(key));
    let mut texts = Vec::new();
    for value in records.values() {
        let Datum::Json(json) = value? else { panic!("only JSON was stored") };
        texts.push(json);
    }
    Ok(texts.join(" "))
}

fn rows(columns: &[&str], lines: &[&[&str]]) -> Rows {
    let columns = columns.iter().map(|name| name.to_string()).collect();
    let mut rows = Rows { columns, columns_final: true, bytes: Vec::new() };
    for line in lines {
        rows.push(line.iter().map(|text| Field::Text(text.as_bytes()))).unwrap();
    }
    rows
}

const COLUMNS: [&str; 4] = ["id", "city", "name", "mail"];
const ANN: [&str; 4] = ["1", "Oslo", "Ann Lee", "ann@example.org"];
const BO: [&str; 4] = ["2", "oslo", "Bo Lee", "bo@example.org"];
const CY: [&str; 4] = ["3", "Rome", "Cy Ray", "cy@example.org"];

fn lines(people: &[&[&str]]) -> Vec<u8> {
    rows(&COLUMNS, people).to_json_lines().unwrap()
}

fn table_builder(settings: Settings, resources: Resources) -> Result<Builder> {
    let mut indexes = Vec::new();
    for name in ["exact", "text", "words", "prefix"] {
        let kind: IndexKind = name.parse()?;
        let column = match kind {
            IndexKind::Exact => "id",
            IndexKind::Text => "city",
            IndexKind::Words => "name",
            IndexKind::Prefix => "mail",
        };
        indexes.push((column.to_owned(), kind));
    }
    Builder::new(&indexes, settings, resources)
}

#[test]
fn a_multimap_from_start_to_end() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        let database = multimap(host(&store)).await?;
        let other = Database::open(host(&store), &secret(1), OpenOptions::default()).await?;
        assert_eq!(other.id(), database.id());
        assert!(!other.schema().is_table());
        assert_eq!(values(&other, "ann").await?, "1 2");
        assert_eq!(values(&other, "nobody").await?, "");
        assert_eq!(other.buckets_for_key(Datum::Text("ann"))?.len(), 4);
        for (name, bytes) in database.cell_objects() {
            assert_eq!(store.objects.borrow()[&name].0.len() as u64, bytes);
        }

        let before: Stats = database.stats();
        let changes = [add("ann", "3"), Change::remove(Datum::Text("ann"), Some(Datum::Json("1")))];
        let bytes: usize = database.check(&changes)?;
        assert!(bytes > 0);
        database.clone().write(&changes).await?;
        let after = database.stats();
        assert!(after.commit > before.commit && after.pending_bytes > 0_usize);
        assert_eq!((after.pending_changes, after.layers, after.secrets), (2_u64, 1_usize, 1_usize));
        other.refresh().await?;
        assert_eq!(values(&other, "ann").await?, "2 3");

        database.flush().await?;
        assert_eq!(database.stats().pending_changes, 0);
        database.rebuild(Settings { fanout: Some(2), ..Settings::NONE }).await?;
        assert_eq!(database.stats().figures.fanout, 2);
        let early: Collected = database.gc(Database::DEFAULT_GRACE_SECONDS).await?;
        assert!(early.deleted_objects == 0_u64 && early.waiting_objects > 0_u64);
        let late = database.gc(0).await?;
        assert!(late.deleted_objects > 0 && late.deleted_bytes > 0_u64);
        let verified: Verified = database.verify().await?;
        assert!(verified.cells > 0_u64);
        assert_eq!((verified.keys, verified.records), (2_u64, 3_u64));

        let mut export: Export = database.export().await?;
        assert!(!export.is_table());
        let first: &Records = export.next_key().unwrap();
        assert_eq!(first.key()?, Datum::Bytes(&[0xab]));
        assert_eq!(first.values().collect::<Result<Vec<_>>>()?, [Datum::Bytes(&[0xff])]);
        assert_eq!(export.next_key().unwrap().key()?, Datum::Text("ann"));
        assert!(export.next_key().is_none());
        Ok(())
    })
}

#[test]
fn a_table_from_start_to_end() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        let spill = Rc::new(MemorySpill::default());
        let resources =
            Resources { unicode: Unicode::default(), memory: Some(1 << 30), spill: Some(spill) };
        let mut builder = table_builder(Settings::NONE, resources.clone())?;
        builder.add_rows(&rows(&COLUMNS, &[&ANN, &BO]))?;
        let host = Host { resources, ..host(&store) };
        let table = Destination::claim(host, &secret(1), true).await?.create(builder).await?;

        let Schema { columns, indexes } = table.schema();
        assert_eq!(columns, COLUMNS);
        assert_eq!(indexes[1], Index { column: 1, kind: IndexKind::Text });
        assert_eq!(table.find("id", "2").await?, lines(&[&BO]));
        assert_eq!(table.find("city", "OSLO").await?, lines(&[&ANN, &BO]));
        assert_eq!(table.find("name", "lee ann").await?, lines(&[&ANN]));
        assert_eq!(table.find_rows("mail", "bo@").await?.to_json_lines()?, lines(&[&BO]));
        assert_eq!(table.buckets_for_search("id", "2")?.len(), 4);
        assert_eq!(code_of(table.find("age", "2").await), Code::BadInput);

        let matching = rows(&["id"], &[&["1"]]);
        let deletion = Change::DeleteRows { column: "city".into(), query: "oslo".into(), matching };
        table.write(&[Change::InsertRows(rows(&COLUMNS, &[&CY])), deletion]).await?;
        let mut export = table.export().await?;
        assert!(export.is_table());
        assert_eq!(export.next_rows()?, lines(&[&BO, &CY]));
        assert!(export.next_rows()?.is_empty());
        assert_eq!(table.export().await?.next_batch()?.iter().count(), 2);
        Ok(())
    })
}

#[test]
fn a_plan_and_its_figures() -> Result<()> {
    let settings = Settings {
        qa: Some(Ratio::new("qa", 50.0)?),
        sa: Some(Ratio::new("sa", 20.0)?),
        fanout: Some(3),
        placement: Some(Strategy::Greedy),
        overlap: Some(Overlap { degree: 2, bytes: Some(64) }),
        layout: Some(Layout::Packed),
        max_lookup_bytes: Some(1 << 20),
    };
    let mut builder = table_builder(settings, Resources::default())?.for_plan_only();
    builder.add_rows(&rows(&COLUMNS, &[&ANN, &BO, &CY]))?;
    let plan: Plan = builder.plan()?;

    let figures: &Figures = &plan.figures;
    assert_eq!(figures.records, 3_u64);
    assert_eq!((figures.fanout, figures.lookup_requests), (3_u32, 9_u32));
    assert_eq!((figures.overlap_degree, figures.overlap_bytes), (2_u32, 64_u32));
    assert_eq!((figures.placement, figures.layout), (Strategy::Greedy, Layout::Packed));
    assert!(figures.buckets >= 3_u32 && figures.bucket_bytes > 0_u32);
    assert!(figures.qa >= 1.0_f64 && figures.sa >= 1.0_f64);
    let sizes: [u64; 4] =
        [figures.keys, figures.lookup_bytes, figures.objects, figures.largest_object_bytes];
    assert!(sizes.iter().all(|&size| size > 0));
    assert!(figures.stored_bytes > figures.stash_bytes);
    assert_eq!(figures.columns, COLUMNS);
    let index: &IndexedColumn = &figures.indexes[2];
    assert_eq!((index.column.as_str(), index.kind), ("name", IndexKind::Words));

    let is_lee = |key: &&LargeKey| key.column.as_deref() == Some("name") && key.key == "lee";
    let lee = plan.largest_keys.iter().find(is_lee).unwrap();
    assert!(lee.records == 2_u32 && lee.bytes > 0_u64);
    let step: &veil_core::report::SizeStep = plan.histogram.last().unwrap();
    assert!(step.up_to_bytes >= lee.bytes && step.keys > 0_u64);
    let advice: &Vec<String> = &plan.advice;

    let json = serde_json::to_value(&plan).unwrap();
    assert_eq!(json["lookupRequests"], 9);
    assert_eq!(json["placement"], "greedy");
    assert_eq!(json["indexes"][2]["kind"], "words");
    assert_eq!(json["advice"].as_array().unwrap().len(), advice.len());
    Ok(())
}

#[test]
fn maintenance() -> Result<()> {
    block_on(async {
        assert_eq!(Maintenance::default(), Maintenance::Auto);
        for name in ["auto", "rebuild", "manual"] {
            let mode: Maintenance = name.parse()?;
            let is_automatic = match mode {
                Maintenance::Auto | Maintenance::Rebuild => true,
                Maintenance::Manual => false,
            };
            let database = multimap(host(&Rc::default())).await?;
            assert!(!database.is_maintenance_due(mode));
            let mut random = fastrand::Rng::with_seed(1);
            let value: Vec<u8> = (0..2 << 20).map(|_| random.u8(..)).collect();
            database.write(&[Change::add(Datum::Text("large"), Datum::Bytes(&value))]).await?;
            assert_eq!(database.is_maintenance_due(mode), is_automatic);
            database.maintain(mode).await?;
            assert_eq!(database.stats().pending_changes == 0, is_automatic);
        }
        Ok(())
    })
}

#[test]
fn secrets() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        let database = multimap(host(&store)).await?;
        let open = async |number| Database::open(host(&store), &secret(number), STRICT).await;
        database.add_secret(&secret(2)).await?;
        database.add_secret(&secret(3)).await?;
        database.remove_secret(&secret(3)).await?;
        assert_eq!(code_of(open(3).await), Code::WrongSecret);

        open(2).await?.rekey(&[secret(1)], false).await?;
        assert_eq!(values(&open(1).await?, "ann").await?, "1 2");
        open(2).await?.rekey(&[], true).await?;
        assert_eq!(code_of(open(1).await), Code::WrongSecret);
        Ok(())
    })
}

#[test]
fn unsent_writes() -> Result<()> {
    block_on(async {
        let database = multimap(host(&Rc::default())).await?;
        let id = WriteId { writer: [7; 16], sequence: 1 };
        let write = Write { id, changes: vec![add("ann", "3")], sent_at: None };
        let sealed: Vec<u8> = database.seal_unsent(&write)?;
        let opened = database.open_unsent(&sealed)?;
        assert_eq!((opened.id, &opened.changes, opened.sent_at), (id, &write.changes, None));

        database.show_unsent(vec![opened]);
        assert_eq!(values(&database, "ann").await?, "1 2 3");
        database.show_unsent(Vec::new());
        assert_eq!(values(&database, "ann").await?, "1 2");
        database.send(&[write.clone()]).await?;
        database.send(&[write]).await?;
        assert_eq!(values(&database, "ann").await?, "1 2 3");
        Ok(())
    })
}

#[test]
fn a_device_notices_a_rollback_and_opens_offline() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        let on_device = Host { device: Some(Rc::new(MemoryDevice::default())), ..host(&store) };
        let open = async |options| Database::open(on_device.clone(), &secret(1), options).await;
        let database = multimap(on_device.clone()).await?;
        let backup = store.objects.borrow().clone();
        database.write(&[add("ann", "3")]).await?;
        store.objects.replace(backup);
        assert_eq!(code_of(open(STRICT).await), Code::Rollback);
        let restored = open(OpenOptions { accept_rollback: true, offline: false }).await?;
        assert_eq!(values(&restored, "ann").await?, "1 2");
        assert!(!restored.was_opened_offline());

        store.is_down.set(true);
        assert_eq!(code_of(open(STRICT).await), Code::Network);
        let offline = open(OpenOptions { accept_rollback: false, offline: true }).await?;
        assert!(offline.was_opened_offline());
        Ok(())
    })
}

#[test]
fn a_runtime_seals_hears_of_progress_and_aborts() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        let database = multimap(host(&store)).await?;
        let runtime = Rc::new(WatchingRuntime::default());
        let watched = database.through(Host { runtime: runtime.clone(), ..host(&store) });
        watched.rebuild(Settings::NONE).await?;
        assert!(runtime.sealed_cells.get() > 0);
        assert!(runtime.stages.borrow().contains(&"upload"));

        runtime.aborts.set(true);
        assert_eq!(code_of(watched.rebuild(Settings::NONE).await), Code::Aborted);
        assert_eq!(values(&database, "ann").await?, "1 2");
        Ok(())
    })
}

#[test]
fn failures() -> Result<()> {
    block_on(async {
        let store = Rc::new(MapStore::default());
        assert_eq!(code_of(Database::open(host(&store), &secret(1), STRICT).await), Code::NotFound);
        let database = multimap(host(&store)).await?;
        assert_eq!(code_of(multimap(host(&store)).await), Code::Exists);
        assert_eq!(code_of(database.find("name", "ann").await), Code::BadInput);
        let long_key = "k".repeat(veil_core::limits::KEY_BYTES + 1);
        assert_eq!(code_of(database.write(&[add(&long_key, "1")]).await), Code::TooLarge);

        let read_only = Host { store: Rc::new(ReadOnlyStore(store.clone())), ..host(&store) };
        let reader = Database::open(read_only, &secret(1), STRICT).await?;
        assert_eq!(values(&reader, "ann").await?, "1 2");
        assert_eq!(code_of(reader.write(&[add("ann", "3")]).await), Code::ReadOnly);

        let (name, _) = database.cell_objects().remove(0);
        store.objects.borrow_mut().get_mut(&name).unwrap().0[20] ^= 1;
        assert_eq!(code_of(database.verify().await), Code::Corrupt);
        Ok(())
    })
}
