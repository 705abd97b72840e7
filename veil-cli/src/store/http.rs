//! Reading from any static host, whatever it makes of Range, compression and missing files.

use std::cell::Cell;
use std::io::Read as _;
use std::ops::Range;

use async_trait::async_trait;
use reqwest::header::{self, HeaderValue};
use reqwest::{Method, Request, Url};
use veil_core::format::ROOT_NAME;
use veil_core::host::{Object, Read, Store};
use veil_core::{Code, Result};

use super::too_long;
use super::transport::{Reply, Resend, Transport, parse_url, shown};
use crate::args::Access;
use crate::terminal;

const USE_FILES: &str =
    "turn compression off for .veil files, or run `veil rebuild --layout files`";

pub struct Http {
    /// Ends with a slash. Its query, if any, goes with every request.
    pub(super) base: Url,
    pub(super) transport: Transport,
    warned: Cell<bool>,
}

impl Http {
    pub fn new(url: &str, access: &Access) -> Result<Self> {
        Ok(Self::at(parse_url(url, "the database's URL")?, Transport::new(access, true)?))
    }

    pub(super) fn at(mut base: Url, transport: Transport) -> Self {
        let path = base.path();
        let folder =
            path.strip_suffix(&format!("/{ROOT_NAME}")).unwrap_or(path).trim_end_matches('/');
        base.set_path(&format!("{folder}/"));
        Self { base, transport, warned: Cell::new(false) }
    }

    pub fn id(&self) -> String {
        shown(&self.base)
    }

    pub(super) fn request(&self, method: Method, name: &str) -> Request {
        let mut url = self.base.clone();
        url.set_path(&format!("{}{name}", self.base.path()));
        Request::new(method, url)
    }

    /// `finish` signs each request, unless the reader is anonymous.
    pub(super) async fn read(
        &self,
        name: &str,
        read: &Read,
        is_anonymous: bool,
        finish: impl AsyncFn(Request) -> Result<Request>,
    ) -> Result<Option<Object>> {
        let request = async || {
            let mut request = self.request(Method::GET, name);
            let headers = request.headers_mut();
            headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
            if let Some(Range { start, end }) = read.range {
                let range = format!("bytes={start}-{}", end.max(start + 1) - 1);
                headers
                    .insert(header::RANGE, range.try_into().expect("digits make a valid header"));
            }
            if read.fresh {
                headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
            }
            if read.fresh && is_anonymous {
                // CDNs ignore a request's no-cache, but have no copy of a URL they never saw.
                request
                    .url_mut()
                    .query_pairs_mut()
                    .append_pair("x-fresh", &format!("{:x}", fastrand::u64(..)));
            }
            finish(request).await
        };
        // Compression makes sealed bytes a little longer.
        let reply = self
            .transport
            .send(request, Resend::Freely, read.max_bytes + read.max_bytes / 8 + 1024)
            .await?;
        match reply.status {
            200..=299 => self.accept(reply, name, read),
            404 if reply.reason() == "NoSuchBucket" => Err(reply.refusal()),
            404 | 410 => Ok(None),
            416 => Ok(Some(Object { bytes: Vec::new(), version: None })),
            // Without the right to list, S3 answers 403 for a missing object. A reader that misses
            // a cell reloads the root, and so learns whether it is really locked out.
            403 if !read.fresh && (is_anonymous || reply.reason() == "AccessDenied") => Ok(None),
            403 if is_anonymous => Err(Code::NotFound.error(format!(
                "there is no database at {} (403), or it is private and needs s3:// with AWS_ACCESS_KEY_ID and \
                AWS_SECRET_ACCESS_KEY",
                self.id()
            ))),
            _ => Err(reply.refusal()),
        }
    }

    fn accept(&self, mut reply: Reply, name: &str, read: &Read) -> Result<Option<Object>> {
        let (version, mut bytes) = (reply.version(), std::mem::take(&mut reply.body));
        let is_html =
            reply.header(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html"));
        let encoding = reply
            .header(header::CONTENT_ENCODING)
            .filter(|name| ["gzip", "br", "deflate", "zstd"].contains(name));
        // Some stores send a range under the status 200.
        let served = reply.header(header::CONTENT_RANGE);
        if let Some(range) = &read.range
            && (reply.status == 206 || served.is_some())
        {
            if encoding.is_some() {
                return Err(Code::Unsupported.error(format!(
                    "{} applies Range to compressed bytes; {USE_FILES}",
                    self.id()
                )));
            }
            let is_page = is_html
                && served.is_some_and(|served| !served.ends_with(&format!("/{}", read.max_bytes)));
            // HTTP cannot ask for an empty range.
            bytes.truncate(if range.is_empty() { 0 } else { bytes.len() });
            return Ok((!is_page).then_some(Object { bytes, version }));
        }
        match encoding {
            None => {}
            Some("gzip") => {
                bytes = inflate(&bytes, read.max_bytes + 1).map_err(|_| {
                    Code::Corrupt.error(format!(
                        "{}: the compressed answer is damaged or too long",
                        reply.request
                    ))
                })?
            }
            Some(other) => {
                return Err(Code::Unsupported
                    .error(format!("{} sends {other} though asked not to compress", self.id())));
            }
        }
        // Single-page hosts answer with their page where a file is missing.
        if !bytes.starts_with(b"VEIL") && (is_html || bytes.trim_ascii_start().starts_with(b"<")) {
            return Ok(None);
        }
        if bytes.len() as u64 > read.max_bytes {
            return Err(too_long(self.id() + name));
        }
        if let Some(Range { start, end }) = read.range {
            if !self.warned.replace(true) {
                terminal::warn(&format!(
                    "{} ignores Range, so every read downloads a whole pack; {USE_FILES}",
                    self.id()
                ));
            }
            bytes.truncate(end as usize);
            bytes = bytes.get(start as usize..).unwrap_or_default().to_vec();
        }
        Ok(Some(Object { bytes, version }))
    }
}

fn inflate(gzip: &[u8], limit: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(gzip).take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[async_trait(?Send)]
impl Store for Http {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let get =
            async |read: &Read| self.read(name, read, true, async |request| Ok(request)).await;
        match get(&read).await? {
            // Either the object is short, or it is missing and a fallback page is.
            Some(past_the_end) if past_the_end.bytes.is_empty() && read.range.is_some() => {
                Ok(get(&Read { range: Some(0..4), ..read }).await?.map(|_| past_the_end))
            }
            object => Ok(object),
        }
    }
}
