//! The two ways in which S3 stores take the condition of a write.

use reqwest::header::{self, HeaderName, HeaderValue};
use veil_core::host::Condition;
use veil_core::{Code, Result};

use crate::store::web::ETAG;

const IF_GENERATION_MATCH: HeaderName = HeaderName::from_static("x-goog-if-generation-match");

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Preconditions {
    Etag,
    Generation,
}

impl Preconditions {
    pub(super) fn version_header(self) -> &'static str {
        match self {
            Self::Etag => ETAG,
            Self::Generation => "x-goog-generation",
        }
    }

    /// A version is sent as it is given: the core finds out whether the store wants its quotes.
    pub(super) fn header(self, condition: &Condition) -> Result<Option<(HeaderName, HeaderValue)>> {
        let (name, value) = match (self, condition) {
            (_, Condition::Always) => return Ok(None),
            (Self::Etag, Condition::Absent) => (header::IF_NONE_MATCH, "*"),
            (Self::Etag, Condition::Version(etag)) => (header::IF_MATCH, etag.as_str()),
            (Self::Generation, Condition::Absent) => (IF_GENERATION_MATCH, "0"),
            (Self::Generation, Condition::Version(number)) => {
                (IF_GENERATION_MATCH, number.as_str())
            }
        };
        let value = HeaderValue::from_str(value)
            .map_err(|_| Code::BadInput.error("the version is not one that this store gave"))?;
        Ok(Some((name, value)))
    }
}
