import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { httpStore, s3Store } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { startGzipRangeHost, startHashingHost, startNginx, startPythonHost } from "../support/hosts/index.mjs";
import { listen, needs, startProxy, tempDir } from "../support/index.mjs";
import { ANY_KEYS, CELL, fails, FRESH, LAYER, object, ranged, ROOT, WHOLE } from "./helpers.mjs";

const [nginx, python] = await Promise.all([needs("nginx"), needs("python3")]);
const dir = tempDir();
const pack = object(50_000);
await folderStore(dir).put(CELL, pack, {});
await folderStore(dir).put(ROOT, object(100), {});

const answering = (status, headers, body) => listen((_request, response) => response.writeHead(status, headers).end(body));

test("every spelling of a URL has one id, the same for both stores, with no credentials", () => {
  const id = "https://files.example/bucket/a%20b%2Bc/";
  for (const url of ["https://FILES.example:443/bucket/a b+c", id, `${id}root.veil`, `${id}#part`, new URL(id)]) {
    assert.equal(httpStore(url).id, id);
    assert.equal(s3Store({ url, ...ANY_KEYS, sessionToken: "token" }).id, id);
  }
  assert.equal(httpStore(`${id}?token=secret`).id, id);
});

test("bad options are BAD_INPUT, and are not repeated", () => {
  const url = "http://127.0.0.1/veil/db";
  for (const make of [
    () => httpStore("relative/hunter2"),
    () => httpStore(""),
    () => httpStore(),
    () => httpStore("s3://bucket/prefix"),
    () => httpStore("http://ann:hunter2@127.0.0.1/db"),
    () => httpStore(url, { headers: { authorization: "hunter2\nx" } }),
    () => httpStore(url, { concurrency: 0 }),
    () => httpStore(url, { retries: -1 }),
    () => httpStore(url, { timeoutMs: NaN }),
    () => s3Store(),
    () => s3Store({ url: `${url}?X-Amz-Signature=hunter2` }),
    () => s3Store({ url: `${url}%zz`, ...ANY_KEYS }),
    () => s3Store({ url, secretAccessKey: "hunter2" }),
    () => s3Store({ url, accessKeyId: "", secretAccessKey: "" }),
    () => s3Store({ url, ...ANY_KEYS, sessionToken: "hunter2\n" }),
    () => s3Store({ url, ...ANY_KEYS, presign: () => url }),
    () => s3Store({ url, presign: "hunter2" }),
    () => s3Store({ url, ...ANY_KEYS, preconditions: "etags" }),
  ]) {
    assert.throws(make, (error) => error.code === "BAD_INPUT" && !error.message.includes("hunter2") && !error.cause, String(make));
  }
});

test("the root's URL is new each time; a cell's stays the same, with one plain range", async () => {
  const proxy = await startProxy((await answering(404)).url);
  const store = httpStore(`${proxy.url}/db?token=a%20b`, { headers: { "X-App": "1" } });
  for (const [name, how] of [[ROOT, FRESH], [ROOT, FRESH], [CELL, ranged(10, 5)]]) await store.get(name, how);
  const [first, second, cell] = proxy.log;
  assert.match(first.query, /^\?token=a%20b&x-fresh=\w+$/);
  assert.notEqual(first.query, second.query);
  assert.equal(first.headers["cache-control"], "no-cache");
  assert.deepEqual([cell.path, cell.query, cell.range, cell.headers["x-app"]], [`/db/${CELL}`, "?token=a%20b", "bytes=10-14", "1"]);
});

test("a host that ignores Range is warned of once", { skip: python.skip }, async () => {
  const store = httpStore((await startPythonHost(dir)).url);
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  await store.get(CELL, { ...WHOLE, onWarning });
  assert.deepEqual(warnings, []);
  await Promise.all([0, 100, 200].map((offset) => store.get(CELL, { ...ranged(offset, 10), onWarning })));
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /ignores Range.*layout "files"/);
});

test("an endless body is not read to its end", async () => {
  for (const [status, how, code] of [
    [200, { maxBytes: 100_000 }, "CORRUPT"],
    [200, { ...ranged(5, 5), maxBytes: 100_000 }, "CORRUPT"],
    [206, ranged(5, 5), "NETWORK"],
    [500, WHOLE, "NETWORK"],
  ]) {
    const host = await listen((_request, response) => {
      const pour = () => response.write(pack, (error) => error || setImmediate(pour));
      response.writeHead(status);
      pour();
    });
    await fails(httpStore(host.url, { retries: 0 }).get(CELL, how), code);
    host.stop();
  }
});

test("Range applied to compressed bytes is named, and whole objects still work", async () => {
  const store = httpStore((await startGzipRangeHost(dir)).url);
  for (const offset of [0, 1000]) await fails(store.get(CELL, ranged(offset, 500)), "UNSUPPORTED", /compressed.*layout "files"/);
  assert.deepEqual((await store.get(CELL, { maxBytes: pack.length })).bytes, pack);
});

