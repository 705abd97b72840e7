// Every placement, layout and overlap, built in Chromium and read from the real server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { generateKey } from "veil-wasm";
import { blankPage, launchChromium, needs, startProxy, startServer } from "../support/index.mjs";

const { skip } = await needs("chromium");

test("every mode answers in Chromium, with the same traffic for every key", { skip }, async (t) => {
  const [server, browser] = await Promise.all([startServer(), launchChromium()]);
  const proxy = await startProxy(server.url);
  t.after(() => Promise.all([browser.close(), proxy.stop(), server.stop()]));
  const page = await blankPage(browser);
  const sizes = { largest: 60, smallest: 1, ...Object.fromEntries(Array.from({ length: 60 }, (_, number) => [`key${number}`, 3])) };
  const valuesOf = (name) => Array.from({ length: sizes[name] ?? 0 }, (_, number) => `${name} ${number}`.padEnd(100));
  const entries = Object.keys(sizes).flatMap((name) => valuesOf(name).map((value) => [name, value]));
  const overlaps = { disjoint: undefined, derived: { degree: 2 }, given: { degree: 3, bytes: 100 } };

  for (const placement of ["balanced", "greedy"]) {
    for (const layout of ["files", "packed"]) {
      for (const [kind, overlap] of Object.entries(overlaps)) {
        const name = `${placement}-${layout}-${kind}`;
        // Buckets this roomy leave something to share whatever the map.
        const options = { key: generateKey(), placement, layout, overlap, qa: 3, sa: 4, fanout: 3 };
        const stats = await page.evaluate(
          async ([place, url, data, given]) => {
            const { Veil, httpStore, s3Store } = await import("veil-wasm");
            await (await Veil.create(s3Store(place), data, given)).add("pending", "value");
            globalThis.db = await Veil.open(httpStore(url), { key: given.key, cache: false });
            return db.stats();
          },
          [server.s3(name), `${proxy.url}/veil/${name}`, entries, options],
        );
        assert.deepEqual([stats.qa, stats.lookupRequests], [3, 3 * (1 + (overlap?.degree ?? 0))], name);
        for (const wanted of ["largest", "smallest", "absent", "pending", "largest"]) {
          proxy.take();
          assert.deepEqual(await page.evaluate((given) => db.get(given), wanted), wanted === "pending" ? ["value"] : valuesOf(wanted));
          const reads = proxy.take();
          const traffic = [reads.length, reads.reduce((sum, { bytes }) => sum + bytes, 0)];
          assert.deepEqual(traffic, [stats.lookupRequests, stats.lookupBytes], `${name}, ${wanted}`);
        }
      }
    }
  }
});
