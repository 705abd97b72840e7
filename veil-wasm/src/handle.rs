//! An open database. Each call works on its own clone, so calls may overlap and outlive `free`.

use js_sys::{Promise, Uint8Array};
use veil_core::wire::{Cursor, Put};
use veil_core::{Change, Database, Datum, OpenOptions, Records, Result, Write, WriteId};
use wasm_bindgen::prelude::*;

use crate::bridge::{Bridge, host};
use crate::options::Options;
use crate::platform::{Throws, promise, to_json};

/// Runs the body with `$database` calling out through `$bridge`, and returns its promise.
macro_rules! call {
    ($handle:ident, $bridge:ident, |$database:ident| $body:expr) => {{
        let $database = $handle.0.through(host($bridge));
        promise(Box::pin(async move { Ok($body.into_js()) }))
    }};
}

trait IntoJs {
    fn into_js(self) -> JsValue;
}

impl IntoJs for () {
    fn into_js(self) -> JsValue {
        JsValue::UNDEFINED
    }
}

impl IntoJs for String {
    fn into_js(self) -> JsValue {
        self.into()
    }
}

impl IntoJs for Vec<u8> {
    fn into_js(self) -> JsValue {
        Uint8Array::from(&self[..]).into()
    }
}

impl IntoJs for veil_core::Export {
    fn into_js(self) -> JsValue {
        Export(self).into()
    }
}

#[wasm_bindgen]
pub struct Handle(pub(crate) Database);

#[wasm_bindgen]
impl Handle {
    pub fn open(bridge: Bridge, secret: Options, accept_rollback: bool, offline: bool) -> Promise {
        let options = OpenOptions { accept_rollback, offline };
        promise(Box::pin(async move {
            Ok(Self(Database::open(host(bridge), &secret.secret()?, options).await?).into())
        }))
    }

    pub fn id(&self) -> String {
        self.0.id()
    }

    #[wasm_bindgen(js_name = wasOpenedOffline)]
    pub fn was_opened_offline(&self) -> bool {
        self.0.was_opened_offline()
    }

    pub fn stats(&self) -> String {
        to_json(&self.0.stats())
    }

    #[wasm_bindgen(js_name = cellObjects)]
    pub fn cell_objects(&self) -> String {
        to_json(&self.0.cell_objects())
    }

    /// Resolves to the values, each a length and an encoded datum.
    pub fn get(&self, bridge: Bridge, key: Vec<u8>) -> Promise {
        call!(self, bridge, |database| encode_values(&database.get(Datum::decode(&key)?).await?)?)
    }

    pub fn find(&self, bridge: Bridge, column: String, query: String) -> Promise {
        call!(self, bridge, |database| database.find_rows(&column, &query).await?.to_bytes()?)
    }

    #[wasm_bindgen(js_name = bucketsForKey)]
    pub fn buckets_for_key(&self, key: &[u8]) -> Throws<Vec<u32>> {
        Ok(self.0.buckets_for_key(Datum::decode(key)?)?)
    }

    #[wasm_bindgen(js_name = bucketsForSearch)]
    pub fn buckets_for_search(&self, column: &str, query: &str) -> Throws<Vec<u32>> {
        Ok(self.0.buckets_for_search(column, query)?)
    }

    pub fn export(&self, bridge: Bridge) -> Promise {
        call!(self, bridge, |database| database.export().await?)
    }

    pub fn check(&self, changes: &[u8]) -> Throws<()> {
        Ok(self.0.check(&Change::decode_all(changes)?).map(drop)?)
    }

    pub fn write(&self, bridge: Bridge, changes: Vec<u8>) -> Promise {
        call!(self, bridge, |database| database.write(&Change::decode_all(&changes)?).await?)
    }

    pub fn refresh(&self, bridge: Bridge) -> Promise {
        call!(self, bridge, |database| database.refresh().await?)
    }

    #[wasm_bindgen(js_name = isMaintenanceDue)]
    pub fn is_maintenance_due(&self, mode: &str) -> Throws<bool> {
        Ok(self.0.is_maintenance_due(mode.parse()?))
    }

    pub fn maintain(&self, bridge: Bridge, mode: String) -> Promise {
        call!(self, bridge, |database| database.maintain(mode.parse()?).await?)
    }

