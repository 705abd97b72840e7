//! Wasm has nowhere to print a panic's message, so all that goes into one is left out.

use std::ops::Range;

use walrus::{ConstExpr, DataKind, FunctionKind, Module, ir::Value};

use crate::names::plain_name;

/// The standard library's functions that word a panic and then trap.
const PANICS: [&str; 10] = [
    "core::panicking::",
    "std::panicking::",
    "core::cell::panic_",
    "core::option::expect_failed",
    "core::option::unwrap_failed",
    "core::result::unwrap_failed",
    "core::slice::index::slice_index_fail",
    "core::str::slice_error_fail",
    "alloc::alloc::handle_alloc_error",
    "alloc::raw_vec::handle_error",
];

pub fn trap_at_once(module: &mut Module) {
    for function in module.funcs.iter_mut() {
        let name = plain_name(function);
        if let FunctionKind::Local(local) = &mut function.kind
            && PANICS.iter().any(|prefix| name.starts_with(prefix))
        {
            let mut body = local.builder_mut().func_body();
            body.instrs_mut().clear();
            body.unreachable();
        }
    }
}

/// A `core::panic::Location`: the address and length of its file's path, its line and its column.
const LOCATION_BYTES: usize = 16;

/// Blanks the source locations that panics would print. They also name the builder's folders.
pub fn forget_locations(module: &mut Module) {
    let segments: Vec<_> = module.data.iter().map(|segment| segment.id()).collect();
    for id in segments {
        let segment = module.data.get_mut(id);
        if let DataKind::Active { offset: ConstExpr::Value(Value::I32(address)), .. } = segment.kind
        {
            blank_locations(&mut segment.value, address as usize);
        }
    }
}

fn blank_locations(data: &mut [u8], address: usize) {
    let mut blanks = Vec::new();
    for (at, location) in data.windows(LOCATION_BYTES).enumerate().step_by(4) {
        if let Some(path) = source_path_of(location, data, address) {
            blanks.push(at..at + LOCATION_BYTES);
            blanks.push(path);
        }
    }
    for blank in blanks {
        data[blank].fill(0);
    }
}

/// Where in `data` the path lies, if these bytes are a location. The compiler ends each with a NUL.
fn source_path_of(location: &[u8], data: &[u8], address: usize) -> Option<Range<usize>> {
    let (words, _) = location.as_chunks();
    let start = (u32::from_le_bytes(words[0]) as usize).checked_sub(address)?;
    let end = start + u32::from_le_bytes(words[1]) as usize;
    let path = data.get(start..=end)?.strip_suffix(b".rs\0")?;
    let is_path = str::from_utf8(path).is_ok_and(|path| !path.contains(char::is_control));
    is_path.then_some(start..end)
}