test("a range other than the one asked for is never returned", async () => {
  for (const [served, length] of [["bytes 0-9/100", 10], ["bytes 10-14/100", 5], ["bytes 10-19/100", 9], ["bytes 10-29/100", 20]]) {
    const host = await answering(206, { "content-range": served }, pack.subarray(0, length));
    await fails(httpStore(host.url, { retries: 0 }).get(CELL, ranged(10, 10)), "NETWORK", /other bytes/);
  }
  await fails(httpStore((await answering(206, {}, pack)).url, { retries: 0 }).get(CELL, WHOLE), "NETWORK", /part of/);
});

test("a page is no object, whatever its label; an object is one, even labelled HTML", async () => {
  const unlabelled = await answering(200, { "content-type": "application/octet-stream" }, "\n<!DOCTYPE html><p>Hello");
  assert.equal(await httpStore(unlabelled.url).get(ROOT, FRESH), undefined);

  const html = { "content-type": "text/html" };
  const mislabelling = await listen(({ headers }, response) =>
    headers.range ? response.writeHead(206, html).end(pack.subarray(10, 20)) : response.writeHead(200, html).end(pack),
  );
  const store = httpStore(mislabelling.url);
  assert.deepEqual((await store.get(ROOT, FRESH)).bytes, pack);
  assert.deepEqual((await store.get(CELL, ranged(10, 10))).bytes, pack.slice(10, 20));
});

test("403 means no database without credentials, and DENIED with them", async () => {
  const { url } = await answering(403, {}, "<Error><Code>AccessDenied</Code></Error>");
  for (const store of [httpStore(url), s3Store({ url })]) {
    await fails(store.get(ROOT, FRESH), "NOT_FOUND", /no database here.*not public/);
  }
  for (const store of [s3Store({ url, ...ANY_KEYS }), httpStore(url, { headers: { authorization: "x" } }), httpStore(`${url}?token=x`)]) {
    await fails(store.get(ROOT, FRESH), "DENIED", /403 AccessDenied/);
  }
  // A layer that gc took: the reader must go on to reload the root.
  for (const store of [httpStore(url), s3Store({ url, ...ANY_KEYS })]) assert.equal(await store.get(CELL, WHOLE), undefined);
  await fails(httpStore((await answering(401)).url).get(ROOT, FRESH), "DENIED");
});

test("the nginx recipe serves ranges and cache headers, and nothing but a database", { skip: nginx.skip }, async () => {
  mkdirSync(join(dir, ".uploads"));
  const hidden = [".credentials", ".uploads/part.veil", `${LAYER}/.draft.veil`, "page.html"];
  for (const name of hidden) writeFileSync(join(dir, name), "not for the public");
  symlinkSync(join(dir, ".credentials"), join(dir, "link.veil"));
  const { url } = await startNginx(dir);
  const ask = async (path, headers) => {
    const response = await fetch(`${url}/${path}`, { headers });
    await response.arrayBuffer();
    return [response.status, response.headers.get("cache-control"), response.headers.get("access-control-allow-origin")];
  };
  for (const path of [...hidden, "%2ecredentials", ""]) assert.equal((await ask(path))[0], 404, path);
  assert.equal((await ask("link.veil"))[0], 403);
  assert.deepEqual(await ask(ROOT), [200, "no-cache", "*"]);
  // A database's own folder may be named like a layer.
  await folderStore(join(dir, LAYER)).put(ROOT, object(8), {});
  assert.deepEqual(await ask(`${LAYER}/${ROOT}`), [200, "no-cache", "*"]);
  assert.deepEqual(await ask(CELL, { range: "bytes=1-2" }), [206, "public, max-age=31536000, immutable", "*"]);
  assert.deepEqual(await ask(`${LAYER}/gone.veil`), [404, null, "*"]);
});

test("a fresh range is revalidated where Range is ignored and the ETag is a hash", async () => {
  const site = tempDir();
  const proxy = await startProxy((await startHashingHost(site)).url);
  const store = httpStore(proxy.url);
  for (const root of [object(5000, 1), object(5000, 2)]) {
    await folderStore(site).put(ROOT, root, {});
    for (const status of [200, 304, 304]) {
      const { bytes } = await store.get(ROOT, { ...ranged(0, 300), fresh: true });
      assert.deepEqual([bytes, proxy.take()[0].status], [root.slice(0, 300), status]);
      bytes.fill(0);
    }
  }
  assert.equal((await store.get(ROOT, { ...ranged(0, 400), fresh: true })).bytes.length, 400);
});

test("an ETag that may outlive a change is never revalidated", async () => {
  const now = new Date().toUTCString();
  const hash = `"${"a".repeat(32)}"`;
  for (const [headers, isTrusted] of [
    [{ etag: '"6762a1f0-3d090"' }, false],
    [{ etag: hash, "last-modified": now, date: now }, false],
    [{ etag: hash, "last-modified": new Date(0).toUTCString(), date: now }, true],
  ]) {
    const proxy = await startProxy((await answering(200, headers, pack)).url);
    const store = httpStore(proxy.url);
    for (const _round of [1, 2]) await store.get(ROOT, { ...ranged(0, 300), fresh: true });
    assert.equal("if-none-match" in proxy.log[1].headers, isTrusted, JSON.stringify(headers));
  }
});
