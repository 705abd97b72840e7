//! A database in an S3 bucket. The requests go through [`Transport`], not an S3 client, because
//! a conditional write must never be repeated blindly.

mod listing;
mod place;
mod preconditions;
mod signing;

use std::collections::HashSet;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use reqwest::header::{self, HeaderName, HeaderValue};
use reqwest::{Method, Request};
use veil_core::format::lock::MAX_ROOT_BYTES;
use veil_core::host::{Condition, Listed, Object, Read, Store, Written};
use veil_core::{Code, Error, Result};

use self::listing::Page;
use self::place::{Place, escape};
pub use self::preconditions::Preconditions;
use self::signing::Signer;
use super::web::{Reader, Reply, Resend, Transport};
use super::{MAGIC, content_version};
use crate::args::Access;

const DELETES_AT_ONCE: usize = 16;
const LISTING_BYTES: u64 = 16 << 20;
const ACKNOWLEDGEMENT_BYTES: u64 = 16 << 10;
/// Starts the versions that a single writer makes for itself, where the store gives none.
const BY_CONTENT: &str = "sha256:";

pub struct S3 {
    place: Place,
    reader: Reader,
    signer: Option<Signer>,
    preconditions: Preconditions,
    single_writer: bool,
}

impl S3 {
    /// `text` is `bucket/prefix`.
    pub fn new(text: &str, access: &Access) -> Result<Self> {
        let place = Place::parse(text)?;
        let usual =
            if place.is_at_google() { Preconditions::Generation } else { Preconditions::Etag };
        let preconditions = access.preconditions.unwrap_or(usual);
        // A redirect can turn a write into a read, whose success would pass for the write's.
        let transport = Transport::new(access, false)?;
        let reader = Reader::new(place.folder(), transport, preconditions.version_header());
        let signer = Signer::find(&place, access.instance_credentials)?;
        Ok(Self { place, reader, signer, preconditions, single_writer: access.single_writer })
    }

    pub fn id(&self) -> String {
        self.reader.id()
    }

    /// For a request without a body.
    async fn sign(&self, mut request: Request) -> Result<Request> {
        if let Some(signer) = &self.signer {
            signer.sign_in_headers(&self.place, &mut request, Bytes::new()).await?;
        }
        Ok(request)
    }

    async fn read(&self, name: &str, read: &Read) -> Result<Option<Object>> {
        let sign = async |request| self.sign(request).await;
        self.reader.read(name, read, self.signer.is_none(), sign).await
    }

    /// Not atomic, but it stops a single writer with an old root from undoing what came since.
    async fn seems_to_hold(&self, name: &str, condition: &Condition) -> Result<bool> {
        let whole = Read { range: None, max_bytes: MAX_ROOT_BYTES, fresh: true };
        let start = Read { range: Some(0..MAGIC.len() as u64), ..whole };
        Ok(match condition {
            Condition::Always => true,
            Condition::Absent => self.read(name, &start).await?.is_none(),
            Condition::Version(expected) if expected.starts_with(BY_CONTENT) => {
                let found = self.read(name, &whole).await?;
                found.is_some_and(|object| own_version(&object.bytes) == *expected)
            }
            Condition::Version(expected) => {
                let is_expected =
                    |found: String| found.trim_matches('"') == expected.trim_matches('"');
                let found = self.read(name, &start).await?;
                found.is_some_and(|object| object.version.is_none_or(is_expected))
            }
        })
    }

