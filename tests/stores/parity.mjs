// What the package's stores and the command's must do alike, beyond conformance.mjs: mostly how they
// fail. A case gets `{ folder, folderUnder, http, s3 }`, which make one front end's stores.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as hosts from "../support/hosts/index.mjs";
import { listen, needs, run, startProcess, startProxy, startServer, tempDir } from "../support/index.mjs";
import { CELL, fails, FRESH, LAYER, object, ranged, ROOT, WHOLE } from "./helpers.mjs";

const disk = await hosts.needsFailingDisk();
const linuxOnly = process.platform !== "linux" && "needs Linux";
const [first, second, third] = [1, 2, 3].map((seed) => object(1000, seed));
const ABSENT = { ifVersion: null };
const HEADER = { ...ranged(0, 300), fresh: true, onWarning: assert.fail };
const PAGE = { status: 200, headers: { "content-type": "text/html", etag: '"1"' }, body: "<!doctype html><p>Hello" };

const refusal = (status, code = "") => ({ status, body: `<Error><Code>${code}</Code></Error>` });
const answering = ({ status, headers, body }) => listen((_request, response) => response.writeHead(status, headers).end(body));
/** As the database reads the error of a conditional write. */
const mayHaveLanded = (error) => error.inDoubt || error.code === "NETWORK" || error.code === "ABORTED";

function folderWith(name, bytes) {
  const dir = tempDir();
  mkdirSync(dirname(join(dir, name)), { recursive: true });
  writeFileSync(join(dir, name), bytes);
  return dir;
}

async function holdLock(dir) {
  const flock = await needs("flock");
  return startProcess(flock.path, [dir, "sh", "-c", "echo held; sleep 600"], { ready: /held/ });
}

/** A model of a store behind a recording proxy, as one host. */
async function watched(dialect) {
  const host = await hosts.startDialect(dialect);
  const proxy = await startProxy(host.url);
  const awsEnv = { ...host.awsEnv, AWS_ENDPOINT_URL: proxy.url };
  return Object.assign(proxy, { awsEnv, objects: host.objects, s3: (name) => host.s3(name, proxy.url) });
}

