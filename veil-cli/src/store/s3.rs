//! A database in an S3 bucket. `object_store` finds the credentials and signs; the requests go
//! through [`Transport`], because a conditional write must never be repeated blindly.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::StaticCredentialProvider;
use object_store::aws::{AmazonS3Builder, AwsAuthorizer, AwsCredential, AwsCredentialProvider};
use object_store::client::HttpRequest;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::{self, HeaderValue};
use reqwest::{Method, Request, Url};
use serde::Deserialize;
use veil_core::host::{Condition, Listed, Object, Read, Store, Written};
use veil_core::{Code, Result};

use super::http::Http;
use super::transport::{Resend, Transport, parse_url};
use crate::args::Access;
use crate::variable;

/// What a signature leaves unescaped.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const DELETES_AT_ONCE: usize = 16;
const LISTING_BYTES: u64 = 16 << 20;
const RECEIPT_BYTES: u64 = 16 << 10;

pub struct S3 {
    http: Http,
    bucket: Url,
    /// Empty, or ending with a slash.
    prefix: String,
    region: String,
    credentials: Option<AwsCredentialProvider>,
    single_writer: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Listing {
    #[serde(default)]
    contents: Vec<ListingEntry>,
    next_continuation_token: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListingEntry {
    key: String,
    size: u64,
    last_modified: chrono::DateTime<chrono::Utc>,
}

impl S3 {
    /// `place` is `bucket/prefix`.
    pub fn new(place: &str, access: &Access) -> Result<Self> {
        let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
        let folders: Vec<&str> = prefix.split('/').filter(|folder| !folder.is_empty()).collect();
        if !is_plain(name) || folders.iter().any(|folder| matches!(*folder, "." | "..")) {
            return Err(Code::BadInput
                .error("an S3 database is s3://bucket/prefix, without . or .. in the prefix"));
        }
        let region =
            variable("AWS_REGION").or(variable("AWS_DEFAULT_REGION")).unwrap_or("us-east-1".into());
        if !is_plain(&region) {
            return Err(Code::BadInput.error("AWS_REGION is not the name of a region"));
        }
        let endpoint = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]
            .into_iter()
            .find_map(variable);
        let virtual_hosted = variable("AWS_VIRTUAL_HOSTED_STYLE_REQUEST")
            .map(|value| value == "true" || value == "1");
        let bucket = bucket_url(name, endpoint.as_deref(), &region, virtual_hosted)?;
        let mut base = bucket.clone();
        base.set_path(
            &folders.iter().fold(bucket.path().trim_end_matches('/').to_owned(), |path, folder| {
                path + "/" + &escape(folder)
            }),
        );
        Ok(Self {
            // A redirect can turn a write into a read, whose success would pass for the write's.
            http: Http::at(base, Transport::new(access, false)?),
            bucket,
            prefix: folders.iter().map(|folder| format!("{folder}/")).collect(),
            region,
            credentials: find_credentials(name, access.instance_credentials)?,
            single_writer: access.single_writer,
        })
    }

    pub fn id(&self) -> String {
        self.http.id()
    }

    async fn sign(&self, mut request: Request, body: Bytes) -> Result<Request> {
        if request.method() == Method::PUT {
            *request.body_mut() = Some(body.clone().into());
        }
        let Some(provider) = &self.credentials else { return Ok(request) };
        let unusable =
            |cause: &str| Code::Denied.error(format!("no usable AWS credentials: {cause}"));
        // The provider's own message can quote the token it was given.
        let credential = provider
            .get_credential()
            .await
            .map_err(|_| unusable("the service that issues them gave none"))?;
        let mut texts =
            [&credential.key_id, &credential.secret_key].into_iter().chain(&credential.token);
        if texts.any(|text| !text.bytes().all(|byte| (b' '..=b'~').contains(&byte))) {
            return Err(unusable("they hold a line break, or a character that is not ASCII"));
        }
        // Only the headers that signing adds are signed, since proxies rewrite others.
        let mut signed = HttpRequest::new(body.into());
        *signed.method_mut() = request.method().clone();
        *signed.uri_mut() = request
            .url()
            .as_str()
            .parse()
            .map_err(|_| Code::BadInput.error("the S3 URL is not valid"))?;
        let authorizer = AwsAuthorizer::new(&credential, "s3", &self.region);
        authorizer
            .try_authorize(&mut signed, None)
            .map_err(|error| unusable(&error.to_string()))?;
        request.headers_mut().extend(std::mem::take(signed.headers_mut()));
        Ok(request)
    }

    async fn list_page(&self, token: Option<&str>) -> Result<Listing> {
        let mut url = self.bucket.clone();
        let resume =
            token.map(|token| format!("&continuation-token={}", escape(token))).unwrap_or_default();
        url.set_query(Some(&format!("list-type=2&prefix={}{resume}", escape(&self.prefix))));
        let request =
            async || self.sign(Request::new(Method::GET, url.clone()), Bytes::new()).await;
        let reply = self.http.transport.send(request, Resend::Freely, LISTING_BYTES).await?;
        if reply.status != 200 {
            return Err(reply.refusal());
        }
        let text = String::from_utf8_lossy(&reply.body);
        let listing =
            quick_xml::de::from_str(&text).ok().filter(|_| text.contains("<ListBucketResult"));
        listing.ok_or_else(|| {
            Code::Unsupported.error(format!("{}: the answer is not an S3 listing", reply.request))
        })
    }
}

#[async_trait(?Send)]
impl Store for S3 {
    async fn get(&self, name: &str, read: Read) -> Result<Option<Object>> {
        let sign = async |request| self.sign(request, Bytes::new()).await;
        let mut object = self.http.read(name, &read, self.credentials.is_none(), sign).await?;
        if let Some(object) = object.as_mut().filter(|_| self.single_writer) {
            object.version.get_or_insert_default();
        }
        Ok(object)
    }

