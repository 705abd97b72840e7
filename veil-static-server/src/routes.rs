//! Decides who answers a request: the page, the public read path, or S3.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::error_handling::HandleError;
use axum::extract::Request;
use axum::http::header::*;
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use hyper::body::{Body as _, Incoming};
use s3s::{S3Error, S3ErrorCode, S3Result, s3_error};
use tower::ServiceExt;

use crate::credentials::Credentials;
use crate::disk::Disk;
use crate::pace::PacedBody;
use crate::page::Page;
use crate::s3::{self, Reader, Settings};

pub struct Routes {
    page: Option<Page>,
    public_reader: Option<Reader>,
    s3: Router,
    timeout: Duration,
}

impl Routes {
    pub fn new(
        disk: Arc<Disk>,
        page: Option<Page>,
        credentials: Credentials,
        settings: Settings,
        timeout: Duration,
    ) -> Self {
        let public_reader = (!settings.private).then(|| Reader::new(disk.clone(), settings));
        let service = HandleError::new(s3::service(disk, credentials, settings), async |_| {
            error_response(S3ErrorCode::InternalError.into())
        });
        let s3 = Router::new().fallback_service(service).layer(from_fn(screen));
        Self { page, public_reader, s3, timeout }
    }

    pub async fn respond(&self, request: Request<Incoming>) -> Response {
        let mut response = match self.unsigned_read(&request) {
            Some(answer) => answer.unwrap_or_else(error_response),
            // Boxed, so that a public read does not pay for moving a large future.
            None => Box::pin(self.through_s3(request)).await,
        };
        add_common_headers(response.headers_mut());
        response
    }

    /// Nearly all traffic is this, so it passes no router and no S3 parser.
    fn unsigned_read(&self, request: &Request<Incoming>) -> Option<S3Result<Response>> {
        if !matches!(*request.method(), Method::GET | Method::HEAD) || is_signed(request) {
            return None;
        }
        let (method, uri, headers) = (request.method(), request.uri(), request.headers());
        // The page goes first: an upload must never stand in for one of its files.
        if let Some(answer) = self.page.as_ref().and_then(|page| page.read(method, uri, headers)) {
            return Some(answer);
        }
        let reader = self.public_reader.as_ref()?;
        s3::is_object_read(method, uri).then(|| reader.read(method, uri, headers))
    }

    async fn through_s3(&self, request: Request<Incoming>) -> Response {
        let expects_continue = request.headers().contains_key(EXPECT);
        let skips_continue = expects_continue && request.body().is_end_stream();
        let request = request.map(|body| PacedBody::new(body, self.timeout, expects_continue));
        let Ok(mut response) = self.s3.clone().oneshot(request).await;
        // hyper sends no `100 Continue` for an empty body. The `aws` command then misreads the
        // next response on that connection, and hangs.
        if skips_continue {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }
}

/// Whether the request claims a signature. `s3s` checks the claim.
fn is_signed<B>(request: &Request<B>) -> bool {
    request.headers().contains_key(AUTHORIZATION)
        || s3::query_names(request.uri())
            .any(|name| matches!(&*name, "X-Amz-Signature" | "Signature"))
}

async fn screen(request: Request, next: Next) -> Response {
    if request.method() == Method::OPTIONS {
        return preflight(request.headers());
    }
    match refusal(&request) {
        Some(error) => error_response(error),
        None => next.run(request).await,
    }
}

/// Keeps from `s3s` what it would accept or work on, but should not.
fn refusal(request: &Request) -> Option<S3Error> {
    let any_starts_with = |name, start: &[u8]| {
        request.headers().get_all(name).iter().any(|value| {
            let value = value.as_bytes().get(..start.len());
            value.is_some_and(|value| value.eq_ignore_ascii_case(start))
        })
    };
    let is_post = request.method() == Method::POST;
    Some(if !is_signed(request) {
        s3_error!(AccessDenied, "This request needs an AWS Signature Version 4.")
    } else if any_starts_with(AUTHORIZATION, b"AWS ")
        || s3::query_names(request.uri()).any(|name| name == "Signature")
    {
        // `s3s` lets a version 2 header be replayed for ever.
        s3_error!(InvalidRequest, "Signature Version 2 is not accepted. Use AWS4-HMAC-SHA256.")
    } else if is_post && any_starts_with(CONTENT_TYPE, b"multipart/") {
        // `s3s` holds a form's file in memory before it asks who sent it.
        s3_error!(NotImplemented, "Uploads from HTML forms are not supported. Use PUT.")
    } else if is_post && s3::declared_length(request.headers()) > Some(s3::MAX_XML_BYTES) {
        // `s3s` stops at the same limit, but blames itself.
        s3_error!(MaxMessageLengthExceeded, "The XML can have {} bytes.", s3::MAX_XML_BYTES)
    } else {
        return None;
    })
}

fn preflight(request: &HeaderMap) -> Response {
    let allowed = [
        (ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, PUT, POST, DELETE"),
        (ACCESS_CONTROL_MAX_AGE, "86400"),
    ];
    let mut response = (StatusCode::NO_CONTENT, allowed).into_response();
    // Echoed, because the wildcard does not cover `Authorization`.
    if let Some(names) = request.get(ACCESS_CONTROL_REQUEST_HEADERS) {
        response.headers_mut().insert(ACCESS_CONTROL_ALLOW_HEADERS, names.clone());
    }
    response
}

fn error_response(error: S3Error) -> Response {
    match error.to_http_response() {
        Ok(response) => response.map(Body::new),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

fn add_common_headers(headers: &mut HeaderMap) {
    const ANY: HeaderValue = HeaderValue::from_static("*");
    const EXPOSED: HeaderValue = HeaderValue::from_static("ETag, Content-Range, Date");
    const NOSNIFF: HeaderValue = HeaderValue::from_static("nosniff");
    const SANDBOX: HeaderValue = HeaderValue::from_static("sandbox");
    const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
    headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, ANY);
    headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, EXPOSED);
    headers.insert(X_CONTENT_TYPE_OPTIONS, NOSNIFF);
    // Only the page brings a policy of its own; nothing else may act on its origin.
    headers.entry(CONTENT_SECURITY_POLICY).or_insert(SANDBOX);
    headers.entry(CACHE_CONTROL).or_insert(NO_STORE);
}
