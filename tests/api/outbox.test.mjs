// Unsent writes that the host will not or cannot take: real Chromium, real IndexedDB, the real server.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { blankPage, launchChromium, needs, startProxy, startServer } from "../support/index.mjs";

const { skip } = await needs("chromium");
const key = generateKey();

describe("in Chromium", { skip }, () => {
  let server, browser;
  before(async () => {
    [server, browser] = await Promise.all([startServer(), launchChromium()]);
  });
  after(() => Promise.all([browser?.close(), server?.stop()]));

  const direct = (name) => s3Store(server.s3(name));
  const hostDown = () => undefined;
  const onPut = (answer) => ({ method }, forward) => (method === "PUT" ? answer : forward());

  /** A new device, whose `open` gives its page a `db` in offline mode, through `proxy`. */
  async function device(t, name) {
    const proxy = await startProxy(server.url);
    const context = await browser.browser().newContext();
    t.after(() => Promise.all([context.close(), proxy.stop()]));
    const page = await blankPage(context);
    const open = (offline = true) =>
      page.evaluate(
        async ([place, options]) => {
          const veil = await import("veil-wasm");
          globalThis.warnings = [];
          globalThis.db = await veil.Veil.open(veil.s3Store({ ...place, retries: 0 }), { ...options, onWarning: (message) => warnings.push(message) });
          globalThis.listed = async () => (await db.unsentWrites()).map(({ error, ...write }) => ({ ...write, code: error instanceof veil.VeilError ? error.code : error }));
        },
        [server.s3(name, proxy.url), { key, offline }],
      );
    return { page, proxy, open };
  }

  test("a write refused with 403 is sent later, even after 256 other writers", async (t) => {
    await Veil.create(direct("refused"), [], { key });
    const { page, proxy, open } = await device(t, "refused");
    await open("writes");
    await page.evaluate(() => db.add("k", "first"));
    proxy.intercept = onPut({ status: 403, headers: { "access-control-allow-origin": "*" } });
    assert.deepEqual(await page.evaluate(() => db.add("k", "refused")), { onHost: false });
    assert.deepEqual((await page.evaluate(() => listed())).map(({ code }) => code), ["DENIED"]);
    assert.match((await page.evaluate(() => warnings)).join(), /writes stay unsent/);
    await page.evaluate(() => db.close());

    const store = { ...direct("refused"), skipProbe: true };
    for (let writer = 0; writer < 257; writer++) await (await Veil.open(store, { key })).add("other", writer);
    proxy.intercept = undefined;
    await open("writes");
    assert.equal(await page.evaluate(() => db.unsent), 0);
    assert.deepEqual(await (await Veil.open(store, { key })).get("k"), ["first", "refused"]);
  });

  test("offline, updates are refused and a new row has no number; with the host back they work", async (t) => {
    await Veil.createTable(direct("edits"), [{ name: "Ann" }, { name: "Bo" }], { key, search: true });
    const { page, proxy, open } = await device(t, "edits");
    await open();
    proxy.intercept = hostDown;
    const offline = await page.evaluate(async () => {
      await db.insertRows([{ name: "Cy" }]);
      await db.deleteRow(1);
      const refusals = [db.updateRow(0, { name: "Anna" }), db.replaceRows([])].map((call) => call.catch(({ code, inDoubt, message }) => [code, inDoubt, message]));
      return { refusals: await Promise.all(refusals), ids: (await db.search({})).ids, unsentRow: await db.getRow(2), changes: (await listed()).flatMap(({ changes }) => changes) };
    });
    for (const [code, inDoubt, message] of offline.refusals) assert.deepEqual([code, inDoubt, /cannot be made offline/.test(message)], ["NETWORK", false, true]);
    assert.deepEqual([offline.ids, offline.unsentRow], [[0, undefined], undefined]);
    assert.deepEqual(offline.changes, [{ op: "insertRows", rows: [{ name: "Cy" }] }, { op: "deleteRow", id: 1 }]);

    proxy.intercept = undefined;
    assert.deepEqual(await page.evaluate(() => db.updateRow(2, ({ name }) => ({ name: `${name}d` }))), { name: "Cyd" });
    assert.deepEqual((await (await Veil.open(direct("edits"), { key })).search({})).rows, [{ name: "Ann" }, { name: "Cyd" }]);
  });

  test("deletions and upserts that wait through a reindex affect the rows that they meant", async (t) => {
    const rows = ["York", "New York", "york", "Rome"].map((city, id) => ({ id, city }));
    const owner = await Veil.createTable(direct("meant"), rows, { key, index: { city: "exact" }, formatVersion: 1 });
    const { page, proxy, open } = await device(t, "meant");
    const whileOffline = async (write, meanwhile) => {
      await open();
      proxy.intercept = hostDown;
      await page.evaluate(write);
      const changes = await page.evaluate(async () => (await listed()).flatMap((unsent) => unsent.changes));
      await page.evaluate(() => db.close());
      await meanwhile();
      proxy.intercept = undefined;
      await open();
      await page.evaluate(() => db.close());
      await owner.refresh();
      return [changes, (await owner.search({})).rows];
    };
    const upgrade = () => owner.upgrade().then(() => owner.reindex({ id: "id", index: { city: "text" }, search: true }));
    assert.deepEqual((await whileOffline(() => db.deleteRows("city", "York"), upgrade))[1], rows.slice(1));

    const batch = [{ op: "deleteRows", column: "city", value: "York" }, { op: "upsertRows", rows: [{ id: 3, city: "Oslo" }] }, { op: "deleteRow", id: "0" }];
    const outcome = await whileOffline(`db.batch(${JSON.stringify(batch)})`, () => owner.reindex({ id: null, index: { city: "words" } }));
    assert.deepEqual(outcome, [batch, [rows[1], { id: 3, city: "Oslo" }]]);
  });

  test("a write that can never apply blocks no later one, shows its reason, and can be dropped alone", async (t) => {
    await Veil.createTable(direct("jam"), [], { key, index: { id: "exact", city: "exact" } });
    const { page, proxy, open } = await device(t, "jam");
    await open();
    proxy.intercept = hostDown;
    await page.evaluate(async () => {
      await db.deleteRows("city", "Oslo");
      await db.deleteRows("city", "Rome", { where: { id: "b" } });
      await db.insertRows([{ id: "a" }]);
    });
    const replaced = await Veil.createTable(direct("jam"), [], { key, index: { id: "exact" }, overwrite: true });
    proxy.intercept = undefined;
    assert.match(await page.evaluate(() => db.sync().catch((error) => error.message)), /set aside.*city/);
    await replaced.refresh();
    assert.deepEqual([await replaced.find("id", "a"), await page.evaluate(() => db.find("id", "a"))], [[{ id: "a" }], [{ id: "a" }]]);

    await page.reload();
    await open();
    const stuck = await page.evaluate(() => listed());
    assert.deepEqual(stuck.map(({ changes, code, setAside }) => [changes, code, setAside]), [
      [[{ op: "deleteRows", column: "city", value: "Oslo" }], "BAD_INPUT", true],
      [[{ op: "deleteRows", column: "city", value: "Rome", where: { id: "b" } }], "BAD_INPUT", true],
    ]);
    for (const wrong of [undefined, { id: stuck[0].id }, "no id"]) {
      assert.equal(await page.evaluate((id) => db.discardUnsent(id).catch((error) => error.code), wrong), "BAD_INPUT");
    }
    await page.evaluate((id) => db.discardUnsent(id), stuck[0].id);
    assert.deepEqual(await page.evaluate(async () => [db.unsent, await listed()]), [1, [stuck[1]]]);
  });

  test("unsent writes are listed in the form that batch takes, with their time", async (t) => {
    await Veil.create(direct("listed"), [], { key });
    const { page, proxy, open } = await device(t, "listed");
    await open("writes");
    proxy.intercept = hostDown;
    const changes = [{ op: "add", key: "k", value: { a: [1] } }, { op: "remove", key: "k", value: "x" }, { op: "remove", key: "j" }];
    const start = Date.now();
    await page.evaluate((given) => db.batch(given), changes);
    const [write, ...others] = await page.evaluate(() => listed());
    assert.deepEqual([write.changes, write.code, write.setAside, others], [changes, "NETWORK", false, []]);
    assert.ok(write.time >= start && write.time <= Date.now());
  });

  test("the app is warned when sending keeps failing while reads work", async (t) => {
    await Veil.create(direct("mute"), [], { key });
    const { page, proxy, open } = await device(t, "mute");
    await open("writes");
    proxy.intercept = onPut(undefined);
    assert.deepEqual(await page.evaluate(() => db.add("k", 1)), { onHost: false });
    await page.waitForFunction(() => warnings.length > 0, undefined, { polling: 100 });
    assert.match((await page.evaluate(() => warnings)).join(), /answers reads, but sending keeps failing/);
  });

  test("a lookup answers from the copy, with no request", async (t) => {
    const entries = Array.from({ length: 100 }, (_, number) => [`key${number}`, "x".repeat(number)]);
    await Veil.create(direct("copied"), entries, { key, layout: "packed" });
    const { page, proxy, open } = await device(t, "copied");
    await open();
    for (const intercept of [undefined, hostDown]) {
      proxy.intercept = intercept;
      proxy.take();
      assert.deepEqual(await page.evaluate(() => db.getMany(["key3", "absent"])), [["xxx"], []]);
      assert.deepEqual(proxy.take(), []);
    }
  });
});
