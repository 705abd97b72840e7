import "./localhost.mjs";
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { httpStore, s3Store, VeilError } from "veil-wasm";
import { needsRcloneS3, startDialect, startFaultyProxy, startRcloneS3, startSinglePageHost } from "../support/hosts/index.mjs";
import { listen, startProxy, tempDir } from "../support/index.mjs";
import { ANY_KEYS, CELL, fails, FRESH, LAYER, object, ROOT, WHOLE } from "./helpers.mjs";

const rclone = await needsRcloneS3();
const bytes = object(100);
const refusal = (status, code) => ({ status, body: `<Error><Code>${code}</Code></Error>` });

let places = 0;
const aws = await startDialect("aws");
async function watched(options, host = aws) {
  const proxy = await startProxy(host.url);
  return { proxy, store: s3Store({ ...host.s3(`db-${++places}`, proxy.url), ...options }) };
}

test("reads are signed in the query, writes in headers that cover the body", async () => {
  const { proxy, store } = await watched({ sessionToken: "the-token", region: "eu-north-1" });
  await store.put(ROOT, bytes, { ifVersion: null });
  await store.put(CELL, bytes, {});
  await store.get(CELL, WHOLE);
  const [root, cell, read] = proxy.log;
  assert.equal(root.query, "");
  assert.match(root.headers.authorization, /eu-north-1\/s3\/.*if-none-match.*x-amz-security-token/);
  assert.equal(root.headers["x-amz-content-sha256"], createHash("sha256").update(bytes).digest("hex"));
  assert.deepEqual([root.headers["cache-control"], cell.headers["cache-control"]], ["no-cache", "max-age=31536000, immutable"]);
  assert.equal(read.headers.authorization, undefined);
  assert.match(read.query, /X-Amz-Security-Token=the-token.*X-Amz-Signature=/);
  assert.ok(!inspect([proxy.log, store], { depth: null }).includes(aws.secretAccessKey));
});

test("publicReads leaves cells unsigned; without credentials the store only reads", async () => {
  const { proxy, store } = await watched({ publicReads: true });
  await store.put(CELL, bytes, {});
  const reader = s3Store({ url: store.id });
  assert.equal(reader.put, undefined);
  proxy.take();
  for (const each of [store, reader]) assert.deepEqual((await each.get(CELL, WHOLE)).bytes, bytes);
  assert.deepEqual(proxy.log.map(({ query }) => query), ["", ""]);
});

test("a store that checks signatures refuses a wrong secret and none", { skip: rclone.skip }, async () => {
  const host = await startRcloneS3({ virtualHosted: true });
  const options = { ...host.s3(""), url: `http://veil.localhost:${host.port}/sub/db` };
  await s3Store(options).put(ROOT, bytes, {});
  assert.ok(existsSync(join(host.dir, "veil/sub/db", ROOT)));
  const wrong = s3Store({ ...options, secretAccessKey: "wrong" });
  for (const call of [() => wrong.get(ROOT, FRESH), () => wrong.put(CELL, bytes, {}), () => wrong.list({}), () => wrong.delete([ROOT], {})]) {
    await fails(call(), "DENIED", /SignatureDoesNotMatch/);
  }
  await fails(httpStore(options.url).get(ROOT, FRESH), "DENIED", /not public/);
});

test("each refusal of a write has its code", async () => {
  const { proxy, store } = await watched({ retries: 1 });
  for (const [answer, code, message, sent = 1] of [
    [refusal(403, "AccessDenied"), "DENIED", /AccessDenied/],
    [refusal(400, "ExpiredToken"), "DENIED", /ExpiredToken/],
    [refusal(404, "NoSuchBucket"), "NOT_FOUND", /NoSuchBucket/],
    [refusal(400, "EntityTooLarge"), "TOO_LARGE"],
    [{ status: 507 }, "TOO_LARGE"],
    [{ status: 405 }, "READ_ONLY"],
    [refusal(501, "NotImplemented"), "UNSUPPORTED", /singleWriter/],
    [refusal(400, "AuthorizationHeaderMalformed"), "BAD_INPUT", /region/],
    [{ status: 303, headers: { location: "/elsewhere" } }, "BAD_INPUT", /URL/],
    [{ status: 503 }, "NETWORK", /503/],
    [refusal(409, "ConditionalRequestConflict"), "CONFLICT", /409/, 2],
  ]) {
    proxy.intercept = () => answer;
    await fails(store.put(ROOT, bytes, { ifVersion: '"1"' }), code, message);
    assert.equal(proxy.take().length, sent, inspect(answer));
  }
});

test("a page in answer to a write is not taken for success", async () => {
  const store = s3Store({ url: (await startSinglePageHost(tempDir())).url, ...ANY_KEYS });
  await fails(store.put(ROOT, bytes, { ifVersion: null }), "UNSUPPORTED", /web page/);
  await fails(store.delete([ROOT], {}), "UNSUPPORTED", /web page/);
  await fails(store.list({}), "UNSUPPORTED", /no listing/);
});

test("a race that AWS answers with 409 is retried", async () => {
  const { proxy, store } = await watched();
  proxy.intercept = (_entry, forward) => (proxy.log.length === 1 ? refusal(409, "ConditionalRequestConflict") : forward());
  assert.equal((await store.put(ROOT, bytes, { ifVersion: null })).written, true);
});

test("the default retries outlast a limit of one write a second", async () => {
  const { store } = await watched({}, await startDialect("r2", { writeIntervalMs: 1000 }));
  const { version } = await store.put(ROOT, bytes, { ifVersion: null });
  assert.equal((await store.put(ROOT, object(9), { ifVersion: version })).written, true);
});

