//! Transactions and their requests, as futures.

use js_sys::{Array, Object, Promise, Reflect};
use veil_core::{Code, Error};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{DomException, IdbDatabase, IdbRequest, IdbTransaction};

use super::connection::{Database, connect, last_connection};

// web-sys counts a transaction's options as unstable.
#[wasm_bindgen]
extern "C" {
    type WithOptions;
    #[wasm_bindgen(method, catch)]
    fn transaction(
        this: &WithOptions,
        object_stores: &Array,
        mode: &str,
        options: &Object,
    ) -> Result<IdbTransaction, JsValue>;
}

#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
    /// A write that waits for the disk.
    #[cfg(feature = "write")]
    DurableWrite,
}

/// Runs one transaction, in one database, to its end.
/// `work` may await only its own requests: anything else would let
/// the transaction commit half done.
pub async fn transact<T>(
    object_stores: &[&str],
    access: Access,
    work: impl AsyncFnOnce(&IdbTransaction) -> Result<T, JsValue>,
) -> veil_core::Result<T> {
    let transaction = begin(object_stores, access).await.map_err(storage_error)?;
    let ended = end_of(&transaction);
    match work(&transaction).await {
        Ok(outcome) => ended.await.map(|()| outcome).map_err(storage_error),
        Err(error) => {
            // This fails only if the transaction has been aborted already.
            transaction.abort().ok();
            Err(storage_error(error))
        }
    }
}

/// The result of a request.
pub async fn answer(request: IdbRequest) -> Result<JsValue, JsValue> {
    let answered = Promise::new(&mut |resolve, _| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&resolve));
    });
    JsFuture::from(answered).await?;
    match request.error()? {
        Some(error) => Err(error.into()),
        None => request.result(),
    }
}

async fn begin(object_stores: &[&str], access: Access) -> Result<IdbTransaction, JsValue> {
    let which = Database::with(object_stores[0]);
    if let Some(database) = last_connection(which)
        && let Ok(transaction) = begin_on(&database, object_stores, access)
    {
        return Ok(transaction);
    }
    begin_on(&connect(which).await?, object_stores, access)
}

fn begin_on(
    database: &IdbDatabase,
    object_stores: &[&str],
    access: Access,
) -> Result<IdbTransaction, JsValue> {
    let (mode, durability) = match access {
        Access::Read => ("readonly", "default"),
        Access::Write => ("readwrite", "default"),
        #[cfg(feature = "write")]
        Access::DurableWrite => ("readwrite", "strict"),
    };
    let names = object_stores.iter().copied().map(JsValue::from).collect();
    let options = Object::new();
    Reflect::set(&options, &"durability".into(), &durability.into())?;
    database.unchecked_ref::<WithOptions>().transaction(&names, mode, &options)
}

/// Listens from now on, whenever it is awaited.
fn end_of(transaction: &IdbTransaction) -> impl Future<Output = Result<(), JsValue>> {
    let ended = JsFuture::from(Promise::new(&mut |resolve, reject| {
        transaction.set_oncomplete(Some(&resolve));
        transaction.set_onabort(Some(&reject));
    }));
    async {
        ended.await.map(drop).map_err(|_| match transaction.error() {
            Some(error) => error.into(),
            None => js_sys::Error::new("the transaction was aborted").into(),
        })
    }
}

pub fn storage_error(thrown: JsValue) -> Error {
    if thrown.dyn_ref::<DomException>().is_some_and(|error| error.name() == "QuotaExceededError") {
        return Code::TooLarge.error("this device's storage is full");
    }
    let cause = Reflect::get(&thrown, &"message".into()).ok().and_then(|text| text.as_string());
    let cause = cause.as_deref().unwrap_or("it gives no reason");
    Code::Unsupported.error(format!("IndexedDB is not available: {cause}"))
}
