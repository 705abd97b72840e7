//! Reading from any host, whatever it makes of Range, compression and missing files.

use std::cell::Cell;
use std::io::Read as _;
use std::ops::Range;

use reqwest::header::{self, HeaderValue};
use reqwest::{Method, Request, Url};
use veil_core::format::ROOT_NAME;
use veil_core::host::{Object, Read};
use veil_core::{Code, Error, Result};

use super::url::shown;
use super::{Reply, Resend, Transport};
use crate::store::{MAGIC, too_long};
use crate::terminal;

/// The header in which most hosts give an object's version.
pub const ETAG: &str = "etag";

const USE_FILES: &str =
    "turn compression off for .veil files, or run `veil rebuild --layout files`";

pub struct Reader {
    /// Ends with a slash. Its query, if any, goes with every request.
    base: Url,
    pub transport: Transport,
    version_header: &'static str,
    has_warned: Cell<bool>,
}

impl Reader {
    pub fn new(mut base: Url, transport: Transport, version_header: &'static str) -> Self {
        let path = base.path();
        let folder =
            path.strip_suffix(&format!("/{ROOT_NAME}")).unwrap_or(path).trim_end_matches('/');
        base.set_path(&format!("{folder}/"));
        Self { base, transport, version_header, has_warned: Cell::new(false) }
    }

    pub fn id(&self) -> String {
        shown(&self.base)
    }

    pub fn request(&self, method: Method, name: &str) -> Request {
        let mut url = self.base.clone();
        url.set_path(&format!("{}{name}", self.base.path()));
        Request::new(method, url)
    }

    /// `sign` is given each request, even if the reader is anonymous.
    pub async fn read(
        &self,
        name: &str,
        read: &Read,
        is_anonymous: bool,
        sign: impl AsyncFn(Request) -> Result<Request>,
    ) -> Result<Option<Object>> {
        let request = async || sign(self.read_request(name, read)).await;
        let needed = needed_bytes(read);
        // Compression makes sealed bytes a little longer.
        let limit = needed + needed / 8 + 1024;
        let reply = self.transport.send(request, Resend::Freely, limit).await?;
        if !matches!(reply.status, 200..=299) {
            return self.refuse(&reply, read, is_anonymous);
        }
        let version = reply.version(self.version_header);
        // Some stores send a range under the status 200.
        let is_part = reply.status == 206 || reply.header(header::CONTENT_RANGE).is_some();
        let bytes = match &read.range {
            Some(range) if is_part => self.accept_part(reply, range, read.max_bytes)?,
            None if reply.status == 206 => {
                return Err(misdelivered(&reply, "part of the object"));
            }
            _ => self.accept_whole(reply, name, read)?,
        };
        Ok(bytes.map(|bytes| Object { bytes, version }))
    }

    fn read_request(&self, name: &str, read: &Read) -> Request {
        let mut request = self.request(Method::GET, name);
        let headers = request.headers_mut();
        headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
        if let Some(range) = &read.range {
            let last = range.start + asked_length(range) - 1;
            let value = format!("bytes={}-{last}", range.start);
            headers.insert(header::RANGE, value.try_into().expect("digits make a valid header"));
        }
        if read.fresh {
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
            // CDNs ignore a request's no-cache, but have no copy of a URL they never saw.
            let unique = format!("{:x}", fastrand::u64(..));
            request.url_mut().query_pairs_mut().append_pair("x-fresh", &unique);
        }
        request
    }

    fn refuse(&self, reply: &Reply, read: &Read, is_anonymous: bool) -> Result<Option<Object>> {
        let reason = reply.reason();
        let needs_credentials = "needs s3:// with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
        match reply.status {
            404 if reason == "NoSuchBucket" => Err(reply.refusal()),
            404 | 410 => Ok(None),
            416 => Ok(Some(Object { bytes: Vec::new(), version: None })),
            // Without the right to list, S3 answers 403 for a missing object. A reader that misses
            // a cell reloads the root, and so learns whether it is really locked out.
            403 if !read.fresh && (is_anonymous || reason == "AccessDenied") => Ok(None),
            403 if is_anonymous => Err(Code::NotFound.error(format!(
                "there is no database at {} (403), or it is private and {needs_credentials}",
                self.id()
            ))),
            // R2 and rclone refuse an unsigned request as malformed.
            400 if is_anonymous && !reason.is_empty() => Err(Code::Denied
                .error(format!("{} is not public ({reason}), and {needs_credentials}", self.id()))),
            _ => Err(reply.refusal()),
        }
    }

