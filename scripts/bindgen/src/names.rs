//! The names of functions.

/// Without crates' hashes: `core[1a2b]::panicking` becomes `core::panicking`.
pub fn plain_name(function: &walrus::Function) -> String {
    let mut rest = function.name.as_deref().unwrap_or_default();
    let mut name = String::new();
    while let Some((before, bracketed)) = rest.split_once('[')
        && let Some((_, after)) = bracketed.split_once(']')
    {
        name.push_str(before);
        rest = after;
    }
    name + rest
}