    pub fn flush(&self, bridge: Bridge) -> Promise {
        call!(self, bridge, |database| database.flush().await?)
    }

    pub fn rebuild(&self, bridge: Bridge, shape: Options) -> Promise {
        call!(self, bridge, |database| database.rebuild(shape.settings()?).await?)
    }

    pub fn gc(&self, bridge: Bridge, grace_seconds: Option<f64>) -> Promise {
        let grace = grace_seconds.map_or(Database::DEFAULT_GRACE_SECONDS, |seconds| seconds as u64);
        call!(self, bridge, |database| to_json(&database.gc(grace).await?))
    }

    pub fn verify(&self, bridge: Bridge) -> Promise {
        call!(self, bridge, |database| to_json(&database.verify().await?))
    }

    #[wasm_bindgen(js_name = addSecret)]
    pub fn add_secret(&self, bridge: Bridge, secret: Options) -> Promise {
        call!(self, bridge, |database| database.add_secret(&secret.secret()?).await?)
    }

    #[wasm_bindgen(js_name = removeSecret)]
    pub fn remove_secret(&self, bridge: Bridge, secret: Options) -> Promise {
        call!(self, bridge, |database| database.remove_secret(&secret.secret()?).await?)
    }

    pub fn rekey(&self, bridge: Bridge, others: Vec<Options>, drop_others: bool) -> Promise {
        let others: Result<Vec<_>> = others.iter().map(Options::secret).collect();
        call!(self, bridge, |database| database.rekey(&others?, drop_others).await?)
    }

    #[wasm_bindgen(js_name = sealUnsent)]
    pub fn seal_unsent(&self, writer: &[u8], sequence: u32, changes: &[u8]) -> Throws<Vec<u8>> {
        let id = WriteId { writer: Cursor(writer).array()?, sequence: sequence.into() };
        Ok(self.0.seal_unsent(&Write {
            id,
            changes: Change::decode_all(changes)?,
            sent_at: None,
        })?)
    }

    #[wasm_bindgen(js_name = showUnsent)]
    pub fn show_unsent(&self, unsent: &[u8]) -> Throws<()> {
        self.0.show_unsent(open_unsent(&self.0, unsent)?);
        Ok(())
    }

    pub fn send(&self, bridge: Bridge, unsent: Vec<u8>) -> Promise {
        call!(self, bridge, |database| database.send(&open_unsent(&database, &unsent)?).await?)
    }
}

/// For each write: the commit it was first sent on top of, or 0, then its sealed bytes.
fn open_unsent(database: &Database, unsent: &[u8]) -> Result<Vec<Write>> {
    let (mut cursor, mut writes) = (Cursor(unsent), Vec::new());
    while !cursor.is_empty() {
        let sent_at = Some(cursor.varint()?).filter(|&commit| commit > 0);
        writes.push(Write { sent_at, ..database.open_unsent(cursor.bytes()?)? });
    }
    Ok(writes)
}

fn encode_values(records: &Records) -> Result<Vec<u8>> {
    let (mut out, mut encoded) = (Vec::new(), Vec::new());
    for value in records.values() {
        encoded.clear();
        value?.encode(&mut encoded);
        out.put_bytes(&encoded);
    }
    Ok(out)
}

#[wasm_bindgen]
pub struct Export(veil_core::Export);

#[wasm_bindgen]
impl Export {
    #[wasm_bindgen(js_name = isTable)]
    pub fn is_table(&self) -> bool {
        self.0.is_table()
    }

    /// A table's next rows, or a multimap's next keys, each followed by its values as
    /// one string. Empty at the end.
    #[wasm_bindgen(js_name = nextBatch)]
    pub fn next_batch(&mut self) -> Throws<Vec<u8>> {
        if self.0.is_table() {
            let rows = self.0.next_batch()?;
            return Ok(if rows.bytes.is_empty() { Vec::new() } else { rows.to_bytes()? });
        }
        let mut out = Vec::new();
        while out.len() < 256 << 10
            && let Some(records) = self.0.next_key()
        {
            out.put_bytes(&records.key()?.to_vec());
            out.put_bytes(&encode_values(records)?);
        }
        Ok(out)
    }
}
