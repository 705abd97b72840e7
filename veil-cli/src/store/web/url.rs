//! URLs, kept free of secrets.

use reqwest::Url;
use veil_core::{Code, Result};

/// A query can hold a token.
pub fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

pub fn parse_url(text: &str, what: &str) -> Result<Url> {
    match Url::parse(text) {
        Ok(url) if !url.username().is_empty() || url.password().is_some() => {
            Err(Code::BadInput.error(format!("{what} must not hold a user name or password")))
        }
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err(Code::BadInput.error(format!("{what} is not a valid http(s):// URL"))),
    }
}
