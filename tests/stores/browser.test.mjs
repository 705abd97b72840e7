import assert from "node:assert/strict";
import { test } from "node:test";
import { folderStore } from "veil-wasm/node";
import { documentedCors, startDialect, startGzipRangeHost, startHashingHost, startNginx } from "../support/hosts/index.mjs";
import { listen, needs, packageOrigin, startProxy, startServer } from "../support/index.mjs";
import { chromium, tab } from "./chromium.mjs";
import { CELL, FRESH, object, ranged, ROOT, WHOLE } from "./helpers.mjs";

const { skip } = chromium;
const nginx = await needs("nginx");
const pack = object(50_000);
const server = await startServer();
const folder = folderStore(`${server.dir}/veil/db`);
await folder.put(CELL, pack, {});
await folder.put(ROOT, object(100), {});

/** Makes `calls` at once on a new store in the page. Each gives its size, whether it wrote, or its error. */
function call(page, options, ...calls) {
  return page.evaluate(
    ({ options, calls }) => {
      const { httpStore, s3Store } = globalThis.veil;
      const store = options.accessKeyId ? s3Store(options) : httpStore(options.url, options);
      const run = ([name, how]) => (how.maxBytes ? store.get(name, how) : store.put(name, new Uint8Array(8), how));
      const brief = (result) => result?.bytes?.length ?? result?.written;
      return Promise.all(calls.map((each) => run(each).then(brief, (error) => `${error.code} ${error.message}`)));
    },
    { options, calls },
  );
}

test("reads from another origin need no preflight and skip the cache, signed or not", { skip }, async (t) => {
  const page = await tab(t);
  const proxy = await startProxy(server.url);
  const reads = [[ROOT, FRESH], [CELL, WHOLE], [CELL, WHOLE], [CELL, ranged(5, 10)], [CELL, ranged(5, 10)]];
  for (const options of [{ url: `${proxy.url}/veil/db` }, server.s3("db", proxy.url)]) {
    for (const _round of [1, 2]) {
      assert.deepEqual(await call(page, options, ...reads), [100, 50_000, 50_000, 10, 10]);
      assert.deepEqual(proxy.take().map(({ method }) => method), reads.map(() => "GET"));
    }
  }
});

test("ranges of one pack are under way together", { skip }, async (t) => {
  const waiting = [];
  const host = await listen((_request, response) => {
    if (waiting.push(response) < 4) return;
    for (const each of waiting) each.writeHead(206, { "access-control-allow-origin": "*" }).end(pack.subarray(0, 10));
  });
  const reads = [0, 10, 20, 30].map((offset) => [CELL, ranged(offset, 10)]);
  assert.deepEqual(await call(await tab(t), { url: host.url, retries: 0 }, ...reads), [10, 10, 10, 10]);
});

test("more reads than Chromium can hold all succeed", { skip: skip || nginx.skip }, async (t) => {
  const { url } = await startNginx(server.dir);
  const reads = Array.from({ length: 3000 }, (_, offset) => [CELL, ranged(offset, 10)]);
  assert.deepEqual([...new Set(await call(await tab(t), { url: `${url}/veil/db`, retries: 0 }, ...reads))], [10]);
});

test("a missing CORS rule is named, with the rule to add", { skip: skip || nginx.skip }, async (t) => {
  const page = await tab(t);
  const { url } = await startNginx(server.dir, "plain");
  const rule = `missing CORS rule: it must send "Access-Control-Allow-Origin: ${await packageOrigin()}"`;
  const [read] = await call(page, { url: `${url}/veil/db`, retries: 0 }, [ROOT, FRESH]);
  assert.ok(read.startsWith("NETWORK") && read.endsWith(rule), read);

  const proxy = await startProxy(server.url);
  proxy.intercept = ({ method }, forward) => (method === "OPTIONS" ? { status: 403 } : forward());
  const [size, write] = await call(page, server.s3("db", proxy.url), [ROOT, FRESH], [ROOT, { ifVersion: null }]);
  assert.equal(size, 100);
  assert.ok(write.includes(`${rule}, allow the methods GET, PUT and DELETE with any header, and expose ETag`), write);
});

test("CORS is not blamed once the host has answered, nor on the page's own origin", { skip }, async (t) => {
  const page = await tab(t);
  const proxy = await startProxy(server.url);
  proxy.intercept = (_entry, forward) => (proxy.log.length === 1 ? forward() : undefined);
  const [size, later] = await call(page, { url: `${proxy.url}/veil/db`, retries: 0, concurrency: 1 }, [ROOT, FRESH], [ROOT, FRESH]);
  await page.route("**/db/root.veil*", (route) => route.abort());
  const [own] = await call(page, { url: "/db", retries: 0 }, [ROOT, FRESH]);
  assert.equal(size, 100);
  for (const error of [later, own]) assert.match(error, /^NETWORK .*Failed to fetch$/);
});

test("Range applied to compressed bytes is named, though CORS hides the headers", { skip }, async (t) => {
  const page = await tab(t);
  const url = `${(await startGzipRangeHost(server.dir)).url}/veil/db`;
  const [whole, ...errors] = await call(page, { url, retries: 0, concurrency: 1 }, [CELL, WHOLE], [CELL, ranged(0, 500)], [CELL, ranged(900, 500)]);
  assert.equal(whole, 50_000);
  for (const error of errors) assert.match(error, /compressed.*layout "files"/);
});

