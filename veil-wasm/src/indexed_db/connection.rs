//! Opening the databases.

use std::cell::RefCell;

use js_sys::{Function, Promise, Reflect};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbFactory, IdbOpenDbRequest};

/// It never rises, or published sites of an earlier release on the same origin could no longer open
/// the database. New object stores go in another.
const VERSION: u32 = 1;
pub const SEEN: &str = "seen";
pub const STASHES: &str = "stashes";
pub const UNSENT: &str = "unsent";
pub const COPIES: &str = "copies";
pub const KEPT: &str = "kept";
pub const USES: &str = "uses";

#[derive(Clone, Copy)]
pub enum Database {
    Main,
    Cache,
}

impl Database {
    pub fn with(object_store: &str) -> Self {
        if Self::Cache.object_stores().contains(&object_store) { Self::Cache } else { Self::Main }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Main => "veil",
            Self::Cache => "veil-cache",
        }
    }

    fn object_stores(self) -> &'static [&'static str] {
        match self {
            Self::Main => &[SEEN, STASHES, UNSENT, COPIES],
            Self::Cache => &[KEPT, USES],
        }
    }
}

/// Safari has been known never to answer.
const OPEN_TIMEOUT_MS: u32 = 15_000;

// web-sys has these for a window and for a worker, but not for whichever this is.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: u32) -> JsValue;
    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(timer: &JsValue);
}

thread_local! {
    static CONNECTIONS: RefCell<[Option<IdbDatabase>; 2]> = const { RefCell::new([None, None]) };
}

/// `None` in Node, and where merely asking throws, as in a sandboxed frame.
pub fn factory() -> Option<IdbFactory> {
    let factory = Reflect::get(&js_sys::global(), &"indexedDB".into()).ok()?;
    factory.is_truthy().then(|| factory.unchecked_into())
}

/// The connection last made. It may have closed since: that happens when site data is cleared, and
/// iOS drops connections.
pub fn last_connection(which: Database) -> Option<IdbDatabase> {
    CONNECTIONS.with_borrow(|connections| connections[which as usize].clone())
}

pub async fn connect(which: Database) -> Result<IdbDatabase, JsValue> {
    let factory = factory().ok_or_else(|| js_sys::Error::new("there is none here"))?;
    let database = opened(&factory.open_with_u32(which.name(), VERSION)?, which).await?;

    // Lets the page delete or upgrade the database; the next use connects again.
    let closing = database.clone();
    let close = Closure::once_into_js(move || closing.close());
    database.set_onversionchange(Some(close.unchecked_ref()));

    CONNECTIONS.with_borrow_mut(|connections| connections[which as usize] = Some(database.clone()));
    Ok(database)
}

async fn opened(request: &IdbOpenDbRequest, which: Database) -> Result<IdbDatabase, JsValue> {
    let upgrading = request.clone();
    let upgrade = Closure::once_into_js(move || create_object_stores(&upgrading, which));
    request.set_onupgradeneeded(Some(upgrade.unchecked_ref()));

    let mut timer = JsValue::UNDEFINED;
    let answered = Promise::new(&mut |resolve, reject| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&resolve));
        timer = set_timeout(&reject, OPEN_TIMEOUT_MS);
    });
    JsFuture::from(answered).await.map_err(|_| js_sys::Error::new("it does not answer"))?;
    clear_timeout(&timer);

    match request.error()? {
        Some(error) => Err(error.into()),
        None => Ok(request.result()?.unchecked_into()),
    }
}

/// An error thrown here aborts the upgrade, and so fails the request to open.
fn create_object_stores(request: &IdbOpenDbRequest, which: Database) -> Result<(), JsValue> {
    let database: IdbDatabase = request.result()?.unchecked_into();
    for name in which.object_stores() {
        database.create_object_store(name)?;
    }
    Ok(())
}
