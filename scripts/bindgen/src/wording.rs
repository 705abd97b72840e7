//! Leaves out the wording of what no message of Veil's ever shows, and with it the printing of floats.

use walrus::{FunctionKind, Module, ValType};

use crate::names::plain_name;

/// `Debug` serves only panics. serde's words for a wrong type quote the value, so Veil drops them.
const UNSHOWN: [&str; 4] = [
    " as core::fmt::Debug>::fmt",
    "<serde_core::de::Unexpected as core::fmt::Display>::fmt",
    "<serde_json::error::JsonUnexpected as core::fmt::Display>::fmt",
    "<std::io::error::Error as core::fmt::Display>::fmt",
];

/// `Ok(())`, as a `fmt::Result`.
const WRITTEN: i32 = 0;

pub fn silence(module: &mut Module) {
    for function in module.funcs.iter_mut() {
        let name = plain_name(function);
        let gives_result = module.types.results(function.ty()) == [ValType::I32];
        if let FunctionKind::Local(local) = &mut function.kind
            && gives_result
            && UNSHOWN.iter().any(|part| name.contains(part))
        {
            let mut body = local.builder_mut().func_body();
            body.instrs_mut().clear();
            body.i32_const(WRITTEN);
        }
    }
}
