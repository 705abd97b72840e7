import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { after, test } from "node:test";
import { CreateBucketCommand, GetObjectCommand, HeadBucketCommand, ListBucketsCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { seededRandom, startServer } from "../support/index.mjs";
import { fileNames } from "./folders.mjs";
import { sdkClient } from "./s3-clients.mjs";

const server = await startServer();
const client = sdkClient(server, { maxAttempts: 1 });
after(server.stop);

const put = (Key, Body, options = {}, through = client) => through.send(new PutObjectCommand({ Bucket: "veil", Key, Body, ...options }));
const stored = (name) => readFileSync(join(server.dir, "veil", name));

/** A client whose requests are changed after they are signed, as a faulty network would. */
function garbling(change) {
  const garbled = sdkClient(server, { maxAttempts: 1 });
  const middleware = (next) => async (args) => {
    const { body } = args.request;
    args.request.body = Buffer.from(change(body instanceof Readable ? Buffer.concat((await body.toArray()).map((it) => Buffer.from(it))).toString() : body));
    return next(args);
  };
  garbled.middlewareStack.add(middleware, { step: "deserialize" });
  return garbled;
}

test("S3 buckets are created, found and listed", async () => {
  await assert.rejects(client.send(new HeadBucketCommand({ Bucket: "more" })), { name: "NotFound" });
  await client.send(new CreateBucketCommand({ Bucket: "more" }));
  await client.send(new HeadBucketCommand({ Bucket: "more" }));
  const { Buckets } = await client.send(new ListBucketsCommand());
  assert.deepEqual(Buckets.map(({ Name }) => Name), ["more", "veil"]);
});

test("errors reach the SDK by their S3 names", async () => {
  const { ETag } = await put("guarded", "one", { IfNoneMatch: "*" });
  await assert.rejects(put("guarded", "two", { IfNoneMatch: "*" }), { name: "PreconditionFailed" });
  await put("guarded", "two", { IfMatch: ETag });
  await assert.rejects(put("guarded", "three", { IfMatch: ETag }), { name: "PreconditionFailed" });
  await assert.rejects(client.send(new GetObjectCommand({ Bucket: "veil", Key: "absent" })), { name: "NoSuchKey" });
  const stranger = sdkClient({ ...server, secretAccessKey: "wrong" });
  await assert.rejects(put("guarded", "three", {}, stranger), { name: "SignatureDoesNotMatch" });
  assert.equal(stored("guarded").toString(), "two");
});

test("a stream is stored without its aws-chunked framing", async () => {
  const chunks = Array.from({ length: 20 }, (_, index) => Buffer.from(seededRandom(index).bytes(70_000)));
  await put("streamed", Readable.from(chunks), { ContentLength: 20 * 70_000 });
  assert.ok(stored("streamed").equals(Buffer.concat(chunks)));
});

test("a body that changes on its way is not stored", async () => {
  await put("checked", "old");
  const stream = () => Readable.from([Buffer.from("sent"), Buffer.from("rest")]);
  const altered = garbling((body) => body.replace("sent", "bent"));
  const cutBetweenChunks = garbling((body) => body.slice(0, body.indexOf("sent") + "sent\r\n".length));
  await assert.rejects(put("checked", "sent", {}, altered), { name: "IncompleteBody" });
  await assert.rejects(put("checked", stream(), { ContentLength: 8 }, altered), { name: "BadDigest" });
  await assert.rejects(put("checked", stream(), { ContentLength: 8 }, cutBetweenChunks), { name: "IncompleteBody" });
  assert.equal(stored("checked").toString(), "old");
});

test("a signed name with dots stays in its S3 bucket", async () => {
  const before = fileNames(server.dir);
  for (const name of ["../escaped", "a/../../escaped", "/escaped"]) {
    await assert.rejects(put(name, "x"), { name: "InvalidArgument" });
  }
  assert.deepEqual(fileNames(server.dir), before);
});