    async fn put(&self, name: &str, bytes: Vec<u8>, condition: Condition) -> Result<Written> {
        let body = Bytes::from(bytes);
        let caching = if name.contains('/') { "max-age=31536000, immutable" } else { "no-cache" };
        let precondition = match &condition {
            // Some stores refuse a request that has one.
            _ if self.single_writer => None,
            Condition::Always => None,
            Condition::Absent => Some((header::IF_NONE_MATCH, HeaderValue::from_static("*"))),
            Condition::Version(etag) => {
                Some((header::IF_MATCH, etag.parse().expect("versions come from headers")))
            }
        };
        let request = async || {
            let mut request = self.http.request(Method::PUT, name);
            let headers = request.headers_mut();
            headers
                .insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
            headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(caching));
            headers.extend(precondition.clone());
            self.sign(request, body.clone()).await
        };
        let resend =
            if condition == Condition::Always { Resend::Freely } else { Resend::IfRefused };
        let reply = self.http.transport.send(request, resend, RECEIPT_BYTES).await?;
        match reply.status {
            // A single-page host says 200 to anything.
            200 if reply
                .header(header::CONTENT_TYPE)
                .is_some_and(|kind| kind.starts_with("text/html"))
                && reply.version().is_none()
                && !reply.body.is_empty() =>
            {
                Err(Code::ReadOnly.error(format!(
                    "{}: the answer is a web page; is this an S3 store?",
                    reply.request
                )))
            }
            200..=299 => Ok(Written::Yes { version: reply.version() }),
            412 if precondition.is_some() => Ok(Written::No),
            404 if matches!(condition, Condition::Version(_))
                && reply.reason() != "NoSuchBucket" =>
            {
                Ok(Written::No)
            }
            _ => Err(reply.refusal()),
        }
    }