test("a relative URL is resolved as fetch would, in a page and in a worker", { skip }, async (t) => {
  const origin = await packageOrigin();
  const page = await tab(t);
  const body = `import { httpStore } from "/dist/index.js"; postMessage(httpStore("../db").id);`;
  await page.route("**/a/b/worker.js", (route) => route.fulfill({ contentType: "text/javascript", body }));
  const ids = await page.evaluate(async () => {
    document.head.append(Object.assign(document.createElement("base"), { href: "/app/" }));
    const worker = new Worker("/a/b/worker.js", { type: "module" });
    const { data } = await new Promise((resolve) => worker.addEventListener("message", resolve));
    return [globalThis.veil.httpStore("data/db").id, globalThis.veil.s3Store({ url: "/veil/db" }).id, data];
  });
  assert.deepEqual(ids, [`${origin}/app/data/db/`, `${origin}/veil/db/`, `${origin}/a/db/`]);
});

test("outside a secure context signing says why it cannot, and reading works", { skip }, async (t) => {
  const page = await tab(t, { insecure: true });
  assert.match((await call(page, server.s3("db"), [ROOT, FRESH]))[0], /^UNSUPPORTED .*crypto\.subtle.*https/);
  assert.deepEqual(await call(page, { url: server.s3("db").url }, [ROOT, FRESH]), [100]);
});

test("R2's hidden 401 and 403 are named as a possible cause, before and after it has answered", { skip }, async (t) => {
  const page = await tab(t);
  const [r2, aws] = [await startDialect("r2"), await startDialect("aws")];
  const hidden = /^NETWORK .*may also have refused the credentials: Cloudflare R2.*clock$/;
  const [read, write] = [[ROOT, FRESH], [ROOT, { ifVersion: null }]];
  for (const host of [r2, aws]) host.rights = "none";
  for (const error of await call(page, { ...r2.s3("db"), retries: 0 }, read, write)) assert.match(error, hidden);
  for (const error of await call(page, aws.s3("db"), read, write)) assert.match(error, /^DENIED .*403/);

  r2.rights = "write";
  const proxy = await startProxy(r2.url);
  proxy.intercept = async ({ method }, forward) => {
    const answer = await forward();
    if (method === "PUT") r2.rights = "read";
    return answer;
  };
  const [written, denied] = await call(page, { ...r2.s3("db", proxy.url), concurrency: 1 }, write, write);
  assert.equal(written, true);
  assert.match(denied, hidden);
  assert.doesNotMatch(denied, /missing CORS rule/);
});

for (const [dialect, options] of [["gcs", { preconditions: "generation" }], ["r2", { sessionToken: "token" }]]) {
  test(`the CORS rule that docs/hosting.md gives for ${dialect} names every header sent`, { skip }, async (t) => {
    const host = await startDialect(dialect);
    const proxy = await startProxy(host.url);
    const page = await tab(t);
    const left = await page.evaluate(
      async ({ options, ROOT, CELL }) => {
        const store = globalThis.veil.s3Store(options);
        const bytes = new TextEncoder().encode("VEIL and more");
        await store.put(CELL, bytes, {});
        await store.put(ROOT, bytes, { ifVersion: null });
        const { version } = await store.get(ROOT, { maxBytes: 100, fresh: true, range: { offset: 0, length: 4 } });
        const { written } = await store.put(ROOT, bytes, { ifVersion: version ?? "hidden" });
        await store.delete([CELL], {});
        return [written, ...(await store.list({})).map(({ name }) => name)];
      },
      { options: { ...host.s3("db", proxy.url), ...options, retries: 0 }, ROOT, CELL },
    );
    assert.deepEqual(left, [true, ROOT]);
    const asked = new Set(proxy.log.flatMap(({ headers }) => headers["access-control-request-headers"]?.split(",") ?? []));
    const allowed = documentedCors(dialect).allowed.map((name) => name.toLowerCase());
    assert.ok(asked.has("cache-control"));
    assert.deepEqual([...asked].filter((name) => !allowed.includes(name)), []);
  });
}

test("across origins a fresh range needs no preflight, and fails at once on compressed bytes", { skip }, async (t) => {
  const page = await tab(t);
  const header = [ROOT, { ...ranged(0, 60), fresh: true }];
  const hashing = await startProxy((await startHashingHost(server.dir)).url);
  const sizes = await page.evaluate(
    async ({ url, header }) => {
      const store = globalThis.veil.httpStore(url);
      return [(await store.get(...header)).bytes.length, (await store.get(...header)).bytes.length];
    },
    { url: `${hashing.url}/veil/db`, header },
  );
  assert.deepEqual(sizes, [60, 60]);
  assert.deepEqual(hashing.log.map(({ method }) => method), ["GET", "GET"]);

  const compressing = await startProxy((await startGzipRangeHost(server.dir)).url);
  const [size, error] = await call(page, { url: `${compressing.url}/veil/db`, concurrency: 1 }, [ROOT, FRESH], header);
  assert.equal(size, 100);
  assert.match(error, /compressed/);
  assert.equal(compressing.log.length, 2);
});
