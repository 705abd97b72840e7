//! The signed operations, other than reading an object. `s3s` answers the rest `NotImplemented`.

use std::sync::Arc;

use axum::http::HeaderMap;
use s3s::dto::*;
use s3s::{S3, S3Error, S3Request, S3Response, S3Result, s3_error};

use super::receive::receive;
use super::{blocking, listing};
use crate::disk::{self, Disk, ObjectPath, Precondition};

const MAX_PARTS: i32 = 10_000;
const MAX_DELETES: usize = 1000;

/// Starts of headers that it would be harmful to ignore: the client would take data for appended,
/// encrypted or protected when it is not.
const UNSUPPORTED_HEADERS: [&str; 4] = [
    "x-amz-write-offset-bytes",
    "x-amz-server-side-encryption",
    "x-amz-object-lock-",
    "x-amz-if-match-",
];

type Answer<T> = S3Result<S3Response<T>>;

pub struct Operations {
    pub disk: Arc<Disk>,
    pub max_bytes: u64,
}

impl Operations {
    async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Disk) -> disk::Result<T> + Send + 'static,
    ) -> S3Result<T> {
        let disk = self.disk.clone();
        blocking(move || work(&disk)).await
    }
}

#[async_trait::async_trait]
impl S3 for Operations {
    async fn list_buckets(&self, _: S3Request<ListBucketsInput>) -> Answer<ListBucketsOutput> {
        let buckets = self.on_disk(|disk| Ok(disk.buckets()?)).await?;
        let buckets = buckets.into_iter().map(|(name, modified)| Bucket {
            name: Some(name),
            creation_date: Some(modified.into()),
            bucket_region: None,
        });
        let buckets = Some(buckets.collect());
        Ok(S3Response::new(ListBucketsOutput { buckets, ..Default::default() }))
    }

    async fn create_bucket(
        &self,
        request: S3Request<CreateBucketInput>,
    ) -> Answer<CreateBucketOutput> {
        let location = Some(format!("/{}", request.input.bucket));
        self.on_disk(move |disk| disk.create_bucket(&request.input.bucket)).await?;
        Ok(S3Response::new(CreateBucketOutput { location }))
    }

    async fn head_bucket(&self, request: S3Request<HeadBucketInput>) -> Answer<HeadBucketOutput> {
        self.disk.bucket(&request.input.bucket)?;
        Ok(S3Response::new(Default::default()))
    }

    async fn get_bucket_location(
        &self,
        request: S3Request<GetBucketLocationInput>,
    ) -> Answer<GetBucketLocationOutput> {
        self.disk.bucket(&request.input.bucket)?;
        Ok(S3Response::new(Default::default()))
    }

    async fn list_objects(
        &self,
        request: S3Request<ListObjectsInput>,
    ) -> Answer<ListObjectsOutput> {
        self.on_disk(|disk| listing::list_v1(disk, request.input)).await.map(S3Response::new)
    }

    async fn list_objects_v2(
        &self,
        request: S3Request<ListObjectsV2Input>,
    ) -> Answer<ListObjectsV2Output> {
        self.on_disk(|disk| listing::list_v2(disk, request.input)).await.map(S3Response::new)
    }

    async fn put_object(&self, mut request: S3Request<PutObjectInput>) -> Answer<PutObjectOutput> {
        refuse_unsupported(&request.headers)?;
        let input = &mut request.input;
        let path = ObjectPath::new(&input.bucket, &input.key)?;
        let precondition =
            precondition(&request.headers, input.if_match.take(), input.if_none_match.take())?;
        let body = input.body.take();

        let target = path.clone();
        let draft = self.on_disk(move |disk| disk.draft(&target)).await?;
        let draft = receive(&request, body, draft, self.max_bytes).await?;
        let info = self.on_disk(move |disk| disk.publish(draft, &path, &precondition)).await?;
        let e_tag = Some(ETag::Strong(info.etag()));
        Ok(S3Response::new(PutObjectOutput { e_tag, ..Default::default() }))
    }

    async fn delete_object(
        &self,
        request: S3Request<DeleteObjectInput>,
    ) -> Answer<DeleteObjectOutput> {
        refuse_unsupported(&request.headers)?;
        let input = request.input;
        refuse_version(input.version_id.as_deref())?;
        let path = ObjectPath::new(&input.bucket, &input.key)?;
        let precondition = precondition(&request.headers, input.if_match, None)?;
        self.on_disk(move |disk| disk.delete(&path, &precondition)).await?;
        Ok(S3Response::new(Default::default()))
    }

    async fn delete_objects(
        &self,
        request: S3Request<DeleteObjectsInput>,
    ) -> Answer<DeleteObjectsOutput> {
        self.on_disk(|disk| delete_many(disk, request.input)).await.map(S3Response::new)
    }

    async fn create_multipart_upload(
        &self,
        request: S3Request<CreateMultipartUploadInput>,
    ) -> Answer<CreateMultipartUploadOutput> {
        refuse_unsupported(&request.headers)?;
        let CreateMultipartUploadInput { bucket, key, .. } = request.input;
        let path = ObjectPath::new(&bucket, &key)?;
        let id = self.on_disk(move |disk| disk.begin_upload(&path)).await?;
        Ok(S3Response::new(CreateMultipartUploadOutput {
            bucket: Some(bucket),
            key: Some(key),
            upload_id: Some(id),
            ..Default::default()
        }))
    }

