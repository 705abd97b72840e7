//! Finding credentials and signing with them. `object_store` does both.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use object_store::StaticCredentialProvider;
use object_store::aws::{
    AmazonS3, AmazonS3Builder, AwsAuthorizer, AwsCredential, AwsCredentialProvider,
};
use object_store::client::HttpRequest;
use object_store::path::Path;
use object_store::signer::{SignedUrlOptions, Signer as _};
use reqwest::Request;
use reqwest::header::{HeaderName, HeaderValue};
use veil_core::{Code, Error, Result};

use super::place::Place;
use crate::variable;

const URL_LIFETIME: Duration = Duration::from_secs(3600);

pub struct Signer {
    credentials: AwsCredentialProvider,
    /// Sends nothing. It is made when first needed, since that loads the machine's certificates.
    url_signer: OnceCell<AmazonS3>,
}

impl Signer {
    /// `None` makes requests anonymous.
    pub fn find(place: &Place, may_ask_metadata: bool) -> Result<Option<Self>> {
        let credentials = find_credentials(&place.bucket_name, may_ask_metadata)?;
        Ok(credentials.map(|credentials| Self { credentials, url_signer: OnceCell::new() }))
    }

    /// Signs only the headers that signing adds, since proxies rewrite others.
    pub async fn sign_in_headers(
        &self,
        place: &Place,
        request: &mut Request,
        body: Bytes,
    ) -> Result<()> {
        let credential = self.credential().await?;
        let mut signed = HttpRequest::new(body.into());
        *signed.method_mut() = request.method().clone();
        *signed.uri_mut() = request.url().as_str().parse().map_err(|_| invalid_url())?;
        AwsAuthorizer::new(&credential, "s3", &place.region)
            .try_authorize(&mut signed, None)
            .map_err(|error| unusable(&error.to_string()))?;
        request.headers_mut().extend(std::mem::take(signed.headers_mut()));
        Ok(())
    }

    /// Signs a request for the object `name`, and `header` with it, without adding any header.
    pub async fn sign_in_query(
        &self,
        place: &Place,
        request: &mut Request,
        name: &str,
        header: (HeaderName, HeaderValue),
    ) -> Result<()> {
        self.credential().await?;
        let path = Path::parse(format!("{}{name}", place.prefix)).map_err(|_| invalid_url())?;
        let options = SignedUrlOptions::new().with_signed_header(header.0, header.1);
        let method = request.method().clone();
        let signed = self.url_signer(place)?.signed_url_opts(method, &path, URL_LIFETIME, &options);
        *request.url_mut() = signed.await.map_err(|_| unusable("they could not sign a URL"))?;
        Ok(())
    }

    fn url_signer(&self, place: &Place) -> Result<&AmazonS3> {
        if let Some(signer) = self.url_signer.get() {
            return Ok(signer);
        }
        let signer = AmazonS3Builder::new()
            .with_credentials(self.credentials.clone())
            .with_region(&place.region)
            .with_bucket_name(&place.bucket_name)
            // In this style the endpoint is taken as the S3 bucket's own URL.
            .with_virtual_hosted_style_request(true)
            .with_endpoint(place.bucket.as_str().trim_end_matches('/'))
            .build()
            .map_err(|error| Code::Unsupported.error(format!("could not sign a URL: {error}")))?;
        Ok(self.url_signer.get_or_init(|| signer))
    }

    async fn credential(&self) -> Result<Arc<AwsCredential>> {
        // The provider's own message can quote the token it was given.
        let credential = self.credentials.get_credential().await;
        let credential =
            credential.map_err(|_| unusable("the service that issues them gave none"))?;
        let is_printable = |text: &String| text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        let texts = [&credential.key_id, &credential.secret_key];
        if !texts.into_iter().chain(&credential.token).all(is_printable) {
            return Err(unusable("they hold a line break, or a character that is not ASCII"));
        }
        Ok(credential)
    }
}

fn unusable(cause: &str) -> Error {
    Code::Denied.error(format!("no usable AWS credentials: {cause}"))
}

fn invalid_url() -> Error {
    Code::BadInput.error("the S3 URL is not valid")
}

/// No metadata address is asked unless the user says so.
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
