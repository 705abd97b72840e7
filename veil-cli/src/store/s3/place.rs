//! From `s3://bucket/prefix` and the `AWS_*` variables to URLs.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Url;
use veil_core::{Code, Result};

use crate::store::web::parse_url;
use crate::variable;

/// What a signature leaves unescaped.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub struct Place {
    pub bucket_name: String,
    pub bucket: Url,
    /// Empty, or ending with a slash.
    pub prefix: String,
    pub region: String,
}

impl Place {
    /// `text` is `bucket/prefix`.
    pub fn parse(text: &str) -> Result<Self> {
        let (name, prefix) = text.split_once('/').unwrap_or((text, ""));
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
        let prefix = folders.iter().map(|folder| format!("{folder}/")).collect();
        Ok(Self { bucket_name: name.to_owned(), bucket, prefix, region })
    }

    /// The URL of the database's folder.
    pub fn folder(&self) -> Url {
        let folders: Vec<String> = self.prefix.split('/').map(escape).collect();
        let bucket_path = self.bucket.path().trim_end_matches('/');
        let mut url = self.bucket.clone();
        url.set_path(&format!("{bucket_path}/{}", folders.join("/")));
        url
    }

    pub fn is_at_google(&self) -> bool {
        let host = self.bucket.host_str().unwrap_or_default();
        host == "storage.googleapis.com" || host.ends_with(".storage.googleapis.com")
    }
}

pub fn escape(text: &str) -> String {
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

    #[test]
    fn knows_google_by_its_host() {
        let is_at_google = |url: &str| {
            let place = super::Place {
                bucket_name: "data".into(),
                bucket: url.parse().unwrap(),
                prefix: String::new(),
                region: "auto".into(),
            };
            place.is_at_google()
        };
        assert!(is_at_google("https://storage.googleapis.com/data"));
        assert!(is_at_google("https://data.storage.googleapis.com/"));
        assert!(!is_at_google("https://mystorage.googleapis.com/data"));
    }
}
