//! Turns an open file into a response: validators, ranges and a streamed body.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, SystemTime};

use axum::body::Body;
use axum::http::header::*;
use axum::http::{Method, StatusCode};
use axum::response::Response;
use bytes::Bytes;
use http_body::{Frame, SizeHint};
use s3s::{S3Error, S3Result, s3_error};

use crate::disk::FileInfo;

pub const REVALIDATE: HeaderValue = HeaderValue::from_static("no-cache");
const CHUNK_BYTES: u64 = 128 * 1024;

pub struct Labels {
    pub content_type: HeaderValue,
    pub caching: HeaderValue,
}

/// Answers a GET or HEAD as RFC 9110 lays out in sections 13 and 14.
pub fn respond(
    file: File,
    info: &FileInfo,
    labels: Labels,
    method: &Method,
    request: &HeaderMap,
) -> S3Result<Response> {
    let etag = format!("\"{}\"", info.etag());
    let status = check_conditions(request, &etag, info.modified)?;
    let range = match status {
        StatusCode::OK => requested_range(request, &etag, info.size)?,
        _ => None,
    };

    let mut response = Response::new(Body::empty());
    *response.status_mut() = if range.is_some() { StatusCode::PARTIAL_CONTENT } else { status };
    let headers = response.headers_mut();
    headers.reserve(12);
    headers.insert(ETAG, header_value(etag)?);
    headers.insert(CACHE_CONTROL, labels.caching);
    if status == StatusCode::NOT_MODIFIED {
        return Ok(response);
    }
    headers.insert(CONTENT_TYPE, labels.content_type);
    headers.insert(LAST_MODIFIED, header_value(httpdate::fmt_http_date(info.modified))?);
    headers.insert(ACCEPT_RANGES, const { HeaderValue::from_static("bytes") });
    if let Some(Range { start, end }) = range {
        let value = format!("bytes {start}-{}/{}", end - 1, info.size);
        headers.insert(CONTENT_RANGE, header_value(value)?);
    }
    let unsent = range.unwrap_or(0..info.size);
    headers.insert(CONTENT_LENGTH, (unsent.end - unsent.start).into());
    if method == Method::GET {
        *response.body_mut() = Body::new(FileBody { file, unsent });
    }
    Ok(response)
}

fn header_value(text: String) -> S3Result<HeaderValue> {
    HeaderValue::try_from(text).map_err(S3Error::internal_error)
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn check_conditions(request: &HeaderMap, etag: &str, modified: SystemTime) -> S3Result<StatusCode> {
    let date = |name| httpdate::parse_http_date(text(request, name)?).ok();
    // S3 clients may leave the quotes out.
    let names_it = |tag: &str| tag == "*" || tag.trim_matches('"') == etag.trim_matches('"');

    let changed = match text(request, IF_MATCH) {
        Some(tags) => !tags.split(',').any(|tag| names_it(tag.trim())),
        None => {
            date(IF_UNMODIFIED_SINCE).is_some_and(|date| modified >= date + Duration::from_secs(1))
        }
    };
    if changed {
        return Err(s3_error!(PreconditionFailed, "The object has changed."));
    }
    let cached = match text(request, IF_NONE_MATCH) {
        Some(tags) => tags.split(',').any(|tag| names_it(tag.trim().trim_start_matches("W/"))),
        // Not rounded to seconds, which would hide a second write within one of them.
        None => date(IF_MODIFIED_SINCE).is_some_and(|date| modified <= date),
    };
    Ok(if cached { StatusCode::NOT_MODIFIED } else { StatusCode::OK })
}

/// As on S3, anything but one well-formed range gets the whole object.
fn requested_range(request: &HeaderMap, etag: &str, size: u64) -> S3Result<Option<Range<u64>>> {
    let range = text(request, RANGE).and_then(|range| s3s::dto::Range::parse(range).ok());
    let is_current = text(request, IF_RANGE).is_none_or(|tag| tag == etag);
    let Some(range) = range.filter(|_| is_current) else { return Ok(None) };
    if let Some(range) = range.check(size).ok().filter(|range| !range.is_empty()) {
        return Ok(Some(range));
    }
    let mut error = s3_error!(InvalidRange, "The object has only {size} bytes.");
    error.set_headers(HeaderMap::from_iter([
        (CONTENT_TYPE, HeaderValue::from_static("application/xml")),
        (CONTENT_RANGE, header_value(format!("bytes */{size}"))?),
    ]));
    Err(error)
}

/// Reads on the connection's own thread, as nginx does: a cached range takes less time to read
/// than to hand to another thread.
struct FileBody {
    file: File,
    unsent: Range<u64>,
}

impl FileBody {
    fn read_chunk(&mut self) -> io::Result<Bytes> {
        let wanted = CHUNK_BYTES.min(self.unsent.end - self.unsent.start) as usize;
        let mut chunk = Vec::with_capacity(wanted);
        let buffer = rustix::buffer::spare_capacity(&mut chunk);
        if rustix::io::pread(&self.file, buffer, self.unsent.start)? == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        chunk.truncate(wanted);
        self.unsent.start += chunk.len() as u64;
        Ok(chunk.into())
    }
}

impl http_body::Body for FileBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        Poll::Ready((!self.unsent.is_empty()).then(|| self.read_chunk().map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        self.unsent.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.unsent.end - self.unsent.start)
    }
}
