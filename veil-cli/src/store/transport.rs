//! HTTP requests with time-outs, retries, and bounds on how many are under way and how much is read.

use std::cell::Cell;
use std::time::Duration;

use reqwest::header::{self, HeaderMap};
use reqwest::{Client, Method, Request, Url, redirect};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use veil_core::{Code, Error, Result};

use crate::args::Access;

/// More than the largest lookup, so that none is ever split.
const REQUESTS_AT_ONCE: usize = 256;
const LONGEST_PAUSE: Duration = Duration::from_secs(20);
/// An upload shows no progress, so it gets the time-out again for each of these that is under way.
const UPLOAD_STEP_BYTES: usize = 512 << 10;
const REFUSAL_BYTES: u64 = 16 << 10;

pub struct Transport {
    client: Client,
    timeout: Duration,
    retries: u32,
    slots: Semaphore,
    uploading: Cell<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Resend {
    Freely,
    /// Only after an answer which proves that the request had no effect.
    IfRefused,
}

pub struct Reply {
    /// The method and URL, fit for a message.
    pub request: String,
    pub status: u16,
    pub headers: HeaderMap,
    /// Reading stops once this is past its limit.
    pub body: Vec<u8>,
}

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

impl Transport {
    pub fn new(access: &Access, follows_redirects: bool) -> Result<Self> {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but every object is sealed already"
        )]
        rustls::crypto::ring::default_provider().install_default().ok();
        let builder = || {
            let policy = if follows_redirects {
                redirect::Policy::default()
            } else {
                redirect::Policy::none()
            };
            Client::builder().user_agent("veil").referer(false).redirect(policy)
        };
        // A machine without certificates can still use plain HTTP.
        let client = builder().build().or_else(|_| builder().tls_certs_only([]).build());
        Ok(Self {
            client: client.map_err(|error| Code::Network.error(root_cause(&error)))?,
            timeout: Duration::from_secs(access.timeout),
            retries: access.retries,
            slots: Semaphore::new(REQUESTS_AT_ONCE),
            uploading: Cell::new(0),
        })
    }

    /// `request` is called for each attempt, so that no signature grows stale. `limit` gives the
    /// most that is read of a successful answer.
    pub async fn send(
        &self,
        request: impl AsyncFn() -> Result<Request>,
        resend: Resend,
        limit: u64,
    ) -> Result<Reply> {
        // Kept during pauses too, so that a struggling host is sent less.
        let _slot = self.slots.acquire().await;
        let mut attempt = 0;
        loop {
            let request = request().await?;
            let name = format!("{} {}", request.method(), shown(request.url()));
            let (error, least_pause) = match self.exchange(request, &name, limit).await {
                Ok(reply) if reply.is_worth_a_retry(resend) => {
                    (reply.refusal(), reply.retry_after())
                }
                Ok(reply) => return Ok(reply),
                Err(cause) if resend == Resend::Freely => {
                    (Code::Network.error(format!("{name}: {cause}")), Duration::ZERO)
                }
                Err(cause) => return Err(Code::Network.error(format!("{name}: {cause}"))),
            };
            if attempt == self.retries {
                return Err(error);
            }
            let backoff = Duration::from_millis(fastrand::u64(50..=100) << attempt.min(10));
            sleep(least_pause.saturating_add(backoff).min(LONGEST_PAUSE)).await;
            attempt += 1;
        }
    }

    async fn exchange(
        &self,
        request: Request,
        name: &str,
        limit: u64,
    ) -> std::result::Result<Reply, String> {
        let upload = request.body().and_then(|body| body.as_bytes()).map_or(0, <[u8]>::len);
        let is_read = request.method() == Method::GET;
        self.uploading.set(self.uploading.get() + upload);
        // The uploads that start along with this one share its bandwidth.
        if !is_read {
            tokio::task::yield_now().await;
        }
        let patience = self.timeout * (1 + self.uploading.get() / UPLOAD_STEP_BYTES) as u32;
        let response = within(patience, self.client.execute(request)).await;
        self.uploading.set(self.uploading.get() - upload);

        let mut response = response?;
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        let mut body = Vec::new();
        while body.len() as u64 <= if status.is_success() { limit } else { REFUSAL_BYTES } {
            match within(self.timeout, response.chunk()).await {
                Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                Err(cause) if is_read && status.is_success() => return Err(cause),
                // Otherwise the status says all that matters.
                _ => break,
            }
        }
        Ok(Reply { request: name.to_owned(), status: status.as_u16(), headers, body })
    }
}

async fn within<T>(
    time: Duration,
    step: impl Future<Output = reqwest::Result<T>>,
) -> std::result::Result<T, String> {
    let outcome = timeout(time, step).await.map_err(|_| "timed out (--timeout)")?;
    outcome.map_err(|error| root_cause(&error.without_url()))
}

fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}

impl Reply {
    pub fn header(&self, name: header::HeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// A CDN that compresses marks the ETag as weak; the store still knows it unmarked.
    pub fn version(&self) -> Option<String> {
        self.header(header::ETAG).map(|etag| etag.trim_start_matches("W/").to_owned())
    }

    /// S3's name for an error. The rest of the body can echo a token, and is never shown.
    pub fn reason(&self) -> &str {
        let text = self.body.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let code = text
            .split_once("<Code>")
            .and_then(|(_, rest)| rest.split_once('<'))
            .map_or("", |(code, _)| code);
        if code.len() <= 40 && code.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            code
        } else {
            ""
        }
    }

    fn is_worth_a_retry(&self, resend: Resend) -> bool {
        match self.status {
            409 | 429 => true,
            503 if self.reason() == "SlowDown" => true,
            400 if self.reason() == "RequestTimeout" => resend == Resend::Freely,
            408 | 500 | 502..=504 => resend == Resend::Freely,
            _ => false,
        }
    }

    fn retry_after(&self) -> Duration {
        let seconds = self.header(header::RETRY_AFTER).and_then(|seconds| seconds.parse().ok());
        seconds.map_or(
            Duration::from_millis(if self.status == 429 { 250 } else { 0 }),
            Duration::from_secs,
        )
    }

    pub fn refusal(&self) -> Error {
        let reason = self.reason();
        let (code, advice) = match self.status {
            _ if self.status < 400 || reason.starts_with("Authorization") => {
                (Code::BadInput, "; check the URL, AWS_ENDPOINT_URL and AWS_REGION")
            }
            _ if matches!(self.status, 401 | 403) || reason.contains("Token") => (
                Code::Denied,
                "; check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, their rights and this machine's clock",
            ),
            _ if matches!(self.status, 413 | 507) || reason == "EntityTooLarge" => {
                (Code::TooLarge, "")
            }
            404 => (Code::NotFound, ""),
            405 => (Code::ReadOnly, ""),
            409 => (Code::Conflict, ""),
            501 => (
                Code::Unsupported,
                "; if it has no conditional writes and only ever one writer, give --single-writer",
            ),
            _ => (Code::Network, ""),
        };
        let answer = format!("{} {reason}", self.status);
        code.error(format!("{}: the host answered {}{advice}", self.request, answer.trim_end()))
    }
}
