//! Planning and creating.

use js_sys::Promise;
use veil_core::host::Host;
use veil_core::table::Rows;
use veil_core::wire::Cursor;
use veil_core::{Consent, Datum};
use wasm_bindgen::prelude::*;

use super::input::FileParser;
use super::options::{
    GivenColumn, GivenSearch, format_from, indexes_from, search_from, settings_from,
};
use crate::bridge::Bridge;
use crate::platform::{Throws, promise, resources, to_js};
use crate::read::{GivenSecret, Handle, host, secret_from};

/// Empty once it has been planned or made into a database.
#[wasm_bindgen]
pub struct Builder(Option<veil_core::Builder>);

impl Builder {
    fn unfinished(&mut self) -> &mut veil_core::Builder {
        self.0.as_mut().unwrap_throw()
    }

    fn finish(&mut self) -> veil_core::Builder {
        self.0.take().unwrap_throw()
    }
}

#[wasm_bindgen]
impl Builder {
    #[wasm_bindgen(constructor)]
    pub fn new(
        id: Option<String>,
        indexes: Vec<GivenColumn>,
        search: Option<GivenSearch>,
        shape: JsValue,
        format_version: Option<f64>,
        compress: Option<bool>,
        plan_only: bool,
    ) -> Throws<Builder> {
        let mut builder =
            veil_core::Builder::new(&indexes_from(&indexes)?, settings_from(shape)?, resources())?;
        builder = builder.with_format(format_from(format_version, compress)?)?;
        if let Some(id) = id {
            builder = builder.with_id(&id)?;
        }
        if let Some(search) = search {
            builder = builder.with_search(search_from(&search)?)?;
        }
        Ok(Self(Some(if plan_only { builder.for_plan_only() } else { builder })))
    }

    /// Keys and values in turn, each a length and an encoded datum.
    #[wasm_bindgen(js_name = addEntries)]
    pub fn add_entries(&mut self, entries: &[u8]) -> Throws<()> {
        let builder = self.unfinished();
        let mut cursor = Cursor(entries);
        while !cursor.is_empty() {
            let key = Datum::decode(cursor.bytes()?)?;
            let value = Datum::decode(cursor.bytes()?)?;
            builder.add(key, value)?;
        }
        Ok(())
    }

    #[wasm_bindgen(js_name = addRows)]
    pub fn add_rows(&mut self, columns: Vec<String>, bytes: Vec<u8>) -> Throws<()> {
        Ok(self.unfinished().add_rows(&Rows { columns, columns_final: false, bytes })?)
    }

    #[wasm_bindgen(js_name = addBatchOf)]
    pub fn add_batch_of(&mut self, parser: &FileParser) -> Throws<()> {
        Ok(self.unfinished().add_rows(&parser.batch)?)
    }

    pub fn plan(&mut self) -> Throws<JsValue> {
        Ok(to_js(&self.finish().plan()?)?)
    }
}

#[wasm_bindgen]
pub struct Destination {
    /// `None` once the database is being made.
    claimed: Option<veil_core::Destination>,
    host: Host,
}

#[wasm_bindgen]
impl Destination {
    #[wasm_bindgen(unchecked_return_type = "Promise<Destination>")]
    pub fn claim(
        bridge: Bridge,
        secret: GivenSecret,
        overwrite: bool,
        passkey_only: bool,
    ) -> Promise {
        promise(async move {
            let host = host(bridge);
            let is_passkey = secret.is_passkey();
            let secret = secret_from(secret)?;
            let mut claimed =
                veil_core::Destination::claim(host.clone(), &secret, overwrite).await?;
            if is_passkey {
                claimed = claimed.for_passkey(Consent { drop_others: false, passkey_only })?;
            }
            Ok(Self { claimed: Some(claimed), host })
        })
    }

    #[wasm_bindgen(js_name = continueNumbering)]
    pub fn continue_numbering(&self, builder: &mut Builder) {
        self.claimed.as_ref().unwrap_throw().continue_numbering(builder.unfinished());
    }

    #[wasm_bindgen(unchecked_return_type = "Promise<Handle>")]
    pub fn create(&mut self, builder: &mut Builder) -> Promise {
        let destination = self.claimed.take().unwrap_throw();
        let builder = builder.finish();
        let host = self.host.clone();
        promise(async { Ok(Handle { database: destination.create(builder).await?, host }) })
    }
}
