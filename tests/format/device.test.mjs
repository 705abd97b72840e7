// What release 1 left in a browser, planted in Chromium's IndexedDB.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { blankPage, launchChromium, needs } from "../support/index.mjs";
import { MANIFEST, frozenFiles, frozenLines, frozenText } from "./frozen.mjs";

const { skip } = await needs("chromium");
const chromium = skip ? undefined : await launchChromium();
after(() => chromium?.close());

const [secret] = MANIFEST.find(({ name }) => name === "device").secrets;
const RECORDS = frozenText("device-indexeddb.json");
const entries = (name) => frozenLines(name).map((line) => Object.values(JSON.parse(line)));
const valuesOf = (wanted) => entries("device-sent").filter(([key]) => key === wanted).map(([, value]) => value);

/** Runs in the page. It leaves `host`, a store in memory that stands for the location of the records. */
async function setUp({ records, objects, opener }) {
  const { Veil, memoryStore, s3Store } = await import("veil-wasm");
  const { name, version, stores } = JSON.parse(records, (_, value) => (value?.hex ? Uint8Array.from(value.hex.match(/../g), (byte) => parseInt(byte, 16)) : value));
  const opening = indexedDB.open(name, version);
  opening.addEventListener("upgradeneeded", () => {
    for (const [store, items] of Object.entries(stores)) {
      const table = opening.result.createObjectStore(store);
      for (const { key, value } of items) table.put(value, key);
    }
  });
  await new Promise((resolve) => opening.addEventListener("success", resolve));
  opening.result.close();

  const memory = memoryStore();
  for (const [object, path] of objects) await memory.put(object, new Uint8Array(await (await fetch(`/fixtures/v1/${path}`)).arrayBuffer()), {});
  // The id comes from the real store, so that a new spelling of it cannot orphan the records unnoticed.
  const { id } = s3Store({ url: "https://veil.test/veil/device", accessKeyId: "unused", secretAccessKey: "unused" });
  const get = (object, options) => {
    host.fetched.push(object);
    return host.isDown ? Promise.reject(new Error("the host is down")) : memory.get(object, options);
  };
  globalThis.host = {
    fetched: [],
    isDown: false,
    open: (options) => Veil.open({ ...memory, id, get }, { ...opener, maintenance: "manual", ...options }),
    /** As another device sees it. */
    async contents() {
      const all = [];
      for await (const entry of (await Veil.open(memory, opener)).entries()) all.push(entry);
      return all;
    },
  };
}

async function returningBrowser(database, { root = `${database}/root.veil`, records = RECORDS } = {}) {
  const page = await blankPage(await chromium.browser().newContext());
  const objects = frozenFiles(database).map((name) => [name, name === "root.veil" ? root : `${database}/${name}`]);
  await page.evaluate(setUp, { records, objects, opener: secret });
  return page;
}

const failureToOpen = (page, options) => page.evaluate((given) => host.open(given).then(() => "it opened", ({ code, message }) => `${code}: ${message}`), options);

test("the kept stash answers, and the host's is not fetched", { skip }, async () => {
  const page = await returningBrowser("device");
  assert.deepEqual(await page.evaluate(async () => (await host.open({ cache: false })).get("large")), valuesOf("large"));
  const fetched = await page.evaluate(() => host.fetched);
  assert.deepEqual(fetched.map((name) => name.split("/").at(-1)), ["root.veil", "p0.veil", "p0.veil"]);
});

test("a root older than the one seen is refused", { skip }, async () => {
  const page = await returningBrowser("device", { root: "device-older-root.veil" });
  assert.match(await failureToOpen(page), /^ROLLBACK: /);
  assert.equal(await failureToOpen(page, { acceptRollback: true }), "it opened");
});

test("without the host, the copies and the unsent write answer", { skip }, async () => {
  const page = await returningBrowser("device");
  const seen = await page.evaluate(async () => {
    host.isDown = true;
    const db = await host.open({ offline: true });
    return [db.unsent, await db.getMany(["large", "k0", "k2", "unsent"])];
  });
  assert.deepEqual(seen, [1, ["large", "k0", "k2", "unsent"].map(valuesOf)]);
});

for (const database of ["device", "rekeyed"]) {
  test(`the unsent write is sent once to ${database}`, { skip }, async () => {
    const page = await returningBrowser(database);
    assert.deepEqual(await page.evaluate(() => host.contents()), entries(database));
    for (const visit of ["first", "second"]) {
      const unsent = await page.evaluate(async () => {
        const db = await host.open({ offline: true });
        await db.close();
        return db.unsent;
      });
      assert.equal(unsent, 0, visit);
      assert.deepEqual(await page.evaluate(() => host.contents()), entries("device-sent"), visit);
    }
  });
}

test("a record of a newer version is refused with advice to upgrade", { skip }, async () => {
  const [known, later] = [1, 3].map((version) => Buffer.from([...Buffer.from("VEILd"), 0, 0, version]).toString("hex"));
  const page = await returningBrowser("device", { records: RECORDS.replace(known, later) });
  assert.match(await failureToOpen(page), /^UNSUPPORTED: .*version 3.*upgrade/);
});
