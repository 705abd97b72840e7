//! Streams a request's body into a draft, and checks its length and checksums.

use std::io::Write;

use axum::http::HeaderMap;
use bytes::Bytes;
use futures_util::StreamExt;
use s3s::checksum::ChecksumHasher;
use s3s::crypto::{Checksum, Md5};
use s3s::dto::StreamingBlob;
use s3s::{S3Error, S3Request, S3Result, s3_error};

use super::blocking;
use crate::disk::{self, Draft, too_large};
use crate::pace::TOO_SLOW;

/// How much is gathered for one trip to a blocking thread.
const BATCH_BYTES: usize = 512 * 1024;

const MD5: &str = "content-md5";
const CRC32: &str = "x-amz-checksum-crc32";
const CRC32C: &str = "x-amz-checksum-crc32c";
const CRC64: &str = "x-amz-checksum-crc64nvme";
const SHA1: &str = "x-amz-checksum-sha1";
const SHA256: &str = "x-amz-checksum-sha256";

pub async fn receive<T>(
    request: &S3Request<T>,
    body: Option<StreamingBlob>,
    draft: Draft,
    max_bytes: u64,
) -> S3Result<Draft> {
    let declared = declared_length(&request.headers);
    if declared.is_some_and(|length| length > max_bytes) {
        return Err(too_large(max_bytes));
    }

    let mut sink = Sink { draft, digests: Digests::asked_for(&request.headers) };
    let mut body = body.unwrap_or_else(|| s3s::Body::empty().into());
    let (mut batch, mut batch_bytes, mut received) = (Vec::new(), 0, 0);
    while let Some(chunk) = body.next().await {
        let chunk = chunk.map_err(|error| broken_body(&error.to_string()))?;
        received += chunk.len() as u64;
        if received > max_bytes {
            return Err(too_large(max_bytes));
        }
        batch_bytes += chunk.len();
        batch.push(chunk);
        if batch_bytes >= BATCH_BYTES {
            let full = std::mem::take(&mut batch);
            sink = blocking(move || sink.write(&full)).await?;
            batch_bytes = 0;
        }
    }
    // An aws-chunked body that stops between two chunks ends without an error.
    if let Some(declared) = declared.filter(|&declared| declared != received) {
        return Err(s3_error!(IncompleteBody, "Got {received} bytes in place of {declared}."));
    }
    let Sink { draft, digests } = blocking(move || sink.write(&batch)).await?;

    let trailers = request.trailing_headers.as_ref().and_then(|trailers| trailers.take());
    digests.verify(&request.headers, &trailers.unwrap_or_default())?;
    Ok(draft)
}

pub fn declared_length(headers: &HeaderMap) -> Option<u64> {
    let length = headers.get("x-amz-decoded-content-length").or(headers.get("content-length"))?;
    length.to_str().ok()?.parse().ok()
}

/// `s3s` wraps a body's errors in private types, so only their text tells them apart.
fn broken_body(error: &str) -> S3Error {
    if error.contains(TOO_SLOW) {
        s3_error!(RequestTimeout, "The body came too slowly.")
    } else {
        s3_error!(IncompleteBody, "The body was cut off or is not the one signed: {error}.")
    }
}

struct Sink {
    draft: Draft,
    digests: Digests,
}

impl Sink {
    fn write(mut self, chunks: &[Bytes]) -> disk::Result<Self> {
        for chunk in chunks {
            self.digests.update(chunk);
            self.draft.file.write_all(chunk)?;
        }
        Ok(self)
    }
}

struct Digests {
    md5: Option<Md5>,
    others: ChecksumHasher,
}

impl Digests {
    /// Those that the request gives in a header or announces as a trailer.
    fn asked_for(headers: &HeaderMap) -> Self {
        let trailers = headers.get("x-amz-trailer").and_then(|names| names.to_str().ok());
        let asks = |name: &str| {
            let mut announced = trailers.unwrap_or_default().split(',');
            headers.contains_key(name) || announced.any(|it| it.trim().eq_ignore_ascii_case(name))
        };
        Self {
            md5: asks(MD5).then(Checksum::new),
            others: ChecksumHasher {
                crc32: asks(CRC32).then(Checksum::new),
                crc32c: asks(CRC32C).then(Checksum::new),
                crc64nvme: asks(CRC64).then(Checksum::new),
                sha1: asks(SHA1).then(Checksum::new),
                sha256: asks(SHA256).then(Checksum::new),
            },
        }
    }

    fn update(&mut self, bytes: &[u8]) {
        if let Some(md5) = &mut self.md5 {
            md5.update(bytes);
        }
        self.others.update(bytes);
    }

    fn verify(self, headers: &HeaderMap, trailers: &HeaderMap) -> S3Result<()> {
        let others = self.others.finalize();
        let computed = [
            (MD5, self.md5.map(|md5| base64_simd::STANDARD.encode_to_string(md5.finalize()))),
            (CRC32, others.checksum_crc32),
            (CRC32C, others.checksum_crc32c),
            (CRC64, others.checksum_crc64nvme),
            (SHA1, others.checksum_sha1),
            (SHA256, others.checksum_sha256),
        ];
        for (name, digest) in computed {
            let claimed = headers.get(name).or(trailers.get(name));
            if digest.is_some_and(|digest| claimed.is_none_or(|claimed| *claimed != digest)) {
                return Err(s3_error!(BadDigest, "The body does not match its {name}."));
            }
        }
        Ok(())
    }
}