const FOLDERS = [
  ...["EIO", "ENOSPC"].map((errno) => ({
    title: `a commit whose folder fails to sync with ${errno} is ABORTED and in doubt`,
    skip: disk.skip,
    async check({ folderUnder }) {
      const dir = tempDir();
      const store = folderUnder(await hosts.failingSync(dir, errno), dir);
      const error = await fails(store.put(ROOT, first, ABSENT), "ABORTED", /disk did not confirm/);
      assert.equal(error.inDoubt, true);
      assert.deepEqual(readdirSync(dir), [ROOT]);
    },
  })),
  {
    title: "a new folder whose parent fails to sync is ABORTED, with nothing written",
    skip: disk.skip,
    async check({ folderUnder }) {
      const parent = tempDir();
      const store = folderUnder(await hosts.failingSync(parent), join(parent, "db"));
      const error = await fails(store.put(ROOT, first, ABSENT), "ABORTED", /disk did not confirm/);
      assert.equal(error.inDoubt, false);
      assert.deepEqual(readdirSync(join(parent, "db")), []);
    },
  },
  {
    title: "a file system that cannot sync folders at all takes writes",
    skip: disk.skip,
    async check({ folderUnder }) {
      const dir = tempDir();
      const store = folderUnder(await hosts.failingSync(dir, "EINVAL"), dir);
      assert.equal((await store.put(ROOT, first, ABSENT)).written, true);
    },
  },
  {
    title: "a commit waits for the lock, gives up after three time-outs, and takes none as a single writer",
    skip: linuxOnly,
    async check({ folder }) {
      const dir = tempDir();
      const holder = await holdLock(dir);
      const patient = folder(dir).put(ROOT, first, ABSENT);
      const error = await fails(folder(dir, { timeoutMs: 1000 }).put(ROOT, second, ABSENT), "CONFLICT", /locked for 3 s/);
      assert.equal(mayHaveLanded(error), false);
      assert.equal(existsSync(join(dir, ROOT)), false);
      assert.equal((await folder(dir, { singleWriter: true }).put("probe.veil", third, ABSENT)).written, true);
      await holder.stop("SIGKILL");
      assert.equal((await patient).written, true);
      assert.deepEqual(readdirSync(dir).sort(), ["probe.veil", ROOT]);
    },
  },
  {
    title: "a single writer in a folder is still refused over a root that it has not seen",
    async check({ folder }) {
      const store = folder(tempDir(), { singleWriter: true });
      const { version } = await store.put(ROOT, first, ABSENT);
      await store.put(ROOT, second, { ifVersion: version });
      assert.deepEqual(await store.put(ROOT, third, { ifVersion: version }), { written: false });
    },
  },
  {
    title: "each root is dated later than the last",
    async check({ folder }) {
      const dir = folderWith(ROOT, first);
      utimesSync(join(dir, ROOT), new Date(), new Date(Date.now() + 60_000));
      const before = statSync(join(dir, ROOT)).mtimeMs;
      const { version } = await folder(dir).get(ROOT, FRESH);
      await folder(dir).put(ROOT, second, { ifVersion: version });
      assert.ok(statSync(join(dir, ROOT)).mtimeMs > before);
    },
  },
  {
    title: "a folder or a pipe in place of an object is CORRUPT, and a file in place of a layer holds nothing",
    async check({ folder }) {
      const dir = folderWith(LAYER, "text");
      mkdirSync(join(dir, ROOT));
      await run("mkfifo", [join(dir, "probe.veil")], { check: true });
      for (const name of [ROOT, "probe.veil"]) await fails(folder(dir).get(name, FRESH), "CORRUPT", /not a plain file/);
      assert.equal(await folder(dir).get(CELL, WHOLE), undefined);
      await fails(folder(dir).put(CELL, first, {}), "BAD_INPUT");
    },
  },
  {
    title: "a link to nowhere is not replaced as if absent",
    async check({ folder }) {
      const dir = tempDir();
      symlinkSync(join(dir, "unmounted"), join(dir, ROOT));
      assert.deepEqual(await folder(dir).put(ROOT, first, ABSENT), { written: false });
    },
  },
  {
    title: "a listing has no drafts, and no file that only has the name of a layer's object",
    async check({ folder }) {
      const dir = folderWith(CELL, "somebody's notes");
      writeFileSync(join(dir, LAYER, `.draft-${"0".repeat(36)}`), first);
      writeFileSync(join(dir, LAYER, "1.veil"), "");
      assert.deepEqual((await folder(dir).list({})).map(({ name }) => name), [`${LAYER}/1.veil`]);
    },
  },
  {
    title: "deleting the last object leaves the database's folder",
    async check({ folder }) {
      const dir = folderWith("probe.veil", first);
      await folder(dir).delete(["probe.veil"], {});
      assert.deepEqual(readdirSync(dir), []);
    },
  },
];

