//! The frozen databases of `fixtures/v1`, which every release must read and extend.

mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde_json::{Value, json};
use support::*;
use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::wire::to_hex;
use veil_core::{Change, Code, Database, Datum, OpenOptions, Records, Result, Secret};

fn frozen(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/v1").join(name)
}

fn text(name: &str) -> String {
    fs::read_to_string(frozen(name)).unwrap()
}

fn manifest() -> Vec<Value> {
    serde_json::from_str(&text("manifest.json")).unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn from_hex(hex: &Value) -> Vec<u8> {
    let hex = hex.as_str().unwrap();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn copy_of(name: &str) -> World {
    let world = World::new(1);
    for line in text("SHA256SUMS").lines() {
        let (_, path) = line.split_once("  ").unwrap();
        if let Some(object) = path.strip_prefix(&format!("{name}/")) {
            world.store.write(object, fs::read(frozen(path)).unwrap());
        }
    }
    world
}

fn open(host: Host, secret: &Value) -> Result<Database> {
    let secret = match secret["key"].as_str() {
        Some(key) => Secret::key_from_text(key)?,
        None => Secret::passphrase(secret["passphrase"].as_str().unwrap())?,
    };
    block_on(Database::open(host, &secret, OpenOptions::default()))
}

fn entry_lines(records: &Records) -> String {
    let member = |name: &str, datum: Datum| match datum {
        Datum::Bytes(bytes) => format!(r#""{name}Hex":"{}""#, to_hex(bytes)),
        Datum::Text(text) => format!(r#""{name}":{}"#, json!(text)),
        Datum::Json(json) => format!(r#""{name}":{json}"#),
    };
    let key = member("key", records.key().unwrap());
    records
        .values()
        .map(|value| format!("{{{key},{}}}\n", member("value", value.unwrap())))
        .collect()
}

/// The export. Of a multimap, each key is also looked up.
fn contents(database: &Database) -> String {
    let mut export = block_on(database.export()).unwrap();
    if export.is_table() {
        return String::from_utf8(export.next_rows().unwrap()).unwrap();
    }
    let mut lines = String::new();
    while let Some(records) = export.next_key() {
        let found = block_on(database.get(records.key().unwrap())).unwrap();
        assert_eq!(entry_lines(&found), entry_lines(records));
        lines += &entry_lines(records);
    }
    lines
}

fn assert_holds(database: &Database, fixture: &Value, expected: &str) {
    assert_eq!(contents(database), expected, "{}", fixture["name"]);
    let lines: Vec<&str> = expected.split_inclusive('\n').collect();
    for search in items(&fixture["searches"]) {
        let [column, query] = ["column", "search"].map(|field| search[field].as_str().unwrap());
        let found = String::from_utf8(block_on(database.find(column, query)).unwrap()).unwrap();
        let wanted = items(&search["lines"]).iter().map(|at| lines[at.as_u64().unwrap() as usize]);
        assert_eq!(found, wanted.collect::<String>(), "{search}");
    }
    block_on(database.verify()).unwrap();
}

#[test]
fn each_opens_with_its_secrets_and_no_others() {
    for fixture in manifest() {
        let name = fixture["name"].as_str().unwrap();
        let world = copy_of(name);
        for secret in items(&fixture["secrets"]) {
            let database = open(world.host(), secret).unwrap();
            assert_holds(&database, &fixture, &text(&format!("{name}.jsonl")));
            let stats = json!(database.stats());
            for (figure, value) in fixture["stats"].as_object().unwrap() {
                assert_eq!(&stats[figure], value, "{figure} of {name}");
            }
            assert_eq!(stats["stashBytes"] != 0, fixture["hasStash"], "{name}");
        }
        for secret in items(&fixture["refused"]) {
            assert_eq!(open(world.host(), secret).err().unwrap().code, Code::WrongSecret);
        }
    }
}

#[test]
fn each_takes_a_write_a_flush_and_a_rebuild() {
    for fixture in manifest() {
        let name = fixture["name"].as_str().unwrap();
        let world = copy_of(name);
        let reopen = || open(world.host(), &fixture["secrets"][0]).unwrap();
        let (change, line) = if reopen().schema().is_table() {
            (Change::InsertRows(text_rows(&["id"], &[vec!["~"]])), r#"{"id":"~"}"#)
        } else {
            (add("~", &[1]), r#"{"key":"~","valueHex":"01"}"#)
        };
        let expected = text(&format!("{name}.jsonl")) + line + "\n";
        block_on(reopen().write(&[change])).unwrap();
        assert_holds(&reopen(), &fixture, &expected);
        block_on(reopen().flush()).unwrap();
        assert_holds(&reopen(), &fixture, &expected);
        block_on(reopen().rebuild(Settings::NONE)).unwrap();
        assert_holds(&reopen(), &fixture, &expected);
    }
}

#[test]
fn a_browsers_records_refuse_an_older_root_and_send_their_write_once() {
    let records: Value = serde_json::from_str(&text("device-indexeddb.json")).unwrap();
    let record = |store: &str| &records["stores"][store][0]["value"];
    let fixture = manifest().into_iter().find(|fixture| fixture["name"] == "device").unwrap();
    let returning = |world: &World| {
        let seen = record("seen");
        let device = MemoryDevice {
            seen: Some((seen["commit"].as_u64().unwrap(), from_hex(&seen["record"]["hex"]))).into(),
            stash: Some(from_hex(&record("stashes")["hex"])).into(),
        };
        open(Host { device: Some(Rc::new(device)), ..world.host() }, &fixture["secrets"][0])
    };

    let world = copy_of("device");
    returning(&world).unwrap();
    assert_eq!(world.store.log.take().len(), 1, "only the root is fetched");
    world.store.write("root.veil", fs::read(frozen("device-older-root.veil")).unwrap());
    assert_eq!(returning(&world).err().unwrap().code, Code::Rollback);

    for world in ["device", "rekeyed"].map(copy_of) {
        for _ in 0..2 {
            let database = returning(&world).unwrap();
            let write = database.open_unsent(&from_hex(&record("unsent")["sealed"]["hex"]));
            block_on(database.send(&[write.unwrap()])).unwrap();
            assert_eq!(contents(&database), text("device-sent.jsonl"));
        }
    }
}

#[test]
fn a_newer_version_is_refused_with_advice_to_upgrade() {
    let world = copy_of("files");
    let mut root = world.store.read("root.veil");
    root[7] = 3;
    world.store.write("root.veil", root);
    let error = open(world.host(), &manifest()[0]["secrets"][0]).err().unwrap();
    assert_eq!(error.code, Code::Unsupported);
    assert!(error.message.contains("version 3") && error.message.contains("upgrade"), "{error}");
}
