//! Reading input, planning and creating.

use js_sys::Promise;
use veil_core::table::Rows;
use veil_core::wire::Cursor;
use veil_core::{Change, Datum, Result, input};
use wasm_bindgen::prelude::*;

use crate::bridge::{Bridge, host};
use crate::handle::Handle;
use crate::options::Options;
use crate::platform::{Throws, promise, resources, to_json};

#[wasm_bindgen]
pub struct Builder(Option<veil_core::Builder>);

#[wasm_bindgen]
impl Builder {
    #[wasm_bindgen(constructor)]
    pub fn new(
        columns: Vec<String>,
        kinds: Vec<String>,
        shape: &Options,
        plan_only: bool,
    ) -> Throws<Builder> {
        let indexes =
            columns.into_iter().zip(kinds).map(|(column, kind)| Ok((column, kind.parse()?)));
        let builder = veil_core::Builder::new(
            &indexes.collect::<Result<Vec<_>>>()?,
            shape.settings()?,
            resources(),
        )?;
        Ok(Self(Some(if plan_only { builder.for_plan_only() } else { builder })))
    }

    fn with(&mut self, add: impl FnOnce(&mut veil_core::Builder) -> Result<()>) -> Throws<()> {
        Ok(add(self.0.as_mut().unwrap_throw())?)
    }

    /// Keys and values in turn, each a length and an encoded datum.
    #[wasm_bindgen(js_name = addEntries)]
    pub fn add_entries(&mut self, entries: &[u8]) -> Throws<()> {
        self.with(|builder| {
            let mut cursor = Cursor(entries);
            while !cursor.is_empty() {
                builder.add(Datum::decode(cursor.bytes()?)?, Datum::decode(cursor.bytes()?)?)?;
            }
            Ok(())
        })
    }

    #[wasm_bindgen(js_name = addRows)]
    pub fn add_rows(&mut self, columns: Vec<String>, bytes: Vec<u8>) -> Throws<()> {
        self.with(|builder| builder.add_rows(&Rows { columns, columns_final: false, bytes }))
    }

    #[wasm_bindgen(js_name = addBatchOf)]
    pub fn add_batch_of(&mut self, reader: &Reader) -> Throws<()> {
        self.with(|builder| builder.add_rows(&reader.batch))
    }

    pub fn plan(&mut self) -> Throws<String> {
        Ok(to_json(&self.0.take().unwrap_throw().plan()?))
    }
}

#[wasm_bindgen]
pub struct Destination(Option<veil_core::Destination>);

#[wasm_bindgen]
impl Destination {
    pub fn claim(bridge: Bridge, secret: Options, overwrite: bool) -> Promise {
        promise(Box::pin(async move {
            Ok(Self(Some(
                veil_core::Destination::claim(host(bridge), &secret.secret()?, overwrite).await?,
            ))
            .into())
        }))
    }

    pub fn create(&mut self, builder: &mut Builder) -> Promise {
        let (destination, builder) =
            (self.0.take().unwrap_throw(), builder.0.take().unwrap_throw());
        promise(Box::pin(async { Ok(Handle(destination.create(builder).await?).into()) }))
    }
}

/// Parses a file. After each `push` and after `finish` it holds a batch of rows.
#[wasm_bindgen]
pub struct Reader {
    reader: Option<input::Reader>,
    batch: Rows,
}

#[wasm_bindgen]
impl Reader {
    #[wasm_bindgen(constructor)]
    pub fn new(options: &Options, expected_columns: Vec<String>) -> Throws<Reader> {
        Ok(Self {
            reader: Some(input::Reader::new(options.input(expected_columns)?)?),
            batch: Rows::default(),
        })
    }

    pub fn push(&mut self, chunk: &[u8]) -> Throws<()> {
        self.batch = self.reader.as_mut().unwrap_throw().push(chunk)?;
        Ok(())
    }

    /// Returns what the user should know of the guesses made, as JSON.
    pub fn finish(&mut self) -> Throws<String> {
        let notes;
        (self.batch, notes) = self.reader.take().unwrap_throw().finish_with_notes()?;
        Ok(to_json(&notes))
    }

    pub fn rows(&self) -> Throws<Vec<u8>> {
        Ok(self.batch.to_bytes()?)
    }

    /// The encoded change that inserts the batch; empty if it has no rows.
    pub fn insertion(&mut self) -> Vec<u8> {
        let mut change = Vec::new();
        if !self.batch.bytes.is_empty() {
            Change::InsertRows(std::mem::take(&mut self.batch)).encode(&mut change);
        }
        change
    }
}