    async fn list(&self) -> Result<Vec<Listed>> {
        let (mut objects, mut tokens) = (Vec::new(), Vec::<String>::new());
        loop {
            let page = self.list_page(tokens.last().map(String::as_str)).await?;
            objects.extend(page.contents.into_iter().filter_map(|entry| {
                let modified = entry.last_modified.timestamp_millis().max(0) as u64;
                Some(Listed {
                    name: entry.key.strip_prefix(&self.prefix)?.to_owned(),
                    bytes: entry.size,
                    modified,
                })
            }));
            match page.next_continuation_token.filter(|token| !token.is_empty()) {
                None => return Ok(objects),
                Some(token) if tokens.contains(&token) => {
                    return Err(Code::Network.error("the store's listing never ends"));
                }
                Some(token) => tokens.push(token),
            }
        }
    }

    /// One request each, since not every store has DeleteObjects.
    async fn delete(&self, names: &[String]) -> Result<()> {
        let delete = async |name: &String| {
            let request =
                async || self.sign(self.http.request(Method::DELETE, name), Bytes::new()).await;
            let reply = self.http.transport.send(request, Resend::Freely, RECEIPT_BYTES).await?;
            if matches!(reply.status, 200..=299 | 404) { Ok(()) } else { Err(reply.refusal()) }
        };
        stream::iter(names).map(delete).buffer_unordered(DELETES_AT_ONCE).try_collect().await
    }

    fn skip_probe(&self) -> bool {
        self.single_writer
    }
}

fn escape(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

fn is_plain(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// By default AWS is addressed by host name, unless a dot would break its certificate, and others by path.
fn bucket_url(
    name: &str,
    endpoint: Option<&str>,
    region: &str,
    virtual_hosted: Option<bool>,
) -> Result<Url> {
    let aws = format!("https://s3.{region}.amazonaws.com");
    let mut url = parse_url(endpoint.unwrap_or(&aws), "AWS_ENDPOINT_URL")?;
    let host = url.host_str().unwrap_or_default().to_owned();
    if !virtual_hosted.unwrap_or(endpoint.is_none() && !name.contains('.')) {
        url.set_path(&format!("{}/{name}", url.path().trim_end_matches('/')));
    } else if endpoint.is_none() || !host.starts_with(&format!("{name}.")) {
        url.set_host(Some(&format!("{name}.{host}"))).map_err(|_| {
            Code::BadInput.error("a virtual-hosted AWS_ENDPOINT_URL needs a host name")
        })?;
    }
    Ok(url)
}

/// `None` makes requests anonymous. No metadata address is asked unless the user says so.
fn find_credentials(bucket: &str, may_ask_metadata: bool) -> Result<Option<AwsCredentialProvider>> {
    let has_web_identity =
        variable("AWS_WEB_IDENTITY_TOKEN_FILE").and(variable("AWS_ROLE_ARN")).is_some();
    match (variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY")) {
        (Some(key_id), Some(secret_key)) => {
            let credential =
                AwsCredential { key_id, secret_key, token: variable("AWS_SESSION_TOKEN") };
            Ok(Some(Arc::new(StaticCredentialProvider::new(credential))))
        }
        (None, None) if may_ask_metadata || has_web_identity => {
            let store = AmazonS3Builder::from_env().with_bucket_name(bucket).build();
            let store = store
                .map_err(|error| Code::BadInput.error(format!("the AWS_* variables: {error}")))?;
            Ok(Some(store.credentials().clone()))
        }
        (None, None) => Ok(None),
        _ => Err(Code::BadInput
            .error("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn addresses_an_s3_bucket_by_host_or_by_path() {
        let url = |name, endpoint, style| {
            super::bucket_url(name, endpoint, "eu-west-1", style).unwrap().to_string()
        };
        assert_eq!(url("data", None, None), "https://data.s3.eu-west-1.amazonaws.com/");
        assert_eq!(url("my.data", None, None), "https://s3.eu-west-1.amazonaws.com/my.data");
        assert_eq!(
            url("data", Some("http://store.test:9000/s3/"), None),
            "http://store.test:9000/s3/data"
        );
        assert_eq!(url("data", Some("https://store.test"), Some(true)), "https://data.store.test/");
        assert_eq!(
            url("data", Some("https://data.store.test"), Some(true)),
            "https://data.store.test/"
        );
    }
}