const PRECONDITIONS = [
  {
    title: "a version reaches If-Match as it is, with or without quotes",
    async check({ s3 }) {
      const host = await watched("ceph");
      const store = s3(host, "db");
      const { version } = await store.put(ROOT, first, ABSENT);
      const bare = version.slice(1, -1);
      assert.equal((await store.put(ROOT, second, { ifVersion: version })).written, false);
      assert.equal((await store.put(ROOT, second, { ifVersion: bare })).written, true);
      assert.deepEqual(host.log.map(({ headers }) => headers["if-match"]), [undefined, `"${bare}"`, bare]);
    },
  },
  {
    title: "generations are compared in a signed header, with no x-amz- header beside it",
    async check({ s3 }) {
      const host = await watched("gcs");
      const store = s3(host, "a b+c/ü", { preconditions: "generation" });
      const { version } = await store.put(ROOT, first, ABSENT);
      assert.equal((await store.put(ROOT, second, { ifVersion: version })).written, true);
      assert.equal((await store.put(ROOT, third, { ifVersion: version })).written, false);
      assert.deepEqual(host.log.map(({ headers }) => headers["x-goog-if-generation-match"]), ["0", version, version]);
      assert.match(host.log[0].query, /SignedHeaders=[^&]*x-goog-if-generation-match/);
      assert.deepEqual([...host.objects.keys()], [`/veil/a b+c/ü/${ROOT}`]);
    },
  },
  {
    title: "the signature of a write by generation is one that a real server accepts",
    async check({ s3 }) {
      const server = await startServer();
      await s3(server, "a b+c/ü", { preconditions: "generation" }).put(ROOT, first, ABSENT);
      assert.deepEqual(readFileSync(join(server.dir, "veil/a b+c/ü", ROOT)), Buffer.from(first));
      await server.stop();
    },
  },
  ...[...hosts.DIALECTS, "a store without ETags"].map((dialect) => ({
    title: `a single writer sends no precondition, yet undoes no later write: ${dialect}`,
    async check({ s3 }) {
      const isModelled = hosts.DIALECTS.includes(dialect);
      const host = await watched(isModelled ? dialect : "garage");
      if (!isModelled) host.intercept = async (_entry, forward) => ({ ...(await forward()), headers: {} });
      const store = s3(host, "db", { singleWriter: true });
      assert.equal((await store.put(ROOT, first, ABSENT)).written, true);
      assert.equal((await store.put(ROOT, second, ABSENT)).written, false);
      const { version } = await store.get(ROOT, FRESH);
      assert.equal((await store.put(ROOT, second, { ifVersion: version })).written, true);
      assert.equal((await store.put(ROOT, third, { ifVersion: version })).written, false);
      assert.deepEqual((await store.get(ROOT, FRESH)).bytes, second);
      assert.deepEqual(host.log.flatMap(({ headers }) => Object.keys(headers).filter((name) => name.includes("if-"))), []);
    },
  })),
];

/** What answers a commit, its code, whether it may have landed, and how often it is sent with one retry. */
const FAILED_COMMITS = [
  ["a lost reply", undefined, "NETWORK", true],
  ["500", refusal(500, "InternalError"), "NETWORK", true],
  ["504", refusal(504), "NETWORK", true],
  ["a 500 that speaks of tokens", refusal(500, "TokenServiceError"), "DENIED", true],
  ["NotDurable", refusal(500, "NotDurable"), "ABORTED", true],
  ["303", { status: 303, headers: { location: "/done" } }, "BAD_INPUT", true],
  ["a web page", PAGE, "UNSUPPORTED", true],
  ["301", { status: 301, headers: { location: "/moved" } }, "BAD_INPUT", false],
  ["403", refusal(403, "AccessDenied"), "DENIED", false],
  ["NoSuchBucket", refusal(404, "NoSuchBucket"), "NOT_FOUND", false],
  ["405", refusal(405), "READ_ONLY", false],
  ["409", refusal(409, "ConditionalRequestConflict"), "CONFLICT", false, 2],
  ["501", refusal(501, "NotImplemented"), "UNSUPPORTED", false],
  ["NotImplemented under 400", refusal(400, "NotImplemented"), "UNSUPPORTED", false],
  ["507", refusal(507), "TOO_LARGE", false],
].map(([what, answer, code, inDoubt, sent = 1]) => ({
  title: `a commit that gets ${what} is ${code}, and ${inDoubt ? "may have landed" : "wrote nothing"}`,
  async check({ s3 }) {
    const host = await watched("aws");
    host.intercept = () => answer;
    const error = await fails(s3(host, "db", { retries: 1 }).put(ROOT, first, { ifVersion: '"1"' }), code);
    assert.equal(mayHaveLanded(error), inDoubt);
    assert.equal(host.log.length, sent);
  },
}));

