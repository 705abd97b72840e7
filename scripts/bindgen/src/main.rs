mod names;
mod panics;
mod wording;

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
    panics::trap_at_once(output.wasm_mut());
    wording::silence(output.wasm_mut());
    panics::forget_locations(output.wasm_mut());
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