test("an ETag that a CDN weakened still matches", async () => {
  const proxy = await startFaultyProxy(aws.url, { rate: 1, faults: ["weakEtag"] });
  const store = s3Store(aws.s3("weak", proxy.url));
  await store.put(ROOT, bytes, {});
  const { version } = await store.get(ROOT, FRESH);
  assert.equal((await store.put(ROOT, object(9), { ifVersion: version })).written, true);
});

test("singleWriter skips the probe and sends no preconditions", async () => {
  const { proxy, store } = await watched({ singleWriter: true }, await startDialect("b2"));
  assert.deepEqual([store.skipProbe, s3Store(aws.s3("x")).skipProbe], [true, false]);
  const { version } = await store.put(ROOT, bytes, { ifVersion: null });
  assert.equal((await store.put(ROOT, object(9), { ifVersion: version })).written, true);
  assert.deepEqual(proxy.log.flatMap(({ headers }) => Object.keys(headers).filter((name) => name.includes("if-"))), []);
});

test("the usual hosts' addressing and preconditions are recognised", async () => {
  const account = "0".repeat(32);
  for (const [url, listing, precondition = "if-none-match", virtualHosted] of [
    ["https://data.s3.eu-west-1.amazonaws.com/a/b", "/ a/b/"],
    ["https://s3.eu-west-1.amazonaws.com/data/a", "/data a/"],
    [`https://${account}.r2.cloudflarestorage.com/data/a`, "/data a/"],
    [`https://data.${account}.r2.cloudflarestorage.com/a`, "/ a/"],
    ["https://storage.googleapis.com/data", "/data ", "x-goog-if-generation-match"],
    ["https://data.storage.googleapis.com/a", "/ a/", "x-goog-if-generation-match"],
    ["https://files.example", "/ "],
    ["https://files.example/a/b", "/ a/b/", undefined, true],
    ["https://eu.s3.example/a/b", "/a b/", undefined, false],
  ]) {
    // The callback refuses, so nothing is sent.
    const asked = [];
    const presign = (request) => {
      asked.push(request);
      throw new VeilError("DENIED", "not signed");
    };
    const store = s3Store({ url, presign, virtualHosted });
    await fails(store.list({}), "DENIED");
    await fails(store.put(ROOT, bytes, { ifVersion: null }), "DENIED");
    const { pathname, searchParams } = new URL(asked[0].url);
    assert.equal(`${pathname} ${searchParams.get("prefix")}`, listing, url);
    assert.ok(precondition in asked[1].headers, url);
  }
});

test("a listing goes on past 1,000 objects", async () => {
  const names = Array.from({ length: 2001 }, (_, cell) => `${LAYER}/${cell}.veil`).sort();
  for (const name of names) aws.objects.set(`/veil/m&n y/${name}`, { bytes, modified: 5000 });
  assert.deepEqual(await s3Store(aws.s3("m&n y")).list({}), names.map((name) => ({ name, bytes: 100, modified: 5000 })));
});

test("a listing that is cut, undated or circular is an error", async () => {
  const { proxy, store } = await watched({ retries: 0 });
  const entry = `<Contents><Key>db-${places}/root.veil</Key><Size>1</Size></Contents>`;
  const truncated = "<IsTruncated>true</IsTruncated>";
  for (const rest of ["", ...[truncated, entry, `${truncated}<NextContinuationToken>a</NextContinuationToken>`].map((xml) => `${xml}</ListBucketResult>`)]) {
    proxy.intercept = () => ({ status: 200, body: `<ListBucketResult>${rest}` });
    await fails(store.list({}), "NETWORK", /listing/);
  }
});

test("an object that cannot be deleted is named", async () => {
  const { proxy, store } = await watched();
  proxy.intercept = ({ path }, forward) => (path.endsWith("/7.veil") ? refusal(403, "AccessDenied") : forward());
  await fails(store.delete(Array.from({ length: 40 }, (_, cell) => `${LAYER}/${cell}.veil`), {}), "DENIED", /\/7\.veil/);
});

test("no signed URL reaches an error, from the host, the callback or fetch", async () => {
  const signed = "?X-Amz-Signature=abc";
  const echo = await listen((request, response) => response.writeHead(403).end(`<Code>Bad</Code><Message>${request.url}</Message>`));
  const dropping = await listen((_request, response) => response.destroy());
  for (const [options, code, message] of [
    [{ url: echo.url, ...ANY_KEYS }, "DENIED"],
    [{ url: dropping.url, ...ANY_KEYS }, "NETWORK", /root\.veil: fetch failed \(\w+\)$/],
    [{ url: echo.url, presign: () => `http://[bad/${signed}` }, "NETWORK"],
    [{ url: echo.url, presign: () => Promise.reject(new Error(`no luck with /x${signed}`)) }, "NETWORK", /signed URL: no luck/],
    [{ url: echo.url, presign: () => ({ url: signed }) }, "BAD_INPUT", /must return a URL/],
  ]) {
    await fails(s3Store({ ...options, retries: 0 }).get(ROOT, FRESH), code, message);
  }
});

test("each attempt asks for a new URL, and a write that was never sent may be tried again", async () => {
  let asked = 0;
  const presign = ({ url }) => (++asked === 1 ? Promise.reject(new Error("back end busy")) : new URL(url));
  const store = s3Store({ url: aws.s3("again").url, presign });
  assert.equal((await store.put(ROOT, bytes, { ifVersion: null })).written, true);
  assert.equal(asked, 2);
});

test("a read's signature is reused for minutes, and renewed long before it expires", async (t) => {
  const { proxy, store } = await watched();
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
  for (const seconds of [0, 60, 300]) {
    t.mock.timers.tick(seconds * 1000);
    await store.get(CELL, WHOLE);
  }
  const [first, second, third] = proxy.log.map(({ query }) => query);
  assert.equal(second, first);
  assert.notEqual(third, first);
});
