//! Both versions of ListObjects.

use hex_simd::AsciiCase;
use s3s::dto::*;
use s3s::s3_error;

use crate::disk::{Disk, Listed, Query, Result};

const MAX_PAGE: i32 = 1000;

pub fn list_v2(disk: &Disk, input: ListObjectsV2Input) -> Result<ListObjectsV2Output> {
    let after = match input.continuation_token.as_deref().filter(|token| !token.is_empty()) {
        Some(token) => name_in_token(token)?,
        None => input.start_after.clone().unwrap_or_default(),
    };
    let limit = input.max_keys.unwrap_or(MAX_PAGE).min(MAX_PAGE);
    let query = Query {
        prefix: input.prefix.unwrap_or_default(),
        delimiter: input.delimiter.clone().unwrap_or_default(),
        after,
        limit: limit.try_into().map_err(|_| s3_error!(InvalidArgument, "max-keys is negative."))?,
    };
    let (page, more) = disk.list(&input.bucket, &query)?;

    let encode = |name| encode(name, input.encoding_type.as_ref());
    let token = |last: &Listed| hex_simd::encode_to_string(&last.name, AsciiCase::Lower);
    let next_continuation_token = page.last().filter(|_| more).map(token);
    let key_count = page.len() as i32;
    let (mut contents, mut common_prefixes) = (Vec::new(), Vec::new());
    for Listed { name, object } in page {
        match object {
            None => common_prefixes.push(CommonPrefix { prefix: Some(encode(name)) }),
            Some(info) => contents.push(Object {
                key: Some(encode(name)),
                size: Some(info.size as i64),
                last_modified: Some(info.modified.into()),
                e_tag: Some(ETag::Strong(info.etag())),
                storage_class: Some(ObjectStorageClass::from_static(ObjectStorageClass::STANDARD)),
                ..Default::default()
            }),
        }
    }
    Ok(ListObjectsV2Output {
        name: Some(input.bucket),
        prefix: Some(encode(query.prefix)),
        delimiter: input.delimiter.map(encode),
        start_after: input.start_after.map(encode),
        max_keys: Some(limit),
        key_count: Some(key_count),
        is_truncated: Some(more),
        continuation_token: input.continuation_token,
        next_continuation_token,
        contents: Some(contents),
        common_prefixes: Some(common_prefixes),
        encoding_type: input.encoding_type,
        ..Default::default()
    })
}

/// rclone uses this version for providers that it does not know.
pub fn list_v1(disk: &Disk, input: ListObjectsInput) -> Result<ListObjectsOutput> {
    let as_v2 = ListObjectsV2Input {
        bucket: input.bucket,
        prefix: input.prefix,
        delimiter: input.delimiter,
        start_after: input.marker,
        max_keys: input.max_keys,
        encoding_type: input.encoding_type,
        ..Default::default()
    };
    let page = list_v2(disk, as_v2)?;
    let last_name = page.next_continuation_token.as_deref().map(name_in_token).transpose()?;
    Ok(ListObjectsOutput {
        name: page.name,
        prefix: page.prefix,
        delimiter: page.delimiter,
        marker: Some(page.start_after.unwrap_or_default()),
        next_marker: last_name.map(|name| encode(name, page.encoding_type.as_ref())),
        max_keys: page.max_keys,
        is_truncated: page.is_truncated,
        contents: page.contents,
        common_prefixes: page.common_prefixes,
        encoding_type: page.encoding_type,
        ..Default::default()
    })
}

/// A token is the last name of the page before, in hex.
fn name_in_token(token: &str) -> Result<String> {
    let name = hex_simd::decode_to_vec(token).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    name.ok_or_else(|| s3_error!(InvalidArgument, "The continuation token is not valid.").into())
}

/// `url` is the only encoding that S3 defines.
fn encode(name: String, encoding: Option<&EncodingType>) -> String {
    match encoding {
        Some(_) => urlencoding::encode(&name).replace("%2F", "/"),
        None => name,
    }
}
