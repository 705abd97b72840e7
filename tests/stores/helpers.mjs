import assert from "node:assert/strict";
import { inspect } from "node:util";
import { GetObjectCommand, DeleteObjectCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { VeilError } from "veil-wasm";
import { seededRandom } from "../support/index.mjs";

export const LAYER = "0123456789abcdef0123456789abcdef";
export const CELL = `${LAYER}/0.veil`;
export const ROOT = "root.veil";
export const WHOLE = { maxBytes: 1 << 26 };
export const FRESH = { ...WHOLE, fresh: true };
export const ANY_KEYS = { accessKeyId: "ANYACCESSKEY", secretAccessKey: "any-secret-access-key" };

export const ranged = (offset, length) => ({ ...WHOLE, range: { offset, length } });

/** Bytes that look like one of a database's objects. */
export function object(length, seed = length) {
  const bytes = seededRandom(seed).bytes(length);
  bytes.set(new TextEncoder().encode("VEIL"));
  return bytes;
}

/** Asserts a `VeilError` with this code, in which no signature shows, and returns it. */
export async function fails(promise, code, message = /./) {
  const error = await promise.then(
    (value) => assert.fail(`expected ${code}, got ${inspect(value)}`),
    (thrown) => thrown,
  );
  assert.ok(error instanceof VeilError, inspect(error));
  assert.equal(error.code, code, error.message);
  assert.match(error.message, message);
  assert.doesNotMatch(inspect(error, { depth: null }), /X-Amz-|Signature=/i);
  return error;
}

/** What an app's back end would do for `presign`, with AWS's own signer. */
export function presignerFor({ url: endpoint, accessKeyId, secretAccessKey }, folder) {
  const client = new S3Client({
    endpoint,
    region: "us-east-1",
    forcePathStyle: true,
    credentials: { accessKeyId, secretAccessKey },
    requestChecksumCalculation: "WHEN_REQUIRED",
  });
  const commands = { GET: GetObjectCommand, PUT: PutObjectCommand, DELETE: DeleteObjectCommand };
  return ({ method, name, url }) => {
    const ContinuationToken = new URL(url).searchParams.get("continuation-token") ?? undefined;
    const command = name
      ? new commands[method]({ Bucket: "veil", Key: `${folder}/${name}` })
      : new ListObjectsV2Command({ Bucket: "veil", Prefix: `${folder}/`, ContinuationToken });
    return getSignedUrl(client, command, { expiresIn: 900 });
  };
}

/** Starts a host when the first test asks for it. */
export function lazy(start) {
  let started;
  return () => (started ??= start());
}
