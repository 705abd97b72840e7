// Kept answers and downloads in real Chromium and IndexedDB, with a proxy that sees what the host sees.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { blankPage, launchChromium, needs, startProxy, startServer } from "../support/index.mjs";

const { skip } = await needs("chromium");
const key = generateKey();
const entries = Array.from({ length: 900 }, (_, number) => [`private-key${number % 300}`, `private-${number}`.repeat(1 + (number % 9))]);
const NAMES = ["private-key1", "private-key2", "private-absent"];

describe("in Chromium", { skip }, () => {
  let server, proxy, browser;
  before(async () => {
    server = await startServer();
    proxy = await startProxy(server.url);
    browser = await launchChromium();
  });
  after(() => Promise.all([browser?.close(), proxy?.stop(), server?.stop()]));

  /** A database, its writer in Node, and a new device. `visit()` opens it as `db` in a new tab, or again in `page`. */
  async function setUp(t, name) {
    const writer = await Veil.create(s3Store(server.s3(name)), entries, { key, cache: false });
    const context = await browser.browser().newContext();
    t.after(() => ((proxy.intercept = undefined), context.close()));
    async function visit({ page, entry = "veil-wasm", prepare = () => {}, ...options } = {}) {
      await page?.reload();
      const tab = page ?? (await blankPage(context));
      await tab.evaluate(prepare);
      await tab.evaluate(
        async ([url, from, given]) => {
          const veil = await import(from);
          if (from.endsWith("reader")) await veil.init("/dist/veil-reader.wasm");
          globalThis.warnings = [];
          globalThis.store = veil.httpStore(url, { retries: 0 });
          globalThis.Veil = veil.Veil;
          globalThis.db = await veil.Veil.open(store, { ...given, onWarning: (message) => warnings.push(message) });
        },
        [`${proxy.url}/veil/${name}`, entry, { key, ...options }],
      );
      return tab;
    }
    /** Checks the answers of each tab, and resolves to how many requests they made in all. */
    async function requestsOf(tabs, names = NAMES) {
      proxy.take();
      const answers = await Promise.all([tabs].flat().map((tab) => tab.evaluate((keys) => db.getMany(keys), names)));
      for (const answer of answers) assert.deepEqual(answer, await writer.getMany(names));
      return proxy.take().filter(({ method }) => method === "GET").length;
    }
    return { writer, visit, requestsOf };
  }

  /** Each `[key, value]` of an object store, with bytes as text. `replacement` is put in the place of every value. */
  const stored = (page, database, objectStore, replacement) =>
    page.evaluate(
      async ([name, table, value]) => {
        const done = (request) => new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
        const connection = await done(indexedDB.open(name));
        const objects = connection.transaction(table, "readwrite").objectStore(table);
        const [keys, values] = await Promise.all([done(objects.getAllKeys()), done(objects.getAll())]);
        if (value !== undefined) await Promise.all(keys.map((each) => done(objects.put(value, each))));
        connection.close();
        return keys.map((each, at) => [String(each), values[at] instanceof Uint8Array ? new TextDecoder("latin1").decode(values[at]) : values[at]]);
      },
      [database, objectStore, replacement],
    );
  const keptAnswers = async (page) => (await stored(page, "veil-cache", "kept")).filter(([name]) => name.includes("answer"));

  test("a key is read once across reloads, tabs, both builds and another writer's flushes", async (t) => {
    const { writer, visit, requestsOf } = await setUp(t, "once");
    const page = await visit();
    assert.equal(await requestsOf(page), 12);
    const behind = await visit({ entry: "veil-wasm/reader" });
    assert.equal(await requestsOf([await visit({ page }), behind]), 0);

    const answers = await keptAnswers(page);
    assert.deepEqual([answers.length, new Set(answers.map(([, sealed]) => sealed.length)).size], [3, 1]);
    assert.doesNotMatch(JSON.stringify([await stored(page, "veil-cache", "kept"), await stored(page, "veil-cache", "uses")]), /private/);

    for (const name of [...NAMES, "private-key3"]) {
      await writer.set(name, ["flushed"]);
      await writer.flush();
    }
    await visit({ page });
    assert.equal(await requestsOf(page), 0);
    assert.equal(await requestsOf(page, ["private-key3"]), 4);
    // This tab has not refreshed, and the answer that it finds is newer than its root.
    assert.equal(await requestsOf(behind, ["private-key3"]), 0);
    assert.equal(await requestsOf(behind), 0);
    proxy.take();
    await visit({ page });
    assert.deepEqual(proxy.take().map(({ path }) => path), ["/veil/once/root.veil"]);
    const { fetchedBytes, lookupBytes } = await page.evaluate(() => db.stats());
    assert.equal(fetchedBytes, 4 * lookupBytes);
    assert.deepEqual(await page.evaluate(() => warnings), []);
  });

  test("two tabs that ask at once fetch once", async (t) => {
    const { visit, requestsOf } = await setUp(t, "together");
    const tabs = [await visit(), await visit()];
    proxy.intercept = (_, forward) => sleep(300).then(forward);
    assert.equal(await requestsOf(tabs), 12);
  });

  test("storage that is damaged, deleted, full or absent costs a fetch", async (t) => {
    const { visit, requestsOf } = await setUp(t, "broken");
    const page = await visit();
    const twice = async () => [await requestsOf(page), await requestsOf(page)];
    await requestsOf(page);
    for (const rubbish of [new Uint8Array(5000), "text"]) {
      await stored(page, "veil-cache", "kept", rubbish);
      await stored(page, "veil-cache", "uses", rubbish);
      assert.deepEqual(await twice(), [12, 0]);
    }
    const deleteCache = () => page.evaluate(() => new Promise((resolve) => indexedDB.deleteDatabase("veil-cache").addEventListener("success", resolve)));
    await deleteCache();
    assert.deepEqual(await twice(), [12, 0]);

    await deleteCache();
    await visit({ page });
    await page.evaluate(() => (IDBObjectStore.prototype.put = () => { throw new DOMException("full", "QuotaExceededError"); }));
    assert.deepEqual(await twice(), [12, 0]);
    assert.deepEqual(await page.evaluate(() => warnings), ["the host may see some lookups repeated: this device's storage is full"]);

    await visit({ page, prepare: () => void (indexedDB.open = () => { throw new DOMException("blocked", "SecurityError"); }) });
    assert.deepEqual(await twice(), [12, 0]);
  });

  test("maxBytes bounds what all tabs keep together", async (t) => {
    const { writer, visit, requestsOf } = await setUp(t, "bounded");
    const cache = { maxBytes: 10 * writer.stats().lookupBytes };
    const tabs = [await visit({ cache }), await visit({ cache })];
    await requestsOf(tabs[0], NAMES.slice(0, 1));
    for (let number = 10; number < 30; number++) {
      await requestsOf(tabs[number % 2], [`private-key${number}`]);
      assert.equal(await requestsOf(tabs[0], NAMES.slice(0, 1)), 0);
    }
    const keptBytes = (await keptAnswers(tabs[0])).reduce((sum, [, sealed]) => sum + sealed.length, 0);
    assert.ok(keptBytes > cache.maxBytes / 2 && keptBytes <= cache.maxBytes);
  });

  test("a download resumes after a reload, follows flushes, and is offline mode's copy too", async (t) => {
    const { writer, visit, requestsOf } = await setUp(t, "download");
    const page = await visit({ entry: "veil-wasm/reader" });
    const code = await page.evaluate(() => {
      const controller = new AbortController();
      const onProgress = ({ done, total }) => done > total / 2 && controller.abort();
      return db.download({ signal: controller.signal, onProgress }).catch((error) => error.code);
    });
    assert.equal(code, "ABORTED");
    await visit({ page });
    proxy.take();
    await page.evaluate(() => db.download());
    assert.ok(proxy.take().reduce((sum, { bytes }) => sum + bytes, 0) < writer.stats().downloadBytes / 2);

    await writer.add(NAMES[0], "flushed");
    await writer.flush();
    assert.equal(await requestsOf(await visit({ page })), 0);
    assert.equal(await page.evaluate(() => db.stats().downloaded), true);
    proxy.intercept = () => undefined;
    assert.equal(await requestsOf(await visit({ page, offline: true }), ["private-key7"]), 0);
  });

  test("a rekey and forgetting erase what was kept", async (t) => {
    const { writer, visit, requestsOf } = await setUp(t, "erased");
    const page = await visit();
    const kept = async () => [(await keptAnswers(page)).length > 0, (await stored(page, "veil", "copies")).length > 0];
    async function fill() {
      await requestsOf(page);
      await page.evaluate(() => db.download());
      assert.deepEqual(await kept(), [true, true]);
    }
    await fill();
    await writer.rekey();
    await page.evaluate(() => db.refresh());
    assert.deepEqual(await kept(), [false, false]);

    await fill();
    await page.evaluate(() => db.close().then(() => Veil.forget(store)));
    for (const [database, ...objectStores] of [["veil", "seen", "stashes", "copies"], ["veil-cache", "kept", "uses"]])
      for (const objectStore of objectStores) assert.deepEqual(await stored(page, database, objectStore), [], objectStore);
  });
});
