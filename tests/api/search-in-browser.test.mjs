// Searching from real Chromium, against the real server.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { blankPage, launchChromium, needs, startProxy, startServer } from "../support/index.mjs";
import { faultsOf, MATCHING, PLACES } from "./searching.mjs";

const { skip } = await needs("chromium");
const key = generateKey();

describe("in Chromium", { skip }, () => {
  let server, proxy, browser, page;
  before(async () => {
    server = await startServer();
    proxy = await startProxy(server.url);
    browser = await launchChromium();
    page = await blankPage(browser);
  });
  after(() => Promise.all([browser?.close(), proxy?.stop(), server?.stop()]));

  /** Opens a table as `db` in the page, through the proxy. Resolves to its stats. */
  const open = (name, options) =>
    page.evaluate(
      async ([place, given]) => {
        const veil = await import("veil-wasm");
        await globalThis.db?.close();
        globalThis.db = await veil.Veil.open(veil.s3Store({ ...place, retries: 0 }), given);
        return db.stats();
      },
      [server.s3(name, proxy.url), { key, ...options }],
    );
  const search = (query) => page.evaluate((given) => db.search(given), query);

  test("every case of matching holds on a table that Node built, at the same traffic for every search", async () => {
    // A cell in the browser's cache would not reach the proxy.
    const devtools = await browser.newCDPSession(page);
    await devtools.send("Network.enable");
    await devtools.send("Network.setCacheDisabled", { cacheDisabled: true });

    const nameOf = (given) => `${given.file}-${given.search}`.replaceAll(".", "-");
    const faults = [];
    for (const [name, { bytes, search: column }] of new Map(MATCHING.map((given) => [nameOf(given), given]))) {
      await Veil.createTable(s3Store(server.s3(name)), bytes, { key, search: [column], placeRows: "host" });
      const { lookupRequests, lookupBytes } = await open(name, { cache: false });
      const absent = { text: "qqqq", finds: [], misses: [1, 2] };
      for (const given of [...MATCHING.filter((other) => nameOf(other) === name), absent]) {
        const ids = [];
        let next;
        do {
          proxy.take();
          const found = await search({ text: given.text, after: next });
          const traffic = proxy.take().filter(({ method }) => method === "GET");
          assert.deepEqual([traffic.length, traffic.reduce((sum, entry) => sum + entry.bytes, 0)], [lookupRequests, lookupBytes]);
          ids.push(...found.rows.map(({ id }) => id));
          next = found.next;
        } while (next !== undefined);
        faults.push(...faultsOf(given, ids));
      }
    }
    assert.deepEqual(faults, []);
  });

  for (const placeRows of PLACES) {
    test(`with placeRows ${placeRows}, a row written offline is found at once, and has an id once it is sent`, async (t) => {
      t.after(() => (proxy.intercept = undefined));
      await Veil.createTable(s3Store(server.s3(placeRows)), [{ name: "José García" }], { key, search: true, placeRows });
      await open(placeRows, { offline: true });
      proxy.intercept = () => undefined;
      assert.deepEqual(await page.evaluate(() => db.insertRows([{ name: "Josefa Núñez" }])), { onHost: false });
      await page.reload();
      await open(placeRows, { offline: true });
      const { rows, ids } = await search("jose");
      assert.deepEqual([rows, ids], [[{ name: "José García" }, { name: "Josefa Núñez" }], [0, undefined]]);

      proxy.intercept = undefined;
      await page.evaluate(() => db.sync());
      assert.deepEqual((await search("nunez")).ids, [1]);
    });
  }
});