    async fn upload_part(
        &self,
        mut request: S3Request<UploadPartInput>,
    ) -> Answer<UploadPartOutput> {
        let input = &mut request.input;
        let path = ObjectPath::new(&input.bucket, &input.key)?;
        let (id, number, body) = (input.upload_id.clone(), input.part_number, input.body.take());
        if !(1..=MAX_PARTS).contains(&number) {
            return Err(s3_error!(InvalidArgument, "Part numbers run from 1 to {MAX_PARTS}."));
        }
        let (upload, draft) =
            self.on_disk(move |disk| Ok((disk.upload(&path, &id)?, disk.draft(&path)?))).await?;
        let draft = receive(&request, body, draft, self.max_bytes).await?;
        let info = blocking(move || upload.add_part(number, draft)).await?;
        let e_tag = Some(ETag::Strong(info.etag()));
        Ok(S3Response::new(UploadPartOutput { e_tag, ..Default::default() }))
    }

    async fn complete_multipart_upload(
        &self,
        request: S3Request<CompleteMultipartUploadInput>,
    ) -> Answer<CompleteMultipartUploadOutput> {
        let input = request.input;
        let path = ObjectPath::new(&input.bucket, &input.key)?;
        let parts = parts_in_order(input.multipart_upload)?;
        let precondition = precondition(&request.headers, input.if_match, input.if_none_match)?;
        let (id, max_bytes) = (input.upload_id, self.max_bytes);
        let info = self
            .on_disk(move |disk| disk.complete_upload(&path, &id, &parts, &precondition, max_bytes))
            .await?;
        Ok(S3Response::new(CompleteMultipartUploadOutput {
            bucket: Some(input.bucket),
            key: Some(input.key),
            e_tag: Some(ETag::Strong(info.etag())),
            ..Default::default()
        }))
    }

    async fn abort_multipart_upload(
        &self,
        request: S3Request<AbortMultipartUploadInput>,
    ) -> Answer<AbortMultipartUploadOutput> {
        let input = request.input;
        let path = ObjectPath::new(&input.bucket, &input.key)?;
        self.on_disk(move |disk| Ok(disk.upload(&path, &input.upload_id)?.remove()?)).await?;
        Ok(S3Response::new(Default::default()))
    }
}

/// A condition that was sent but not understood must not turn into an unconditional write.
fn precondition(
    headers: &HeaderMap,
    if_match: Option<ETagCondition>,
    if_none_match: Option<ETagCondition>,
) -> S3Result<Precondition> {
    // `s3s` reads a list of ETags as one ETag with quotes inside.
    let is_single = |it: &ETagCondition| it.as_etag().is_none_or(|tag| !tag.value().contains('"'));
    for (name, understood) in [
        ("if-match", if_match.as_ref().is_some_and(is_single)),
        ("if-none-match", if_none_match.as_ref().is_some_and(is_single)),
        ("if-unmodified-since", false),
    ] {
        if headers.contains_key(name) && !understood {
            return Err(s3_error!(InvalidArgument, "This {name} header cannot be honoured."));
        }
    }
    Ok(Precondition { if_match, if_none_match })
}

fn refuse_unsupported(headers: &HeaderMap) -> S3Result<()> {
    let unsupported = |name: &&str| UNSUPPORTED_HEADERS.iter().any(|start| name.starts_with(start));
    match headers.keys().map(|name| name.as_str()).find(unsupported) {
        Some(name) => Err(s3_error!(NotImplemented, "This server does not support {name}.")),
        None => Ok(()),
    }
}

/// S3 calls the only version of an unversioned object "null".
fn refuse_version(version: Option<&str>) -> S3Result<()> {
    match version {
        None | Some("null") => Ok(()),
        Some(_) => Err(s3_error!(NotImplemented, "This server keeps no versions.")),
    }
}

fn delete_many(disk: &Disk, input: DeleteObjectsInput) -> disk::Result<DeleteObjectsOutput> {
    let Delete { objects, quiet } = input.delete;
    if objects.len() > MAX_DELETES {
        return Err(s3_error!(MalformedXML, "One call can delete {MAX_DELETES} objects.").into());
    }
    disk.bucket(&input.bucket)?;
    let (mut deleted, mut errors) = (Vec::new(), Vec::new());
    for object in objects {
        let key = Some(object.key.clone());
        match delete_one(disk, &input.bucket, object) {
            Ok(()) => deleted.push(DeletedObject { key, ..Default::default() }),
            Err(error) => errors.push(Error {
                key,
                code: Some(error.code().as_str().to_owned()),
                message: error.message().map(str::to_owned),
                version_id: None,
            }),
        }
    }
    Ok(DeleteObjectsOutput {
        deleted: (quiet != Some(true)).then_some(deleted),
        errors: Some(errors),
        request_charged: None,
    })
}

fn delete_one(disk: &Disk, bucket: &str, object: ObjectIdentifier) -> S3Result<()> {
    refuse_version(object.version_id.as_deref())?;
    if object.size.is_some() || object.last_modified_time.is_some() {
        return Err(s3_error!(NotImplemented, "Only an ETag can be the condition of a delete."));
    }
    let precondition =
        Precondition { if_match: object.e_tag.map(ETagCondition::ETag), if_none_match: None };
    disk.delete(&ObjectPath::new(bucket, &object.key)?, &precondition).map_err(S3Error::from)
}

fn parts_in_order(upload: Option<CompletedMultipartUpload>) -> S3Result<Vec<(i32, String)>> {
    let parts = upload.and_then(|upload| upload.parts).unwrap_or_default().into_iter();
    let parts: Vec<_> = parts
        .map(|part| Some((part.part_number?, part.e_tag?.into_value())))
        .collect::<Option<Vec<_>>>()
        .filter(|parts| !parts.is_empty())
        .ok_or_else(|| s3_error!(MalformedXML, "List the parts, each with number and ETag."))?;
    if !parts.is_sorted_by(|before, after| before.0 < after.0) {
        return Err(s3_error!(InvalidPartOrder, "List the parts in rising order."));
    }
    Ok(parts)
}
