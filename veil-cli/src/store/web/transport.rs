//! HTTP requests with time-outs, retries, and bounds on how many are under way and how much is read.

use std::cell::Cell;
use std::time::Duration;

use reqwest::{Client, Method, Request, redirect};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use veil_core::{Code, Result};

use super::reply::Reply;
use super::url::shown;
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
                    (reply.refusal(), reply.least_pause())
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
        let status = response.status();
        let headers = std::mem::take(response.headers_mut());
        let limit = if status.is_success() { limit } else { REFUSAL_BYTES };
        let mut body = Vec::new();
        while body.len() as u64 <= limit {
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
