//! A host's answer, and what it means.

use std::time::{Duration, SystemTime};

use chrono::DateTime;
use reqwest::header::{self, AsHeaderName, HeaderMap};
use veil_core::{Code, Error};

use super::Resend;

/// The least pause after a host has asked for fewer requests without saying for how long.
const THROTTLED_PAUSE: Duration = Duration::from_millis(250);
/// `veil-static-server` could not sync. A second sync can succeed though the data is lost.
const NOT_DURABLE: &str = "NotDurable";

pub struct Reply {
    /// The method and URL, fit for a message.
    pub request: String,
    pub status: u16,
    pub headers: HeaderMap,
    /// Reading stops once this is past its limit.
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// A CDN that compresses marks the ETag as weak; the store still knows it unmarked.
    pub fn version(&self, header: &str) -> Option<String> {
        self.header(header).map(|version| version.trim_start_matches("W/").to_owned())
    }

    pub fn is_labelled_html(&self) -> bool {
        self.header(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html"))
    }

    /// Whether the body starts like a web page.
    pub fn is_page(&self) -> bool {
        let start = self.body.trim_ascii_start().to_ascii_lowercase();
        start.starts_with(b"<!doctype html") || start.starts_with(b"<html")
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

    fn is_throttled(&self) -> bool {
        self.status == 429 || (self.status == 503 && self.reason() == "SlowDown")
    }

    pub(super) fn is_worth_a_retry(&self, resend: Resend) -> bool {
        if self.reason() == NOT_DURABLE {
            return false;
        }
        let had_no_effect = self.is_throttled() || self.status == 409;
        let is_unclear =
            matches!(self.status, 408 | 500 | 502..=504) || self.reason() == "RequestTimeout";
        had_no_effect || (is_unclear && resend == Resend::Freely)
    }

    /// Whether a write that got this refusal may have been made all the same.
    pub fn leaves_doubt(&self) -> bool {
        match self.status {
            // A gateway may redirect once it has done the work.
            302 | 303 => true,
            501 | 507 => false,
            status => status >= 500 && !self.is_throttled(),
        }
    }

    pub(super) fn least_pause(&self) -> Duration {
        let unasked = if self.is_throttled() { THROTTLED_PAUSE } else { Duration::ZERO };
        self.retry_after().unwrap_or(unasked)
    }

    fn retry_after(&self) -> Option<Duration> {
        let value = self.header(header::RETRY_AFTER)?;
        if let Ok(seconds) = value.parse() {
            return Some(Duration::from_secs(seconds));
        }
        let time = SystemTime::from(DateTime::parse_from_rfc2822(value).ok()?);
        time.duration_since(SystemTime::now()).ok()
    }

    pub fn refusal(&self) -> Error {
        let reason = self.reason();
        let (code, advice) = match self.status {
            _ if reason == NOT_DURABLE => (Code::Aborted, "; its disk did not confirm the write"),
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
            _ if self.status == 501 || reason == "NotImplemented" => (
                Code::Unsupported,
                "; if it has no conditional writes and only ever one writer, give --single-writer",
            ),
            _ => (Code::Network, ""),
        };
        let answer = format!("{} {reason}", self.status);
        code.error(format!("{}: the host answered {}{advice}", self.request, answer.trim_end()))
    }
}
