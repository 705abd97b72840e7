//! The core's errors to `VeilError`s, and back.

use veil_core::error::OptionName;
use veil_core::{Code, Error};
use wasm_bindgen::prelude::*;

use super::with_platform;

#[wasm_bindgen]
extern "C" {
    type VeilError;
    #[wasm_bindgen(method, getter)]
    fn code(this: &VeilError) -> String;
    #[wasm_bindgen(method, getter)]
    fn message(this: &VeilError) -> String;
    #[wasm_bindgen(method, getter = inDoubt)]
    fn in_doubt(this: &VeilError) -> bool;
    #[wasm_bindgen(method, getter)]
    fn option(this: &VeilError) -> Option<String>;
}

/// An [`Error`] on its way to being thrown as a `VeilError`.
pub struct Thrown(Error);

pub type Throws<T> = Result<T, Thrown>;

impl From<Error> for Thrown {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<Thrown> for JsValue {
    fn from(Thrown(error): Thrown) -> Self {
        let option = error.option().map(OptionName::name);
        with_platform(|platform| {
            platform.error(error.code.name(), &error.message, error.is_in_doubt(), option)
        })
    }
}

/// What the bridge threw, which is always a `VeilError`.
pub fn caught(thrown: JsValue) -> Error {
    let thrown: VeilError = thrown.unchecked_into();
    let code = Code::from_name(&thrown.code()).unwrap_or(Code::Network);
    let mut error = code.error(thrown.message());
    // Of the options that the core knows, only this one is a store's.
    if thrown.option().as_deref() == Some(OptionName::SingleWriter.name()) {
        error = error.about(OptionName::SingleWriter);
    }
    if thrown.in_doubt() { error.in_doubt() } else { error }
}
