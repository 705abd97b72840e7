use std::error::Error;
use std::fs;
use std::path::Path;

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [wasm, out_dir] = arguments.as_slice() else {
        return Err("usage: veil-bindgen INPUT.wasm OUT_DIR".into());
    };
    let mut output = Bindgen::new()
        .input_path(wasm)
        .web(true)?
        .typescript(true)
        .omit_default_module_path(true)
        .generate_output()?;
    trap_at_once(output.wasm_mut());
    let renamed = shorten_imports(output.wasm_mut());
    output.emit(out_dir)?;

    let glue_path = Path::new(out_dir).join("veil_wasm.js");
    let mut glue = fs::read_to_string(&glue_path)?;
    for (long, short) in renamed {
        if !glue.contains(&format!(" {long}:")) {
            return Err(format!("the glue does not define the import {long}").into());
        }
        glue = glue.replace(&format!(" {long}:"), &format!(" {short}:"));
    }
    Ok(fs::write(glue_path, glue)?)
}

/// Imports' names end in hashes, which do not compress. Returns each old name with its new one.
fn shorten_imports(module: &mut walrus::Module) -> Vec<(String, String)> {
    let rename = |(number, import): (usize, &mut walrus::Import)| {
        (std::mem::replace(&mut import.name, format!("i{number}")), import.name.clone())
    };
    module.imports.iter_mut().enumerate().map(rename).collect()
}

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

/// Wasm has nowhere to print a panic's message, so the code that makes one is dead weight.
fn trap_at_once(module: &mut walrus::Module) {
    for function in module.funcs.iter_mut() {
        let name = without_crate_hash(function.name.as_deref().unwrap_or_default());
        if let walrus::FunctionKind::Local(local) = &mut function.kind
            && PANICS.iter().any(|prefix| name.starts_with(prefix))
        {
            let mut body = local.builder_mut().func_body();
            body.instrs_mut().clear();
            body.unreachable();
        }
    }
}

/// `core[1a2b]::panicking` becomes `core::panicking`.
fn without_crate_hash(name: &str) -> String {
    match name.split_once('[').and_then(|(start, rest)| Some((start, rest.split_once(']')?.1))) {
        Some((start, end)) => [start, end].concat(),
        None => name.to_owned(),
    }
}
