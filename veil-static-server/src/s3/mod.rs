//! The S3 protocol. `s3s` parses requests and checks signatures, and refuses all without one.

mod fresh;
mod listing;
mod operations;
mod read;
mod receive;

use std::borrow::Cow;
use std::sync::Arc;

use axum::http::Uri;
use s3s::config::{S3Config, StaticConfigProvider};
use s3s::service::{S3Service, S3ServiceBuilder};
use s3s::{S3Error, S3Result};

use self::operations::Operations;
pub use self::read::{Reader, is_object_read};
pub use self::receive::declared_length;
use crate::credentials::Credentials;
use crate::disk::{self, Disk};

/// Room for 1,000 names to delete or 10,000 parts to join.
pub const MAX_XML_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub struct Settings {
    pub private: bool,
    pub max_bytes: u64,
}

pub fn service(disk: Arc<Disk>, credentials: Credentials, settings: Settings) -> S3Service {
    let mut config = S3Config::default();
    config.xml_max_body_size = MAX_XML_BYTES as usize;
    config.post_object_max_file_size = 0;
    let operations = Operations { disk: disk.clone(), max_bytes: settings.max_bytes };
    let mut builder = S3ServiceBuilder::new(operations);
    builder.set_config(Arc::new(StaticConfigProvider::new(Arc::new(config))));
    builder.set_auth(credentials);
    builder.set_route(Reader::new(disk, settings));
    builder.build()
}

/// The names of a query's parameters, decoded.
pub fn query_names(uri: &Uri) -> impl Iterator<Item = Cow<'_, str>> {
    let pairs = uri.query().into_iter().flat_map(|query| query.split('&'));
    pairs.filter_map(|pair| urlencoding::decode(pair.split('=').next()?).ok())
}

/// Runs on another thread, and to its end even if the client leaves.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> disk::Result<T> + Send + 'static,
) -> S3Result<T> {
    Ok(tokio::task::spawn_blocking(work).await.map_err(S3Error::internal_error)??)
}
