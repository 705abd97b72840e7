import "./localhost.mjs";
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { httpStore, s3Store, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import * as hosts from "../support/hosts/index.mjs";
import { needs, repoRoot, serveFolder, startProxy, startServer, tempDir } from "../support/index.mjs";
import { chromium, tab } from "./chromium.mjs";
import { ANY_KEYS, fails, FRESH, lazy, presignerFor, ROOT, WHOLE } from "./helpers.mjs";
import { answers, entries, key, keys, LAYOUTS, read, write } from "./journeys.mjs";

const [nginx, python, moto, rclone] = await Promise.all([needs("nginx"), needs("python3"), hosts.needsMoto(), hosts.needsRcloneS3()]);
const dir = tempDir();
const pathOf = (layout) => `veil/sub path/${layout}`;
writeFileSync(join(dir, "index.html"), `<!doctype html>${" ".repeat(1000)}`);
for (const layout of LAYOUTS) await (await Veil.create(folderStore(join(dir, pathOf(layout))), entries, { key, layout })).close();

/** For a host with no CORS headers: a tab on its origin, with the package beside the data. */
async function tabOn(t, url) {
  const page = await tab(t);
  const site = await serveFolder(repoRoot);
  const proxy = await startProxy(url);
  const blank = await page.content();
  proxy.intercept = async ({ path }, forward) => {
    if (path === "/app/") return { status: 200, headers: { "content-type": "text/html" }, body: blank };
    if (!path.startsWith("/dist/")) return forward();
    return { status: 200, headers: { "content-type": "text/javascript" }, body: await (await fetch(site.url + path)).text() };
  };
  await page.goto(`${proxy.url}/app/`);
  return page;
}

for (const [title, start, { skip = false, ranges = true, cors = true } = {}] of [
  ["veil-static-server", () => startServer({ dir })],
  ["nginx, by the recipe", () => hosts.startNginx(dir), { skip: nginx.skip }],
  // nginx would ignore Range, but fetch asks for no compression along with it.
  ["nginx with gzip", () => hosts.startNginx(dir, "gzip"), { skip: nginx.skip }],
  ["nginx as a single-page host", () => hosts.startNginx(dir, "singlePage"), { skip: nginx.skip }],
  ["python3 -m http.server", () => hosts.startPythonHost(dir), { skip: python.skip, ranges: false, cors: false }],
  ["a single-page host that ignores Range", () => hosts.startSinglePageHost(dir), { ranges: false }],
]) {
  const host = lazy(start);
  const readsBothLayouts = async (run, base) => {
    for (const layout of LAYOUTS) {
      const { found, records, warnings } = await run({ url: `${base}/${pathOf(layout)}`, key, keys });
      assert.deepEqual([found, records], [answers, entries.length]);
      assert.deepEqual(warnings.map((text) => /ignores Range/.test(text)), layout === "packed" && !ranges ? [true] : []);
    }
    await assert.rejects(run({ url: `${base}/veil/nothing`, key, keys }), /no database/);
  };
  test(`Node reads from ${title}`, { skip }, async () => readsBothLayouts(read, (await host()).url));
  test(`Chromium reads from ${title}`, { skip: skip || chromium.skip }, async (t) => {
    const { url } = await host();
    const page = await (cors ? tab(t) : tabOn(t, url));
    await readsBothLayouts((options) => page.evaluate(read, options), cors ? url : "..");
  });
}

/** Adds the CORS rule of docs/hosting.md to a store that has none. */
async function withCors(host) {
  const proxy = await startProxy(host.url);
  proxy.intercept = async ({ method, headers }, forward) => {
    const answer = method === "OPTIONS" ? { status: 204 } : await forward();
    const cors = {
      "access-control-allow-origin": "*",
      "access-control-allow-methods": "GET, PUT, DELETE",
      "access-control-allow-headers": headers["access-control-request-headers"] ?? "",
      "access-control-expose-headers": "ETag, Content-Range",
    };
    return answer && { ...answer, headers: { ...answer.headers, ...cors } };
  };
  return { ...host, url: proxy.url, port: proxy.port, s3: (name) => host.s3(name, proxy.url) };
}

const styles = {
  "path-style": (host, name) => host.s3(name),
  "virtual-hosted": (host, name) => ({ ...host.s3(name), url: `http://veil.localhost:${host.port}/${name}` }),
  "with a session token": (host, name) => ({ ...host.s3(name), sessionToken: "token/with+odd=characters" }),
  presigned: (host, name) => ({ url: host.s3(name).url }),
};
const lone = { skip: rclone.skip, extra: { singleWriter: true } };
let written = 0;

for (const [title, start, variants, { skip = false, extra } = {}] of [
  ["veil-static-server --private", () => startServer({ args: ["--private"] }), ["path-style", "presigned"]],
  ["moto", async () => withCors(await hosts.startMoto()), ["virtual-hosted", "with a session token", "presigned"], { skip: moto.skip }],
  ["rclone", async () => withCors(await hosts.startRcloneS3()), ["with a session token", "presigned"], lone],
  ["rclone", async () => withCors(await hosts.startRcloneS3({ virtualHosted: true })), ["virtual-hosted"], lone],
]) {
  const host = lazy(start);
  for (const variant of variants) {
    const writesBothLayouts = async (run, scope) => {
      for (const layout of LAYOUTS) {
        const name = `db-${++written}`;
        scope.presign = presignerFor(await host(), name);
        const options = { ...styles[variant](await host(), name), ...extra };
        assert.deepEqual(await run({ options, layout, key, keys, entries }), { found: [...answers, [1, 2, 3]], cleaned: true });
      }
    };
    test(`Node writes to ${title}, ${variant}`, { skip }, () => writesBothLayouts(write, globalThis));
    test(`Chromium writes to ${title}, ${variant}`, { skip: skip || chromium.skip }, async (t) => {
      const [page, backEnd] = [await tab(t), {}];
      await page.exposeFunction("presign", (request) => backEnd.presign(request));
      await writesBothLayouts((options) => page.evaluate(write, options), backEnd);
    });
  }
}

async function startWebdav() {
  const { url } = await hosts.startNginx(tempDir(), "webdav");
  return { s3: (name) => ({ url: `${url}/veil/${name}`, ...ANY_KEYS }) };
}

for (const [title, start, skip, cure = { singleWriter: true }] of [
  ["nginx WebDAV", startWebdav, nginx.skip],
  ["rclone", hosts.startRcloneS3, rclone.skip],
  ["a model of Garage", () => hosts.startDialect("garage")],
  ["a model of B2", () => hosts.startDialect("b2")],
  ["a model of GCS", () => hosts.startDialect("gcs"), false, { preconditions: "generation" }],
]) {
  test(`${title} is found to have no If-Match, and works with ${Object.keys(cure)}`, { skip }, async () => {
    const options = (await start()).s3("db");
    await fails(Veil.create(s3Store(options), entries, { key }), "UNSUPPORTED", /singleWriter/);
    assert.equal(await s3Store(options).get(ROOT, FRESH), undefined);

    const db = await Veil.create(s3Store({ ...options, ...cure }), entries, { key });
    await db.add("new", 1);
    await db.add("new", 2);
    const careful = await Veil.open(s3Store(options), { key });
    await fails(careful.add("new", 3), "UNSUPPORTED", /singleWriter/);
    await careful.refresh();
    assert.deepEqual(await careful.getMany([...keys, "new"]), [...answers, [1, 2]]);
  });
}

test("a private store read without credentials has no database, and says what else it may be", { skip: moto.skip }, async () => {
  const options = (await hosts.startMoto()).s3("private");
  await Veil.create(s3Store(options), entries, { key });
  await fails(Veil.open(httpStore(options.url), { key }), "NOT_FOUND", /no database here.*not public/);
});

test("a host that applies Range to compressed bytes serves files, and names the trouble with packs", async () => {
  const { url } = await hosts.startGzipRangeHost(dir);
  assert.deepEqual((await read({ url: `${url}/${pathOf("files")}`, key, keys })).found, answers);
  await fails(read({ url: `${url}/${pathOf("packed")}`, key, keys }), "UNSUPPORTED", /layout "files"/);
});

test("a reader on a single-page host follows a rebuild whose old layer is gone", { skip: nginx.skip }, async () => {
  for (const [name, start] of [["ranges", () => hosts.startNginx(dir, "singlePage")], ["whole", () => hosts.startSinglePageHost(dir)]]) {
    for (const layout of LAYOUTS) {
      const writer = await Veil.create(folderStore(join(dir, name, layout)), entries, { key, layout });
      const reader = await Veil.open(httpStore(`${(await start()).url}/${name}/${layout}`), { key, onWarning() {} });
      await writer.rebuild();
      assert.ok((await writer.gc({ graceSeconds: 0 })).deletedObjects > 0);
      assert.deepEqual(await reader.getMany(keys), answers);
    }
  }
});

test("an older root from a CDN is reported, and the newer one kept", async () => {
  const host = await hosts.startDialect("aws");
  const writer = await Veil.create(s3Store(host.s3("db")), entries, { key });
  const old = host.objects.get(`/veil/db/${ROOT}`);
  await writer.add("new", 1);
  const reader = await Veil.open(httpStore(host.s3("db").url), { key });
  host.objects.set(`/veil/db/${ROOT}`, old);
  await fails(reader.refresh(), "ROLLBACK");
  assert.deepEqual(await reader.get("new"), [1]);
});

test("objects have names that Jekyll keeps, the fixed magic, and the count and sizes that plan gives", async () => {
  for (const layout of LAYOUTS) {
    const store = folderStore(join(dir, pathOf(layout)));
    const listed = await store.list({});
    for (const { name } of listed) {
      assert.match(name, /^([\da-f]{32}\/)?[\da-z][\w-]*\.veil$/);
      assert.equal(Buffer.from((await store.get(name, WHOLE)).bytes).toString("latin1", 0, 4), "VEIL");
    }
    const shape = { layout, qa: 4, sa: 4, fanout: 4 };
    const built = folderStore(tempDir());
    await Veil.create(built, entries, { key, ...shape });
    const sizes = (await built.list({})).map(({ bytes }) => bytes);
    const plan = await Veil.plan(entries, shape);
    assert.deepEqual([plan.objects, plan.largestObjectBytes], [sizes.length, Math.max(...sizes)]);
  }
});

test("writes made together share commits, for stores that take one write a second", async () => {
  const host = await hosts.startDialect("r2");
  const proxy = await startProxy(host.url);
  const db = await Veil.create(s3Store(host.s3("db", proxy.url)), entries, { key });
  proxy.take();
  const values = Array.from({ length: 30 }, (_, n) => n);
  await Promise.all(values.map((value) => db.add("new", value)));
  assert.ok(proxy.log.filter(({ method }) => method === "PUT").length <= 2);
  assert.deepEqual(await db.get("new"), values);
});

test("the probe passes on a store that takes one write a second", async () => {
  const host = await hosts.startDialect("r2", { writeIntervalMs: 1000 });
  const db = await Veil.create(s3Store(host.s3("db")), entries, { key });
  await db.add("new", 1);
  assert.deepEqual(await db.get("new"), [1]);
});
