// What a browser keeps: real Chromium, real IndexedDB, the real server.
import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { blankPage, launchChromium, needs, runVeil, startProxy, startServer, tempDir } from "../support/index.mjs";

const { skip } = await needs("chromium");
const key = generateKey();

describe("in Chromium", { skip }, () => {
  let server, proxy, browser;
  before(async () => {
    server = await startServer();
    proxy = await startProxy(server.url);
    browser = await launchChromium();
  });
  after(() => Promise.all([browser?.close(), proxy?.stop(), server?.stop()]));

  const entries = Array.from({ length: 400 }, (_, number) => [`key${number % 200}`, `private-${number}-${"x".repeat(200)}`]);
  const valuesOf = (wanted) => entries.filter(([name]) => name === wanted).map(([, value]) => value);
  /** A shape that is sure to leave a stash. */
  const create = (name) => Veil.create(s3Store(server.s3(name)), entries, { key, qa: 1, sa: 1, fanout: 2 });
  const onHost = async (name, wanted) => (await Veil.open(s3Store(server.s3(name)), { key })).get(wanted);
  const setHostDown = (isDown) => (proxy.intercept = isDown ? () => undefined : undefined);

  /** Opens the database as `db` in a page, through the proxy. Resolves to an error's code. */
  const open = (page, name, options = {}) =>
    page.evaluate(
      async ([place, given]) => {
        const veil = await import("veil-wasm");
        globalThis.warnings = [];
        globalThis.codeOf = (call) => call.then(() => undefined, (error) => error.code ?? String(error));
        const onWarning = (message) => warnings.push(message);
        return codeOf(veil.Veil.open(veil.s3Store({ ...place, retries: 0 }), { ...given, onWarning }).then((db) => (globalThis.db = db)));
      },
      [server.s3(name, proxy.url), { key, ...options }],
    );

  async function device(t) {
    const context = await browser.browser().newContext();
    t.after(() => (setHostDown(false), context.close()));
    return { context, page: await blankPage(context) };
  }

  /** Everything in IndexedDB, as text. */
  const dump = (page) =>
    page.evaluate(async () => {
      const done = (request) => new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
      const stored = await done(indexedDB.open("veil"));
      const tables = await Promise.all([...stored.objectStoreNames].map((name) => done(stored.transaction(name).objectStore(name).getAll())));
      stored.close();
      return JSON.stringify(tables, (_, value) => (value instanceof Uint8Array ? new TextDecoder("latin1").decode(value) : value));
    });
  const clearStorage = (page) => page.evaluate(() => new Promise((resolve) => indexedDB.deleteDatabase("veil").addEventListener("success", resolve)));

  test("the stash is kept sealed, and comes from the host when storage is empty or absent", async (t) => {
    const { page } = await device(t);
    assert.ok((await create("stash")).stats().stashBytes > 0);
    const names = [...new Set(entries.map(([name]) => name))].slice(0, 60);
    const stashFetches = async () => {
      proxy.take();
      assert.equal(await open(page, "stash"), undefined);
      assert.deepEqual(await page.evaluate((keys) => db.getMany(keys), names), names.map(valuesOf));
      return proxy.take().filter(({ path }) => path.endsWith("stash.veil")).length;
    };
    assert.equal(await stashFetches(), 1);
    await page.reload();
    assert.equal(await stashFetches(), 0);
    const stored = await dump(page);
    assert.ok(stored.includes("VEILs") && !stored.includes("private-") && !stored.includes(key));

    await clearStorage(page);
    assert.equal(await stashFetches(), 1);
    await page.reload();
    await page.evaluate(() => (indexedDB.open = () => { throw new DOMException("blocked", "SecurityError"); }));
    assert.equal(await stashFetches(), 1);
    assert.match((await page.evaluate(() => warnings)).join(), /IndexedDB is not available/);
    assert.equal(await open(page, "stash", { offline: true }), "UNSUPPORTED");
  });

  test("a restored backup is refused after a reload, until it is accepted", async (t) => {
    const { page } = await device(t);
    await create("restored");
    const [root, backup] = [join(server.dir, "veil/restored/root.veil"), join(tempDir(), "backup")];
    copyFileSync(root, backup);
    await open(page, "restored");
    await page.evaluate(() => db.add("new", 1));
    copyFileSync(backup, root);
    await page.reload();
    assert.equal(await open(page, "restored"), "ROLLBACK");
    assert.equal(await open(page, "restored", { acceptRollback: true }), undefined);
    assert.equal(await open(page, "restored"), undefined);
    assert.deepEqual(await page.evaluate(() => db.get("new")), []);
  });

  test("offline writes are sealed, shown, survive a reload and a rekey, and are sent once", async (t) => {
    const { page, context } = await device(t);
    const other = await create("offline");
    await open(page, "offline", { offline: true });
    assert.deepEqual(await page.evaluate(() => db.add("key1", "online")), { onHost: true });

    setHostDown(true);
    assert.deepEqual(await page.evaluate(async () => [await db.add("key1", "private-offline"), await db.remove("key2"), db.unsent]), [{ onHost: false }, { onHost: false }, 2]);
    assert.equal(await page.evaluate(() => codeOf(db.sync())), "NETWORK");
    assert.ok(!(await dump(page)).includes("private-"));
    await page.reload();
    assert.equal(await open(page, "offline"), "NETWORK");
    const expected = [[...valuesOf("key1"), "online", "private-offline"], [], valuesOf("key3")];
    const tabs = [page, await blankPage(context)];
    for (const tab of tabs) {
      assert.equal(await open(tab, "offline", { offline: true }), undefined);
      assert.deepEqual(await tab.evaluate(async () => [db.unsent, await db.getMany(["key1", "key2", "key3"])]), [2, expected]);
    }

    await other.rekey();
    setHostDown(false);
    // Nobody calls sync: both tabs find the host by themselves.
    for (const tab of tabs) await tab.waitForFunction(() => db.unsent === 0, undefined, { polling: 100 });
    assert.deepEqual([await onHost("offline", "key1"), await onHost("offline", "key2")], expected.slice(0, 2));
    assert.deepEqual(await page.evaluate(() => db.getMany(["key1", "key2", "key3"])), expected);
  });

  test("offline writes keep their order when the clock is set back between visits", async (t) => {
    const { page } = await device(t);
    await create("clock");
    await open(page, "clock", { offline: true });
    setHostDown(true);
    for (const [value, hoursAhead] of [["first", 1], ["second", 0]]) {
      await page.reload();
      assert.equal(await open(page, "clock", { offline: true }), undefined);
      await page.evaluate(([given, now]) => ((Date.now = () => now), db.add("k", given)), [value, Date.now() + hoursAhead * 3_600_000]);
    }
    assert.deepEqual(await page.evaluate(() => db.get("k")), ["first", "second"]);
    setHostDown(false);
    await page.evaluate(() => db.sync());
    assert.deepEqual(await onHost("clock", "k"), ["first", "second"]);
  });

  test("an unsent write that no longer fits is named as the cause, until it is discarded", async (t) => {
    const { page } = await device(t);
    await create("unfit");
    await open(page, "unfit", { offline: true });
    setHostDown(true);
    await page.evaluate(() => db.add("k", "unsent"));
    await Veil.createTable(s3Store(server.s3("unfit")), [{ id: "a" }], { key, index: { id: "exact" }, overwrite: true });
    setHostDown(false);
    await page.evaluate(() => codeOf(db.refresh()));
    assert.match(await page.evaluate(() => db.find("id", "a").catch((error) => error.message)), /unsent write.*discardUnsent/);
    assert.deepEqual(await page.evaluate(() => db.discardUnsent().then(() => db.find("id", "a"))), [{ id: "a" }]);
  });

  test("a write whose reply was lost is not applied again after a reload", async (t) => {
    const { page } = await device(t);
    await create("unanswered");
    await open(page, "unanswered", { offline: "writes" });
    proxy.intercept = async ({ method, path }, forward) => {
      const answer = await forward();
      if (method !== "PUT" || !path.endsWith("root.veil")) return answer;
      setHostDown(true);
      return undefined;
    };
    assert.deepEqual(await page.evaluate(() => db.add("new", 1)), { onHost: false });
    assert.equal(await page.evaluate(() => codeOf(db.get("new"))), "NETWORK");
    assert.deepEqual(await onHost("unanswered", "new"), [1]);
    await page.reload();
    setHostDown(false);
    await open(page, "unanswered", { offline: "writes" });
    assert.deepEqual(await page.evaluate(async () => [db.unsent, await db.get("new")]), [0, [1]]);
  });

  test("storage cleared under a handle loses none of its writes; discarding does", async (t) => {
    const { page } = await device(t);
    await create("cleared");
    await open(page, "cleared", { offline: "writes" });
    setHostDown(true);
    await page.evaluate(async () => (await db.add("new", "discarded"), await db.discardUnsent(), await db.add("new", 1)));
    await clearStorage(page);
    await page.evaluate(() => db.add("new", 2));
    await page.reload();
    setHostDown(false);
    await open(page, "cleared", { offline: "writes" });
    assert.deepEqual(await onHost("cleared", "new"), [1, 2]);
  });

  test("a discard spares a write made right after it", async (t) => {
    const { page } = await device(t);
    await create("spared");
    await open(page, "spared", { offline: "writes" });
    const [, written] = await page.evaluate(() => Promise.all([db.discardUnsent(), db.add("new", 1)]));
    assert.deepEqual(written, { onHost: true });
    assert.deepEqual(await onHost("spared", "new"), [1]);
  });

  test("with storage full a write goes straight to the host, or fails", async (t) => {
    const context = await launchChromium();
    t.after(() => (setHostDown(false), context.close()));
    const page = await blankPage(context);
    const session = await context.newCDPSession(page);
    await session.send("Storage.overrideQuotaForOrigin", { origin: new URL(page.url()).origin, quotaSize: 100_000 });
    await create("full");
    await open(page, "full", { offline: "writes", maintenance: "manual" });
    await page.evaluate(() => (globalThis.large = () => new Uint8Array(600_000)));
    setHostDown(true);
    assert.deepEqual(await page.evaluate(async () => [await codeOf(db.add("new", large())), db.unsent]), ["TOO_LARGE", 0]);
    setHostDown(false);
    assert.deepEqual(await page.evaluate(() => db.add("new", large())), { onHost: true });
    assert.equal((await onHost("full", "new")).length, 1);
  });

  test("two tabs and the command line make 300 writes across a server crash", async (t) => {
    const { page, context } = await device(t);
    const table = await Veil.createTable(s3Store(server.s3("busy")), [], { key, index: { writer: "exact", id: "exact" } });
    const keyFile = join(tempDir(), "key");
    writeFileSync(keyFile, key);
    const [acknowledged, attempted] = [[], []];
    let crash;
    const writer = async (name, count, write) => {
      for (let number = 0; number < count; number++) {
        // Large enough to set off maintenance several times.
        const row = { writer: name, id: `${name}-${number}`, text: "x".repeat(2500) };
        if (attempted.push(row.id) === 150) crash = server.restart();
        if (await write(row)) acknowledged.push(row.id);
      }
    };
    const tabs = [page, await blankPage(context)];
    const inTab = (tab) => async (row) => {
      const code = await tab.evaluate((given) => codeOf(db.insertRows([given])), row);
      assert.ok([undefined, "NETWORK"].includes(code), code);
      return !code;
    };
    for (const tab of tabs) {
      await open(tab, "busy");
      await tab.evaluate(async ([place, secret]) => {
        const veil = await import("veil-wasm");
        globalThis.db = await veil.Veil.open(veil.s3Store(place), secret);
      }, [server.s3("busy"), { key }]);
    }
    const env = { ...server.awsEnv, VEIL_STATE_DIR: tempDir() };
    const byCommand = async (row) => (await runVeil(["add", "s3://veil/busy", "-", "--key-file", keyFile], { env, input: JSON.stringify(row) })).code === 0;
    await Promise.all([writer("one", 100, inTab(tabs[0])), writer("two", 100, inTab(tabs[1])), writer("cli", 100, byCommand)]);
    await crash;
    for (const tab of tabs) await tab.evaluate(() => db.close());

    await table.verify();
    const stored = [];
    for await (const row of table.entries()) stored.push(row.id);
    assert.equal(new Set(stored).size, stored.length);
    assert.deepEqual(acknowledged.filter((id) => !stored.includes(id)), []);
    assert.ok(acknowledged.length >= 290 && table.stats().records > 0, `${acknowledged.length} acknowledged`);
    assert.equal((await table.find("writer", "cli")).length, stored.filter((id) => id.startsWith("cli")).length);
  });
});