    async fn put_request(
        &self,
        name: &str,
        body: &Bytes,
        precondition: Option<(HeaderName, HeaderValue)>,
    ) -> Result<Request> {
        let caching = if name.contains('/') { "max-age=31536000, immutable" } else { "no-cache" };
        let mut request = self.reader.request(Method::PUT, name);
        *request.body_mut() = Some(body.clone().into());
        let headers = request.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(caching));
        headers.extend(precondition.clone());
        let Some(signer) = &self.signer else { return Ok(request) };
        match precondition {
            // Google refuses a request that has both x-amz- and x-goog- headers.
            Some(header) if self.preconditions == Preconditions::Generation => {
                signer.sign_in_query(&self.place, &mut request, name, header).await?
            }
            _ => signer.sign_in_headers(&self.place, &mut request, body.clone()).await?,
        }
        Ok(request)
    }

    async fn list_page(&self, token: Option<&str>) -> Result<Page> {
        let mut query = format!("list-type=2&prefix={}", escape(&self.place.prefix));
        if let Some(token) = token {
            query += &format!("&continuation-token={}", escape(token));
        }
        let mut url = self.place.bucket.clone();
        url.set_query(Some(&query));
        let request = async || self.sign(Request::new(Method::GET, url.clone())).await;
        let reply = self.reader.transport.send(request, Resend::Freely, LISTING_BYTES).await?;
        if reply.status != 200 {
            return Err(reply.refusal());
        }
        Page::parse(&reply, &self.place.prefix)
    }

    async fn delete_object(&self, name: &str) -> Result<()> {
        let request = async || self.sign(self.reader.request(Method::DELETE, name)).await;
        let reply =
            self.reader.transport.send(request, Resend::Freely, ACKNOWLEDGEMENT_BYTES).await?;
        match reply.status {
            _ if is_stray_page(&reply) => Err(no_s3_store(&reply)),
            200..=299 | 404 => Ok(()),
            _ => Err(reply.refusal()),
        }
    }
}

#[async_trait(?Send)]
impl Store for S3 {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let Some(mut object) = self.read(name, &read).await? else { return Ok(None) };
        let needs_version = self.single_writer && read.fresh && read.range.is_none();
        if needs_version && object.version.is_none() {
            object.version = Some(own_version(&object.bytes));
        }
        Ok(Some(object))
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        if self.single_writer && !self.seems_to_hold(name, &condition).await? {
            return Ok(Written::No);
        }
        // Some stores refuse a request that has one.
        let precondition =
            if self.single_writer { None } else { self.preconditions.header(&condition)? };
        let is_guarded = precondition.is_some();
        let is_conditional = condition != Condition::Always;
        let resend = if is_conditional { Resend::IfRefused } else { Resend::Freely };
        let body = Bytes::from(bytes);
        let request = async || self.put_request(name, &body, precondition.clone()).await;
        let reply = self.reader.transport.send(request, resend, ACKNOWLEDGEMENT_BYTES).await?;

        let is_gone =
            matches!(condition, Condition::Version(_)) && reply.reason() != "NoSuchBucket";
        match reply.status {
            // The page may be a gateway's, in front of a store that took the write.
            _ if is_stray_page(&reply) && is_conditional => Err(no_s3_store(&reply).in_doubt()),
            _ if is_stray_page(&reply) => Err(no_s3_store(&reply)),
            200..=299 => {
                Ok(Written::Yes { version: reply.version(self.preconditions.version_header()) })
            }
            412 if is_guarded => Ok(Written::No),
            404 if is_guarded && is_gone => Ok(Written::No),
            _ if is_conditional && reply.leaves_doubt() => Err(reply.refusal().in_doubt()),
            _ => Err(reply.refusal()),
        }
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        let mut objects = Vec::new();
        let mut used_tokens = HashSet::new();
        let mut page = self.list_page(None).await?;
        loop {
            objects.append(&mut page.objects);
            let Some(token) = page.token else { return Ok(objects) };
            if used_tokens.contains(&token) {
                return Err(Code::Network.error("the store's listing never ends"));
            }
            page = self.list_page(Some(&token)).await?;
            used_tokens.insert(token);
        }
    }

    /// One request each, since not every store has DeleteObjects.
    async fn delete(&self, names: &[String]) -> Result<()> {
        let deletes = stream::iter(names).map(|name| self.delete_object(name));
        deletes.buffer_unordered(DELETES_AT_ONCE).try_collect().await
    }

    fn skip_probe(&self) -> bool {
        self.single_writer
    }
}

fn own_version(bytes: &[u8]) -> String {
    format!("{BY_CONTENT}{}", content_version(bytes))
}

/// A single-page host says 200 to anything. A WebDAV server's page comes with 201, for a real write.
fn is_stray_page(reply: &Reply) -> bool {
    let is_labelled = reply.is_labelled_html() && !reply.body.is_empty();
    let has_etag = reply.header(header::ETAG).is_some();
    reply.status == 200 && (reply.is_page() || (is_labelled && !has_etag))
}

fn no_s3_store(reply: &Reply) -> Error {
    Code::Unsupported
        .error(format!("{}: the answer is a web page; is this an S3 store?", reply.request))
}
