//! Serves the web page of `--www`.

use std::io;
use std::path::{Path, PathBuf};

use axum::http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::http::{HeaderMap, HeaderValue, Method, Uri};
use axum::response::Response;
use s3s::S3Result;

use crate::disk::{Folder, is_visible_path};
use crate::download::{self, Labels};

const INDEX: &str = "index.html";

pub struct Page {
    /// Opened anew for each request, because a build may replace the whole folder.
    folder: PathBuf,
}

impl Page {
    pub fn open(www: &Path, dir: &Path) -> io::Result<Self> {
        let (folder, dir) = (www.canonicalize()?, dir.canonicalize()?);
        // Objects would be served as part of the page: unsigned, and able to run.
        if folder.starts_with(&dir) || dir.starts_with(&folder) {
            return Err(io::Error::other("neither --www nor --dir may lie inside the other"));
        }
        if !folder.join(INDEX).is_file() {
            return Err(io::Error::other(format!("it has no {INDEX}")));
        }
        Ok(Self { folder })
    }

    /// `None` if the page has no such file.
    pub fn read(
        &self,
        method: &Method,
        uri: &Uri,
        headers: &HeaderMap,
    ) -> Option<S3Result<Response>> {
        let mut path = urlencoding::decode(uri.path().strip_prefix('/')?).ok()?;
        if path.is_empty() || path.ends_with('/') {
            path.to_mut().push_str(INDEX);
        }
        // Every read of an object passes here, and should cost one system call.
        if !is_visible_path(&path) || !self.folder.join(&*path).is_file() {
            return None;
        }
        let (file, info) = Folder::open(&self.folder).ok()?.open_file(&path).ok()??;
        let labels = Labels { content_type: content_type(&path), caching: download::REVALIDATE };
        Some(download::respond(file, &info, labels, method, headers).map(|mut response| {
            let headers = response.headers_mut();
            let no_framing = HeaderValue::from_static("frame-ancestors 'none'");
            headers.insert(CONTENT_SECURITY_POLICY, no_framing);
            headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
            response
        }))
    }
}

fn content_type(path: &str) -> HeaderValue {
    HeaderValue::from_static(match path.rsplit_once('.').map_or("", |(_, extension)| extension) {
        "html" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "wasm" => "application/wasm",
        "json" | "map" => "application/json",
        "webmanifest" => "application/manifest+json",
        "csv" => "text/csv; charset=utf-8",
        "txt" | "md" => "text/plain; charset=utf-8",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "webp" => "image/webp",
        "ico" => "image/x-icon",
        "woff2" => "font/woff2",
        _ => "application/octet-stream",
    })
}