    /// `None` if the part is of a fallback page.
    fn accept_part(
        &self,
        mut reply: Reply,
        range: &Range<u64>,
        max_bytes: u64,
    ) -> Result<Option<Vec<u8>>> {
        if encoding(&reply).is_some() {
            return Err(Code::Unsupported
                .error(format!("{} applies Range to compressed bytes; {USE_FILES}", self.id())));
        }
        let served = Served::of(&reply);
        let is_page = if range.start == 0 && reply.body.len() >= MAGIC.len() {
            is_fallback(&reply)
        } else {
            reply.is_labelled_html() && served.is_some_and(|served| served.total != max_bytes)
        };
        if is_page {
            return Ok(None);
        }
        let length = reply.body.len() as u64;
        let is_as_asked = match served {
            Some(Served { first, total }) => {
                let available = total.saturating_sub(range.start);
                first == range.start && length == asked_length(range).min(available)
            }
            None => length <= asked_length(range),
        };
        if !is_as_asked {
            return Err(misdelivered(&reply, "other bytes than those asked for"));
        }
        if range.is_empty() {
            reply.body.clear();
        }
        Ok(Some(reply.body))
    }

    /// `None` if the host sent a fallback page.
    fn accept_whole(&self, mut reply: Reply, name: &str, read: &Read) -> Result<Option<Vec<u8>>> {
        self.decompress(&mut reply, needed_bytes(read) + 1)?;
        if is_fallback(&reply) {
            return Ok(None);
        }
        let mut bytes = reply.body;
        if bytes.len() as u64 > read.max_bytes {
            return Err(too_long(self.id() + name));
        }
        let Some(range) = &read.range else { return Ok(Some(bytes)) };
        // A fresh range is no part of a pack, and the rest of its object was not read.
        if !read.fresh && !self.has_warned.replace(true) {
            terminal::warn(&format!(
                "{} ignores Range, so every read downloads a whole pack; {USE_FILES}",
                self.id()
            ));
        }
        bytes.truncate(range.end as usize);
        Ok(Some(bytes.get(range.start as usize..).unwrap_or_default().to_vec()))
    }

    fn decompress(&self, reply: &mut Reply, limit: u64) -> Result<()> {
        match encoding(reply) {
            None => Ok(()),
            Some("gzip") => {
                let mut bytes = Vec::new();
                let decoder = flate2::read::GzDecoder::new(reply.body.as_slice());
                if decoder.take(limit).read_to_end(&mut bytes).is_err() {
                    let fault = "the compressed answer is damaged or too long";
                    return Err(Code::Corrupt.error(format!("{}: {fault}", reply.request)));
                }
                reply.body = bytes;
                Ok(())
            }
            Some(other) => Err(Code::Unsupported
                .error(format!("{} sends {other} though asked not to compress", self.id()))),
        }
    }
}

/// What `Content-Range` says.
#[derive(Clone, Copy)]
struct Served {
    first: u64,
    total: u64,
}

impl Served {
    fn of(reply: &Reply) -> Option<Self> {
        let value = reply.header(header::CONTENT_RANGE)?.strip_prefix("bytes ")?;
        let (first, rest) = value.split_once('-')?;
        let (_last, total) = rest.split_once('/')?;
        Some(Self { first: first.parse().ok()?, total: total.parse().ok()? })
    }
}

/// HTTP cannot ask for an empty range.
fn asked_length(range: &Range<u64>) -> u64 {
    (range.end - range.start).max(1)
}

/// How much of the object is worth reading, should the host send all of it.
fn needed_bytes(read: &Read) -> u64 {
    match &read.range {
        Some(range) if read.fresh => range.end.max(MAGIC.len() as u64),
        _ => read.max_bytes,
    }
}

fn encoding(reply: &Reply) -> Option<&str> {
    let name = reply.header(header::CONTENT_ENCODING)?;
    ["gzip", "br", "deflate", "zstd"].contains(&name).then_some(name)
}

/// Single-page hosts answer with their page where a file is missing.
fn is_fallback(reply: &Reply) -> bool {
    let is_markup = reply.body.trim_ascii_start().starts_with(b"<");
    !reply.body.starts_with(MAGIC) && (reply.is_labelled_html() || is_markup)
}

fn misdelivered(reply: &Reply, what: &str) -> Error {
    Code::Network.error(format!("{}: the host sent {what}", reply.request))
}