const OTHER_REQUESTS = [
  {
    title: "a page is no acknowledgement of a delete, but WebDAV's 201 is one of a write",
    async check({ s3 }) {
      const host = await watched("aws");
      host.intercept = ({ method }) => (method === "PUT" ? { ...PAGE, status: 201 } : PAGE);
      await fails(s3(host, "db").delete([CELL], {}), "UNSUPPORTED", /web page/);
      assert.equal((await s3(host, "db").put(CELL, first, {})).written, true);
    },
  },
  {
    title: "a listing that is cut short is an error",
    async check({ s3 }) {
      const host = await watched("aws");
      for (const rest of ["", "<IsTruncated>true</IsTruncated></ListBucketResult>"]) {
        host.intercept = () => ({ status: 200, body: `<ListBucketResult>${rest}` });
        await fails(s3(host, "db", { retries: 0 }).list({}), "NETWORK", /listing is incomplete/);
      }
    },
  },
  {
    title: "a missing S3 bucket is named, and so is a store that takes only signed requests",
    async check({ http }) {
      const noBucket = await answering(refusal(404, "NoSuchBucket"));
      await fails(http(noBucket.url).get(ROOT, FRESH), "NOT_FOUND", /NoSuchBucket/);
      const signedOnly = await answering(refusal(400, "InvalidArgument"));
      await fails(http(signedOnly.url).get(ROOT, FRESH), "DENIED", /not public/);
    },
  },
  {
    title: "other bytes than those asked for are never returned",
    async check({ http }) {
      for (const [served, length] of [["bytes 0-9/100", 10], ["bytes 10-14/100", 5], ["bytes 10-29/100", 20]]) {
        const { url } = await answering({ status: 206, headers: { "content-range": served }, body: first.subarray(0, length) });
        await fails(http(url, { retries: 0 }).get(CELL, ranged(10, 10)), "NETWORK", /other bytes/);
        await fails(http(url, { retries: 0 }).get(CELL, WHOLE), "NETWORK", /part of/);
      }
    },
  },
];

const FRESH_RANGES = [
  {
    title: "a fresh range gets past a cache that keeps every URL, signed or not",
    async check({ http, s3 }) {
      const host = await watched("aws");
      const cache = new Map();
      host.intercept = async ({ method, path, query }, forward) => {
        if (method !== "GET") return forward();
        if (!cache.has(path + query)) cache.set(path + query, await forward());
        return cache.get(path + query);
      };
      const store = s3(host, "db");
      for (const root of [first, second]) {
        await store.put(ROOT, root, {});
        for (const reader of [store, http(host.s3("db").url)]) assert.deepEqual((await reader.get(ROOT, HEADER)).bytes, root.slice(0, 300));
      }
    },
  },
  {
    title: "a fresh range does not wait for the rest of a body from a host that ignores Range",
    async check({ http }) {
      const root = object(4000);
      const host = await listen(async (_request, response) => {
        response.writeHead(200, { "content-length": 250_000 }).write(root.subarray(0, 10));
        await sleep(20);
        response.write(root.subarray(10));
      });
      assert.deepEqual((await http(host.url, { retries: 0 }).get(ROOT, HEADER)).bytes, root.slice(0, 300));
      host.stop();
    },
  },
  {
    title: "a fresh range of compressed bytes fails at the first request",
    async check({ http }) {
      const proxy = await startProxy((await hosts.startGzipRangeHost(folderWith(ROOT, first))).url);
      await fails(http(proxy.url).get(ROOT, HEADER), "UNSUPPORTED", /compressed/);
      assert.equal(proxy.log.length, 1);
    },
  },
  {
    title: "a fresh range of a root that is labelled HTML is still the root's",
    async check({ http }) {
      const headers = { "content-type": "text/html", "content-range": "bytes 0-299/1000" };
      const { url } = await answering({ status: 206, headers, body: first.subarray(0, 300) });
      assert.deepEqual((await http(url).get(ROOT, HEADER)).bytes, first.slice(0, 300));
    },
  },
];

export const CASES = [...FOLDERS, ...PRECONDITIONS, ...FAILED_COMMITS, ...OTHER_REQUESTS, ...FRESH_RANGES];
