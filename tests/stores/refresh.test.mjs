// What a refresh moves when the root is large, and that it never misses a commit.
import assert from "node:assert/strict";
import { statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { httpStore, s3Store, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import * as hosts from "../support/hosts/index.mjs";
import { needs, seededRandom, startProxy, startServer, tempDir } from "../support/index.mjs";
import { chromium, tab } from "./chromium.mjs";
import { ROOT } from "./helpers.mjs";
import { entries, key } from "./journeys.mjs";

const [nginx, python, moto, rclone] = await Promise.all([needs("nginx"), needs("python3"), hosts.needsMoto(), hosts.needsRcloneS3()]);
const PENDING_BYTES = 250_000;
const HEADER_AT_MOST = 1000;

/** Only format 1 keeps so much in the root. */
async function withPending(store, formatVersion = 1) {
  const writer = await Veil.create(store, entries, { key, formatVersion, maintenance: "manual" });
  await writer.add("large", seededRandom("pending").bytes(PENDING_BYTES));
  return writer;
}

async function inFolder(start, formatVersion) {
  const dir = tempDir();
  const writer = await withPending(folderStore(join(dir, "veil/db")), formatVersion);
  const proxy = await startProxy((await start(dir)).url);
  return { writer, proxy, store: httpStore(`${proxy.url}/veil/db`), root: join(dir, "veil/db", ROOT) };
}

async function onS3(host, options) {
  const writer = await withPending(s3Store({ ...host.s3("db"), ...options }));
  const proxy = await startProxy(host.url);
  return { writer, proxy, store: s3Store({ ...host.s3("db", proxy.url), ...options }) };
}

const sizes = (proxy) => proxy.take().map(({ bytes }) => bytes);

/** Refreshes twice with nothing new and once after a commit. Returns the sizes of the second one's answers. */
async function idleTraffic({ writer, proxy, store }) {
  const warnings = [];
  const reader = await Veil.open(store, { key, onWarning: (message) => warnings.push(message) });
  assert.ok(sizes(proxy)[0] > PENDING_BYTES);
  await reader.refresh();
  proxy.take();
  await reader.refresh();
  const idle = sizes(proxy);
  await writer.add("new", 1);
  await reader.refresh();
  assert.equal((await reader.stats()).commit, (await writer.stats()).commit);
  assert.deepEqual(warnings, []);
  return idle;
}

for (const [title, setUp, skip = false] of [
  ["veil-static-server", () => inFolder((dir) => startServer({ dir }))],
  ["veil-static-server, signed", async () => onS3(await startServer({ args: ["--private"] }))],
  ["nginx", () => inFolder(hosts.startNginx), nginx.skip],
  ["nginx with gzip", () => inFolder((dir) => hosts.startNginx(dir, "gzip")), nginx.skip],
  ["moto", async () => onS3(await hosts.startMoto()), moto.skip],
  ["rclone", async () => onS3(await hosts.startRcloneS3(), { singleWriter: true }), rclone.skip],
  ["a model of R2", async () => onS3(await hosts.startDialect("r2"))],
  ["a model of Ceph", async () => onS3(await hosts.startDialect("ceph"))],
  ["a model of GCS", async () => onS3(await hosts.startDialect("gcs"), { preconditions: "generation" })],
  ["a host that ignores Range and hashes its ETags", () => inFolder(hosts.startHashingHost)],
]) {
  test(`an idle refresh moves no more than the root's header: ${title}`, { skip }, async (t) => {
    const idle = await idleTraffic(await setUp());
    t.diagnostic(`${idle.join(" + ")} bytes`);
    assert.equal(idle.length, 1);
    assert.ok(idle[0] <= HEADER_AT_MOST, String(idle));
  });
}

test("in format 2 a refresh reads the root alone, and not again the segment that it has", async () => {
  const { writer, proxy, store } = await inFolder((dir) => startServer({ dir }), 2);
  const reader = await Veil.open(store, { key });
  assert.ok(Math.max(...sizes(proxy)) > PENDING_BYTES);
  await reader.refresh();
  await writer.add("new", 1);
  await reader.refresh();
  assert.equal(reader.stats().commit, writer.stats().commit);
  const refreshes = sizes(proxy);
  assert.equal(refreshes.length, 2);
  assert.ok(Math.max(...refreshes) < PENDING_BYTES / 20, String(refreshes));
});

test("on a host that ignores Range, an idle refresh is one request and no warning", { skip: python.skip }, async () => {
  assert.equal((await idleTraffic(await inFolder(hosts.startPythonHost))).length, 1);
});

test("on a host that applies Range to compressed bytes, a refresh goes on to the whole root", async () => {
  const [header, whole, ...more] = await idleTraffic(await inFolder(hosts.startGzipRangeHost));
  assert.ok(header <= HEADER_AT_MOST && whole > PENDING_BYTES);
  assert.deepEqual(more, []);
});

test("a commit that leaves nginx's ETag as it was is seen", { skip: nginx.skip }, async () => {
  const { writer, proxy, store, root } = await inFolder(hosts.startNginx);
  const etag = async () => (await fetch(`${proxy.url}/veil/db/${ROOT}`, { method: "HEAD" })).headers.get("etag");
  const reader = await Veil.open(store, { key });
  const before = await etag();
  const { atime, mtimeMs } = statSync(root);
  await writer.add("new", 1);
  utimesSync(root, atime, Math.floor(mtimeMs / 1000));
  assert.equal(await etag(), before);
  await reader.refresh();
  assert.deepEqual(await reader.get("new"), [1]);
});

test("a root that was uploaded again unchanged can be written to after a refresh", async () => {
  const host = await hosts.startDialect("gcs");
  const { writer } = await onS3(host, { preconditions: "generation" });
  host.objects.get(`/veil/db/${ROOT}`).generation += 1_000_000;
  await writer.refresh();
  await writer.add("new", 1);
  assert.deepEqual(await writer.get("new"), [1]);
});

test("in Chromium, from another origin, an idle refresh moves the header with no preflight", { skip: chromium.skip }, async (t) => {
  const { proxy, store } = await inFolder((dir) => startServer({ dir }));
  const page = await tab(t);
  const reader = await page.evaluateHandle(
    ({ url, key }) => globalThis.veil.Veil.open(globalThis.veil.httpStore(url), { key }),
    { url: store.id, key },
  );
  proxy.take();
  await reader.evaluate((db) => db.refresh());
  assert.deepEqual(proxy.log.map(({ method, bytes }) => [method, bytes <= HEADER_AT_MOST]), [["GET", true]]);
});
