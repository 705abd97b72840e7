//! One page of the answer to ListObjectsV2.

use serde::Deserialize;
use veil_core::host::Listed;
use veil_core::{Code, Result};

use crate::store::web::Reply;

pub struct Page {
    pub objects: Vec<Listed>,
    /// Asks for the next page, if there is one.
    pub token: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Listing {
    #[serde(default)]
    contents: Vec<ListingEntry>,
    #[serde(default)]
    is_truncated: bool,
    next_continuation_token: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListingEntry {
    key: String,
    size: u64,
    last_modified: chrono::DateTime<chrono::Utc>,
}

impl Page {
    /// Keeps the objects under `prefix`, named without it.
    pub fn parse(reply: &Reply, prefix: &str) -> Result<Self> {
        let text = String::from_utf8_lossy(&reply.body);
        if !text.contains("<ListBucketResult") {
            return Err(Code::Unsupported
                .error(format!("{}: the answer is not an S3 listing", reply.request)));
        }
        let incomplete =
            || Code::Network.error(format!("{}: the listing is incomplete", reply.request));
        let listing: Listing = quick_xml::de::from_str(&text).map_err(|_| incomplete())?;
        let token = listing.next_continuation_token.filter(|token| !token.is_empty());
        if listing.is_truncated && token.is_none() {
            return Err(incomplete());
        }
        let objects = listing.contents.iter().filter_map(|entry| entry.under(prefix)).collect();
        Ok(Self { objects, token })
    }
}

impl ListingEntry {
    fn under(&self, prefix: &str) -> Option<Listed> {
        Some(Listed {
            name: self.key.strip_prefix(prefix)?.to_owned(),
            bytes: self.size,
            modified: self.last_modified.timestamp_millis().max(0) as u64,
        })
    }
}
