//! GetObject and HeadObject: the same code for public and for signed requests.

use std::sync::Arc;
use std::time::SystemTime;

use axum::http::{Extensions, HeaderMap, HeaderValue, Method, Uri};
use axum::response::Response;
use s3s::route::S3Route;
use s3s::{Body, S3Request, S3Response, S3Result, s3_error};

use super::fresh::hold_if_fresh;
use super::{Settings, query_names};
use crate::disk::{self, Disk};
use crate::download::{self, Labels};

/// Parameters that ask for something other than the object's current bytes.
const SUBRESOURCES: [&str; 9] = [
    "acl",
    "attributes",
    "legal-hold",
    "partNumber",
    "retention",
    "tagging",
    "torrent",
    "uploadId",
    "versionId",
];

pub fn is_object_read(method: &Method, uri: &Uri) -> bool {
    matches!(*method, Method::GET | Method::HEAD)
        && bucket_and_key(uri.path()).is_some()
        && !query_names(uri).any(|name| SUBRESOURCES.contains(&&*name))
}

fn bucket_and_key(path: &str) -> Option<(&str, &str)> {
    path.strip_prefix('/')?.split_once('/').filter(|(_, key)| !key.is_empty())
}

pub struct Reader {
    disk: Arc<Disk>,
    immutable: HeaderValue,
    revalidate: HeaderValue,
}

impl Reader {
    pub fn new(disk: Arc<Disk>, settings: Settings) -> Self {
        let (immutable, revalidate) = if settings.private {
            ("private, max-age=31536000, immutable", HeaderValue::from_static("private, no-cache"))
        } else {
            ("public, max-age=31536000, immutable", download::REVALIDATE)
        };
        Self { disk, immutable: HeaderValue::from_static(immutable), revalidate }
    }

    pub fn read(&self, method: &Method, uri: &Uri, headers: &HeaderMap) -> S3Result<Response> {
        let path = urlencoding::decode(uri.path())
            .map_err(|_| s3_error!(InvalidURI, "The path is not UTF-8."))?;
        let (bucket, key) = bucket_and_key(&path).unwrap_or_default();
        let (file, info) = self.disk.read(bucket, key)?;
        let caching = if is_immutable(key) {
            &self.immutable
        } else {
            hold_if_fresh(&file, &info, SystemTime::now()).map_err(disk::Error::from)?;
            &self.revalidate
        };
        let labels = Labels {
            // Whatever the name or the uploader says, so that no browser runs an object.
            content_type: const { HeaderValue::from_static("application/octet-stream") },
            caching: caching.clone(),
        };
        download::respond(file, &info, labels, method, headers)
    }
}

/// Only the object's own folder counts, and never for a root: a database may well have a name of
/// 32 hex digits, and its root still changes.
fn is_immutable(key: &str) -> bool {
    let mut names = key.rsplit('/');
    !matches!(names.next(), Some("root.veil" | "probe.veil"))
        && names.next().is_some_and(|folder| {
            folder.len() == 32
                && folder.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        })
}

/// The trait's own `check_access` demands a valid signature.
#[async_trait::async_trait]
impl S3Route for Reader {
    fn is_match(&self, method: &Method, uri: &Uri, _: &HeaderMap, _: &mut Extensions) -> bool {
        is_object_read(method, uri)
    }

    async fn call(&self, request: S3Request<Body>) -> S3Result<S3Response<Body>> {
        let (head, body) = self.read(&request.method, &request.uri, &request.headers)?.into_parts();
        let mut response = S3Response::with_headers(Body::http_body_unsync(body), head.headers);
        response.status = Some(head.status);
        Ok(response)
    }
}
